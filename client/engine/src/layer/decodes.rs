//! The source tiles that wait for a decoder, and the jobs that are made of them.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use pocketmap_cache::{EncodedTiles, Tier};
use pocketmap_tile::{FailureKind, SourceTile, TileId};

use super::heap::Heap;
use super::planner::Planner;
use crate::DecodeJob;
use crate::plan::TilePlan;
use crate::tiers::{Indexed, Stage, Stamped, Tiers};

/// A source that sends faster than tiles decode is no longer listened to past this.
const MAX_TRANSIT_BYTES: usize = 4 * SourceTile::MAX_BYTES;

#[derive(Debug, Default)]
pub(super) struct DecodeQueue {
    /// Source tiles with an image that have been read or downloaded, each with where it came from.
    arrivals: VecDeque<(Stamped, Tier)>,
    /// What those take, with the ones being decoded.
    transit_bytes: usize,
}

impl DecodeQueue {
    /// Whether so much waits that nothing more should be read or requested.
    pub(super) fn is_full(&self, tiers: &Tiers) -> bool {
        self.transit_bytes > tiers.encoded.limit_bytes() / 2
    }

    pub(super) fn can_take(&self, tile: &SourceTile) -> bool {
        self.transit_bytes + EncodedTiles::cost(tile) <= MAX_TRANSIT_BYTES
    }

    pub(super) fn push(&mut self, copy: Stamped, origin: Tier, tiers: &mut Tiers) {
        tiers.status(copy.id).stage = Stage::Decoding;
        self.transit_bytes += EncodedTiles::cost(&copy.tile);
        self.arrivals.push_back((copy, origin));
    }

    pub(super) fn has_job(&self, heap: &Heap, plan: &mut TilePlan) -> bool {
        !self.arrivals.is_empty() || next_in_heap(heap, plan).is_some()
    }

    pub(super) fn next_job(&mut self, heap: &mut Heap, planner: &mut Planner) -> Option<DecodeJob> {
        let (Stamped { id, tile, stamp }, origin) = match self.arrivals.pop_front() {
            Some(arrival) => arrival,
            None => (heap.tiers.encoded_copy(next_in_heap(heap, &mut planner.plan)?)?, Tier::Heap),
        };
        let image = tile.image.clone()?;
        let tiers = &mut heap.tiers;
        tiers.status(id).stage = Stage::Decoding;

        let style = tiers.pyramid.is_painted().then_some(tiers.style);
        let mut tiles: Vec<_> =
            if style.is_some() { Vec::new() } else { tiers.pyramid.cut_from(id).collect() };
        let finest = tiles.first().copied().unwrap_or(id);
        tiles.retain(|&it| planner.plan.decoded.contains(&it) && !tiers.is_made_from(it, stamp));
        // The world's tile serves several levels, and one job decodes it at one size.
        let side_px = tiers.pyramid.side_px_for(tiles.first().copied().unwrap_or(finest));
        tiles.retain(|&tile| tiers.pyramid.side_px_for(tile) == side_px);
        let outputs = tiles.into_iter().map_while(|tile| Some((tile, heap.lend_buffer(planner)?)));
        Some(DecodeJob {
            outputs: outputs.collect(),
            id,
            image,
            stamp,
            origin,
            fault: FailureKind::Garbled,
            to_keep: (origin != Tier::Heap).then_some(tile),
            side_px,
            family: heap.family,
            background: heap.background,
            processing: heap.tiers.processing,
            is_restored: false,
            content: heap.tiers.pyramid.content(),
            style,
            index: None,
        })
    }

    pub(super) fn finish(&mut self, job: &mut DecodeJob, tiers: &mut Tiers, plan: &mut TilePlan) {
        if let (Some(style), Some(index)) = (job.style, job.index.take())
            && plan.indexed.contains(&job.id)
        {
            tiers.indexes.insert(job.id, Indexed { digest: job.stamp.digest, style, index });
            plan.paint_cursor = 0;
        }
        self.transit_bytes -= job.to_keep.as_ref().map_or(0, EncodedTiles::cost);
        tiers.status(job.id).stage = Stage::Idle;
    }
}

/// The most wanted source tile that the heap has and that is yet to be decoded.
fn next_in_heap(heap: &Heap, plan: &mut TilePlan) -> Option<TileId> {
    let tiers = &heap.tiers;
    while let Some(wanted) = plan.wanted.get(plan.decode_cursor) {
        let source = tiers.pyramid.source_of(wanted.tile);
        if tiers.stage(source) == Stage::Idle
            && plan.needs_decode(wanted.tile, tiers)
            && tiers.encoded.peek(source).is_some()
        {
            return heap.can_lend_buffer(plan).then_some(source);
        }
        plan.decode_cursor += 1;
    }
    None
}
