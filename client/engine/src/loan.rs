//! A decoded tile that is read while the engine goes on with its work.

use pocketmap_cache::Decoded;
use pocketmap_tile::TileId;
use pocketmap_tile::pixel::PixelFormat;

use crate::Engine;
use crate::family::Family;
use crate::layer::Stale;

/// A tile that has been taken out of the pool, with no copy. It must be [given back](Self::end).
#[derive(Debug)]
pub struct Loan {
    tile: TileId,
    decoded: Decoded,
    family: Family,
}

impl Loan {
    /// Takes a tile, if the pool has it.
    pub fn begin(engine: &mut Engine, tile: TileId) -> Option<Self> {
        let heap = &mut engine.stack.base_mut().heap;
        Some(Self { tile, decoded: heap.tiers.pool.take_out(tile)?, family: heap.family })
    }

    /// The tile's rows, if the format is among the engine's.
    pub fn bytes(&self, format: PixelFormat) -> Option<&[u8]> {
        Some(&self.decoded.pixels[self.family.plane(format)?])
    }

    /// Gives the tile back.
    pub fn end(self, engine: &mut Engine) {
        let layer = engine.stack.base_mut();
        layer.heap.tiers.pool.put_back(self.tile, self.decoded);
        layer.planner.invalidate(Stale::Both);
    }
}
