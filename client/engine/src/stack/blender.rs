//! The pool that the frames of a stack are copied from, and the jobs that fill it.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use hashbrown::{HashMap, HashSet};
use pocketmap_cache::{Buffer, Decoded, Pool, Stamp, Tier};
use pocketmap_render::blend::TilePixels;
use pocketmap_tile::{Freshness, Quality, Rgba, SourceTile, TILE_AREA, TileId};

use super::mix::{Mix, compose};
use crate::context::Context;
use crate::family::Family;
use crate::grid::Span;
use crate::heap_layout::HeapLayout;
use crate::layer::Layer;
use crate::plan::SPARE_BUFFERS;
use crate::scene::{Cell, Resolved, Scene};
use crate::{Processor, Settings};

/// The layers are laid together while the engine is locked, so a job takes no more cells than this.
const JOB_CELLS: usize = 8;

/// Cells whose layers have been laid together, and that are yet to be processed and packed.
#[derive(Debug)]
pub struct BlendJob {
    cells: Vec<(TileId, Mix, Buffer)>,
    pixels: Vec<TilePixels>,
    processing: u32,
    family: Family,
}

impl BlendJob {
    /// Does the job.
    pub fn run(&mut self, with: &dyn Processor) {
        for (pixels, (.., buffer)) in self.pixels.iter_mut().zip(&mut self.cells) {
            with.process(pixels);
            self.family.pack(pixels, buffer);
        }
    }
}

/// What a tile of the pool is to its cell.
#[derive(Clone, Copy, Debug, Default)]
struct Standing {
    is_final: bool,
    lacks_detail: bool,
}

#[derive(Debug)]
pub(crate) struct Blender {
    pub pool: Pool,
    pub scene: Scene,
    pub out_of_memory: bool,
    pub peak_bytes: usize,
    family: Family,
    background: Rgba,
    /// Changes with the processor, and with the look of any layer.
    processing: u32,
    standings: HashMap<TileId, Standing>,
    /// The cells that are to be blended and stay so. They always fit in the pool.
    wanted: HashSet<TileId>,
    /// Those of them to blend now, the most wanted first.
    due: VecDeque<TileId>,
    under_way: HashSet<TileId>,
    is_scene_stale: bool,
}

impl Blender {
    pub(super) fn new(settings: &Settings) -> Self {
        let family = Family::new(&settings.formats);
        Self {
            pool: Pool::new(family.buffer_bytes()),
            scene: Scene::default(),
            out_of_memory: false,
            peak_bytes: 0,
            family,
            background: settings.background,
            processing: 0,
            standings: HashMap::new(),
            wanted: HashSet::new(),
            due: VecDeque::new(),
            under_way: HashSet::new(),
            is_scene_stale: true,
        }
    }

    pub(super) fn resize(&mut self, layout: HeapLayout) {
        self.pool.set_capacity(layout.pool_buffers);
        self.scene.cells.reserve(layout.cells);
    }

    /// Has every cell blended again. Each keeps its old look until then.
    pub(crate) fn set_look(&mut self, processing: u32, background: Rgba) {
        let [red, green, blue, _] = background;
        (self.processing, self.background) = (processing, [red, green, blue, 0xff]);
        self.invalidate();
    }

    /// Counts every tile as a placeholder until its cell has been reviewed.
    pub(crate) fn invalidate(&mut self) {
        self.standings.clear();
        self.is_scene_stale = true;
    }

    /// Works out which cells are wanted, and which of them are not as the layers now have them.
    pub(super) fn review(&mut self, layers: &[Layer], map: Context<'_>) {
        self.wanted.clear();
        self.due.clear();
        self.out_of_memory = false;
        let target = map.viewport.target.unwrap_or_default();
        for span in [target.screen, target.destination, target.margin] {
            let mut cells: Vec<_> = span.tiles().collect();
            cells.sort_unstable_by_key(|&cell| (span.remoteness(cell), cell));
            for cell in cells {
                if self.wanted.len() + SPARE_BUFFERS < self.pool.capacity()
                    && self.wanted.insert(cell)
                {
                    self.review_cell(cell, layers, map);
                }
            }
        }
        while self.pool.is_overfull() && self.evict() {}
    }

    fn review_cell(&mut self, cell: TileId, layers: &[Layer], map: Context<'_>) {
        let mix = Mix::of(layers, cell, map);
        if mix.is_pending || self.under_way.contains(&cell) {
            return;
        }
        self.is_scene_stale = true;
        self.pool.touch(cell);
        match self.pool.peek_mut(cell) {
            Some(held)
                if (held.stamp.digest, held.processing) == (Some(mix.edition), self.processing) =>
            {
                held.stamp.quality = mix.quality;
                self.standings.insert(
                    cell,
                    Standing { is_final: mix.is_final, lacks_detail: mix.lacks_detail },
                );
            }
            // A blended ancestor, or the waiting pattern, is as good.
            None if !mix.has_tiles && !mix.is_final => {}
            _ => {
                self.standings.remove(&cell);
                self.due.push_back(cell);
            }
        }
    }

    fn victim(&self) -> Option<TileId> {
        // A placeholder for a cell that is yet to be blended goes last.
        let is_shown =
            |tile: TileId| tile.level() != self.scene.span.level && self.scene.span.overlaps(tile);
        let unwanted = || self.pool.victim(|tile| self.wanted.contains(&tile));
        self.pool.victim(|tile| self.wanted.contains(&tile) || is_shown(tile)).or_else(unwanted)
    }

    /// Evicts a tile that is not wanted, and says whether there was one.
    fn evict(&mut self) -> bool {
        let Some(victim) = self.victim() else { return false };
        self.standings.remove(&victim);
        self.is_scene_stale = true;
        self.pool.remove(victim)
    }

    /// Gives back the memory of all tiles but the wanted ones.
    pub(crate) fn release_memory(&mut self) {
        while self.evict() {}
        self.pool.release_free();
    }

    pub(super) fn has_job(&self) -> bool {
        !self.due.is_empty()
            && !self.out_of_memory
            && (!self.pool.is_full() || self.victim().is_some())
    }

    pub(super) fn is_settled(&self) -> bool {
        self.under_way.is_empty() && (self.due.is_empty() || self.out_of_memory)
    }

    pub(crate) fn next_job(&mut self, layers: &[Layer], map: Context<'_>) -> Option<BlendJob> {
        let mut cells = Vec::new();
        while cells.len() < JOB_CELLS && self.has_job() {
            if self.pool.is_full() {
                self.evict();
                continue;
            }
            let buffer = self.pool.lend();
            self.out_of_memory = buffer.is_none();
            let Some((buffer, cell)) = buffer.zip(self.due.pop_front()) else { break };
            self.under_way.insert(cell);
            cells.push((cell, Mix::of(layers, cell, map), buffer));
        }
        if cells.is_empty() {
            return None;
        }
        self.peak_bytes = self.peak_bytes.max(self.pool.bytes());
        let mut pixels = vec![[[0; 4]; TILE_AREA]; cells.len() + 1];
        let (scratch, blended) = pixels.split_last_mut()?;
        for (&(cell, ..), pixels) in cells.iter().zip(blended) {
            compose((layers, cell), self.background, map, pixels, scratch);
        }
        Some(BlendJob { cells, pixels, processing: self.processing, family: self.family })
    }

    pub(crate) fn finish(&mut self, job: BlendJob, layers: &[Layer], map: Context<'_>) {
        let mut stamp = Stamp::of(&SourceTile::absent(Freshness::default()));
        for (cell, mix, pixels) in job.cells {
            (stamp.digest, stamp.quality) = (Some(mix.edition), mix.quality);
            self.pool.insert(
                cell,
                Decoded { pixels, stamp, origin: Tier::Pool, processing: job.processing },
            );
            self.under_way.remove(&cell);
            if self.wanted.contains(&cell) {
                self.review_cell(cell, layers, map);
            }
        }
        self.is_scene_stale = true;
    }

    /// Chooses the best that the pool has for each cell. It asks nothing of the layers.
    pub(super) fn update_scene(&mut self, span: Option<Span>, map: Context<'_>) {
        let span = span.unwrap_or(self.scene.span);
        if !core::mem::take(&mut self.is_scene_stale) && span == self.scene.span {
            return;
        }
        self.scene.span = span;
        let Self { scene, pool, standings, processing, .. } = self;
        if map.viewport.view().is_none() {
            self.is_scene_stale = true;
            return scene.await_source(*processing);
        }
        scene.resolve(*processing, |cell| {
            let Standing { is_final, lacks_detail } =
                standings.get(&cell).copied().unwrap_or_default();
            let quality = pool.peek(cell).map_or(Quality::Exact, |held| held.stamp.quality);
            Resolved {
                cell: Cell::best(cell, cell, pool, *processing),
                is_final,
                lacks_detail,
                quality,
            }
        });
    }
}
