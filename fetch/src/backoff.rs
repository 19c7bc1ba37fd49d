//! How long to leave a failing source alone.

use pocketmap_tile::{Failure, FailureKind};

const FIRST_MS: u64 = 1_000;

/// Short enough that the screen fills soon after an outage ends.
const MAX_MS: u64 = 8_000;

/// After this many failures in a row, some five minutes, the outage is a long one.
const LONG_OUTAGE_FAILURES: u32 = 50;
const LONG_OUTAGE_MS: u64 = 30_000;

/// For a source that turned us away, or that cannot be drawn.
const REFUSED_MS: u64 = 60_000;

/// A longer `Retry-After` is more likely a mistake than a wish.
const MAX_RETRY_AFTER_S: u32 = 24 * 3600;

/// A relay speaks for many clients, and one bad tile says little about the others. So its first
/// failures in a row cost no pause.
const RELAY_TOLERATED_FAILURES: u32 = 2;
const RELAY_MAX_MS: u64 = 30_000;

/// Pauses that double with each failure in a row, with jitter, and that obey `Retry-After`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    failures: u32,
    until_ms: u64,
}

impl Backoff {
    /// The time before which nothing should be asked.
    pub fn until_ms(&self) -> u64 {
        self.until_ms
    }

    /// Whether the last attempt failed.
    pub fn is_failing(&self) -> bool {
        self.failures > 0
    }

    /// How many attempts in a row have failed.
    pub fn failures(&self) -> u32 {
        self.failures
    }

    /// Notes a failure. Those that come during a pause were under way with the one that began it,
    /// and count as that one. `seed` differs between devices, so that they do not retry in step.
    pub fn fail(&mut self, failure: &Failure, seed: u64, now_ms: u64) {
        if now_ms >= self.until_ms || self.failures == 0 {
            self.failures = self.failures.saturating_add(1);
            let pause_ms = match failure.kind {
                FailureKind::Refused | FailureKind::Unsupported => REFUSED_MS,
                _ if self.failures > LONG_OUTAGE_FAILURES => LONG_OUTAGE_MS,
                _ => (FIRST_MS << (self.failures - 1).min(8)).min(MAX_MS),
            };
            let noise = (seed ^ now_ms).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
            self.pause_until(now_ms + pause_ms - noise % (pause_ms / 4));
        }
        self.obey_retry_after(failure, now_ms);
    }

    /// Like [`fail`](Self::fail), for a relay. Its clients retry with jitter, so it needs none.
    pub(crate) fn fail_as_relay(&mut self, failure: &Failure, now_ms: u64) {
        if now_ms >= self.until_ms {
            self.failures = self.failures.saturating_add(1);
            if matches!(failure.kind, FailureKind::Throttled | FailureKind::Refused) {
                self.failures = self.failures.max(RELAY_TOLERATED_FAILURES + 1);
            }
        }
        if let Some(doublings) = self.failures.checked_sub(RELAY_TOLERATED_FAILURES + 1) {
            self.pause_until(now_ms + (FIRST_MS << doublings.min(8)).min(RELAY_MAX_MS));
        }
        self.obey_retry_after(failure, now_ms);
    }

    fn obey_retry_after(&mut self, failure: &Failure, now_ms: u64) {
        let asked_ms = u64::from(failure.retry_after_s.min(MAX_RETRY_AFTER_S)) * 1000;
        self.pause_until(now_ms + asked_ms);
    }

    /// Notes a success. A pause that has begun still runs out.
    pub fn succeed(&mut self) {
        self.failures = 0;
    }

    /// Pauses without counting a failure.
    pub fn pause_until(&mut self, until_ms: u64) {
        self.until_ms = self.until_ms.max(until_ms);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_a_ceiling_and_differ_between_devices() {
        let failure = Failure::new(FailureKind::Faulty, "");
        let ends = [1, 2].map(|seed| {
            let mut backoff = Backoff::default();
            for max_ms in [1_000, 2_000, 4_000, 8_000, 8_000] {
                let now_ms = backoff.until_ms();
                backoff.fail(&failure, seed, now_ms);
                backoff.fail(&failure, seed, now_ms + 1);
                assert!((max_ms * 3 / 4..=max_ms).contains(&(backoff.until_ms() - now_ms)));
            }
            backoff.until_ms()
        });
        assert_ne!(ends[0], ends[1]);
    }

    #[test]
    fn a_success_does_not_cut_short_the_pause_that_the_source_asked_for() {
        let mut failure = Failure::new(FailureKind::Throttled, "");
        failure.retry_after_s = 20;
        let mut backoff = Backoff::default();
        backoff.fail(&failure, 0, 500);
        backoff.succeed();
        assert_eq!((backoff.until_ms(), backoff.is_failing()), (20_500, false));
    }
}
