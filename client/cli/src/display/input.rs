//! What a user does, whatever the display.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use pocketmap::Pointer;
pub(crate) use pocketmap::controls::Key;

/// Threads that read devices wait while this many inputs do.
pub(super) const MAX_WAITING: usize = 1024;

/// A position on a screen.
pub(crate) type Spot = (f64, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Input {
    Pointer(Pointer),
    /// The point between two fingers moved, and their spread grew by some zoom levels.
    Pinch {
        from: Spot,
        to: Spot,
        levels: f64,
    },
    /// A pinch ended here.
    Unpinch(Spot),
    /// A touch screen has been plugged in.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    TouchScreen,
    /// A right click.
    Secondary(Spot),
    Key(Key),
    /// Something has changed that calls for a frame.
    Repaint,
    /// The display has gone.
    Close,
}

impl Input {
    /// The same input with each of its positions moved.
    pub(super) fn placed(self, place: impl Fn(Spot) -> Spot) -> Self {
        let pointer = |make: &dyn Fn(f64, f64) -> Pointer, spot| {
            let (x, y) = place(spot);
            Self::Pointer(make(x, y))
        };
        match self {
            Self::Pointer(Pointer::Down(x, y)) => pointer(&Pointer::Down, (x, y)),
            Self::Pointer(Pointer::Move(x, y)) => pointer(&Pointer::Move, (x, y)),
            Self::Pointer(Pointer::Wheel(x, y, levels)) => {
                pointer(&|x, y| Pointer::Wheel(x, y, levels), (x, y))
            }
            Self::Pinch { from, to, levels } => {
                Self::Pinch { from: place(from), to: place(to), levels }
            }
            Self::Unpinch(at) => Self::Unpinch(place(at)),
            Self::Secondary(at) => Self::Secondary(place(at)),
            other => other,
        }
    }
}

/// Where other threads leave input for a screen.
#[derive(Clone, Debug)]
pub(crate) struct Inbox(SyncSender<Input>);

impl Inbox {
    pub(super) fn new() -> (Self, Receiver<Input>) {
        let (sender, receiver) = sync_channel(MAX_WAITING);
        (Self(sender), receiver)
    }

    /// Asks for a frame. It never blocks: a full inbox is about to get one anyway.
    pub(crate) fn wake(&self) {
        let _ = self.0.try_send(Input::Repaint);
    }

    /// Passes inputs on, and says whether the screen is still there.
    #[cfg(unix)]
    pub(super) fn send(&self, inputs: impl IntoIterator<Item = Input>) -> bool {
        inputs.into_iter().all(|input| self.0.send(input).is_ok())
    }
}
