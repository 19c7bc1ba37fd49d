//! How PMTiles numbers tiles: level by level, and within a level along a Hilbert curve.

use crate::{MAX_LEVEL, TileId};

/// How many tiles all the coarser levels have.
fn tiles_above(level: u8) -> u64 {
    ((1 << (2 * level)) - 1) / 3
}

/// The curve crosses the two northern quarters of a square mirrored in one diagonal or the other.
/// Mirroring twice undoes it, so this serves in both directions.
fn mirror((x, y): (u32, u32), quarter: u64, last: u32) -> (u32, u32) {
    match quarter {
        0 => (y, x),
        3 => (last - y, last - x),
        _ => (x, y),
    }
}

/// The quarters of a square, as column and row, in the order that the curve visits them.
const QUARTERS: [(u32, u32); 4] = [(0, 0), (0, 1), (1, 1), (1, 0)];

/// A tile's number, by which directories are sorted. The four parts of a tile are consecutive.
pub fn tile_number(tile: TileId) -> u64 {
    let (mut x, mut y) = (tile.x(), tile.y());
    let mut along = 0;
    for bit in (0..tile.level()).rev() {
        let quarter = QUARTERS.iter().take_while(|&&at| at != (x >> bit, y >> bit)).count() as u64;
        let last = (1 << bit) - 1;
        (x, y) = mirror((x & last, y & last), quarter, last);
        along = along << 2 | quarter;
    }
    tiles_above(tile.level()) + along
}

/// The inverse of [`tile_number`], or `None` past the deepest level.
pub fn numbered_tile(number: u64) -> Option<TileId> {
    let level = (0..=MAX_LEVEL).find(|&level| number < tiles_above(level + 1))?;
    let along = number - tiles_above(level);
    let (x, y) = (0..level).fold((0, 0), |place, bit| {
        let quarter = along >> (2 * bit) & 3;
        let (x, y) = mirror(place, quarter, (1 << bit) - 1);
        let (column, row) = QUARTERS[quarter as usize];
        (column << bit | x, row << bit | y)
    });
    TileId::new(level, x, y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_those_of_the_specification() {
        let known =
            [(0, 0, 0, 0), (1, 0, 1, 2), (1, 1, 0, 4), (2, 0, 0, 5), (12, 3423, 1763, 19_078_479)];
        for (level, x, y, number) in known {
            assert_eq!(tile_number(TileId::new(level, x, y).unwrap()), number);
        }
    }

    #[test]
    fn every_number_on_the_grid_comes_back() {
        let end = tiles_above(MAX_LEVEL + 1);
        for number in (0..2000).chain((0..end).step_by(1 << 30).step_by(4001)).chain([end - 1]) {
            assert_eq!(numbered_tile(number).map(tile_number), Some(number));
        }
        assert_eq!(numbered_tile(end), None);
    }
}
