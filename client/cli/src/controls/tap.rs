//! Telling a tap or a click from a drag.

use pocketmap::Pointer;

/// A finger that is meant to stay moves by up to this much.
const SLACK_PX: f64 = 5.0;

#[derive(Default)]
pub(super) struct Taps {
    /// Where the pointer went down, unless it has left there.
    down_at: Option<(f64, f64)>,
}

impl Taps {
    /// Follows the pointer, and gives where it has tapped once it is lifted.
    pub(super) fn follow(&mut self, pointer: Pointer) -> Option<(f64, f64)> {
        match pointer {
            Pointer::Down(x, y) => self.down_at = Some((x, y)),
            Pointer::Move(x, y) => {
                _ = self.down_at.take_if(|down| (down.0 - x).hypot(down.1 - y) > SLACK_PX)
            }
            Pointer::Up => return self.down_at.take(),
            _ => self.cancel(),
        }
        None
    }

    pub(super) fn cancel(&mut self) {
        self.down_at = None;
    }
}
