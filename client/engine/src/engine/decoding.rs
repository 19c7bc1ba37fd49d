//! Turning source tiles into decoded ones.

use alloc::format;
use alloc::vec::Vec;

use pocketmap_cache::{Decoded, EncodedTiles, Stamp, Tier};
use pocketmap_tile::{Failure, FailureKind, SourceTile, TileId};

use super::Engine;
use crate::DecodeJob;
use crate::tiers::{Local, Stage};

/// A source tile with an image, on its way from a read or a download to the heap.
#[derive(Debug)]
pub(super) struct Arrival {
    id: TileId,
    tile: SourceTile,
    stamp: Stamp,
    origin: Tier,
}

impl Engine {
    /// Whether [`next_decode`](Self::next_decode) has a job.
    pub fn has_decode(&mut self, now_ms: u64) -> bool {
        self.refresh_plan(now_ms);
        !self.arrivals.is_empty() || self.next_in_heap().is_some()
    }

    /// A source tile to decode. It must come back through [`decode_done`](Self::decode_done).
    pub fn next_decode(&mut self, now_ms: u64) -> Option<DecodeJob> {
        self.refresh_plan(now_ms);
        let arrival = match self.arrivals.pop_front() {
            Some(arrival) => arrival,
            None => {
                let id = self.next_in_heap()?;
                let (tile, stamp) = self.tiers.encoded.peek(id)?;
                Arrival { id, tile: tile.clone(), stamp, origin: Tier::Heap }
            }
        };
        let Arrival { id, tile, stamp, origin } = arrival;
        let image = tile.image.clone()?;
        self.tiers.track(id).stage = Stage::Decoding;

        let mut tiles: Vec<_> = self.tiers.pyramid.cut_from(id).collect();
        let finest = tiles.first().copied().unwrap_or(id);
        tiles.retain(|&tile| self.plan.decoded.contains(&tile) && !self.is_made_from(tile, stamp));
        let side_px = self.tiers.pyramid.side_px_for(tiles.first().copied().unwrap_or(finest));
        tiles.retain(|&tile| self.tiers.pyramid.side_px_for(tile) == side_px);
        let outputs = tiles.into_iter().map_while(|tile| Some((tile, self.lend_buffer()?)));
        Some(DecodeJob {
            outputs: outputs.collect(),
            id,
            image,
            stamp,
            origin,
            to_keep: (origin != Tier::Heap).then_some(tile),
            side_px,
            family: self.family.clone(),
            background: self.settings.background,
            processing: self.tiers.processing,
            is_restored: false,
        })
    }

    /// Takes a job back, with what was wrong with its image if it did not decode whole.
    pub fn decode_done(&mut self, job: DecodeJob, outcome: Result<(), &str>, now_ms: u64) {
        let DecodeJob { id, stamp, origin, to_keep, outputs, processing, is_restored, .. } = job;
        self.refresh_plan(now_ms);
        self.transit_bytes -= to_keep.as_ref().map_or(0, EncodedTiles::cost);
        self.counters.tiles_decoded += u64::from(!is_restored);
        self.counters.tiles_restored += u64::from(is_restored);
        self.tiers.track(id).stage = Stage::Idle;
        self.downloads.reconsider();
        self.scene_is_stale = true;
        if let Err(reason) = outcome {
            outputs.into_iter().for_each(|(_, buffer)| self.tiers.pool.take_back(buffer));
            return self.reject(id, origin, reason, now_ms);
        }
        for (tile, pixels) in outputs {
            self.tiers.pool.insert(tile, Decoded { pixels, stamp, origin, processing });
        }
        match to_keep {
            Some(tile) if origin == Tier::Network => self.accept(id, (tile, stamp), now_ms),
            Some(tile) => self.keep(id, (tile, stamp), false, now_ms),
            None => {}
        }
        // The cursors have passed this source tile, and stand-ins may no longer need their room.
        self.plan_is_stale |= self.plan.is_crowded || self.undecoded_from(id).next().is_some();
    }

    /// A bad download never replaces what is held. A bad stored copy is forgotten, to be fetched again.
    fn reject(&mut self, id: TileId, origin: Tier, reason: &str, now_ms: u64) {
        let failure =
            Failure::new(FailureKind::Garbled, format!("tile {id} is unusable: {reason}"));
        if origin == Tier::Network {
            self.note_failure(&[id], failure, now_ms);
        } else {
            self.tiers.track(id).local = Local::Missing;
            self.tiers.encoded.remove(id);
            if self.rules().is_none() {
                self.trouble = Some(failure);
            }
        }
        self.invalidate();
    }

    pub(super) fn arrive(&mut self, id: TileId, (tile, stamp): (SourceTile, Stamp), origin: Tier) {
        self.tiers.track(id).stage = Stage::Decoding;
        self.transit_bytes += EncodedTiles::cost(&tile);
        self.arrivals.push_back(Arrival { id, tile, stamp, origin });
    }

    /// The most wanted source tile that the heap has and that is yet to be decoded.
    fn next_in_heap(&mut self) -> Option<TileId> {
        while let Some(want) = self.plan.wants.get(self.plan.decode_cursor) {
            let source = self.tiers.pyramid.source_of(want.tile);
            if self.tiers.stage(source) == Stage::Idle
                && self.needs_decode(want.tile)
                && self.tiers.encoded.peek(source).is_some()
            {
                return self.can_lend_buffer().then_some(source);
            }
            self.plan.decode_cursor += 1;
        }
        None
    }

    /// Whether a tile is to be in the pool, is not, and has a local image to be made from.
    pub(super) fn needs_decode(&self, tile: TileId) -> bool {
        self.plan.decoded.contains(&tile)
            && matches!(self.tiers.local(tile), Local::Held(Stamp { digest: Some(_), .. }))
            && !self.tiers.is_decoded(tile)
    }

    pub(super) fn undecoded_from(&self, source: TileId) -> impl Iterator<Item = TileId> {
        self.tiers.pyramid.cut_from(source).filter(|&tile| self.needs_decode(tile))
    }

    fn is_made_from(&self, tile: TileId, stamp: Stamp) -> bool {
        self.tiers.pool.peek(tile).is_some_and(|decoded| {
            (decoded.stamp.digest, decoded.processing) == (stamp.digest, self.tiers.processing)
        })
    }
}
