//! Which source tile a tile is cut from, and which tiles a source cannot have.

use core::ops::RangeInclusive;

use pocketmap_tile::{Bounds, MAX_LEVEL, SourceInfo, TILE_PX, TileId};

use crate::block::RELIEF_MARGIN_SAMPLES;
use crate::grid::Split;
use crate::{Role, Square, Task};

/// How far above an absent tile an ancestor is sought, where each step costs a request. Beyond
/// this, one of its pixels would be larger than any screen.
const MAX_COSTLY_LEVELS: u8 = 12;

/// What a source's tiles hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Pixels, which are cut into tiles.
    Images,
    /// Features, which tiles are painted from.
    Vectors,
    /// Heights, which tiles are painted from.
    Elevation,
}

/// The 64 px tiles of a source, as a client sees them.
#[derive(Clone, Debug, PartialEq)]
pub struct Pyramid {
    split: Split,
    source_levels: RangeInclusive<u8>,
    bounds: Option<Bounds>,
    max_ancestors: u8,
    /// The edges of a flat picture, past which it has no placeholder.
    edges: Option<Bounds>,
    /// The area that the source says it covers.
    stated: Bounds,
    content: Content,
    role: Role,
    /// Painted tiles are drawn on a dense screen from those of so many levels higher.
    density_levels: u8,
}

impl Pyramid {
    /// All that is known of our own server before it has answered.
    pub const OF_BATCHES: Self = Self {
        split: Split { levels: 0 },
        source_levels: 0..=MAX_LEVEL,
        bounds: None,
        max_ancestors: MAX_LEVEL,
        edges: None,
        stated: Bounds::WORLD,
        content: Content::Images,
        role: Role::Base,
        density_levels: 0,
    };

    /// Stated bounds are often tighter than the tiles. They are heeded only where a tile that turns
    /// out absent would cost a request of its own.
    pub fn new(info: &SourceInfo, is_costly: bool) -> Self {
        let heeds_bounds = is_costly && info.bounds != Bounds::WORLD;
        Self {
            split: Split { levels: info.cut_levels() },
            source_levels: info.min_level..=info.max_level,
            bounds: heeds_bounds.then_some(info.bounds),
            max_ancestors: if is_costly { MAX_COSTLY_LEVELS } else { MAX_LEVEL },
            edges: info.flat.then_some(info.bounds),
            stated: info.bounds,
            content: if info.vector { Content::Vectors } else { Content::Images },
            role: Role::Base,
            density_levels: 0,
        }
    }

    /// The same source in another role than the base's. A sample of elevation is drawn 2 px wide:
    /// hills need no more, and it takes a quarter of the tiles.
    #[must_use]
    pub fn in_role(mut self, role: Role) -> Self {
        self.role = role;
        if role == Role::Terrain {
            self.content = Content::Elevation;
            self.split.levels += 1;
        }
        self
    }

    /// The same source for a screen with two to the power of `levels` pixels across each of a style's.
    #[must_use]
    pub fn at_density(mut self, levels: u8) -> Self {
        if self.is_painted() {
            self.split.levels = self.split.levels - self.density_levels + levels;
            self.density_levels = levels;
        }
        self
    }

    /// What its source tiles hold.
    pub fn content(&self) -> Content {
        self.content
    }

    /// Whether its tiles are painted and not cut. Its finest source tiles then serve every deeper level.
    pub fn is_painted(&self) -> bool {
        self.content != Content::Images
    }

    /// Whether a coarser tile is drawn where the source has none. Over another map that shows instead.
    pub fn fills_gaps(&self) -> bool {
        !matches!(self.role, Role::Over(_))
    }

    /// The painting of a tile's block from a source tile: its own, or one above that.
    pub fn task(&self, tile: TileId, source: TileId, is_turned: bool) -> Task {
        let Self { density_levels, .. } = *self;
        let sheet = Square::sheet_of(tile, self.source_of(tile), density_levels);
        let (block, is_over) = (Square::block_of(tile), self.role != Role::Base);
        let window = block.part_in(if is_over { self.stated } else { Bounds::WORLD });
        Task { block, sheet, source, density_levels, is_turned, is_over, window }
    }

    /// The elevation tiles next to `source` that the terrain of a block in it reaches into.
    pub fn neighbours(&self, block: Square, source: TileId) -> impl Iterator<Item = TileId> {
        let levels = block.id.level().saturating_sub(source.level());
        let samples =
            u64::from(TILE_PX) << (self.split.levels - self.density_levels).saturating_sub(1);
        let margin_blocks = (u64::from(RELIEF_MARGIN_SAMPLES) << levels).div_ceil(samples) as u32;
        let reach = |place: u32| {
            -i64::from(place < margin_blocks)..=i64::from(place + margin_blocks >= 1 << levels)
        };
        let (column, row) = block.id.place_under(levels);
        let (columns, rows) = (reach(column), reach(row));
        let steps = rows.flat_map(move |south| columns.clone().map(move |east| (east, south)));
        let around = steps.filter_map(move |(east, south)| {
            TileId::wrapping(
                source.level(),
                i64::from(source.x()) + east,
                i64::from(source.y()) + south,
            )
        });
        around.filter(move |&id| {
            self.content == Content::Elevation && id != source && self.may_have(id)
        })
    }

    /// By how many levels a source tile lies above the tiles that are cut from it.
    pub fn cut_levels(&self) -> u8 {
        self.split.levels
    }

    /// The source tile that a tile is cut from. The coarsest tiles come from the world's, reduced.
    pub fn source_of(&self, tile: TileId) -> TileId {
        let source = self.split.source_of(tile);
        match source.level().checked_sub(*self.source_levels.end()) {
            Some(overzoom @ 1..) if self.is_painted() => {
                source.ancestor(overzoom).unwrap_or(source)
            }
            // At its first zoom, a sample of elevation is a pixel.
            _ if self.content == Content::Elevation
                && source.level() + 1 == *self.source_levels.start() =>
            {
                let fits = |own: &TileId| own.level() <= Square::block_of(tile).id.level();
                tile.ancestor(self.split.levels - 1).filter(fits).unwrap_or(source)
            }
            _ => source,
        }
    }

    /// Every tile that is cut from a source tile at its own zoom, the finest first.
    pub fn cut_from(&self, source: TileId) -> impl Iterator<Item = TileId> + use<> {
        self.split.tiles_of(source)
    }

    /// The side at which a source tile is decoded to give this tile.
    pub fn side_px_for(&self, tile: TileId) -> u32 {
        self.split.piece(tile, TILE_PX).side_px
    }

    /// Whether a source tile is worth asking for.
    pub fn may_have(&self, source: TileId) -> bool {
        self.source_levels.contains(&source.level())
            && self.bounds.is_none_or(|bounds| bounds.touches(source))
    }

    /// A tile and its ancestors, as far as the source may have them.
    pub fn candidates(&self, tile: TileId) -> impl Iterator<Item = TileId> {
        let possible = tile.lineage().filter(|&tile| self.may_have(self.source_of(tile)));
        let is_inside = self.edges.is_none_or(|edges| edges.touches(tile));
        possible.take(if is_inside { 1 + usize::from(self.max_ancestors) } else { 0 })
    }

    /// Those of them that may be drawn for good: each but the first, only if those before it are absent.
    pub fn fallbacks(&self, tile: TileId) -> impl Iterator<Item = TileId> {
        self.candidates(tile).take(if self.fills_gaps() { usize::MAX } else { 1 })
    }
}
