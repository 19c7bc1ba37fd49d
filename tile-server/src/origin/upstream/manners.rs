//! When an upstream may be asked: its policy, and the back-off after failures. No I/O and no clock.

use pocketmap_tile::{Failure, FailureKind, Rules};

/// One bad tile says little about the others, so the first failures in a row cost no pause.
const TOLERATED_FAILURES: u32 = 2;
const FIRST_PAUSE_MS: u64 = 1000;
const MAX_PAUSE_MS: u64 = 30_000;

/// A provider that forbids bulk downloads is asked for no more than people look at: so many tiles
/// at once, and then one in each interval. Our own client knows better; other clients may not.
const BROWSING_TILES: u64 = 1000;
const BROWSING_INTERVAL_MS: u64 = 2000;

#[derive(Debug)]
pub(super) struct Manners {
    rules: Rules,
    next_start_ms: u64,
    paused_until_ms: u64,
    failures_in_a_row: u32,
    /// When the tiles asked for so far will have been earned back.
    browsed_until_ms: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// Ask now. The request is counted.
    Go,
    /// The last request began too recently.
    Wait { ms: u64 },
    /// Clients are better served by an answer without the tile than by a long wait.
    Refuse,
}

impl Manners {
    pub(super) fn new(rules: Rules) -> Self {
        Self {
            rules,
            next_start_ms: 0,
            paused_until_ms: 0,
            failures_in_a_row: 0,
            browsed_until_ms: 0,
        }
    }

    pub(super) fn admit(&mut self, now_ms: u64, tiles: usize) -> Verdict {
        if self.pause_ms(now_ms) > 0 {
            return Verdict::Refuse;
        }
        if now_ms < self.next_start_ms {
            return Verdict::Wait { ms: self.next_start_ms - now_ms };
        }
        self.next_start_ms = now_ms + u64::from(self.rules.interval_ms);
        if !self.rules.bulk {
            let cost_ms = tiles as u64 * BROWSING_INTERVAL_MS;
            self.browsed_until_ms = self.browsed_until_ms.max(now_ms) + cost_ms;
        }
        Verdict::Go
    }

    /// For how much longer requests are refused.
    pub(super) fn pause_ms(&self, now_ms: u64) -> u64 {
        let burst_ms = (BROWSING_TILES - 1) * BROWSING_INTERVAL_MS;
        let allowed_ms = self.browsed_until_ms.saturating_sub(burst_ms);
        self.paused_until_ms.max(allowed_ms).saturating_sub(now_ms)
    }

    pub(super) fn note(&mut self, now_ms: u64, ended: &Result<(), Failure>) {
        let Err(failure) = ended else {
            self.failures_in_a_row = 0;
            return;
        };
        // Requests that were under way together count as one failure.
        if now_ms >= self.paused_until_ms {
            let is_told_off = matches!(failure.kind, FailureKind::Throttled | FailureKind::Refused);
            let least = if is_told_off { TOLERATED_FAILURES + 1 } else { 0 };
            self.failures_in_a_row = self.failures_in_a_row.saturating_add(1).max(least);
        }
        let doublings = self.failures_in_a_row.checked_sub(TOLERATED_FAILURES + 1);
        let own_ms = doublings.map_or(0, |times| MAX_PAUSE_MS.min(FIRST_PAUSE_MS << times.min(16)));
        let asked_ms = u64::from(failure.retry_after_s) * 1000;
        self.paused_until_ms = self.paused_until_ms.max(now_ms + own_ms.max(asked_ms));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failed(kind: FailureKind) -> Result<(), Failure> {
        Err(Failure::new(kind, ""))
    }

    #[test]
    fn requests_keep_the_providers_interval() {
        let mut rules = Rules::TILES;
        rules.interval_ms = 100;
        let mut manners = Manners::new(rules);
        let verdicts = [0, 30, 100].map(|now_ms| manners.admit(now_ms, 1));
        assert_eq!(verdicts, [Verdict::Go, Verdict::Wait { ms: 70 }, Verdict::Go]);
    }

    #[test]
    fn pauses_double_up_to_half_a_minute_and_end_with_a_success() {
        let (mut manners, mut now_ms) = (Manners::new(Rules::TILES), 0);
        let pauses_s = [(); 9].map(|()| {
            assert_eq!(manners.admit(now_ms, 1), Verdict::Go);
            manners.note(now_ms, &failed(FailureKind::Unreachable));
            let pause_ms = manners.pause_ms(now_ms);
            now_ms += pause_ms;
            pause_ms / 1000
        });
        assert_eq!(pauses_s, [0, 0, 1, 2, 4, 8, 16, 30, 30]);
        manners.note(now_ms, &Ok(()));
        manners.note(now_ms, &failed(FailureKind::Faulty));
        assert_eq!(manners.pause_ms(now_ms), 0);
    }

    #[test]
    fn a_throttle_is_obeyed_at_once_and_for_as_long_as_it_says() {
        let mut manners = Manners::new(Rules::TILES);
        manners.note(0, &failed(FailureKind::Throttled));
        assert_eq!(manners.pause_ms(0), 1000);

        let mut failure = Failure::new(FailureKind::Throttled, "");
        failure.retry_after_s = 120;
        manners.note(0, &Err(failure));
        manners.note(5, &Ok(()));
        assert_eq!(
            [119_999, 120_000].map(|ms| manners.admit(ms, 1)),
            [Verdict::Refuse, Verdict::Go]
        );
    }

    #[test]
    fn a_provider_that_forbids_bulk_is_not_drained() {
        let mut rules = Rules::TILES;
        rules.bulk = false;
        let mut manners = Manners::new(rules);
        let an_hour = (0..3_600_000).step_by(10);
        assert_eq!(an_hour.filter(|&ms| manners.admit(ms, 1) == Verdict::Go).count(), 2799);
    }
}
