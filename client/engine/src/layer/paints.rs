//! The blocks that are being painted from vector tiles or terrain, and the labels that have been placed for them.

use alloc::vec::Vec;

use hashbrown::{HashMap, HashSet};
use pocketmap_cache::{Decoded, Tier};
use pocketmap_render::{Content, Square};
use pocketmap_tile::TileId;

use super::heap::Heap;
use super::planner::{Planner, Stale};
use crate::plan::TilePlan;
use crate::tiers::Tiers;
use crate::vectors::{Opaque, PaintJob};

/// The labels of a sheet, and what they were placed from.
#[derive(Debug)]
struct Labels {
    digest: Option<u32>,
    processing: u32,
    layout: Opaque,
}

#[derive(Debug, Default)]
pub(crate) struct Paints {
    under_way: Vec<Square>,
    /// By sheet, for as long as the pool has a tile of it.
    labels: HashMap<Square, Labels>,
    /// The heights on the contours of a turned view, by block, for as long.
    heights: HashMap<Square, Opaque>,
}

impl Paints {
    pub(super) fn has_job(&self, heap: &Heap, plan: &mut TilePlan) -> bool {
        self.next_tile(heap, plan).is_some()
    }

    /// The most wanted tile that is yet to be painted, and can be.
    fn next_tile(&self, heap: &Heap, plan: &mut TilePlan) -> Option<TileId> {
        let tiers = &heap.tiers;
        while let Some(&tile) = plan.to_paint.get(plan.paint_cursor) {
            if !self.under_way.contains(&Square::block_of(tile))
                && !tiers.is_decoded(tile)
                && tiers.relief(tile).is_some()
                && tiers.data_for(tile).is_some_and(|(source, _)| tiers.index(source).is_some())
            {
                return heap.can_lend_buffer(plan).then_some(tile);
            }
            plan.paint_cursor += 1;
        }
        None
    }

    pub(crate) fn next_job(
        &mut self,
        heap: &mut Heap,
        planner: &mut Planner,
        is_turned: bool,
    ) -> Option<PaintJob> {
        let first = self.next_tile(heap, &mut planner.plan)?;
        let (tiers, processing) = (&heap.tiers, heap.tiers.processing);
        let (source, stamp) = tiers.data_for(first)?;
        let task = tiers.pyramid.task(first, source, is_turned);
        let index =
            tiers.index(source).filter(|_| tiers.pyramid.content() == Content::Vectors).cloned();
        let relief = tiers.relief(first)?.clone();
        let labels = self.labels.get(&task.sheet);
        let labels = labels.filter(|it| (it.digest, it.processing) == (stamp.digest, processing));
        let layout = labels.map(|labels| labels.layout.clone());

        let is_due =
            |&tile: &TileId| planner.plan.decoded.contains(&tile) && !tiers.is_decoded(tile);
        let others: Vec<_> =
            task.block.tiles().filter(|&tile| tile != first).filter(is_due).collect();
        let tiles = [first].into_iter().chain(others);
        let outputs = tiles.map_while(|tile| Some((tile, heap.lend_buffer(planner)?))).collect();
        self.under_way.push(task.block);
        let (heights, family) = (None, heap.family);
        Some(PaintJob { task, index, layout, heights, relief, outputs, stamp, processing, family })
    }

    pub(crate) fn finish(&mut self, job: PaintJob, tiers: &mut Tiers, planner: &mut Planner) {
        let PaintJob { task, layout, heights, relief, outputs, stamp, processing, .. } = job;
        self.under_way.retain(|&block| block != task.block);
        for (tile, pixels) in outputs {
            let processing = processing ^ relief.edition;
            tiers.put(tile, Decoded { pixels, stamp, origin: Tier::Heap, processing });
        }
        self.heights.remove(&task.block);
        if let Some(heights) = heights.filter(|_| task.is_turned) {
            let in_pool: HashSet<_> =
                tiers.pool.iter().map(|(tile, _)| Square::block_of(tile)).collect();
            self.heights.retain(|block, _| in_pool.contains(block));
            self.heights.insert(task.block, heights);
        }
        if let Some(layout) = layout {
            let labels = Labels { digest: stamp.digest, processing, layout };
            if self.labels.insert(task.sheet, labels).is_none() {
                let in_pool: HashSet<_> =
                    tiers.pool.iter().map(|(tile, _)| tiers.sheet_of(tile)).collect();
                self.labels.retain(|sheet, _| in_pool.contains(sheet));
            }
        }
        planner.plan.paint_cursor = 0;
        planner.invalidate(if planner.plan.is_crowded { Stale::Both } else { Stale::Scene });
    }

    /// The labels that go with a tile as it is painted now: its sheet's, and its block's heights.
    pub(crate) fn layouts(
        &self,
        tile: TileId,
        tiers: &Tiers,
    ) -> impl Iterator<Item = (Square, &Opaque)> {
        let (sheet, block) = (tiers.sheet_of(tile), Square::block_of(tile));
        let labels = self.labels.get(&sheet).filter(|labels| labels.processing == tiers.processing);
        let heights = self.heights.get(&block).map(|heights| (block, heights));
        heights.into_iter().chain(labels.map(|labels| (sheet, &labels.layout)))
    }
}
