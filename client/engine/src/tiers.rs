//! Where each tile is: decoded, in the heap, in flash, on its way, or nowhere.

use alloc::vec::Vec;

use hashbrown::{HashMap, HashSet};
use pocketmap_cache::{Decoded, EncodedTiles, Evict, Pool, Stamp};
use pocketmap_render::blend::{Opacity, is_opaque};
use pocketmap_render::{Pyramid, Role, Square};
use pocketmap_tile::{SourceTile, TileId};

use crate::scene::PLACEHOLDER_LEVELS;
use crate::{Backoff, Opaque, Request, TileState};

/// What the local tiers have of a source tile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Local {
    /// Flash has not been asked.
    #[default]
    Unknown,
    Missing,
    /// An image, or a negative cache entry.
    Held(Stamp),
}

impl Local {
    pub(crate) fn has_image(self) -> bool {
        matches!(self, Self::Held(Stamp { digest: Some(_), .. }))
    }

    pub(crate) fn is_absent(self) -> bool {
        matches!(self, Self::Held(Stamp { digest: None, .. }))
    }
}

/// The job that is working on a source tile. There is never more than one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Stage {
    #[default]
    Idle,
    Reading,
    Downloading,
    Decoding,
}

/// What has been learned about a source tile. It is kept while the tile is wanted or being worked on.
#[derive(Clone, Debug, Default)]
pub(crate) struct TileStatus {
    pub local: Local,
    pub stage: Stage,
    /// Holds back a tile that the source fails to give, or gives with a very short life.
    pub backoff: Backoff,
    /// Tiles that came on screen before flash was asked: they were late if it lacks this.
    pub unsettled_needs: u32,
}

/// A copy of a source tile, with what is known of it.
#[derive(Clone, Debug)]
pub(crate) struct Stamped {
    pub id: TileId,
    pub tile: SourceTile,
    pub stamp: Stamp,
}

impl Stamped {
    pub(crate) fn new(id: TileId, tile: SourceTile) -> Self {
        Self { id, stamp: Stamp::of(&tile), tile }
    }
}

/// A source tile that is ready to paint from, and the copy and the style that it was made of.
#[derive(Debug)]
pub(crate) struct Indexed {
    pub digest: Option<u32>,
    pub style: u32,
    pub index: Opaque,
}

/// The elevation tiles that a block is painted with.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relief {
    /// Changes with any of them.
    pub edition: u32,
    /// The one that holds the block first. There are none where the terrain has nothing.
    pub tiles: Vec<(TileId, Opaque)>,
}

#[derive(Debug)]
pub(crate) struct Tiers {
    pub pool: Pool,
    pub encoded: EncodedTiles,
    pub statuses: HashMap<TileId, TileStatus>,
    pub pyramid: Pyramid,
    /// The version of the processing that decoded tiles should have been through.
    pub processing: u32,
    /// Those of the source tiles that the plan paints from. They are outside the heap's limit.
    pub indexes: HashMap<TileId, Indexed>,
    /// The version of the style that those should have been made in.
    pub style: u32,
    /// For a layer that is painted with terrain: that of each block for which it has been gathered.
    pub reliefs: Option<HashMap<Square, Relief>>,
    /// Terrain has none while it is only painted into vector tiles.
    pub has_pixels_of_its_own: bool,
    /// The tiles of the pool that hide the layers under them.
    pub opaque: HashSet<TileId>,
    role: Role,
    density_levels: u8,
}

impl Tiers {
    pub(crate) fn new(buffer_bytes: usize, evict: Evict, role: Role) -> Self {
        Self {
            pool: Pool::new(buffer_bytes),
            encoded: EncodedTiles::new(evict),
            statuses: HashMap::new(),
            pyramid: Pyramid::OF_BATCHES.in_role(role),
            processing: 0,
            indexes: HashMap::new(),
            style: 0,
            reliefs: None,
            has_pixels_of_its_own: true,
            opaque: HashSet::new(),
            role,
            density_levels: 0,
        }
    }

    pub(crate) fn set_pyramid(&mut self, pyramid: Pyramid) {
        let pyramid = pyramid.at_density(self.density_levels);
        let kind = |pyramid: &Pyramid| (pyramid.cut_levels(), pyramid.content());
        if kind(&pyramid) != kind(&self.pyramid) {
            self.empty_pool();
        }
        self.pyramid = pyramid;
    }

    pub(crate) fn set_density(&mut self, levels: u8) {
        self.density_levels = levels;
        self.set_pyramid(self.pyramid.clone());
    }

    pub(crate) fn empty_pool(&mut self) {
        for tile in self.pool.iter().map(|(tile, _)| tile).collect::<Vec<_>>() {
            self.pool.remove(tile);
        }
    }

    /// Puts a finished tile in the pool.
    pub(crate) fn put(&mut self, tile: TileId, decoded: Decoded) {
        if self.role == Role::Over(Opacity::FULL) && is_opaque(decoded.pixels.as_chunks().0) {
            self.opaque.insert(tile);
        } else {
            self.opaque.remove(&tile);
        }
        self.pool.insert(tile, decoded);
    }

    /// Forgets the source tiles that are not wanted, worked on or held back.
    pub(crate) fn forget_idle(&mut self, is_wanted: impl Fn(TileId) -> bool, now_ms: u64) {
        self.opaque.retain(|&tile| self.pool.peek(tile).is_some());
        self.statuses.retain(|&id, status| {
            status.stage != Stage::Idle || status.backoff.until_ms() > now_ms || is_wanted(id)
        });
    }

    /// Every source tile that something is held of, once for each such thing.
    pub(crate) fn stamps(&self) -> impl Iterator<Item = (TileId, Stamp)> {
        let encoded = self.encoded.ids().filter_map(|id| Some((id, self.encoded.peek(id)?.1)));
        let decoded = self.pool.iter().map(|(tile, it)| (self.pyramid.source_of(tile), it.stamp));
        let indexed = self.indexes.keys().filter_map(|&id| match self.statuses.get(&id)?.local {
            Local::Held(stamp) => Some((id, stamp)),
            Local::Unknown | Local::Missing => None,
        });
        encoded.chain(decoded).chain(indexed)
    }

    pub(crate) fn encoded_copy(&self, id: TileId) -> Option<Stamped> {
        self.encoded.peek(id).map(|(tile, stamp)| Stamped { id, tile: tile.clone(), stamp })
    }

    /// Whether it would be news that the source lacks a tile, and may replace what is held.
    pub(crate) fn would_take_absence(&self, id: TileId, absence: Stamp) -> bool {
        let is_news = self.encoded.peek(id).is_none_or(|(_, it)| it != absence && !it.is_saved);
        is_news && self.stage(id) == Stage::Idle && self.pyramid.may_have(id)
    }

    /// The tile that stands for a request in a plan.
    pub(crate) fn tile_for(&self, request: Request) -> TileId {
        match request {
            Request::Pixels(tile) => tile,
            Request::Keep(source) => self.pyramid.cut_from(source).next().unwrap_or(source),
        }
    }

    pub(crate) fn paused_until_ms(&self, source: TileId) -> u64 {
        self.statuses.get(&source).map_or(0, |status| status.backoff.until_ms())
    }

    /// The stage of the source tile that `tile` is cut from.
    pub(crate) fn stage_of(&self, tile: TileId) -> Stage {
        self.stage(self.pyramid.source_of(tile))
    }

    pub(crate) fn state_of(&self, cell: TileId) -> TileState {
        let Some(tile) = self.tile_to_show(cell) else { return TileState::Absent };
        match (self.stage_of(tile), self.pool.peek(self.drawn_for(cell, tile)), self.local(tile)) {
            (Stage::Downloading, ..) => TileState::Downloading,
            (_, Some(decoded), _) => TileState::Decoded(decoded.origin),
            (Stage::Idle, _, Local::Missing) => TileState::Missing,
            _ => TileState::Loading,
        }
    }

    /// Whether the pool has a tile as it would be decoded from a copy now.
    pub(crate) fn is_made_from(&self, tile: TileId, copy: Stamp) -> bool {
        self.pool.peek(tile).is_some_and(|decoded| {
            decoded.stamp.digest == copy.digest && decoded.processing == self.processing
        })
    }

    /// What there is of the source tile that `tile` is cut from.
    pub(crate) fn local(&self, tile: TileId) -> Local {
        let source = self.pyramid.source_of(tile);
        let tracked = self.statuses.get(&source).map_or(Local::Unknown, |status| status.local);
        if tracked != Local::Unknown {
            return tracked;
        }
        let in_heap = self.encoded.peek(source).map(|(_, stamp)| stamp);
        // A painted tile does not stand for its source tile: it may be of one above that.
        let in_pool = || if self.pyramid.is_painted() { None } else { self.pool.peek(tile) };
        let stamp = in_heap.or_else(|| in_pool().map(|decoded| decoded.stamp));
        stamp.map_or(Local::Unknown, Local::Held)
    }

    pub(crate) fn stage(&self, source: TileId) -> Stage {
        self.statuses.get(&source).map_or(Stage::Idle, |status| status.stage)
    }

    pub(crate) fn status(&mut self, source: TileId) -> &mut TileStatus {
        self.statuses.entry(source).or_default()
    }

    /// The tile that a cell should show: itself, or its nearest ancestor not known to be absent.
    pub(crate) fn tile_to_show(&self, cell: TileId) -> Option<TileId> {
        self.pyramid.fallbacks(cell).find(|&tile| !self.local(tile).is_absent())
    }

    /// The tile in the pool for a cell that should show `tile`. Painted tiles fill each cell with its
    /// own, however far above it they are.
    pub(crate) fn drawn_for(&self, cell: TileId, tile: TileId) -> TileId {
        if self.pyramid.is_painted() { cell } else { tile }
    }

    /// A cell and its ancestors, one for each source tile, up to the first that there may be data of.
    pub(crate) fn way_to_data(&self, cell: TileId) -> impl Iterator<Item = (TileId, Local)> {
        let (mut last_source, mut missing, mut has_ended) = (None, 0, false);
        let has_new_source = move |&tile: &TileId| {
            let source = Some(self.pyramid.source_of(tile));
            core::mem::replace(&mut last_source, source) != source
        };
        self.pyramid.candidates(cell).filter(has_new_source).map_while(move |tile| {
            if has_ended {
                return None;
            }
            let local = self.local(tile);
            missing += u8::from(local == Local::Missing);
            let is_gap = local.is_absent() && missing == 0 && !self.pyramid.fills_gaps();
            has_ended = local.has_image()
                || local == Local::Unknown
                || is_gap
                || missing > PLACEHOLDER_LEVELS;
            Some((tile, local))
        })
    }

    /// The source tile that a cell is painted from now: its own, or the nearest above that there is.
    pub(crate) fn data_for(&self, cell: TileId) -> Option<(TileId, Stamp)> {
        match self.way_to_data(cell).last()? {
            (tile, Local::Held(stamp)) if stamp.digest.is_some() => {
                Some((self.pyramid.source_of(tile), stamp))
            }
            _ => None,
        }
    }

    /// The index of the copy of a source tile that is held.
    pub(crate) fn index(&self, source: TileId) -> Option<&Opaque> {
        let Local::Held(stamp) = self.local(self.tile_for(Request::Keep(source))) else {
            return None;
        };
        let indexed = self.indexes.get(&source)?;
        ((indexed.digest, indexed.style) == (stamp.digest, self.style)).then_some(&indexed.index)
    }

    /// For terrain: a tile of each source tile next to that of `tile` which a cell is painted with.
    pub(crate) fn neighbours(&self, cell: TileId, tile: TileId) -> impl Iterator<Item = TileId> {
        let around = self.pyramid.neighbours(Square::block_of(cell), self.pyramid.source_of(tile));
        around.map(|source| self.tile_for(Request::Keep(source)))
    }

    /// For terrain: what there is for a cell's block, unless a read or a decode is about to add to it.
    pub(crate) fn gather_relief(&self, cell: TileId) -> Option<Relief> {
        let mut relief = Relief::default();
        let Some((own, _)) = self.way_to_data(cell).last() else { return Some(relief) };
        for tile in [own].into_iter().chain(self.neighbours(cell, own)) {
            let source = self.pyramid.source_of(tile);
            match (self.local(tile), self.index(source)) {
                (Local::Held(Stamp { digest: Some(digest), .. }), Some(index)) => {
                    relief.edition = (relief.edition.rotate_left(5) ^ digest)
                        .wrapping_add(source.level().into());
                    relief.tiles.push((source, index.clone()));
                }
                (Local::Unknown, _) => return None,
                (local, _) if local.has_image() && self.stage(source) != Stage::Downloading => {
                    return None;
                }
                _ if tile == own => break,
                _ => {}
            }
        }
        Some(relief)
    }

    /// The terrain that a tile is to be painted with, unless that has yet to be gathered.
    pub(crate) fn relief(&self, tile: TileId) -> Option<&Relief> {
        const FLAT: &Relief = &Relief { edition: 0, tiles: Vec::new() };
        self.reliefs.as_ref().map_or(Some(FLAT), |reliefs| reliefs.get(&Square::block_of(tile)))
    }

    pub(crate) fn sheet_of(&self, tile: TileId) -> Square {
        self.pyramid.task(tile, self.pyramid.source_of(tile), false).sheet
    }

    /// Whether the pool has a tile as it should now look.
    pub(crate) fn is_decoded(&self, tile: TileId) -> bool {
        let Some(decoded) = self.pool.peek(tile) else { return false };
        let local = match self.pyramid.is_painted() {
            true => self.data_for(tile).map_or(Local::Unknown, |(_, stamp)| Local::Held(stamp)),
            false => self.local(tile),
        };
        let is_current = match local {
            Local::Held(stamp) => stamp.digest == decoded.stamp.digest,
            Local::Unknown | Local::Missing => true,
        };
        is_current
            && self
                .relief(tile)
                .is_some_and(|it| decoded.processing == self.processing ^ it.edition)
    }
}
