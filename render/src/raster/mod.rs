//! Paints tiles from source tiles that are images.

#[cfg(feature = "std")]
mod image;
mod rows;

use pocketmap_tile::Rgba;

#[cfg(feature = "std")]
pub(crate) use self::image::{SourceImages, paint, unchanged_image};
pub use self::rows::{RowCutter, RowTargets};
use crate::grid::Piece;

/// Puts row `y` of a piece where it belongs in a tile of `tile_px`, if anywhere.
fn paint_row(
    piece: Piece,
    y: u32,
    row: &[Rgba],
    tile: &mut [Rgba],
    tile_px: u32,
    blend: impl Fn(Rgba) -> Rgba,
) {
    let Some(line) = piece.line_of(y, tile_px) else { return };
    let line = &mut tile[(line * tile_px) as usize..][..tile_px as usize];
    let offset = piece.left_px.unsigned_abs() as usize;
    let (from, to) = if piece.left_px < 0 {
        (row.get(offset..).unwrap_or_default(), line)
    } else {
        (row, &mut line[offset..])
    };
    for (to, &from) in to.iter_mut().zip(from) {
        *to = blend(from);
    }
}
