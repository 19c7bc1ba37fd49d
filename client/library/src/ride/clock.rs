//! The time of day. A board with no battery learns it only from its receiver.

use std::time::SystemTime;

use time::{OffsetDateTime, UtcOffset};

/// Turns the time since the start of a ride into milliseconds since 1970.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WallClock {
    /// By the receiver, once that has said.
    start_ms: Option<i64>,
}

impl WallClock {
    pub(super) fn set(&mut self, time_ms: i64, ride_ms: u64) {
        self.start_ms = Some(time_ms.saturating_sub_unsigned(ride_ms));
    }

    pub(super) fn is_set(self) -> bool {
        self.start_ms.is_some()
    }

    pub(super) fn time_ms(self, ride_ms: u64) -> i64 {
        match self.start_ms {
            Some(start_ms) => start_ms.saturating_add_unsigned(ride_ms),
            None => SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64),
        }
    }
}

/// A time in the system's zone, unless it is beyond the calendar.
pub(super) fn local(time_ms: i64) -> Option<OffsetDateTime> {
    let utc = OffsetDateTime::from_unix_timestamp(time_ms.div_euclid(1000)).ok()?;
    utc.checked_to_offset(UtcOffset::local_offset_at(utc).unwrap_or(UtcOffset::UTC))
}
