//! What the keys and the pointer do.

mod prompt;
mod saver;
mod steering;
mod tap;

use pocketmap::search::zoom_for;
use pocketmap::{Map, Mode, Pointer};

use self::prompt::{Outcome, Prompt};
use self::saver::Saver;
use self::steering::Steering;
use self::tap::Taps;
use crate::args::MapArgs;
use crate::chrome::Chrome;
use crate::display::{Inbox, Input, Key, Medium};
use crate::night::NightSwitch;
use crate::search::Lookup;
use crate::switcher::Switcher;
use crate::{layers, overlays, ride};

/// The keys, as the help shows them.
const KEYS: &[(&str, &str)] = &[
    ("arrows", "pan"),
    ("+ -", "zoom"),
    ("/", "search"),
    ("enter", "what is here"),
    ("f", "follow the GPS"),
    ("u", "heading/north up"),
    ("d", "save this area"),
    ("r", "show what is saved"),
    ("l 0-9", "layers on/off"),
    ("n", "night"),
    ("o", "online/metered/off"),
    ("s S", "next/last source"),
    ("t", "tiles, counters"),
    ("?", "these keys"),
    ("q", "quit"),
];

pub(crate) struct Controls {
    chrome: Chrome,
    night: NightSwitch,
    switcher: Switcher,
    saver: Saver,
    steering: Steering,
    taps: Taps,
    lookup: Lookup,
    /// While a search is open, it gets all keys.
    prompt: Option<Prompt>,
    waker: Inbox,
    /// Whether the pointer went down on a button, and so is not the map's until it is lifted.
    is_on_button: bool,
    has_quit: bool,
}

impl Controls {
    pub(crate) fn new(args: &MapArgs, medium: Medium, waker: Inbox) -> Self {
        Self {
            chrome: Chrome::new(args, medium),
            night: NightSwitch::new(args),
            switcher: Switcher::default(),
            saver: Saver::default(),
            steering: Steering::new(medium.is_still),
            taps: Taps::default(),
            lookup: args.lookup(),
            prompt: None,
            waker,
            is_on_button: false,
            has_quit: false,
        }
    }

    pub(crate) fn chrome(&self) -> &Chrome {
        &self.chrome
    }

    pub(crate) fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Takes note of what has gone on behind the screen.
    pub(crate) fn catch_up(&mut self, map: &mut Map) {
        if let Some(news) = self.saver.finish(map) {
            self.chrome.caption = news;
            if let Some(regions) = &mut self.chrome.regions {
                *regions = map.regions();
            }
        }
        self.chrome.saving = self.saver.progress(map);
    }

    pub(crate) fn apply(&mut self, input: Input, map: &mut Map) {
        match input {
            Input::Pointer(pointer) => self.point(pointer, map),
            Input::Pinch { from, to, levels } => {
                self.taps.cancel();
                self.steering.pinch(map, from, to, levels);
            }
            Input::Unpinch(at) => self.steering.unpinch(map, at),
            Input::Key(key) if self.prompt.is_some() => self.type_in(key, map),
            Input::Key(key) => self.press(key, map),
            Input::Repaint => {
                if let Some(prompt) = &mut self.prompt {
                    prompt.catch_up();
                }
            }
            Input::Close => self.has_quit = true,
        }
        self.chrome.search = self.prompt.as_ref().map(Prompt::lines).unwrap_or_default();
    }

    fn type_in(&mut self, key: Key, map: &mut Map) {
        match self.prompt.as_mut().map(|prompt| prompt.press(key)) {
            Some(Outcome::Open) | None => return,
            Some(Outcome::Closed) => {}
            Some(Outcome::Chosen(place)) => {
                let zoom = zoom_for(&place).or(map.view().map(|view| view.zoom()));
                map.go_to(place.at, zoom.unwrap_or_default());
                self.chrome.caption = place.name;
            }
        }
        self.prompt = None;
    }

    fn point(&mut self, pointer: Pointer, map: &mut Map) {
        if let Pointer::Down(x, y) = pointer {
            let button = map.view().and_then(|view| self.chrome.button_at(x, y, view));
            self.is_on_button = button.is_some();
            if let Some(key) = button {
                self.press(Key::Char(key), map);
            }
        }
        if !self.is_on_button || matches!(pointer, Pointer::Wheel(..)) {
            self.steering.point(map, pointer);
            if let Some(at) = self.taps.follow(pointer) {
                self.chrome.card = overlays::card(map, at);
            }
        }
    }

    fn press(&mut self, key: Key, map: &mut Map) {
        let Self { chrome, steering, .. } = self;
        chrome.caption.clear();
        let had_card = !std::mem::take(&mut chrome.card).is_empty();
        match key {
            Key::Left => steering.step(map, -1.0, 0.0),
            Key::Right => steering.step(map, 1.0, 0.0),
            Key::Up => steering.step(map, 0.0, -1.0),
            Key::Down => steering.step(map, 0.0, 1.0),
            Key::Escape if had_card => {}
            Key::Escape if chrome.help.is_some() => chrome.help = None,
            Key::Escape | Key::Char('q') => self.has_quit = true,
            Key::Char('+' | '=') => steering.zoom(map, 1.0),
            Key::Char('-' | '_') => steering.zoom(map, -1.0),
            Key::Char('?' | 'h') => chrome.help = chrome.help.xor(Some(KEYS)),
            Key::Char('/') => match self.lookup.open() {
                Ok(finder) => {
                    let near = map.view().map(|view| view.centre());
                    self.prompt = Some(Prompt::new(finder, near, self.waker.clone()));
                    chrome.help = None;
                }
                Err(error) => chrome.caption = format!("{error:#}"),
            },
            Key::Char('s') => chrome.caption = self.switcher.advance(1, map),
            Key::Char('S') => chrome.caption = self.switcher.advance(-1, map),
            Key::Char('f') => chrome.caption = ride::follow(map),
            Key::Char('u') => chrome.caption = ride::turn(map),
            Key::Char('d') => {
                chrome.caption = self.saver.start(map);
                if let Some(regions) = &mut chrome.regions {
                    *regions = map.regions();
                }
            }
            Key::Char('r') => chrome.regions = chrome.regions.is_none().then(|| map.regions()),
            Key::Char('l') => chrome.caption = layers::switch_all(map),
            Key::Char(digit @ '0'..='9') => {
                chrome.caption = layers::switch(map, usize::from(digit as u8 - b'0'))
            }
            Key::Enter => chrome.card = overlays::card(map, steering::middle(map)),
            Key::Char('t') => chrome.shows_tiles ^= true,
            Key::Char('n') => {
                chrome.is_night ^= true;
                self.night.set(map, chrome.is_night);
            }
            Key::Char('o') => map.set_mode(match map.mode() {
                Mode::Online => Mode::Metered,
                Mode::Metered => Mode::Offline,
                _ => Mode::Online,
            }),
            _ => {}
        }
    }
}
