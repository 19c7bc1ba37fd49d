//! The attribution. One that takes more than a line is shown for a while, and then folds into a sign
//! that brings it back, as OpenStreetMap's guidelines allow.

use super::layout::{Hits, Target};
use crate::{Map, Pen};

const SHOWN_MS: u64 = 5_000;

/// The sign is small, and a finger may miss it by this much.
const SLACK_PX: i32 = 6;

#[derive(Default)]
pub(super) struct Attribution {
    text: String,
    shown_since_ms: u64,
    /// Whether the last frame had all of one that is to fold.
    will_fold: bool,
}

impl Attribution {
    pub(super) fn unfold(&mut self, now_ms: u64) {
        self.shown_since_ms = now_ms;
    }

    pub(super) fn folds_at_ms(&self) -> Option<u64> {
        self.will_fold.then_some(self.shown_since_ms + SHOWN_MS)
    }

    /// Gives the height that it took. Where nothing can be pressed, it folds to its first line.
    pub(super) fn draw(
        &mut self,
        pen: &mut Pen<'_>,
        map: &Map,
        can_be_pressed: bool,
        hits: &mut Hits,
    ) -> u32 {
        let (text, now_ms) = (map.layers().attribution(), map.now_ms());
        // The map's clock starts again with each source.
        if text != self.text || now_ms < self.shown_since_ms {
            (self.text, self.shown_since_ms) = (text, now_ms);
        }
        let first_line = pen.first_line_of_small_print(&self.text);
        let is_long = first_line != self.text;
        self.will_fold = is_long && now_ms < self.shown_since_ms + SHOWN_MS;
        let shown = match is_long && !self.will_fold {
            false => self.text.clone(),
            true if can_be_pressed => " © ".into(),
            true => first_line,
        };
        let area = pen.small_print(&shown);
        if is_long {
            hits.add(area.offset(SLACK_PX), Target::Attribution);
        }
        area.size.height
    }
}
