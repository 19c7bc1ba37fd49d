//! The heights under a block, gathered from an elevation tile and its neighbours.

use alloc::vec::Vec;
use core::fmt;

use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::{Point, TileId};

use super::Elevation;
use super::field::Field;
use crate::block::RELIEF_MARGIN_SAMPLES;
use crate::{BLOCK_PX, Square};

/// The heights under one block.
pub struct Relief {
    pub(super) heights: Field,
    /// The row of the world's samples that is its first, and how many rows the world has.
    first_row: i64,
    world_rows: f64,
}

impl Relief {
    /// `tiles` has the one that holds the block, if there is any terrain, and then its neighbours. Past
    /// an edge that has no neighbour, the heights at that edge go on.
    pub fn new(block: Square, tiles: &[(TileId, &Elevation)]) -> Option<Self> {
        let &(id, own) = tiles.first()?;
        let tile_side = own.side() as i64;
        let tile_px = f64::from(block.side_px()) * f64::from(block.id.level() - id.level()).exp2();
        let samples_per_px = tile_side as f64 / tile_px;
        let (column, row) = block.id.place_under(block.id.level() - id.level());
        // A sample lies at the middle of its pixel.
        let corner = [column, row].map(|it| f64::from(it * block.side_px()) * samples_per_px - 0.5);
        let [left, top] = corner.map(|at| at.floor() as i64 + 1 - i64::from(RELIEF_MARGIN_SAMPLES));
        let inside = (f64::from(block.side_px().min(BLOCK_PX)) * samples_per_px).ceil() as i64;
        let side = inside + 2 * i64::from(RELIEF_MARGIN_SAMPLES);

        let beside = |east: i64, south: i64| {
            let wanted =
                TileId::wrapping(id.level(), i64::from(id.x()) + east, i64::from(id.y()) + south)?;
            let found = tiles.iter().find(|(id, tile)| *id == wanted && tile.side() == own.side());
            found.map(|&(_, tile)| tile)
        };
        let mut samples = Vec::with_capacity(side.pow(2) as usize);
        for y in top..top + side {
            for east in left.div_euclid(tile_side)..=(left + side - 1).div_euclid(tile_side) {
                let start = east * tile_side;
                let columns = (left.max(start) - start) as usize
                    ..((left + side).min(start + tile_side) - start) as usize;
                let (near_y, far_y) = (y.clamp(0, tile_side - 1), y.rem_euclid(tile_side));
                let south = y.div_euclid(tile_side);
                let in_row = |east| match beside(east, south) {
                    Some(tile) => Some((tile, far_y as usize)),
                    None => Some((beside(east, 0)?, near_y as usize)),
                };
                if let Some((tile, y)) = in_row(east) {
                    samples.extend(tile.row(y, columns));
                } else if let Some((tile, y)) = in_row(0) {
                    let edge = if east < 0 { 0 } else { own.side() - 1 };
                    let height = tile.row(y, edge..edge + 1).sum::<f32>();
                    samples.extend(columns.map(|_| height));
                }
            }
        }
        let corner = [(corner[0] - left as f64) as f32, (corner[1] - top as f64) as f32];
        Some(Self {
            heights: Field {
                samples,
                side: side as usize,
                corner,
                samples_per_px: samples_per_px as f32,
            },
            first_row: i64::from(id.y()) * tile_side + top,
            world_rows: f64::from(id.level()).exp2() * tile_side as f64,
        })
    }

    /// The distance on the ground between the samples of a row.
    pub(super) fn spacing_m(&self, row: usize) -> f32 {
        let y = ((self.first_row + row as i64) as f64 + 0.5) / self.world_rows;
        let latitude = Point { x: 0.0, y }.unproject().lat;
        (EQUATOR_M / self.world_rows * libm::cos(latitude.to_radians())) as f32
    }

    /// The height at a position in the block.
    pub(in crate::vector) fn height_m(&self, px: [f32; 2]) -> f32 {
        self.heights.at(px)
    }
}

impl fmt::Debug for Relief {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Relief").finish_non_exhaustive()
    }
}
