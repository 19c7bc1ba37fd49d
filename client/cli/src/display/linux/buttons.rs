//! Which key each button stands for.

use std::str::FromStr;

use evdev::KeyCode;

use crate::display::Key;

/// What buttons do until they are remapped. Letters and digits stand for themselves besides.
const USUAL: &[(&[KeyCode], Key)] = &[
    (&[KeyCode::KEY_LEFT, KeyCode::BTN_DPAD_LEFT], Key::Left),
    (&[KeyCode::KEY_RIGHT, KeyCode::BTN_DPAD_RIGHT], Key::Right),
    (&[KeyCode::KEY_UP, KeyCode::BTN_DPAD_UP], Key::Up),
    (&[KeyCode::KEY_DOWN, KeyCode::BTN_DPAD_DOWN], Key::Down),
    (&[KeyCode::KEY_ENTER, KeyCode::KEY_KPENTER, KeyCode::KEY_OK], Key::Enter),
    (&[KeyCode::KEY_BACKSPACE], Key::Backspace),
    (&[KeyCode::KEY_TAB, KeyCode::KEY_NEXT, KeyCode::BTN_SELECT], Key::Tab),
    (&[KeyCode::KEY_ESC], Key::Escape),
    (&[KeyCode::KEY_EQUAL, KeyCode::KEY_KPPLUS, KeyCode::KEY_ZOOMIN], Key::Char('+')),
    (&[KeyCode::KEY_PAGEUP, KeyCode::KEY_VOLUMEUP], Key::Char('+')),
    (&[KeyCode::KEY_MINUS, KeyCode::KEY_KPMINUS, KeyCode::KEY_ZOOMOUT], Key::Char('-')),
    (&[KeyCode::KEY_PAGEDOWN, KeyCode::KEY_VOLUMEDOWN], Key::Char('-')),
    (&[KeyCode::KEY_SLASH, KeyCode::KEY_SEARCH], Key::Char('/')),
    (&[KeyCode::KEY_MENU, KeyCode::BTN_START], Key::Char('m')),
    (&[KeyCode::KEY_SPACE], Key::Char(' ')),
    (&[KeyCode::KEY_DOT], Key::Char('.')),
    (&[KeyCode::KEY_COMMA], Key::Char(',')),
];

/// `KEY_PROG1=+`, `148=+` or `KEY_Q=none`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Binding(KeyCode, Option<Key>);

impl FromStr for Binding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (button, key) = text.split_once('=').ok_or("write such as KEY_PROG1=+ or 148=left")?;
        let (button, key) = (button.trim(), key.trim());
        let code = button.parse().map(KeyCode).or_else(|_| button.to_uppercase().parse());
        let code = code.map_err(|_| "name the button as evtest does: KEY_PROG1, BTN_0 or 148")?;
        Ok(Self(code, if key.eq_ignore_ascii_case("none") { None } else { Some(key_named(key)?) }))
    }
}

fn key_named(name: &str) -> Result<Key, String> {
    let mut characters = name.chars();
    if let (Some(only), None) = (characters.next(), characters.next()) {
        return Ok(Key::Char(only));
    }
    Ok(match name.to_ascii_lowercase().as_str() {
        "left" => Key::Left,
        "right" => Key::Right,
        "up" => Key::Up,
        "down" => Key::Down,
        "enter" => Key::Enter,
        "backspace" => Key::Backspace,
        "next" | "tab" => Key::Tab,
        "escape" => Key::Escape,
        _ => {
            Err("a key is one character, left, right, up, down, next, enter, backspace or escape")?
        }
    })
}

/// The key that a button stands for. Of two bindings the later holds.
pub(super) fn key_of(button: KeyCode, bindings: &[Binding]) -> Option<Key> {
    if let Some(Binding(_, key)) = bindings.iter().rfind(|binding| binding.0 == button) {
        return *key;
    }
    let usual = USUAL.iter().find(|(buttons, _)| buttons.contains(&button));
    usual.map(|&(_, key)| key).or_else(|| {
        let name = format!("{button:?}").to_ascii_lowercase();
        key_named(name.strip_prefix("key_").filter(|rest| rest.len() == 1)?).ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binding_replaces_what_a_button_usually_does() {
        let bindings = ["key_prog1==", "103=n", "KEY_Q=none"].map(|text| text.parse().unwrap());
        let buttons = [KeyCode::KEY_PROG1, KeyCode::KEY_UP, KeyCode::KEY_Q, KeyCode::KEY_T];
        assert_eq!(
            buttons.map(|button| key_of(button, &bindings)),
            [Some(Key::Char('=')), Some(Key::Char('n')), None, Some(Key::Char('t'))]
        );
        assert_eq!(key_of(KeyCode::KEY_POWER, &[]), None);
        assert!("KEY_NOPE=+".parse::<Binding>().unwrap_err().contains("evtest"));
    }
}
