//! Many tiles from one image, as its rows are decoded, so that it is never in memory whole.

use alloc::vec::Vec;

use pocketmap_tile::pixel::over;
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX, TileId};

use super::paint_row;
use crate::grid::Split;

/// The tiles to cut from an image.
#[derive(Debug)]
pub struct RowTargets<'a, T> {
    /// The side at which the image is decoded.
    pub side_px: u32,
    /// What shows through where the image is transparent. With none, the tiles are transparent too.
    pub background: Option<Rgba>,
    /// Each tile, and where its pixels are to go.
    pub tiles: &'a mut [(TileId, T)],
}

/// Cuts 64 px tiles from rows. It holds one row of tiles, and grows to serve the widest image that
/// it has met.
#[derive(Debug, Default)]
pub struct RowCutter {
    strip: Vec<[Rgba; TILE_AREA]>,
}

impl RowCutter {
    /// Takes row `y` of the image, and gives `finish` each tile that it completes. Rows come in order.
    pub fn put_row<T>(
        &mut self,
        targets: RowTargets<'_, T>,
        y: u32,
        row: &[Rgba],
        mut finish: impl FnMut(&mut [Rgba; TILE_AREA], &mut T),
    ) {
        let RowTargets { side_px, background, tiles } = targets;
        let split = Split::of_side(side_px);
        let mut index = 0;
        for (tile, target) in tiles {
            let piece = split.piece(*tile, TILE_PX);
            let Some(line) = piece.line_of(y, TILE_PX) else { continue };
            if self.strip.len() == index {
                self.strip.push([[0; 4]; TILE_AREA]);
            }
            let pixels = &mut self.strip[index];
            match background {
                Some(colour) => paint_row(piece, y, row, pixels, TILE_PX, |it| over(it, colour)),
                None => paint_row(piece, y, row, pixels, TILE_PX, |pixel| pixel),
            }
            if line == TILE_PX - 1 {
                finish(pixels, target);
            }
            index += 1;
        }
    }
}
