//! The names of tiles.

use core::fmt;

use crate::Point;

/// The deepest level of the grid. A 64 px tile there is 60 cm wide.
pub const MAX_LEVEL: u8 = 26;

const LEVEL_SHIFT: u32 = 56;

/// A square of the XYZ grid: level `n` has 2^n columns from the west and 2^n rows from the north.
///
/// An id says nothing of pixels. At zoom `z`, 256 px tiles are of level `z` and 64 px tiles are of
/// level `z + 2`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileId {
    level: u8,
    x: u32,
    y: u32,
}

impl TileId {
    /// The tile that is the whole world.
    pub const WORLD: Self = Self { level: 0, x: 0, y: 0 };

    /// The tile at a column and row, if the grid has one.
    pub const fn new(level: u8, x: u32, y: u32) -> Option<Self> {
        if level <= MAX_LEVEL && (x | y) >> level == 0 { Some(Self { level, x, y }) } else { None }
    }

    /// The tile at a column and row of a world that repeats east and west, and ends north and south.
    pub fn wrapping(level: u8, x: i64, y: i64) -> Option<Self> {
        let columns = 1i64 << level.min(MAX_LEVEL);
        Self::new(level, (x & (columns - 1)) as u32, u32::try_from(y).ok()?)
    }

    /// The tile under a point, or the nearest to it. A level past the deepest is the deepest.
    pub fn containing(point: Point, level: u8) -> Self {
        let level = level.min(MAX_LEVEL);
        let side = 1u32 << level;
        let index = |unit: f64| ((unit * f64::from(side)) as u32).min(side - 1);
        Self { level, x: index(point.x), y: index(point.y) }
    }

    /// The level of the grid.
    pub const fn level(self) -> u8 {
        self.level
    }

    /// The column, from the west.
    pub const fn x(self) -> u32 {
        self.x
    }

    /// The row, from the north.
    pub const fn y(self) -> u32 {
        self.y
    }

    /// The row counted from the south, as TMS and MBTiles count.
    pub const fn y_from_south(self) -> u32 {
        (1 << self.level) - 1 - self.y
    }

    /// The tile `levels` above this one. Zero levels up is the tile itself.
    pub fn ancestor(self, levels: u8) -> Option<Self> {
        let level = self.level.checked_sub(levels)?;
        Some(Self { level, x: self.x >> levels, y: self.y >> levels })
    }

    /// This tile, its parent, and so on up to the world.
    pub fn lineage(self) -> impl Iterator<Item = Self> {
        (0..=self.level).filter_map(move |levels| self.ancestor(levels))
    }

    /// The 4^`levels` tiles that divide this one, row by row. None lie past the deepest level.
    pub fn descendants(self, levels: u8) -> impl Iterator<Item = Self> {
        let level = self.level.saturating_add(levels);
        let side = if level <= MAX_LEVEL { 1u32 << levels } else { 0 };
        (0..side).flat_map(move |row| {
            (0..side).map(move |column| Self {
                level,
                x: self.x * side + column,
                y: self.y * side + row,
            })
        })
    }

    /// This tile's column and row among the descendants of its ancestor `levels` up.
    pub const fn place_under(self, levels: u8) -> (u32, u32) {
        let mask = ((1u64 << levels) - 1) as u32;
        (self.x & mask, self.y & mask)
    }

    /// The middle of the tile.
    pub fn centre(self) -> Point {
        let side = f64::from(1u32 << self.level);
        Point { x: (f64::from(self.x) + 0.5) / side, y: (f64::from(self.y) + 0.5) / side }
    }

    /// A number that sorts by level and then along a Z curve, so that neighbours sort together:
    /// the level in the top byte, then the bits of the row (odd) and the column (even) interleaved.
    pub fn key(self) -> u64 {
        u64::from(self.level) << LEVEL_SHIFT | spread(self.y) << 1 | spread(self.x)
    }

    /// The inverse of [`key`](Self::key).
    pub fn from_key(key: u64) -> Option<Self> {
        let curve = key & ((1 << LEVEL_SHIFT) - 1);
        Self::new((key >> LEVEL_SHIFT) as u8, gather(curve), gather(curve >> 1))
    }
}

/// Alternate runs of `run` ones and `run` zeros, from the lowest bit.
const fn stripes(run: u32) -> u64 {
    u64::MAX / ((1 << run) + 1)
}

/// Puts a zero above each bit, by moving apart the halves, then their halves, and so on.
fn spread(value: u32) -> u64 {
    [16, 8, 4, 2, 1].into_iter().fold(value.into(), |bits, run| (bits | bits << run) & stripes(run))
}

/// The inverse of [`spread`], which ignores the odd bits.
fn gather(curve: u64) -> u32 {
    let close_up = |bits: u64, run: u32| (bits | bits >> run) & stripes(2 * run);
    [1, 2, 4, 8, 16].into_iter().fold(curve & stripes(1), close_up) as u32
}

impl fmt::Display for TileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.level, self.x, self.y)
    }
}

impl fmt::Debug for TileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_world_repeats_east_and_west_and_ends_north_and_south() {
        assert_eq!(TileId::wrapping(2, -1, 0), TileId::new(2, 3, 0));
        assert_eq!(TileId::wrapping(2, 9, 3), TileId::new(2, 1, 3));
        assert_eq!(TileId::wrapping(2, 0, -1), None);
        assert_eq!(TileId::wrapping(2, 0, 4), None);
    }

    #[test]
    fn descendants_know_their_ancestor_and_their_place() {
        let tile = TileId::new(5, 17, 9).unwrap();
        for (index, child) in tile.descendants(2).enumerate() {
            assert_eq!(child.ancestor(2), Some(tile));
            assert_eq!(child.place_under(2), (index as u32 % 4, index as u32 / 4));
        }
        assert_eq!(tile.descendants(2).count(), 16);
        assert_eq!(tile.descendants(MAX_LEVEL).count(), 0);
    }

    #[test]
    fn keys_keep_siblings_together_and_come_back() {
        let last = (1 << MAX_LEVEL) - 1;
        let parent = TileId::new(MAX_LEVEL - 1, last / 2, 12_345).unwrap();
        let first = parent.descendants(1).next().unwrap().key();
        for (offset, child) in parent.descendants(1).enumerate() {
            assert_eq!(child.key(), first + offset as u64);
            assert_eq!(TileId::from_key(child.key()), Some(child));
        }
        assert_eq!(TileId::from_key(1), None);
    }
}
