//! Where the tiles that we serve lie in the tiles that a source has.

use std::ops::RangeInclusive;

use pocketmap_tile::{Bounds, SourceInfo, TILE_PX, TileId};

/// A source tile's part in a served tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) id: TileId,
    /// The side at which it is drawn: its own, or less where it is reduced.
    pub(crate) side_px: u32,
    /// Where its left edge falls in the served tile.
    pub(crate) left_px: i32,
    /// Where its top edge falls in the served tile.
    pub(crate) top_px: i32,
}

/// The levels at which tiles of `side_px` show the source's pixels.
///
/// Where the source has the whole world in one tile, the levels above it are that tile reduced.
pub(crate) fn levels(source: &SourceInfo, side_px: u32) -> RangeInclusive<u8> {
    let served = |level: u8| (level + source.cut_levels()).saturating_sub(levels_over(side_px));
    let first = if source.min_level == 0 { 0 } else { served(source.min_level) };
    first..=served(source.max_level)
}

/// By how many levels a tile of `side_px` lies above the 64 px tiles in it.
fn levels_over(side_px: u32) -> u8 {
    (side_px / TILE_PX).ilog2() as u8
}

/// The source tiles that make up the tile `id` of the grid of `side_px`.
pub(crate) fn pieces(source: &SourceInfo, id: TileId, side_px: u32) -> Vec<Piece> {
    let mut pieces = Vec::new();
    if let Some(up) = source.cut_levels().checked_sub(levels_over(side_px)) {
        let up = up.min(id.level());
        let (column, row) = id.place_under(up);
        pieces.extend(id.ancestor(up).map(|id| Piece {
            id,
            side_px: side_px << up,
            left_px: -((column * side_px) as i32),
            top_px: -((row * side_px) as i32),
        }));
    } else {
        let down = levels_over(side_px) - source.cut_levels();
        pieces.extend(id.descendants(down).map(|id| {
            let (column, row) = id.place_under(down);
            let side_px = source.tile_px;
            Piece {
                id,
                side_px,
                left_px: (column * side_px) as i32,
                top_px: (row * side_px) as i32,
            }
        }));
    }
    pieces.retain(|piece| source.may_have(piece.id));
    pieces
}

/// The metadata of the 64 px grid that is cut from `source`.
pub(crate) fn info(source: &SourceInfo) -> SourceInfo {
    let mut grid = source.clone();
    grid.tile_px = TILE_PX;
    (grid.min_level, grid.max_level) = levels(source, TILE_PX).into_inner();
    // A picture ends exactly at its bounds, and a view is fitted to them.
    if source.tile_px > TILE_PX && !source.flat {
        grid.bounds = widened(source.bounds, source.min_level);
    }
    grid
}

/// The box of the tiles of `level` that touch `bounds`.
///
/// A source tile has pixels beyond the bounds, and the tiles cut from there must stay in reach.
fn widened(bounds: Bounds, level: u8) -> Bounds {
    let corner = |lat, lon| {
        let point = pocketmap_tile::LatLon::new(lat, lon).project();
        TileId::containing(point, level)
    };
    let (first, last) = (corner(bounds.north, bounds.west), corner(bounds.south, bounds.east));
    if level == 0 || bounds == Bounds::WORLD {
        return Bounds::WORLD;
    }
    let (Bounds { west, north, .. }, Bounds { east, south, .. }) =
        (Bounds::of(first), Bounds::of(last));
    let ends_meet = bounds.west > bounds.east && west <= east;
    if ends_meet {
        Bounds { south, north, ..Bounds::WORLD }
    } else {
        Bounds { west, south, east, north }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(tile_px: u32, levels: RangeInclusive<u8>) -> SourceInfo {
        let mut source = SourceInfo::default();
        source.tile_px = tile_px;
        (source.min_level, source.max_level) = levels.into_inner();
        source
    }

    #[test]
    fn levels_follow_the_ratio_of_the_sides() {
        assert_eq!(levels(&source(256, 10..=17), 64), 12..=19);
        assert_eq!(levels(&source(256, 0..=5), 64), 0..=7);
        assert_eq!(levels(&source(512, 3..=5), 256), 4..=6);
        assert_eq!(levels(&source(64, 1..=9), 256), 0..=7);
    }

    #[test]
    fn every_tile_cut_from_a_source_tile_is_within_the_bounds_of_the_grid() {
        for bounds in ["7.351,43.712,7.489,43.768", "175,-17,-175,-16", "11,0,10,1"] {
            let mut source = source(256, 3..=5);
            source.bounds = bounds.parse().unwrap();
            let grid = info(&source);
            for level in 3..=5 {
                let kept = TileId::WORLD.descendants(level).filter(|&id| source.may_have(id));
                let mut cut = kept.flat_map(|id| id.descendants(2));
                assert_eq!(cut.find(|&id| !grid.may_have(id)), None, "{bounds}");
            }
            assert!(!grid.may_have(TileId::new(5, 3, 0).unwrap()), "{bounds}");
        }
    }
}
