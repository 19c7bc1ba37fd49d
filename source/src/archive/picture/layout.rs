//! Where a picture lies in the world's grid.
//!
//! Its top left corner is the middle of the world, of which it takes so little that no screen
//! reaches the next repeat.

use pocketmap_tile::{Bounds, Point, SourceInfo, TileId};

use crate::ArchiveError;

/// The side of a source tile.
pub(super) const SIDE_PX: u32 = 256;

/// The level at which the picture fits in one tile.
const WHOLE_LEVEL: u8 = 10;

/// The levels above that, for the smallest screens.
const SMALLER_LEVELS: u8 = 4;

/// Past this, the bounds in a batch would be too coarse to name a pixel.
const MAX_SIDE_PX: u32 = 1 << 20;

/// A tile of the picture, counted from its corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cell {
    pub reduction: u8,
    pub column: u32,
    pub row: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    width: u32,
    height: u32,
}

impl Layout {
    pub(super) fn new((width, height): (u32, u32)) -> Result<Self, ArchiveError> {
        if [width, height].iter().all(|side| (1..=MAX_SIDE_PX).contains(side)) {
            return Ok(Self { width, height });
        }
        Err(ArchiveError::unsupported(format_args!(
            "it is {width}x{height}, and each side must be 1 to {MAX_SIDE_PX} px; scale it or cut it up"
        )))
    }

    pub(super) fn size_px(self, reduction: u8) -> (u32, u32) {
        (self.width.div_ceil(1 << reduction), self.height.div_ceil(1 << reduction))
    }

    /// The first reduction that fits in one tile.
    pub(super) fn whole_reduction(self) -> u8 {
        self.width.max(self.height).div_ceil(SIDE_PX).next_power_of_two().ilog2() as u8
    }

    pub(super) fn last_reduction(self) -> u8 {
        self.whole_reduction() + SMALLER_LEVELS
    }

    fn finest_level(self) -> u8 {
        WHOLE_LEVEL + self.whole_reduction()
    }

    pub(super) fn cell_of(self, id: TileId) -> Option<Cell> {
        let reduction = self.finest_level().checked_sub(id.level());
        let reduction = reduction.filter(|&reduction| reduction <= self.last_reduction())?;
        let middle = 1 << (id.level() - 1);
        let (column, row) = (id.x().checked_sub(middle)?, id.y().checked_sub(middle)?);
        let (width, height) = self.size_px(reduction);
        (column < width.div_ceil(SIDE_PX) && row < height.div_ceil(SIDE_PX)).then_some(Cell {
            reduction,
            column,
            row,
        })
    }

    pub(super) fn info(self) -> SourceInfo {
        let world_px = f64::from(SIDE_PX) * f64::from(1u32 << self.finest_level());
        let unit = |px: u32| 0.5 + f64::from(px) / world_px;
        let end = Point { x: unit(self.width), y: unit(self.height) }.unproject();
        let mut info = SourceInfo::default();
        info.bounds = Bounds { west: 0.0, south: end.lat, east: end.lon, north: 0.0 };
        (info.min_level, info.max_level) = (WHOLE_LEVEL - SMALLER_LEVELS, self.finest_level());
        (info.centre, info.zoom) = (info.bounds.centre(), WHOLE_LEVEL);
        (info.tile_px, info.flat) = (SIDE_PX, true);
        info
    }
}
