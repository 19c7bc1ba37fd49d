//! Where the device is: fixes from gpsd, a serial receiver or a recording.
//!
//! ```
//! use pocketmap::position::Decoder;
//!
//! let mut fixes = Vec::new();
//! let sentence = b"$GPRMC,120000,A,6010.200,N,02456.400,E,10.0,90.0,010625,,*12\r\n";
//! Decoder::default().push(sentence, |fix| fixes.push(fix));
//! assert_eq!(fixes[0].course_degrees, Some(90.0));
//! ```

mod decoder;
mod follow;
mod inbox;
mod live;
mod receiver;
mod recording;
mod steady;
#[cfg(test)]
mod tests;

pub use self::decoder::Decoder;
pub(crate) use self::follow::Follower;
pub use self::receiver::{Receiver, ReceiverError};
use crate::LatLon;

/// A fix that nothing has followed for this long is old.
const OLD_AFTER_MS: u64 = 5_000;

/// A receiver that gives a lower speed than this stands still.
pub(crate) const STILL_M_PER_S: f64 = 0.5;

/// A position, as a receiver gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fix {
    /// Where it is.
    pub at: LatLon,
    /// The direction of travel, clockwise from true north.
    pub course_degrees: Option<f64>,
    /// The speed over the ground.
    pub speed_m_per_s: Option<f64>,
    /// How far off the place may be.
    pub accuracy_m: Option<f64>,
    /// The height above the sea.
    pub height_m: Option<f64>,
    /// When it was taken, in milliseconds since 1970, by the receiver's own clock.
    pub time_ms: Option<i64>,
    /// Whether the receiver has since fallen silent or lost the sky.
    pub is_old: bool,
}

impl Fix {
    /// A fresh fix of which only the place is known.
    pub fn new(at: LatLon) -> Self {
        Self { at, ..Self::default() }
    }
}
