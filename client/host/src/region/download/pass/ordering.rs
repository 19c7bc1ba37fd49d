//! Which tiles a pass asks for, how many at a time, and when.

use pocketmap_tile::{Ask, Freshness, Order, SourceTile, TileId, Validator};

use super::{Flight, Goal, Pass, Tiles, Want};
use crate::region::RegionError;

/// A link idles for a round trip when its orders end together, so a full order lasts for dozens.
const FULL_ASKS: usize = Order::MAX_ASKS / 2;
const SAMPLE_ASKS: usize = 64;

/// What a compact tile is taken to cost, in fitting an order to what is left of a budget.
const TYPICAL_TILE_BYTES: u64 = 500;

/// After this long, a sample is as large as it will be.
const SAMPLE_MS: u64 = 30_000;
const LEAST_SAMPLED_TILES: u64 = 32;

/// Stored word of absence with a shorter life may be that of a source that was in doubt.
const LEAST_BELIEVED_ABSENCE_S: u32 = 3600;

/// How many stored tiles are read between two looks at the link.
const MAX_READS_IN_A_ROW: usize = 64;

impl Pass<'_, '_> {
    /// Sends what may be sent now, and says when there may be more to send.
    pub(super) fn order(&mut self, tiles: Tiles<'_>, now_ms: u64) -> Result<u64, RegionError> {
        let rules = self.with.wire.rules();

        let now_s = self.with.now_s();
        let left_bytes = self.with.budget.map_or(u64::MAX, |budget| budget.left_bytes(now_s));
        let most_asks = match self.goal {
            _ if !rules.batches => 1,
            Goal::Sample => SAMPLE_ASKS,
            _ => FULL_ASKS,
        };
        let most_asks = most_asks
            .min((left_bytes / TYPICAL_TILE_BYTES).try_into().unwrap_or(usize::MAX).max(1));
        if !self.needs_info && self.failed_writes == 0 && !self.gather(tiles, most_asks, now_ms) {
            return Ok(now_ms);
        }
        let is_last = self.is_at_end && self.wanted.is_empty() && self.flights.is_empty();
        for (want, absence) in self.doubts.without_witness(is_last) {
            self.keep(want, absence);
        }
        self.doubts.call_witness(is_last).into_iter().for_each(|it| self.wanted.push_front(it));
        let has_work = self.needs_info || !self.wanted.is_empty();
        if left_bytes == 0
            && (has_work || self.flights.values().any(|flight| !flight.open.is_empty()))
        {
            return Err(RegionError::BudgetSpent);
        }
        // One order finds out whether a source is back, or what it is like.
        let is_probe = self.with.backoff.is_failing() || self.needs_info;
        let most_flights = if is_probe { 1 } else { rules.connections.max(1).into() };
        if !has_work || self.failed_writes > 0 || self.flights.len() >= most_flights {
            return Ok(u64::MAX);
        }
        let due_ms = self.next_order_ms.max(self.with.backoff.until_ms());
        if now_ms >= due_ms {
            self.send(if self.needs_info { 0 } else { most_asks });
            self.next_order_ms = self.with.wire.elapsed_ms() + u64::from(rules.interval_ms);
        }
        Ok(due_ms)
    }

    /// Looks at further tiles until enough are wanted for an order. Returns whether it got so far.
    fn gather(&mut self, tiles: Tiles<'_>, most_asks: usize, now_ms: u64) -> bool {
        let is_late =
            now_ms - self.started_ms > SAMPLE_MS && self.answered_tiles >= LEAST_SAMPLED_TILES;
        if self.goal == Goal::Sample && is_late {
            self.wanted.clear();
            self.is_at_end = true;
        }
        for _ in 0..MAX_READS_IN_A_ROW {
            if self.is_at_end || self.wanted.len() >= most_asks {
                return true;
            }
            match tiles.next() {
                Some(id) => self.consider(id),
                None => self.is_at_end = true,
            }
        }
        false
    }

    fn consider(&mut self, id: TileId) {
        let held = self.with.reader.read(self.with.source, id);
        let info = self.with.info.as_ref();
        let has_batches = self.with.wire.rules().batches;
        let is_settled = |held: &&SourceTile| {
            let Freshness { lifetime_s, validator, .. } = &held.freshness;
            let is_current = info.is_some_and(|it| *validator == Validator::Version(it.version));
            let is_fresh = self.with.now_s() < held.freshness.expires_s();
            let will_do = match (self.goal, &held.image) {
                // Our server would only repeat what it keeps of a provider, until that is stale.
                (Goal::Refresh, _) => has_batches && is_fresh && *validator == Validator::None,
                (_, Some(_)) => true,
                (_, None) => is_fresh && *lifetime_s >= LEAST_BELIEVED_ABSENCE_S,
            };
            held.quality >= self.quality && (is_current || will_do)
        };
        if let Some(held) = held.as_ref().filter(is_settled) {
            self.checked.count(held.image.as_ref().map(|image| image.len() as u64));
            self.note_image(id, held);
        } else if held.is_none() && info.is_some_and(|info| !info.may_have(id)) {
            self.keep(Want::new(id, None), SourceTile::absent(Freshness::default()));
        } else {
            self.wanted.push_back(Want::new(id, held));
        }
    }

    fn send(&mut self, most_asks: usize) {
        let wants: Vec<_> = self.wanted.drain(..most_asks.min(self.wanted.len())).collect();
        let ask = |want: &Want| Ask::holding(want.id, self.quality, want.held.as_ref());
        let version = self.with.info.as_ref().map(|info| info.version);
        let order = Order { version, asks: wants.iter().map(ask).collect() };
        let open = wants.into_iter().map(|want| (want.id, want)).collect();
        self.with.last_ticket += 1;
        self.flights.insert(self.with.last_ticket, Flight { open, has_delivered: false });
        self.with.wire.send(self.with.last_ticket, order);
    }
}
