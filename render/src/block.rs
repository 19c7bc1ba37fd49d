//! The squares that vector tiles are painted in, and their labels placed in.

use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{Bounds, LatLon, TILE_PX, TileId};

use crate::grid::levels_over;

/// A block is 4 × 4 tiles.
const BLOCK_LEVELS: u8 = 2;

/// The side of a block.
pub const BLOCK_PX: u32 = TILE_PX << BLOCK_LEVELS;

/// A sheet is up to 1,024 px of the style. A larger one would slow the first picture, and a smaller
/// one would have more edges that labels must keep clear of.
const SHEET_LEVELS: u8 = 4;

/// Terrain needs this many samples round a block: two to interpolate, one for slopes, and one for
/// the pixels next to the block.
pub(crate) const RELIEF_MARGIN_SAMPLES: u32 = 4;

/// The tiles of one level that lie under a coarser one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Square {
    /// The coarser tile.
    pub id: TileId,
    /// The level of its 64 px tiles.
    pub level: u8,
}

impl Square {
    fn around(tile: TileId, levels: u8) -> Self {
        Self { id: tile.ancestor(levels).unwrap_or(TileId::WORLD), level: tile.level() }
    }

    /// The 64 px tiles in a tile of the grid of `side_px`.
    pub fn of_tile(id: TileId, side_px: u32) -> Self {
        Self { id, level: id.level() + levels_over(side_px) }
    }

    /// Its tiles, row by row.
    pub fn tiles(self) -> impl Iterator<Item = TileId> {
        self.id.descendants(self.level - self.id.level())
    }

    /// The block that a tile is painted with.
    pub fn block_of(tile: TileId) -> Self {
        Self::around(tile, BLOCK_LEVELS)
    }

    /// The sheet that a tile's labels are placed on, where `source` is the source tile of its zoom.
    pub(crate) fn sheet_of(tile: TileId, source: TileId, density_levels: u8) -> Self {
        Self::around(tile, (SHEET_LEVELS + density_levels).min(tile.level() - source.level()))
    }

    /// Its side.
    pub fn side_px(self) -> u32 {
        TILE_PX << (self.level - self.id.level())
    }

    /// Where it starts in a square of the same level that holds it.
    pub fn corner_in(self, outer: Self) -> [u32; 2] {
        let (column, row) = self.id.place_under(self.id.level() - outer.id.level());
        [column, row].map(|squares| squares * self.side_px())
    }

    /// The part of it that lies in some bounds. Those that cross the antimeridian limit only its rows.
    pub(crate) fn part_in(self, bounds: Bounds) -> Rect {
        let side_px = self.side_px();
        if bounds == Bounds::WORLD {
            return Rect { x: 0, y: 0, width: side_px, height: side_px };
        }
        let squares = (1u64 << self.id.level()) as f64;
        let px = |along: f64, square: u32| {
            (((along * squares - f64::from(square)) * f64::from(side_px) + 0.5) as u32).min(side_px)
        };
        let [top, bottom] = [bounds.north, bounds.south]
            .map(|lat| px(LatLon::new(lat, 0.0).project().y, self.id.y()));
        let [left, right] = if bounds.west <= bounds.east {
            [bounds.west, bounds.east].map(|lon| px((lon + 180.0) / 360.0, self.id.x()))
        } else {
            [0, side_px]
        };
        Rect { x: left, y: top, width: right - left, height: bottom.saturating_sub(top) }
    }

    /// Where one of its tiles lies in it.
    pub fn area_of(self, tile: TileId) -> Rect {
        let [x, y] = Self::around(tile, 0).corner_in(self);
        Rect { x, y, width: TILE_PX, height: TILE_PX }
    }
}

/// A block to paint from a vector tile or an elevation tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Task {
    /// The block.
    pub block: Square,
    /// The sheet that it is part of.
    pub sheet: Square,
    /// The source tile to paint it from, which holds the sheet.
    pub source: TileId,
    /// A pixel of the style is two to the power of this wide.
    pub density_levels: u8,
    /// Whether the view is turned, so that labels are left to be drawn on the screen.
    pub is_turned: bool,
    /// Whether the block is to be laid over another map.
    pub is_over: bool,
    /// The part of the block in which its source may hide that map.
    pub window: Rect,
}

#[cfg(feature = "vector")]
impl Task {
    /// The zoom that the style is read at.
    pub(crate) fn zoom(self) -> u8 {
        self.block.level.saturating_sub(BLOCK_LEVELS + self.density_levels)
    }

    pub(crate) fn density(self) -> f32 {
        f32::from(1u8 << self.density_levels)
    }
}
