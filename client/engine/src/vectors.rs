//! What a driver does for a source of vector tiles.
//!
//! A vector tile's [decode job](crate::DecodeJob) gives no pixels, but an index. The engine keeps that
//! while the plan needs it, and hands it out with a [`PaintJob`] for each block of tiles. It never looks
//! into an index or a layout, so it needs nothing of the renderer but its geometry.

#[cfg(not(target_has_atomic = "ptr"))]
use alloc::rc::Rc as Shared;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc as Shared;
use alloc::vec::Vec;
use core::any::Any;
use core::fmt;
use core::panic::RefUnwindSafe;

use pocketmap_cache::{Buffer, Stamp};
use pocketmap_render::{BLOCK_PX, Square, Task};
use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX, TileId};

use crate::family::Family;
use crate::layer::Stale;
use crate::{Engine, Processor};

/// An index or a layout. A clone costs nothing.
#[derive(Clone)]
pub struct Opaque(Shared<dyn Any + Send + Sync + RefUnwindSafe>);

impl Opaque {
    /// Wraps one.
    pub fn new(value: impl Any + Send + Sync + RefUnwindSafe) -> Self {
        Self(Shared::new(value))
    }

    /// What was wrapped.
    ///
    /// # Panics
    ///
    /// If that was of another type.
    pub fn get<T: Any>(&self) -> &T {
        let any: &dyn Any = &*self.0;
        any.downcast_ref().expect("a driver takes out what it has put in")
    }
}

impl fmt::Debug for Opaque {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opaque").finish_non_exhaustive()
    }
}

/// Some tiles of one block to paint.
#[derive(Debug)]
pub struct PaintJob {
    /// Which block, and from what.
    pub task: Task,
    /// That of its source tile.
    pub index: Opaque,
    /// The labels of its sheet. If there are none yet, the driver places them and puts them here.
    pub layout: Option<Opaque>,
    pub(crate) outputs: Vec<(TileId, Buffer)>,
    pub(crate) stamp: Stamp,
    pub(crate) processing: u32,
    pub(crate) family: Family,
}

impl PaintJob {
    /// The part of the block that is wanted.
    pub fn part(&self) -> Rect {
        let areas = self.outputs.iter().map(|&(tile, _)| self.task.block.area_of(tile));
        areas.reduce(Rect::union).unwrap_or_default()
    }

    /// Takes the painted block.
    pub fn fill(&mut self, block: &[Rgba], with: &dyn Processor) {
        let mut pixels = [[0; 4]; TILE_AREA];
        for (tile, buffer) in &mut self.outputs {
            let area = self.task.block.area_of(*tile);
            for (y, row) in (area.y..).zip(pixels.chunks_exact_mut(TILE_PX as usize)) {
                row.copy_from_slice(&block[(y * BLOCK_PX + area.x) as usize..][..row.len()]);
            }
            with.process(&mut pixels);
            self.family.pack(&pixels, buffer);
        }
    }
}

/// The side of an engine that faces the painter of vector tiles.
#[derive(Debug)]
pub struct Vectors<'a>(pub &'a mut Engine);

impl<'a> Vectors<'a> {
    /// Sets the colour of bare land, and names the style that indexes are made in from now on. Follow
    /// it with [`Engine::set_processor`], whose version must tell one look from another.
    pub fn set_style(self, version: u32, background: Rgba) {
        let heap = &mut self.0.layer.heap;
        heap.tiers.style = version;
        heap.background = background;
    }

    /// Gives each pixel of the view two to the power of `levels` pixels of the screen across.
    pub fn set_density(self, levels: u8) {
        self.0.camera().set_density(levels);
        self.0.layer.heap.tiers.set_density(levels);
        self.0.layer.planner.invalidate(Stale::Both);
    }

    /// A block to paint. It must come back through [`paint_done`](Self::paint_done).
    pub fn next_paint(self, is_turned: bool, now_ms: u64) -> Option<PaintJob> {
        let (layer, _) = self.0.planned(now_ms);
        layer.paints.next_job(&mut layer.heap, &mut layer.planner, is_turned)
    }

    /// Takes a job back, once it has been [filled](PaintJob::fill).
    pub fn paint_done(self, job: PaintJob) {
        let layer = &mut self.0.layer;
        layer.paints.finish(job, &mut layer.heap.tiers, &mut layer.planner);
    }

    /// The sheets under the last frame, and their labels. A sheet comes once for each of its tiles.
    pub fn labels_on_screen(self) -> impl Iterator<Item = (Square, &'a Opaque)> {
        let layer = &self.0.layer;
        let (scene, tiers) = (&layer.planner.scene, &layer.heap.tiers);
        let sheets = scene
            .tiles()
            .filter(|tile| tile.level() == scene.span.level)
            .map(|it| tiers.sheet_of(it));
        sheets.filter_map(|sheet| Some((sheet, layer.paints.layout(sheet, tiers)?)))
    }
}
