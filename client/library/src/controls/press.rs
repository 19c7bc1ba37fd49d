//! Telling a tap and a long press from a drag.

use super::Spot;
use crate::Pointer;

/// A finger that is meant to stay moves by up to this much.
const SLACK_PX: f64 = 5.0;

const LONG_MS: u64 = 600;

/// What a press turned out to be.
pub(super) enum Ending {
    Tap(Spot),
    /// It was taken for a long press, and was only a drag that was slow to start.
    LateDrag,
}

#[derive(Default)]
pub(super) struct Presses {
    /// Where the pointer went down, unless it has left there.
    down: Option<Spot>,
    /// When that will have become a long press, unless it has.
    long_at_ms: Option<u64>,
}

impl Presses {
    pub(super) fn follow(&mut self, pointer: Pointer, now_ms: u64, density: f64) -> Option<Ending> {
        if let Pointer::Down(x, y) = pointer {
            *self = Self { down: Some((x, y)), long_at_ms: Some(now_ms + LONG_MS) };
            return None;
        }
        let (at, is_long) = (self.down?, self.long_at_ms.is_none());
        let ending = match pointer {
            Pointer::Move(x, y) if (at.0 - x).hypot(at.1 - y) <= SLACK_PX * density => return None,
            Pointer::Move(..) if is_long => Some(Ending::LateDrag),
            Pointer::Up if !is_long => Some(Ending::Tap(at)),
            _ => None,
        };
        self.cancel();
        ending
    }

    pub(super) fn long_at_ms(&self) -> Option<u64> {
        self.long_at_ms
    }

    /// Where there is a long press, once.
    pub(super) fn take_long(&mut self, now_ms: u64) -> Option<Spot> {
        self.long_at_ms.take_if(|due_ms| now_ms >= *due_ms).and(self.down)
    }

    pub(super) fn cancel(&mut self) {
        *self = Self::default();
    }
}
