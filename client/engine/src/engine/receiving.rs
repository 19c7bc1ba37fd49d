//! Taking in what a source answers, and what goes wrong on the way.

use alloc::vec::Vec;

use pocketmap_cache::{EncodedTiles, Stamp, Tier};
use pocketmap_tile::{
    Answer, Failure, FailureKind, Freshness, Progress, SourceInfo, SourceTile, TileId, Traffic,
};

use super::ordering::Flight;
use super::{Engine, seconds};
use crate::tiers::{Local, Stage};

/// Nothing is asked for again sooner than this, however short the life that the source gives it.
pub(crate) const LEAST_REFRESH_MS: u64 = 3_000;

/// The pause for all tiles after one that has failed before fails again.
const REPEAT_PAUSE_MS: u64 = 1_000;

/// A source that sends faster than tiles decode is no longer listened to past this.
const MOST_TRANSIT_BYTES: usize = 4 * SourceTile::MAX_BYTES;

impl Engine {
    /// Takes news of the order with this ticket. That of a cancelled order is ignored.
    pub fn download_progress(&mut self, ticket: u64, progress: Progress, now_ms: u64) {
        let flights = &self.downloads.flights;
        let Some(index) = flights.iter().position(|flight| flight.ticket == ticket) else { return };
        self.refresh_plan(now_ms);
        self.downloads.reconsider();
        match progress {
            Progress::Traffic(traffic) => self.count_traffic(index, traffic, now_ms),
            Progress::Answer(answer) => self.take_answer(index, answer, now_ms),
            Progress::Ended(outcome) => {
                let Some(flight) = self.end_flight(ticket) else { return };
                self.judge_flight(&flight, outcome, now_ms);
            }
        }
    }

    /// Takes word that the driver cannot download at all.
    pub fn give_up(&mut self, failure: Failure) {
        while let Some(ticket) = self.downloads.flights.first().map(|flight| flight.ticket) {
            self.end_flight(ticket);
        }
        self.trouble = Some(failure);
    }

    fn count_traffic(&mut self, index: usize, traffic: Traffic, now_ms: u64) {
        self.counters.requests += u64::from(traffic.requests);
        self.counters.bytes_up += u64::from(traffic.bytes_up);
        self.counters.bytes_down += u64::from(traffic.bytes_down);
        if let Some(budget) = &mut self.budget {
            budget.spend(traffic, seconds(now_ms));
            self.saving.note_change(now_ms);
        }
        let (flight, link) = (&mut self.downloads.flights[index], &mut self.downloads.link);
        match (flight.bytes_down, traffic.bytes_down) {
            (_, 0) => {}
            (0, _) => link.note_first_bytes(now_ms.saturating_sub(flight.sent_ms), now_ms),
            (_, bytes) => link.note_more_bytes(bytes, now_ms),
        }
        flight.bytes_down += u64::from(traffic.bytes_down);
    }

    fn take_answer(&mut self, index: usize, answer: Answer, now_ms: u64) {
        let checked = |freshness| Freshness { checked_s: seconds(now_ms), ..freshness };
        match answer {
            Answer::Info(info, freshness) if info.is_valid() => {
                self.take_info(info, checked(freshness), now_ms);
            }
            Answer::InfoUnchanged(freshness) => {
                // Any batch vouches for the metadata. Storing each such word would only wear the disk.
                let now_s = seconds(now_ms);
                let ageing = self.info.as_ref().filter(|(_, held)| {
                    now_s.saturating_sub(held.checked_s) >= held.lifetime_s / 2
                });
                if let Some((info, _)) = ageing {
                    self.take_info(info.clone(), checked(freshness), now_ms);
                }
            }
            Answer::Tile { id, tile, absent_ancestors } if self.close_ask(index, id) => {
                let tile = SourceTile { freshness: checked(tile.freshness), ..tile };
                self.take_tile(id, tile, absent_ancestors, now_ms);
            }
            Answer::Unchanged(id, freshness) if self.close_ask(index, id) => {
                self.renew(id, checked(freshness), now_ms);
            }
            // An unavailable tile stays open, and is dealt with when its order ends.
            _ => {}
        }
    }

    /// Notes that a tile has been answered, unless it was not asked for.
    fn close_ask(&mut self, index: usize, id: TileId) -> bool {
        let open = &mut self.downloads.flights[index].open;
        let Some(place) = open.iter().position(|&asked| asked == id) else { return false };
        open.remove(place);
        self.tiers.track(id).stage = Stage::Idle;
        true
    }

    fn take_info(&mut self, info: SourceInfo, freshness: Freshness, now_ms: u64) {
        self.set_info(info, freshness);
        self.downloads.info_rests_until_ms = now_ms + LEAST_REFRESH_MS;
        self.saving.info_changed = true;
        self.saving.note_change(now_ms);
    }

    fn take_tile(&mut self, id: TileId, tile: SourceTile, absent_ancestors: u8, now_ms: u64) {
        let stamp = Stamp::of(&tile);
        if tile.image.is_some() {
            self.downloads.link.note_tile(tile.image_bytes());
            self.counters.tiles_downloaded += 1;
            if self.transit_bytes + EncodedTiles::cost(&tile) <= MOST_TRANSIT_BYTES {
                self.arrive(id, (tile, stamp), Tier::Network);
            }
            return;
        }
        for id in id.lineage().take(usize::from(absent_ancestors) + 1) {
            let is_news = self.tiers.encoded.peek(id).is_none_or(|(_, held)| held != stamp);
            if is_news && self.tiers.stage(id) == Stage::Idle && self.tiers.pyramid.may_have(id) {
                self.accept(id, (tile.clone(), stamp), now_ms);
            }
        }
        self.note_success(now_ms);
        self.invalidate();
    }

    fn renew(&mut self, id: TileId, freshness: Freshness, now_ms: u64) {
        if let Some((tile, _)) = self.tiers.encoded.peek(id) {
            let tile = SourceTile { freshness, ..tile.clone() };
            let stamp = Stamp::of(&tile);
            self.accept(id, (tile, stamp), now_ms);
        } else {
            // There is no copy to write the news on, so the tile is left alone for as long.
            let lifetime_ms = (u64::from(freshness.lifetime_s) * 1000).max(LEAST_REFRESH_MS);
            self.tiers.track(id).backoff.pause_until(now_ms + lifetime_ms);
        }
        self.plan_is_stale = true;
    }

    /// Makes a source's answer the copy that is held, in place of any other.
    pub(super) fn accept(&mut self, id: TileId, copy: (SourceTile, Stamp), now_ms: u64) {
        self.hold(id, copy, now_ms);
        self.note_success(now_ms);
    }

    pub(super) fn hold(&mut self, id: TileId, (tile, stamp): (SourceTile, Stamp), now_ms: u64) {
        for cut in self.tiers.pyramid.cut_from(id) {
            match self.tiers.pool.peek_mut(cut) {
                Some(decoded) if decoded.stamp.digest == stamp.digest => decoded.stamp = stamp,
                // It is shown as it was until it has been decoded again.
                Some(_) if stamp.digest.is_some() && self.plan.decoded.contains(&cut) => {}
                _ => _ = self.tiers.pool.remove(cut),
            }
        }
        let track = self.tiers.track(id);
        // The plan has kept no room in the pool for a tile that was not to come.
        self.plan_is_stale |= track.local.is_absent() || self.plan.is_offline;
        track.local = Local::Held(stamp);
        track.backoff.succeed();
        if stamp.version.is_none() && u64::from(stamp.expires_s) * 1000 < now_ms + LEAST_REFRESH_MS
        {
            track.backoff.pause_until(now_ms + LEAST_REFRESH_MS);
        }
        self.keep(id, (tile, stamp), true, now_ms);
    }

    pub(super) fn end_flight(&mut self, ticket: u64) -> Option<Flight> {
        let flights = &mut self.downloads.flights;
        let flight = flights.remove(flights.iter().position(|flight| flight.ticket == ticket)?);
        flight.open.iter().for_each(|&id| self.tiers.track(id).stage = Stage::Idle);
        self.plan_is_stale |= !flight.open.is_empty();
        Some(flight)
    }

    fn judge_flight(&mut self, flight: &Flight, outcome: Result<(), Failure>, now_ms: u64) {
        let short = |what| Failure::new(FailureKind::Faulty, what);
        match outcome {
            Err(failure) => self.note_failure(&flight.open, failure, now_ms),
            Ok(()) if self.info.is_none() => {
                self.note_failure(&[], short("the server did not describe its map"), now_ms);
            }
            Ok(()) if !flight.open.is_empty() => {
                self.note_failure(
                    &flight.open,
                    short("the server lacks some tiles for now"),
                    now_ms,
                );
            }
            Ok(()) if flight.asked == 0 => {
                self.downloads.info_rests_until_ms = now_ms + LEAST_REFRESH_MS;
                self.note_success(now_ms);
            }
            Ok(()) => {
                let took_ms = now_ms.saturating_sub(flight.sent_ms);
                self.downloads.link.note_order(flight.bytes_down, took_ms);
            }
        }
    }

    fn note_success(&mut self, now_ms: u64) {
        let is_held_back = self.downloads.backoff.until_ms() > now_ms;
        self.downloads.backoff.succeed();
        self.trouble.take_if(|trouble| !is_held_back || trouble.kind != FailureKind::Throttled);
    }

    /// Backs off from the source and, where the fault may lie with the tiles, from those too. A
    /// tile that keeps failing then holds the others back only for a moment.
    pub(super) fn note_failure(&mut self, tiles: &[TileId], failure: Failure, now_ms: u64) {
        let may_be_theirs = matches!(failure.kind, FailureKind::Faulty | FailureKind::Garbled)
            && failure.retry_after_s == 0;
        let suspects: Vec<_> = tiles.iter().copied().filter(|_| may_be_theirs).collect();
        let seed = tiles.first().map_or(0, |tile| tile.key());
        let mut is_repeat = !suspects.is_empty();
        for id in suspects {
            let backoff = &mut self.tiers.track(id).backoff;
            is_repeat &= backoff.is_failing();
            backoff.fail(&failure, seed, now_ms);
        }
        if is_repeat && self.downloads.backoff.is_failing() {
            self.downloads.backoff.pause_until(now_ms + REPEAT_PAUSE_MS);
        } else {
            self.downloads.backoff.fail(&failure, seed, now_ms);
        }
        self.trouble = Some(failure);
    }
}
