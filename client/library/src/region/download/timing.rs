//! How fast the tiles of a pass come.

use std::time::Duration;

/// After this long, a sample is as large as it will be.
const SAMPLE_MS: u64 = 30_000;
const MIN_SAMPLED_TILES: u64 = 32;

/// When a pass began, and when its tiles came.
pub(super) struct Timing {
    started_ms: u64,
    first_and_last_ms: Option<(u64, u64)>,
    answers: u64,
}

impl Timing {
    pub(super) fn new(now_ms: u64) -> Self {
        Self { started_ms: now_ms, first_and_last_ms: None, answers: 0 }
    }

    pub(super) fn note_answer(&mut self, now_ms: u64) {
        self.first_and_last_ms.get_or_insert((now_ms, now_ms)).1 = now_ms;
        self.answers += 1;
    }

    pub(super) fn has_sampled_enough(&self, now_ms: u64) -> bool {
        now_ms - self.started_ms > SAMPLE_MS && self.answers >= MIN_SAMPLED_TILES
    }

    pub(super) fn time_per_tile(&self) -> Option<Duration> {
        let (first_ms, last_ms) = self.first_and_last_ms?;
        Duration::from_millis(last_ms - first_ms).checked_div(u32::try_from(self.answers - 1).ok()?)
    }
}
