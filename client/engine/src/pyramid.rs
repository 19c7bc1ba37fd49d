//! Which source tile a tile is cut from, and which tiles a source cannot have.

use core::ops::RangeInclusive;

use pocketmap_tile::{Bounds, MAX_LEVEL, SourceInfo, TILE_PX, TileId};

/// How far above an absent tile an ancestor is sought, where each step costs a request. Beyond
/// this, one of its pixels would be larger than any screen.
const MOST_COSTLY_LEVELS: u8 = 12;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pyramid {
    cut_levels: u8,
    source_levels: RangeInclusive<u8>,
    bounds: Option<Bounds>,
    most_ancestors: u8,
    /// The edges of a flat picture, past which nothing stands in for it.
    edges: Option<Bounds>,
}

impl Pyramid {
    /// All that is known of our own server before it has answered.
    pub(crate) const OF_BATCHES: Self = Self {
        cut_levels: 0,
        source_levels: 0..=MAX_LEVEL,
        bounds: None,
        most_ancestors: MAX_LEVEL,
        edges: None,
    };

    /// Stated bounds are often tighter than the tiles. They are heeded only where a tile that turns
    /// out absent would cost a request of its own.
    pub(crate) fn new(info: &SourceInfo, is_costly: bool) -> Self {
        Self {
            cut_levels: info.cut_levels(),
            source_levels: info.min_level..=info.max_level,
            bounds: Some(info.bounds).filter(|&bounds| is_costly && bounds != Bounds::WORLD),
            most_ancestors: if is_costly { MOST_COSTLY_LEVELS } else { MAX_LEVEL },
            edges: info.flat.then_some(info.bounds),
        }
    }

    pub(crate) fn cut_levels(&self) -> u8 {
        self.cut_levels
    }

    /// The source tile that a tile is cut from. The coarsest tiles come from the world's, reduced.
    pub(crate) fn source_of(&self, tile: TileId) -> TileId {
        tile.ancestor(self.cut_levels).unwrap_or(TileId::WORLD)
    }

    /// Every tile that is cut from a source tile, the finest first.
    pub(crate) fn cut_from(&self, source: TileId) -> impl Iterator<Item = TileId> + use<> {
        let fewest = if source == TileId::WORLD { 0 } else { self.cut_levels };
        (fewest..=self.cut_levels).rev().flat_map(move |levels| source.descendants(levels))
    }

    /// The side at which a source tile is decoded to give this tile.
    pub(crate) fn side_px_for(&self, tile: TileId) -> u32 {
        TILE_PX << self.cut_levels.min(tile.level())
    }

    pub(crate) fn may_have(&self, source: TileId) -> bool {
        self.source_levels.contains(&source.level())
            && self.bounds.is_none_or(|bounds| bounds.touches(source))
    }

    /// A tile and its ancestors, as far as the source may have them.
    pub(crate) fn candidates(&self, tile: TileId) -> impl Iterator<Item = TileId> {
        let possible = tile.lineage().filter(|&tile| self.may_have(self.source_of(tile)));
        let is_inside = self.edges.is_none_or(|edges| edges.touches(tile));
        possible.take(if is_inside { 1 + usize::from(self.most_ancestors) } else { 0 })
    }
}
