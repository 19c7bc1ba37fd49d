//! The desktop window.

#[cfg_attr(all(unix, not(target_os = "macos")), path = "x11_mouse.rs")]
mod mouse;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use minifb::{InputCallback, ScaleMode, WindowOptions};
use pocketmap::{Picture, Size};

use self::mouse::Mouse;
use super::input::MAX_WAITING;
use super::{Caption, Display, Inbox, Input, Key, Unavailable};

/// minifb does not say when it has been uncovered, so its pixels are put back this often.
const REFRESH: Duration = Duration::from_millis(500);

pub(super) fn has_desktop() -> bool {
    cfg!(any(windows, target_os = "macos"))
        || std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty())
}

pub(super) struct Window {
    /// There is none until it is started.
    open: Option<(Mouse, minifb::Window)>,
    size: Size,
    keys: Rc<RefCell<Vec<Input>>>,
    presented: Instant,
    /// Whether a frame has fetched the events since they were last asked for.
    is_updated: bool,
}

/// Hears every key, even one that is pressed and let go between two polls.
struct Keyboard(Rc<RefCell<Vec<Input>>>);

impl Keyboard {
    fn push(&self, key: Key) {
        let mut keys = self.0.borrow_mut();
        if keys.len() < MAX_WAITING {
            keys.push(Input::Key(key));
        }
    }
}

/// macOS gives the arrows and the function keys as characters too, from a private range.
fn typed(code: u32) -> Option<char> {
    char::from_u32(code).filter(|it| !it.is_control() && !('\u{f700}'..='\u{f8ff}').contains(it))
}

impl InputCallback for Keyboard {
    fn add_char(&mut self, code: u32) {
        if let Some(character) = typed(code) {
            self.push(Key::Char(character));
        }
    }

    fn set_key_state(&mut self, key: minifb::Key, is_down: bool) {
        match key {
            _ if !is_down => {}
            minifb::Key::Left => self.push(Key::Left),
            minifb::Key::Right => self.push(Key::Right),
            minifb::Key::Up => self.push(Key::Up),
            minifb::Key::Down => self.push(Key::Down),
            minifb::Key::Enter | minifb::Key::NumPadEnter => self.push(Key::Enter),
            minifb::Key::Backspace => self.push(Key::Backspace),
            minifb::Key::Tab => self.push(Key::Tab),
            minifb::Key::Escape => self.push(Key::Escape),
            _ => {}
        }
    }
}

impl Window {
    pub(super) fn new(size: Size) -> Self {
        Self { open: None, size, keys: Rc::default(), presented: Instant::now(), is_updated: false }
    }
}

impl Display for Window {
    fn start(&mut self, _: &Inbox) -> Result<()> {
        let options =
            WindowOptions { resize: true, scale_mode: ScaleMode::UpperLeft, ..Default::default() };
        let (width, height) = (self.size.width as usize, self.size.height as usize);
        let mut window =
            minifb::Window::new("pocketmap", width, height, options).map_err(|_| {
                Unavailable("there is no display to open a window on (is DISPLAY right?)".into())
            })?;
        window.set_input_callback(Box::new(Keyboard(Rc::clone(&self.keys))));
        window.set_target_fps(0);
        self.open = Some((Mouse::new(&window)?, window));
        Ok(())
    }

    fn size(&self) -> Size {
        self.size
    }

    fn present(&mut self, picture: &Picture, _: &[Caption]) -> Result<()> {
        let Some((mouse, window)) = &mut self.open else { return Ok(()) };
        let Size { width, height } = picture.size();
        window.update_with_buffer(picture.pixels(), width as usize, height as usize)?;
        mouse.note_update(window);
        self.presented = Instant::now();
        self.is_updated = true;
        Ok(())
    }

    /// minifb has no event to wait on.
    fn is_polled(&self) -> bool {
        true
    }

    fn poll(&mut self, inputs: &mut Vec<Input>) {
        let Some((mouse, window)) = &mut self.open else { return };
        // An update is a round trip to the server, so one in each frame is enough.
        if !std::mem::take(&mut self.is_updated) {
            window.update();
            mouse.note_update(window);
        }
        // Their order is not known. A click on the search box comes before what is typed into it.
        mouse.take_inputs(inputs);
        inputs.append(&mut self.keys.borrow_mut());

        let (width, height) = window.get_size();
        let size = Size::new(width.max(1) as u32, height.max(1) as u32);
        if std::mem::replace(&mut self.size, size) != size || self.presented.elapsed() >= REFRESH {
            inputs.push(Input::Repaint);
        }
        inputs.extend((!window.is_open()).then_some(Input::Close));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrow_is_not_typed_as_well() {
        assert_eq!([0xf700, 0xf703, 0x0d, 0xe4].map(typed), [None, None, None, Some('ä')]);
    }
}
