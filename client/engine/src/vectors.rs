//! What a driver does for a source of vector tiles or of terrain.
//!
//! Such a tile's [decode job](crate::DecodeJob) gives no pixels, but an index. The engine keeps that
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
use pocketmap_render::{BLOCK_PX, Role, Square, Task};
use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{Point, Rgba, TILE_AREA, TILE_PX, TileId};

use crate::family::Family;
use crate::layer::{Stale, Veil};
use crate::tiers::Relief;
use crate::{Engine, Processor};

/// An index or a layout. A clone costs nothing.
#[derive(Clone)]
pub struct Opaque(Shared<dyn Any + Send + Sync + RefUnwindSafe>);

impl Opaque {
    /// Wraps one.
    pub fn new(value: impl Any + Send + Sync + RefUnwindSafe) -> Self {
        Self(Shared::new(value))
    }

    /// Whether another is a clone of it.
    pub fn is(&self, other: &Self) -> bool {
        Shared::ptr_eq(&self.0, &other.0)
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
    /// That of its vector tile. Terrain that is painted alone has none.
    pub index: Option<Opaque>,
    /// The labels of its sheet. If there are none yet, the driver places them and puts them here.
    pub layout: Option<Opaque>,
    /// The heights on its contours, which the driver places and puts here.
    pub heights: Option<Opaque>,
    pub(crate) relief: Relief,
    pub(crate) outputs: Vec<(TileId, Buffer)>,
    pub(crate) stamp: Stamp,
    pub(crate) processing: u32,
    pub(crate) family: Family,
}

impl PaintJob {
    /// The elevation tiles to paint it with, if any: the one that holds it, and then its neighbours.
    pub fn terrain(&self) -> &[(TileId, Opaque)] {
        &self.relief.tiles
    }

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
    /// Gives each pixel of the view two to the power of `levels` pixels of the screen across.
    pub fn set_density(self, levels: u8) {
        self.0.camera().set_density(levels);
        for layer in &mut self.0.stack.layers {
            layer.heap.tiers.set_density(levels);
        }
        self.0.stack.invalidate(Stale::Both);
    }

    /// The labels of the tiles that show in the last frame, and the square that each are of. They come
    /// once for each of its tiles.
    pub fn labels_on_screen(self) -> impl Iterator<Item = (Square, &'a Opaque)> {
        let (layers, span) = (&self.0.stack.layers, self.0.stack.picture().0.span);
        let shown = layers.iter().enumerate().filter(|(_, layer)| layer.is_shown);
        shown.flat_map(move |(place, layer)| {
            let tiers = &layer.heap.tiers;
            let cells = span.tiles().filter(move |&cell| {
                tiers.pool.peek(cell).is_some()
                    && layers[place + 1..].iter().all(|above| above.veil(cell) != Veil::Opaque)
            });
            cells.flat_map(|cell| layer.paints.layouts(cell, tiers))
        })
    }

    /// The finest elevation tile in memory that holds a point.
    pub fn elevation_at(self, point: Point) -> Option<(TileId, &'a Opaque)> {
        let terrain = self.0.stack.layers.iter().find(|layer| layer.role == Role::Terrain)?;
        let indexes = terrain.heap.tiers.indexes.iter().map(|(&id, indexed)| (id, &indexed.index));
        let holding = indexes.filter(|&(id, _)| TileId::containing(point, id.level()) == id);
        holding.max_by_key(|(id, _)| id.level())
    }
}
