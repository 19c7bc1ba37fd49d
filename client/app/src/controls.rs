//! What the keys and the pointer do.

use pocketmap::{Map, Mode, Night, Pointer, Unprocessed};

use crate::args::MapArgs;
use crate::chrome::Chrome;
use crate::switcher::Switcher;

/// How far an arrow key pans.
const STEP_PX: f64 = 64.0;

/// The keys, as the help shows them.
const KEYS: &[(&str, &str)] = &[
    ("arrows", "pan"),
    ("+ -", "zoom"),
    ("n", "night"),
    ("o", "online/metered/off"),
    ("s S", "next/last source"),
    ("t", "tiles, counters"),
    ("?", "these keys"),
    ("q", "quit"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Input {
    Pointer(Pointer),
    Key(Key),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Left,
    Right,
    Up,
    Down,
    Escape,
    Char(char),
}

pub(crate) struct Controls {
    chrome: Chrome,
    switcher: Switcher,
    has_quit: bool,
}

impl Controls {
    pub(crate) fn new(args: &MapArgs) -> Self {
        Self { chrome: Chrome::new(args), switcher: Switcher::default(), has_quit: false }
    }

    pub(crate) fn chrome(&self) -> &Chrome {
        &self.chrome
    }

    pub(crate) fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Acts on an input, and says whether what is drawn over the map may have changed.
    pub(crate) fn apply(&mut self, input: Input, map: &mut Map) -> bool {
        match input {
            Input::Pointer(pointer) => map.pointer(pointer),
            Input::Key(key) => self.press(key, map),
        }
        matches!(input, Input::Key(_))
    }

    fn press(&mut self, key: Key, map: &mut Map) {
        let chrome = &mut self.chrome;
        chrome.caption.clear();
        match key {
            Key::Left => map.glide_by(-STEP_PX, 0.0),
            Key::Right => map.glide_by(STEP_PX, 0.0),
            Key::Up => map.glide_by(0.0, -STEP_PX),
            Key::Down => map.glide_by(0.0, STEP_PX),
            Key::Escape if chrome.help.is_some() => chrome.help = None,
            Key::Escape | Key::Char('q') => self.has_quit = true,
            Key::Char('+' | '=') => map.glide_zoom_by(1.0),
            Key::Char('-' | '_') => map.glide_zoom_by(-1.0),
            Key::Char('?' | 'h') => chrome.help = chrome.help.xor(Some(KEYS)),
            Key::Char('s') => chrome.caption = self.switcher.advance(1, map),
            Key::Char('S') => chrome.caption = self.switcher.advance(-1, map),
            Key::Char('t') => chrome.shows_tiles ^= true,
            Key::Char('n') => {
                chrome.is_night ^= true;
                if chrome.is_night {
                    map.set_processor(Night)
                } else {
                    map.set_processor(Unprocessed)
                }
            }
            Key::Char('o') => map.set_mode(match map.mode() {
                Mode::Online => Mode::Metered,
                Mode::Metered => Mode::Offline,
                _ => Mode::Online,
            }),
            Key::Char(_) => {}
        }
    }
}
