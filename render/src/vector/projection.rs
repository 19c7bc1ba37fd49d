//! From the units of a source tile to the pixels of a square that lies in it.

use alloc::vec::Vec;

use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{TILE_PX, TileId};

use super::index::{EXTENT, Unit, UnitBox};
use super::surface::Px;
use crate::Square;

/// Both numbers are exact, so two squares agree on where a point is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Projection {
    px_per_unit: f32,
    /// Where the square starts in the source tile.
    corner_px: Px,
}

impl Projection {
    pub(super) fn new(source: TileId, square: Square) -> Self {
        let source_px = u64::from(TILE_PX) << (square.level - source.level());
        let (column, row) = square.id.place_under(square.id.level() - source.level());
        Self {
            px_per_unit: source_px as f32 / f32::from(EXTENT),
            corner_px: [column, row].map(|squares| squares as f32 * square.side_px() as f32),
        }
    }

    /// The same in pixels that are so many times as wide.
    pub(super) fn coarser(self, times: f32) -> Self {
        Self {
            px_per_unit: self.px_per_unit / times,
            corner_px: self.corner_px.map(|px| px / times),
        }
    }

    #[inline]
    pub(super) fn place(&self, [x, y]: Unit) -> Px {
        let [left, top] = self.corner_px;
        [f32::from(x) * self.px_per_unit - left, f32::from(y) * self.px_per_unit - top]
    }

    pub(super) fn place_all(&self, points: &[Unit], placed: &mut Vec<Px>) {
        placed.clear();
        placed.extend(points.iter().map(|&point| self.place(point)));
    }

    /// A box round all that lies under some pixels, or within `margin_px` of them.
    pub(super) fn units_under(&self, area: Rect, margin_px: f32) -> UnitBox {
        let unit = |axis: usize, px: u32, sign: f32| {
            ((self.corner_px[axis] + px as f32 + sign * margin_px) / self.px_per_unit + sign) as i16
        };
        let (right, bottom) = (area.x + area.width, area.y + area.height);
        UnitBox([
            unit(0, area.x, -1.0),
            unit(1, area.y, -1.0),
            unit(0, right, 1.0),
            unit(1, bottom, 1.0),
        ])
    }
}
