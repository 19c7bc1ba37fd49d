//! Telling a tap and a long press from a drag.

use super::Spot;
use crate::Pointer;

/// A finger that is meant to stay moves by up to this much.
const SLACK_PX: f64 = 5.0;

const LONG_MS: u64 = 600;

#[derive(Default)]
pub(super) struct Presses {
    /// Where and when the pointer went down, unless it has left there.
    down: Option<(Spot, u64)>,
}

impl Presses {
    /// Follows the pointer, and gives where it has tapped once it is lifted.
    pub(super) fn follow(&mut self, pointer: Pointer, now_ms: u64, density: f64) -> Option<Spot> {
        match pointer {
            Pointer::Down(x, y) => self.down = Some(((x, y), now_ms)),
            Pointer::Move(x, y) => {
                _ = self.down.take_if(|(at, _)| (at.0 - x).hypot(at.1 - y) > SLACK_PX * density)
            }
            Pointer::Up => return self.down.take().map(|(at, _)| at),
            _ => self.cancel(),
        }
        None
    }

    /// When the press that goes on will have become a long one.
    pub(super) fn long_at_ms(&self) -> Option<u64> {
        self.down.map(|(_, since_ms)| since_ms + LONG_MS)
    }

    /// Where there is a long press, once.
    pub(super) fn take_long(&mut self, now_ms: u64) -> Option<Spot> {
        self.down.take_if(|(_, since_ms)| now_ms >= *since_ms + LONG_MS).map(|(at, _)| at)
    }

    pub(super) fn cancel(&mut self) {
        self.down = None;
    }
}
