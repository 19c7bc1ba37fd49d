//! A screen on which a replay is shown. The trace sets the pace, and the user can only leave.

use std::cell::RefCell;

use anyhow::Result;
use pocketmap::{Map, Picture, Size};

use crate::display::{Caption, Input, Key, Medium, Screen};

pub(super) struct Stage {
    /// There is none once it has been given back.
    screen: RefCell<Option<Screen>>,
    /// The captions of a frame that came too soon for e-ink, and has yet to be shown.
    skipped: RefCell<Option<Vec<Caption>>>,
    failure: RefCell<Option<anyhow::Error>>,
}

impl Stage {
    pub(super) fn new(screen: Screen) -> Self {
        Self { screen: Some(screen).into(), skipped: None.into(), failure: None.into() }
    }

    pub(super) fn size(&self) -> Size {
        self.screen.borrow().as_ref().map(Screen::size).unwrap_or_default()
    }

    pub(super) fn scale(&self) -> u32 {
        self.screen.borrow().as_ref().map_or(1, Screen::scale)
    }

    pub(super) fn medium(&self) -> Medium {
        self.screen.borrow().as_ref().map(Screen::medium).unwrap_or_default()
    }

    pub(super) fn start(&self) -> Result<()> {
        self.screen.borrow_mut().as_mut().map_or(Ok(()), Screen::start)
    }

    /// Shows a frame, and says whether the replay should go on.
    pub(super) fn show(&self, picture: &Picture, map: &Map, captions: Vec<Caption>) -> bool {
        if let Some(screen) = &mut *self.screen.borrow_mut() {
            screen.set_density(map.view().map_or(1, |view| view.density().into()));
        }
        self.present(picture, captions)
    }

    fn present(&self, picture: &Picture, captions: Vec<Caption>) -> bool {
        let mut screen = self.screen.borrow_mut();
        let Some(screen) = &mut *screen else { return false };
        if screen.medium().is_still && !screen.rest().is_zero() {
            self.skipped.replace(Some(captions));
        } else {
            self.skipped.take();
            screen.tick();
            if let Err(error) = screen.show(picture, &captions) {
                self.failure.replace(Some(error));
                return false;
            }
        }
        let leaves = |input: &Input| {
            matches!(input, Input::Close | Input::Key(Key::Escape | Key::Char('q')))
        };
        !screen.take_inputs().iter().any(leaves)
    }

    /// After a step: shows the last picture if it was skipped, and fails if the display has.
    pub(super) fn catch_up(&self, picture: &Picture) -> Result<()> {
        if let Some(captions) = self.skipped.take() {
            if let Some(screen) = &*self.screen.borrow() {
                std::thread::sleep(screen.rest());
            }
            self.present(picture, captions);
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Gives the display back, so that the report can be read.
    pub(super) fn finish(&self, picture: &Picture) -> Result<()> {
        let shown = self.catch_up(picture);
        self.screen.take();
        shown
    }
}
