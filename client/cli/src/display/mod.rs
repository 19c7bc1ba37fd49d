//! The displays, and the one way in which all of them are drawn on and listened to.
//!
//! A command draws a picture and hands it to a [`Screen`], which turns and magnifies it for its
//! [`Display`]. Input comes back the same way, in the picture's own pixels.

mod args;
mod damage;
mod input;
#[cfg(target_os = "linux")]
mod linux;
mod pipe;
mod pixels;
mod screen;
#[cfg(unix)]
mod terminal;
mod transform;
#[cfg(feature = "window")]
mod window;

use std::time::Duration;

use anyhow::Result;
pub(crate) use pocketmap::Caption;
use pocketmap::{Picture, Size};

pub(crate) use self::args::{DisplayArgs, Kind, ScaleArgs};
pub(crate) use self::input::{Inbox, Input, Key};
pub(crate) use self::screen::{Medium, Screen, Unavailable};
pub(crate) use self::transform::Transform;

/// Sixty frames a second.
const FRAME: Duration = Duration::from_micros(16_667);

/// Something that shows pictures. Making one only measures it.
trait Display {
    /// Takes the device over until this is dropped. Input that has a thread goes to `inbox`.
    fn start(&mut self, _inbox: &Inbox) -> Result<()> {
        Ok(())
    }

    /// Its size now, in its own pixels.
    fn size(&self) -> Size;

    /// Shows a picture of the size that it last gave.
    fn present(&mut self, picture: &Picture, captions: &[Caption]) -> Result<()>;

    /// The least time between frames.
    fn frame_gap(&self) -> Duration {
        FRAME
    }

    /// Whether its input has to be [asked for](Self::poll) at every frame gap.
    fn is_polled(&self) -> bool {
        false
    }

    fn poll(&mut self, _inputs: &mut Vec<Input>) {}
}
