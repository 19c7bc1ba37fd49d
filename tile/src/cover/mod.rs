//! Sets of tiles given by a shape: what a region is made of.

mod outline;
mod shape;
mod simplify;
mod spans;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use self::outline::Outline;
use self::shape::{Rectangle, Shape};
use self::spans::{Row, Spans};
use crate::{Bounds, LatLon, MAX_LEVEL, Point, TileId};

/// How many rows [`Cover::tiles`] walks side by side, so that neighbours come out together.
const BAND_ROWS: u32 = 8;

/// The fraction of the golden ratio, in 64 bits. Its multiples never bunch together.
const GOLDEN_FRACTION: u64 = 0x9e37_79b9_7f4a_7c15;

/// The source tiles that touch a shape, over a range of levels.
///
/// It keeps the shape, never a list of tiles, so its memory does not grow with the area.
///
/// ```
/// use pocketmap_tile::{Bounds, Cover, TileId};
///
/// let fiji = Cover::of_box("175,-17,-175,-16".parse()?, 5..=5);
/// let tiles: Vec<String> = fiji.tiles().map(|tile| tile.to_string()).collect();
/// assert_eq!(tiles, ["5/0/17", "5/31/17"]);
/// assert_eq!(Cover::of_box(Bounds::WORLD, 0..=18).count(), 91_625_968_981);
/// # Ok::<(), pocketmap_tile::PositionError>(())
/// ```
// Stores keep the serde form for ever: the fields stay as they are, and `Shape` only gains variants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cover {
    shape: Shape,
    min_level: u8,
    max_level: u8,
    /// The coarsest level of the overview. It equals `min_level` where there is none.
    overview_level: u8,
    /// How far the overview reaches beyond the shape, in tiles of each level.
    margin_tiles: u8,
    within: Rectangle,
}

impl Cover {
    /// The tiles that share more than an edge with a box. A box of no size has the tile under it.
    pub fn of_box(bounds: Bounds, levels: RangeInclusive<u8>) -> Self {
        Self::new(Shape::Box(bounds.into()), levels)
    }

    /// The tiles that touch some polygons, each an outer ring followed by its holes.
    ///
    /// Rings may turn either way and need not be closed. An edge of more than 180° of longitude
    /// crosses the antimeridian, unless it runs from one side of the world to the other.
    pub fn of_area<'a>(
        polygons: impl IntoIterator<Item = &'a [Vec<LatLon>]>,
        levels: RangeInclusive<u8>,
    ) -> Self {
        Self::new(Shape::Outline(Outline::of_polygons(polygons, *levels.end())), levels)
    }

    /// The tiles within `reach_m` of some lines, on either side. Nothing joins one line to the next.
    pub fn of_corridor<'a>(
        lines: impl IntoIterator<Item = &'a [LatLon]>,
        reach_m: u32,
        levels: RangeInclusive<u8>,
    ) -> Self {
        Self::new(Shape::Outline(Outline::of_lines(lines, reach_m, *levels.end())), levels)
    }

    fn new(shape: Shape, levels: RangeInclusive<u8>) -> Self {
        let (min_level, max_level) = levels.into_inner();
        let within = Bounds::WORLD.into();
        Self { shape, min_level, max_level, overview_level: min_level, margin_tiles: 0, within }
    }

    /// The same shape at other levels, with no overview. An outline has no more detail than before.
    #[doc(hidden)]
    #[must_use]
    pub fn at_levels(self, levels: RangeInclusive<u8>) -> Self {
        Self::new(self.shape, levels)
    }

    /// Adds the coarser levels, as far as `level`, with a margin around the shape. The margin is
    /// counted in tiles, so on the ground it doubles with each level.
    #[must_use]
    pub fn with_overview(self, level: u8, margin_tiles: u8) -> Self {
        Self { overview_level: level.min(self.min_level), margin_tiles, ..self }
    }

    /// Keeps only the tiles that touch a box, such as the bounds of a source.
    #[must_use]
    pub fn within(self, bounds: Bounds) -> Self {
        Self { within: bounds.into(), ..self }
    }

    /// The levels that were asked for, without the overview.
    pub fn detail_levels(&self) -> RangeInclusive<u8> {
        self.min_level..=self.max_level.min(MAX_LEVEL)
    }

    /// The levels, with the overview.
    pub fn levels(&self) -> RangeInclusive<u8> {
        self.overview_level..=self.max_level.min(MAX_LEVEL)
    }

    /// A box around the shape, without the overview's margin.
    pub fn bounds(&self) -> Bounds {
        self.shape.envelope().into()
    }

    /// Whether a tile is one of the set. It takes time for the edges near the tile's row alone.
    pub fn contains(&self, tile: TileId) -> bool {
        let row = self.row(tile.level(), tile.y());
        self.levels().contains(&tile.level())
            && self.within.contains(row.without_margin(), tile.x())
            && self.shape.contains(row, tile.x())
    }

    /// Whether a tile of `level` under `square` may be one of the set. It looks only at the box
    /// around the shape, so it is quick, and never wrong when it says no.
    #[doc(hidden)]
    pub fn may_touch(&self, square: TileId, level: u8) -> bool {
        let Some(rows) = self.rows(level) else { return false };
        let depth = level.saturating_sub(square.level());
        let under = |at: u32| i64::from(at) << depth..i64::from(at + 1) << depth;
        let (columns, square_rows) = (under(square.x()), under(square.y()));
        let has_rows = square_rows.start <= i64::from(*rows.end())
            && square_rows.end > i64::from(*rows.start());
        has_rows && self.shape.envelope().meets_columns(self.row(level, 0), columns)
    }

    /// The lines that a corridor follows, in their order. Other shapes have none. Those of a long
    /// track are simplified.
    #[doc(hidden)]
    pub fn lines(&self) -> impl Iterator<Item = impl Iterator<Item = Point>> {
        let paths = match &self.shape {
            Shape::Outline(outline) => outline.lines(),
            Shape::Box(_) => &[],
        };
        paths.iter().map(|path| path.iter().copied().map(spans::point))
    }

    /// How many tiles there are. A box is counted at once, any other shape row by row.
    pub fn count(&self) -> u64 {
        self.levels().map(|level| self.count_level(level)).sum()
    }

    /// How many tiles one level has.
    pub fn count_level(&self, level: u8) -> u64 {
        let Some(rows) = self.rows(level) else { return 0 };
        match self.shape {
            Shape::Box(_) => self.columns(level, *rows.start()).len() * rows.size_hint().0 as u64,
            Shape::Outline(_) => rows.map(|y| self.columns(level, y).len()).sum(),
        }
    }

    /// Every tile once, from the coarsest level to the finest, with neighbours close together.
    pub fn tiles(&self) -> impl Iterator<Item = TileId> + '_ {
        self.levels().flat_map(move |level| {
            let bands =
                self.rows(level).map(|rows| rows.start() / BAND_ROWS..=rows.end() / BAND_ROWS);
            bands.into_iter().flatten().flat_map(move |band| self.band(level, band * BAND_ROWS))
        })
    }

    /// Some of the tiles, spread evenly over all the levels and the area: `count` of them, or all
    /// if there are no more.
    pub fn sample(&self, count: u64) -> Vec<TileId> {
        let tiles = self.count();
        let count = count.min(tiles);
        // One from each equal share. Its place in the share varies, or all might be of one column.
        let share_start =
            |share: u64| (u128::from(share) * u128::from(tiles) / u128::from(count)) as u64;
        let mut picks = (0..count)
            .map(|share| {
                let (start, end) = (share_start(share), share_start(share + 1));
                let fraction = (share + 1).wrapping_mul(GOLDEN_FRACTION);
                start + ((u128::from(fraction) * u128::from(end - start)) >> u64::BITS) as u64
            })
            .peekable();
        let (mut sample, mut passed) = (Vec::new(), 0);
        for level in self.levels() {
            for y in self.rows(level).into_iter().flatten() {
                let columns = self.columns(level, y);
                while let Some(pick) = picks.next_if(|&pick| pick < passed + columns.len()) {
                    sample
                        .extend(columns.nth(pick - passed).and_then(|x| TileId::new(level, x, y)));
                }
                passed += columns.len();
            }
        }
        sample
    }

    /// The tiles of some rows, column by column.
    fn band(&self, level: u8, top: u32) -> impl Iterator<Item = TileId> + use<> {
        let rows: [Spans; BAND_ROWS as usize] =
            core::array::from_fn(|row| self.columns(level, top + row as u32));
        Spans::union(&rows).into_columns().flat_map(move |x| {
            let column: [_; BAND_ROWS as usize] = core::array::from_fn(|row| {
                if rows[row].contains(x) { TileId::new(level, x, top + row as u32) } else { None }
            });
            column.into_iter().flatten()
        })
    }

    /// The rows of a level that may have tiles.
    fn rows(&self, level: u8) -> Option<RangeInclusive<u32>> {
        if !self.levels().contains(&level) {
            return None;
        }
        let row = self.row(level, 0);
        let shape = self.shape.envelope().rows(row);
        let within = self.within.rows(row.without_margin());
        let rows = *shape.start().max(within.start())..=*shape.end().min(within.end());
        (!rows.is_empty()).then_some(rows)
    }

    fn columns(&self, level: u8, y: u32) -> Spans {
        let row = self.row(level, y);
        self.shape.columns(row).intersection(&self.within.columns(row.without_margin()))
    }

    fn row(&self, level: u8, y: u32) -> Row {
        Row { level, y, margin_tiles: if level < self.min_level { self.margin_tiles } else { 0 } }
    }
}

#[cfg(test)]
mod tests;
