//! Where the tiles that we make lie in the tiles that a source has.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use pocketmap_tile::{Bounds, SourceInfo, TILE_PX, TileId};

use crate::Pyramid;

/// Vector tiles are drawn for others down to this zoom, and magnified from there.
const MAX_DRAWN_ZOOM: u8 = 22;

/// A source tile's part in a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// The source tile.
    pub id: TileId,
    /// The side at which it is drawn: its own, or less where it is reduced.
    pub side_px: u32,
    /// Where its left edge falls in the tile.
    pub left_px: i32,
    /// Where its top edge falls in the tile.
    pub top_px: i32,
}

impl Piece {
    /// The line of a tile of `tile_px` on which its row `y` falls.
    #[inline]
    pub(crate) fn line_of(self, y: u32, tile_px: u32) -> Option<u32> {
        y.checked_add_signed(self.top_px).filter(|&line| line < tile_px)
    }
}

/// The cutting of each source tile into the tiles some levels below it.
///
/// The tiles above those of the world's source tile come from that one too, reduced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Split {
    pub(crate) levels: u8,
}

impl Split {
    /// Of an image of `side_px` into 64 px tiles.
    pub(crate) fn of_side(side_px: u32) -> Self {
        Self { levels: levels_over(side_px) }
    }

    pub(crate) fn source_of(self, tile: TileId) -> TileId {
        tile.ancestor(self.levels).unwrap_or(TileId::WORLD)
    }

    /// Every tile that is cut from a source tile, the finest first.
    pub(crate) fn tiles_of(self, source: TileId) -> impl Iterator<Item = TileId> {
        let fewest = if source == TileId::WORLD { 0 } else { self.levels };
        (fewest..=self.levels).rev().flat_map(move |levels| source.descendants(levels))
    }

    /// The one piece of a tile of `tile_px`.
    #[inline]
    pub(crate) fn piece(self, tile: TileId, tile_px: u32) -> Piece {
        let levels = self.levels.min(tile.level());
        let (column, row) = tile.place_under(levels);
        Piece {
            id: self.source_of(tile),
            side_px: tile_px << levels,
            left_px: -((column * tile_px) as i32),
            top_px: -((row * tile_px) as i32),
        }
    }
}

/// How a source's tiles become those of another size.
enum Fit {
    Split(Split),
    /// Each tile is joined from the source tiles so many levels below it.
    Join {
        levels: u8,
    },
}

impl Fit {
    fn new(source: &SourceInfo, side_px: u32) -> Self {
        let (from, to) = (source.cut_levels(), levels_over(side_px));
        if from >= to {
            Self::Split(Split { levels: from - to })
        } else {
            Self::Join { levels: to - from }
        }
    }
}

/// The levels at which tiles of `side_px` show the source's pixels.
///
/// Where the source has the whole world in one tile, the levels above it are that tile reduced.
pub fn levels(source: &SourceInfo, side_px: u32) -> RangeInclusive<u8> {
    let served = |level: u8| (level + source.cut_levels()).saturating_sub(levels_over(side_px));
    let first = if source.min_level == 0 { 0 } else { served(source.min_level) };
    let last = served(source.max_level);
    let last_drawn = (MAX_DRAWN_ZOOM + 2).saturating_sub(levels_over(side_px));
    first..=if source.vector { last.max(last_drawn) } else { last }
}

/// By how many levels a tile of `side_px` lies above the 64 px tiles in it.
pub(crate) fn levels_over(side_px: u32) -> u8 {
    (side_px / TILE_PX).ilog2() as u8
}

/// The source tiles that make up the tile `id` of the grid of `side_px`.
pub fn pieces(source: &SourceInfo, id: TileId, side_px: u32) -> Vec<Piece> {
    let mut pieces = Vec::new();
    match Fit::new(source, side_px) {
        _ if source.vector => pieces.extend(vector_piece(source, id, side_px)),
        Fit::Split(split) => pieces.push(split.piece(id, side_px)),
        Fit::Join { levels } => pieces.extend(id.descendants(levels).map(|id| {
            let (column, row) = id.place_under(levels);
            let side_px = source.tile_px;
            Piece {
                id,
                side_px,
                left_px: (column * side_px) as i32,
                top_px: (row * side_px) as i32,
            }
        })),
    }
    pieces.retain(|piece| source.may_have(piece.id));
    pieces
}

/// A vector tile is painted and not cut, so only its id counts.
fn vector_piece(source: &SourceInfo, id: TileId, side_px: u32) -> Option<Piece> {
    let first = id.descendants(levels_over(side_px)).next()?;
    let piece =
        Piece { id: Pyramid::new(source, false).source_of(first), side_px, left_px: 0, top_px: 0 };
    levels(source, side_px).contains(&id.level()).then_some(piece)
}

/// The vector tiles that a tile may be painted from, the finest first.
#[cfg(feature = "std")]
pub(crate) fn vector_sources(source: &SourceInfo, id: TileId, side_px: u32) -> Vec<TileId> {
    let Some(Piece { id, .. }) = vector_piece(source, id, side_px) else { return Vec::new() };
    // A client magnifies a coarser tile in place of an absent one. So a margin round the map is
    // painted too, and what is magnified beyond it has no letters.
    let (x, y) = (i64::from(id.x()), i64::from(id.y()));
    let around = (0..9).map(|it| TileId::wrapping(id.level(), x + it % 3 - 1, y + it / 3 - 1));
    if around.flatten().any(|id| source.may_have(id)) {
        id.lineage().filter(|&id| source.may_have(id)).collect()
    } else {
        Vec::new()
    }
}

/// The tiles of the grid of `side_px` that show some of the source tile `id`, the coarsest first.
pub fn made_from(source: &SourceInfo, id: TileId, side_px: u32) -> Vec<TileId> {
    let mut tiles: Vec<_> = match Fit::new(source, side_px) {
        Fit::Split(split) => split.tiles_of(id).collect(),
        Fit::Join { levels } => id.ancestor(levels).into_iter().collect(),
    };
    tiles.sort_by_key(|tile| tile.level());
    tiles
}

/// The metadata of the 64 px grid that is cut from `source`.
pub fn info(source: &SourceInfo) -> SourceInfo {
    let mut grid = source.clone();
    grid.tile_px = TILE_PX;
    grid.vector = false;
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
    fn a_source_tile_is_a_piece_of_each_tile_that_is_made_from_it() {
        for (tile_px, side_px) in [(256, 64), (512, 256), (256, 256), (64, 256)] {
            let source = source(tile_px, 0..=5);
            for id in [TileId::WORLD, TileId::new(4, 3, 9).unwrap()] {
                let tiles = made_from(&source, id, side_px);
                assert!(!tiles.is_empty() || tile_px < side_px);
                for tile in tiles {
                    assert!(pieces(&source, tile, side_px).iter().any(|piece| piece.id == id));
                }
            }
        }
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
