//! What a replay cost.

use std::collections::BTreeMap;
use std::time::Duration;

use pocketmap_geo::guidance::Progress;
use serde::Serialize;

/// The figures of a replay, since its start or its last `mark`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The last frame was complete.
    pub complete: bool,
    /// Frames drawn.
    pub frames: u64,
    /// The real time that the median frame took.
    pub frame_p50_us: u64,
    /// The real time within which 99 frames in 100 were drawn.
    pub frame_p99_us: u64,
    /// Tiles in a frame that were not in the one before.
    pub tiles_needed: u64,
    /// Those of them that were then in no local tier.
    pub tiles_late: u64,
    /// Times that a source tile was decoded.
    pub tiles_decoded: u64,
    /// Source tiles received.
    pub tiles_downloaded: u64,
    /// Requests sent.
    pub requests: u64,
    /// Bytes of HTTP heads and bodies received, without TLS.
    pub bytes_down: u64,
    /// Bytes of HTTP heads sent, without TLS.
    pub bytes_up: u64,
    /// Time spent in `settle`, on the replay's own clock.
    pub wait_ms: u64,
    /// The most that the heap cache held.
    pub heap_peak_bytes: usize,
    /// Bytes passed to the flash device, the catalog's too.
    pub flash_written_bytes: u64,
    /// There is one where a route is followed. It counts from the start, whatever the marks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ride: Option<RideReport>,
}

/// How far a route has been followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RideReport {
    /// From its start.
    pub done_m: u64,
    /// To its end.
    pub left_m: u64,
    /// Whether the rider is off it now.
    pub off_route: bool,
    /// How often the rider has left it.
    pub times_off_route: u32,
}

impl RideReport {
    pub(super) fn new(progress: &Progress) -> Self {
        Self {
            done_m: progress.done_m.round() as u64,
            left_m: progress.left_m.round() as u64,
            off_route: progress.way_back.is_some(),
            times_off_route: progress.times_off_route,
        }
    }
}

/// How many frames took each number of microseconds, to three or four digits.
#[derive(Debug, Default)]
pub(super) struct FrameTimes(BTreeMap<u64, u64>);

impl FrameTimes {
    pub(super) fn add(&mut self, took: Duration) {
        let us = (took.as_nanos() as u64).div_ceil(1000);
        let dropped_bits = (u64::BITS - us.leading_zeros()).saturating_sub(10);
        *self.0.entry(us >> dropped_bits << dropped_bits).or_default() += 1;
    }

    pub(super) fn count(&self) -> u64 {
        self.0.values().sum()
    }

    pub(super) fn percentile_us(&self, percent: u64) -> u64 {
        let (rank, mut seen) = ((self.count() * percent).div_ceil(100), 0);
        let found = self.0.iter().find(|&(_, count)| {
            seen += count;
            seen >= rank
        });
        found.map_or(0, |(&us, _)| us)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let mut times = FrameTimes::default();
        assert_eq!(times.percentile_us(50), 0);
        (1..=200).for_each(|us| times.add(Duration::from_micros(us)));
        assert_eq!(
            (times.count(), times.percentile_us(50), times.percentile_us(99)),
            (200, 100, 198)
        );
    }
}
