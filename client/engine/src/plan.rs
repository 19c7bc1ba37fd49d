//! Which tiles are wanted, and in what order.

use alloc::vec::Vec;

use hashbrown::HashSet;
use pocketmap_render::Content;
use pocketmap_tile::TileId;

use crate::grid::Span;
use crate::scene::{DETAIL_LEVELS, PLACEHOLDER_LEVELS, Scene};
use crate::tiers::{Local, Tiers};
use crate::viewport::Target;

/// Pool buffers that no plan may claim, so that a tile can be decoded again while it is shown.
pub(crate) const SPARE_BUFFERS: usize = 2;

/// A tile with lower odds than this is not decoded ahead of need.
const MIN_ODDS_TO_DECODE: f32 = 0.15;

/// Why a tile is wanted, the most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// Asked for by name, ahead of the screen.
    Urgent,
    /// Stored, or perhaps stored, and able to fill in for a missing tile. It is never downloaded.
    Placeholder,
    /// A coarse tile that is worth downloading first if the screen's own will be long in coming.
    Preview,
    /// On the screen, or on the one where an animation will end.
    Screen,
    /// Asked for by name, behind the screen.
    Requested,
    /// Likely enough to be needed that it is worth downloading now.
    Prefetch,
    /// Next to the screen, or fairly likely to be needed. It is never downloaded.
    Margin,
}

impl Purpose {
    pub(crate) fn of(self, tile: TileId) -> WantedTile {
        WantedTile { tile, purpose: self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WantedTile {
    pub tile: TileId,
    pub purpose: Purpose,
}

/// Tiles that may be needed soon, and how far to act on that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlook<'a> {
    /// Each with its odds, the likeliest first.
    pub tiles: &'a [(TileId, f32)],
    /// A tile is worth downloading when its odds are above this.
    pub odds_to_download: f32,
    /// How many source tiles the heap holds. No more are wanted, so none is fetched that would push
    /// out a likelier one.
    pub max_sources: usize,
    pub decodes: bool,
}

/// Says whether a layer may show in a cell that is wanted for a purpose.
pub(crate) type Seen<'a> = &'a dyn Fn(TileId, Purpose) -> bool;

/// The wanted tiles. Its size is bounded by a few screens.
#[derive(Debug, Default)]
pub(crate) struct TilePlan {
    /// The most wanted first. A tile may be wanted for more than one purpose.
    pub wanted: Vec<WantedTile>,
    /// The tiles that are to be decoded and stay so. They always fit in the pool.
    pub decoded: HashSet<TileId>,
    /// The source tiles that those are cut from.
    pub sources: HashSet<TileId>,
    /// The source tiles among those that are to be indexed and stay so.
    pub indexed: HashSet<TileId>,
    /// For a painted layer: the tiles to be decoded, the most wanted first, and how many of them are on
    /// the screen.
    pub to_paint: Vec<TileId>,
    pub to_paint_on_screen: usize,
    /// Those before this one need no painting, or cannot have it yet.
    pub paint_cursor: usize,
    /// The wanted tiles before this one need no read.
    pub read_cursor: usize,
    /// The wanted tiles before this one need no decode from the heap.
    pub decode_cursor: usize,
    /// Whether a tile that the screen waits for was denied room in the pool.
    pub is_crowded: bool,
    /// Whether missing tiles cannot come, so that their room in the pool goes to their children.
    pub is_offline: bool,
    cells: Vec<TileId>,
}

impl TilePlan {
    /// Plans afresh. Room in the pool goes to the screen first, then to what is shown in its
    /// place, then to the rest.
    pub(crate) fn make(
        &mut self,
        target: Target,
        outlook: Outlook<'_>,
        scene: &Scene,
        tiers: &Tiers,
        is_seen: Seen<'_>,
    ) {
        let is_on_screen = |cell| is_seen(cell, Purpose::Screen);
        self.clear();
        self.want_span(target.screen, Purpose::Screen, tiers, is_on_screen);
        self.to_paint_on_screen = self.to_paint.len();
        for tile in scene.tiles() {
            self.keep_decoded(tile, tiers);
        }

        let on_screen = self.wanted.len();
        self.want_placeholders(target.screen, tiers, is_on_screen);
        if target.destination != target.screen {
            self.want_span(target.destination, Purpose::Screen, tiers, is_on_screen);
            self.want_placeholders(target.destination, tiers, is_on_screen);
        }
        if self.wanted.len() > on_screen || tiers.pyramid.is_painted() {
            self.wanted.sort_by_key(|wanted| wanted.purpose);
        }
        let is_crowded = self.is_crowded;
        self.want_outlook(outlook, tiers, is_seen);
        let is_in_margin = |cell| !target.screen.overlaps(cell) && is_seen(cell, Purpose::Margin);
        self.want_span(target.margin, Purpose::Margin, tiers, is_in_margin);
        self.is_crowded = is_crowded;
    }

    pub(crate) fn clear(&mut self) {
        self.wanted.clear();
        self.decoded.clear();
        self.sources.clear();
        self.indexed.clear();
        self.to_paint.clear();
        self.to_paint_on_screen = 0;
        self.paint_cursor = 0;
        self.read_cursor = 0;
        self.decode_cursor = 0;
        self.is_crowded = false;
    }

    /// The tiles that the screen waits for.
    pub(crate) fn pressing(&self) -> &[WantedTile] {
        &self.wanted[..self.wanted.partition_point(|wanted| wanted.purpose <= Purpose::Screen)]
    }

    /// The tiles that the screen should show, or that are known to be absent from it.
    pub(crate) fn screen(&self) -> impl Iterator<Item = TileId> {
        self.pressing().iter().filter(|it| it.purpose == Purpose::Screen).map(|it| it.tile)
    }

    pub(crate) fn has_room_in_pool(&self, tiers: &Tiers) -> bool {
        self.decoded.len() + SPARE_BUFFERS < tiers.pool.capacity()
    }

    /// Whether a tile is to be in the pool, is not, and has a local image to be made from. Or else,
    /// whether the tile to paint it from is there and is yet to be indexed.
    pub(crate) fn needs_decode(&self, tile: TileId, tiers: &Tiers) -> bool {
        if tiers.pyramid.is_painted() {
            let source = tiers.pyramid.source_of(tile);
            return self.indexed.contains(&source)
                && tiers.local(tile).has_image()
                && tiers.index(source).is_none();
        }
        self.decoded.contains(&tile) && tiers.local(tile).has_image() && !tiers.is_decoded(tile)
    }

    /// Whether that is so of any tile that is cut from a source tile.
    pub(crate) fn needs_decode_from(&self, source: TileId, tiers: &Tiers) -> bool {
        let max_tiles = if tiers.pyramid.is_painted() { 1 } else { usize::MAX };
        tiers.pyramid.cut_from(source).take(max_tiles).any(|tile| self.needs_decode(tile, tiers))
    }

    /// Whether a cell of the screen has a source tile to be painted from, and has not been.
    pub(crate) fn awaits_paint(&self, tiers: &Tiers) -> bool {
        let mut cells = self.to_paint[..self.to_paint_on_screen].iter();
        cells.any(|&cell| !tiers.is_decoded(cell) && tiers.data_for(cell).is_some())
    }

    /// Wants what the cells of a span should show, from the centre out.
    fn want_span(
        &mut self,
        span: Span,
        purpose: Purpose,
        tiers: &Tiers,
        keep: impl Fn(TileId) -> bool,
    ) {
        let cells = self.cells_outwards(span, keep);
        for &cell in &cells {
            if let Some(tile) = self.want_cell(cell, purpose, tiers) {
                self.keep_decoded(tile, tiers);
            }
        }
        self.cells = cells;
    }

    /// Lends the list of cells, to be put back.
    fn cells_outwards(&mut self, span: Span, keep: impl Fn(TileId) -> bool) -> Vec<TileId> {
        let mut cells = core::mem::take(&mut self.cells);
        cells.clear();
        cells.extend(span.tiles().filter(|&cell| keep(cell)));
        cells.sort_unstable_by_key(|&cell| (span.remoteness(cell), cell));
        cells
    }

    fn want_outlook(&mut self, outlook: Outlook<'_>, tiers: &Tiers, is_seen: Seen<'_>) {
        for &(cell, odds) in outlook.tiles {
            let downloads = odds > outlook.odds_to_download;
            let decodes = outlook.decodes && odds >= MIN_ODDS_TO_DECODE;
            if self.sources.len() >= outlook.max_sources || !(downloads || decodes) {
                break;
            }
            let purpose = if downloads { Purpose::Prefetch } else { Purpose::Margin };
            if is_seen(cell, purpose)
                && let Some(tile) = self.want_cell(cell, purpose, tiers)
                && decodes
            {
                self.keep_decoded(tile, tiers);
            }
        }
    }

    /// Wants the tile that a cell should show, and gives it. A tile known to be absent is wanted
    /// too, since that knowledge can go stale.
    fn want_cell(&mut self, cell: TileId, purpose: Purpose, tiers: &Tiers) -> Option<TileId> {
        if tiers.pyramid.is_painted() {
            return self.want_data(cell, purpose, tiers);
        }
        tiers.pyramid.fallbacks(cell).find(|&tile| {
            let is_absent = tiers.local(tile).is_absent();
            if self.sources.insert(tiers.pyramid.source_of(tile)) || !is_absent {
                self.wanted.push(purpose.of(tile));
            }
            !is_absent
        })
    }

    /// Wants each source tile that a cell may be painted from, and gives the cell unless none can be.
    /// Above a missing one only what is stored is wanted: a coarse vector tile is no cheaper to download.
    fn want_data(&mut self, cell: TileId, purpose: Purpose, tiers: &Tiers) -> Option<TileId> {
        let mut purpose = purpose;
        for (tile, local) in tiers.way_to_data(cell) {
            for tile in with_neighbours(cell, (tile, local), tiers) {
                let source = tiers.pyramid.source_of(tile);
                let is_same = |it: &WantedTile| {
                    it.purpose == purpose && tiers.pyramid.source_of(it.tile) == source
                };
                if self.sources.insert(source) || !self.wanted.iter().rev().any(is_same) {
                    self.wanted.push(purpose.of(tile));
                }
            }
            match (local, purpose) {
                (Local::Missing, Purpose::Screen) => purpose = Purpose::Placeholder,
                (Local::Missing, Purpose::Prefetch | Purpose::Margin) => return None,
                _ => {}
            }
        }
        tiers.tile_to_show(cell).and(Some(cell))
    }

    /// For each missing tile, wants the nearest ancestor that may be stored; with none that gives
    /// detail, a preview; and with none at all, the children.
    fn want_placeholders(&mut self, span: Span, tiers: &Tiers, is_seen: impl Fn(TileId) -> bool) {
        if tiers.pyramid.is_painted() {
            return;
        }
        let missing =
            |cell| tiers.tile_to_show(cell).filter(|&tile| tiers.local(tile) == Local::Missing);
        let cells = self.cells_outwards(span, |cell| missing(cell).is_some() && is_seen(cell));
        for (cell, missing) in cells.iter().filter_map(|&cell| Some((cell, missing(cell)?))) {
            let (mut nearest, mut preview) = (None, None);
            for tile in tiers.pyramid.candidates(missing).skip(1).take(PLACEHOLDER_LEVELS.into()) {
                let local = tiers.local(tile);
                if local != Local::Missing && !local.is_absent() {
                    nearest = Some(tile);
                    break;
                }
                // Holds on to what was learned, so that flash is asked only once.
                self.sources.insert(tiers.pyramid.source_of(tile));
                if local == Local::Missing && cell.level() - tile.level() <= DETAIL_LEVELS {
                    preview = Some(tile);
                }
            }
            if nearest.is_none_or(|tile| cell.level() - tile.level() > DETAIL_LEVELS) {
                if let Some(tile) = preview {
                    self.want(tile, Purpose::Preview, tiers);
                }
                let children = cell.descendants(1).filter(|&child| {
                    tiers.pyramid.may_have(tiers.pyramid.source_of(child)) && missing == cell
                });
                for child in children {
                    self.want(child, Purpose::Placeholder, tiers);
                }
            }
            if let Some(tile) = nearest {
                self.want(tile, Purpose::Placeholder, tiers);
            }
        }
        self.cells = cells;
    }

    fn want(&mut self, tile: TileId, purpose: Purpose, tiers: &Tiers) {
        self.wanted.push(purpose.of(tile));
        self.sources.insert(tiers.pyramid.source_of(tile));
        if tiers.local(tile).has_image() || purpose != Purpose::Placeholder {
            self.keep_decoded(tile, tiers);
        }
    }

    fn keep_decoded(&mut self, tile: TileId, tiers: &Tiers) {
        if self.is_offline && tiers.local(tile) == Local::Missing && !tiers.pyramid.is_painted() {
            return;
        }
        if self.has_room_in_pool(tiers) {
            self.decode(tile, tiers);
        } else {
            self.is_crowded |= !self.decoded.contains(&tile);
        }
    }

    /// Gives a tile room in the pool.
    pub(crate) fn decode(&mut self, tile: TileId, tiers: &Tiers) {
        if self.decoded.insert(tile) && tiers.pyramid.is_painted() {
            if tiers.has_pixels_of_its_own {
                self.to_paint.push(tile);
            }
            let data = tiers.way_to_data(tile).flat_map(|step| with_neighbours(tile, step, tiers));
            self.indexed.extend(data.map(|it| tiers.pyramid.source_of(it)));
        }
    }
}

/// A step on a cell's way to its data, and the elevation tiles round it unless it is absent.
fn with_neighbours(
    cell: TileId,
    (tile, local): (TileId, Local),
    tiers: &Tiers,
) -> impl Iterator<Item = TileId> {
    let is_terrain = tiers.pyramid.content() == Content::Elevation;
    let around = (is_terrain && !local.is_absent()).then(|| tiers.neighbours(cell, tile));
    [tile].into_iter().chain(around.into_iter().flatten())
}
