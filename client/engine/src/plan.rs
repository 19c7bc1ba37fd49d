//! Which tiles are wanted, and in what order.

use alloc::vec::Vec;

use hashbrown::HashSet;
use pocketmap_tile::TileId;

use crate::grid::Span;
use crate::scene::{DETAIL_LEVELS, STAND_IN_LEVELS, Scene};
use crate::tiers::{Local, Tiers};

/// Pool buffers that no plan may claim, so that a tile can be decoded again while it is shown.
pub(crate) const SPARE_BUFFERS: usize = 2;

/// A tile with lower odds than this is not decoded ahead of need.
const LEAST_ODDS_TO_DECODE: f32 = 0.15;

/// Why a tile is wanted, the most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// Asked for by name, ahead of the screen.
    Urgent,
    /// Stored, or perhaps stored, and able to fill in for a missing tile. It is never downloaded.
    StandIn,
    /// A coarse tile that is worth downloading first if the screen's own will be long in coming.
    Cover,
    /// On the screen, or on the one where an animation will end.
    Screen,
    /// Asked for by name, behind the screen.
    Requested,
    /// Likely enough to be needed that it is worth downloading now.
    Prefetch,
    /// Next to the screen, or fairly likely to be needed. It is never downloaded.
    Margin,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Want {
    pub tile: TileId,
    pub purpose: Purpose,
}

/// Where the view is and where it is going.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Aim {
    pub screen: Span,
    pub destination: Span,
    pub margin: Span,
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
    pub most_sources: usize,
    pub decodes: bool,
}

/// The wanted tiles. Its size is bounded by a few screens.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// The most wanted first. A tile may be wanted for more than one purpose.
    pub wants: Vec<Want>,
    /// The tiles that are to be decoded and stay so. They always fit in the pool.
    pub decoded: HashSet<TileId>,
    /// The source tiles of the wants.
    pub sources: HashSet<TileId>,
    /// The wants before this one need no read.
    pub read_cursor: usize,
    /// The wants before this one need no decode from the heap.
    pub decode_cursor: usize,
    /// Whether a tile that the screen waits for was denied room in the pool.
    pub is_crowded: bool,
    /// Whether missing tiles cannot come, so that their room in the pool goes to their children.
    pub is_offline: bool,
    cells: Vec<TileId>,
}

impl Plan {
    /// Plans afresh. Room in the pool goes to the screen first, then to what is shown in its
    /// place, then to the rest.
    pub(crate) fn make(&mut self, aim: Aim, outlook: Outlook<'_>, scene: &Scene, tiers: &Tiers) {
        self.clear();
        self.want_span(aim.screen, Purpose::Screen, tiers, |_| true);
        scene.tiles().for_each(|tile| self.keep_decoded(tile, tiers));

        let on_screen = self.wants.len();
        self.want_stand_ins(aim.screen, tiers);
        if aim.destination != aim.screen {
            self.want_span(aim.destination, Purpose::Screen, tiers, |_| true);
            self.want_stand_ins(aim.destination, tiers);
        }
        if self.wants.len() > on_screen {
            self.wants.sort_by_key(|want| want.purpose);
        }
        let is_crowded = self.is_crowded;
        self.want_outlook(outlook, tiers);
        self.want_span(aim.margin, Purpose::Margin, tiers, |cell| !aim.screen.overlaps(cell));
        self.is_crowded = is_crowded;
    }

    pub(crate) fn clear(&mut self) {
        self.wants.clear();
        self.decoded.clear();
        self.sources.clear();
        (self.read_cursor, self.decode_cursor, self.is_crowded) = (0, 0, false);
    }

    /// The wants that the screen waits for.
    pub(crate) fn pressing(&self) -> &[Want] {
        &self.wants[..self.wants.partition_point(|want| want.purpose <= Purpose::Screen)]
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

    fn want_outlook(&mut self, outlook: Outlook<'_>, tiers: &Tiers) {
        for &(cell, odds) in outlook.tiles {
            let downloads = odds > outlook.odds_to_download;
            let decodes = outlook.decodes && odds >= LEAST_ODDS_TO_DECODE;
            if self.sources.len() >= outlook.most_sources || !(downloads || decodes) {
                break;
            }
            let purpose = if downloads { Purpose::Prefetch } else { Purpose::Margin };
            if let Some(tile) = self.want_cell(cell, purpose, tiers).filter(|_| decodes) {
                self.keep_decoded(tile, tiers);
            }
        }
    }

    /// Wants the tile that a cell should show, and gives it. A tile known to be absent is wanted
    /// too, since that knowledge can go stale.
    fn want_cell(&mut self, cell: TileId, purpose: Purpose, tiers: &Tiers) -> Option<TileId> {
        tiers.pyramid.candidates(cell).find(|&tile| {
            let is_absent = tiers.local(tile).is_absent();
            if self.sources.insert(tiers.pyramid.source_of(tile)) || !is_absent {
                self.wants.push(Want { tile, purpose });
            }
            !is_absent
        })
    }

    /// For each missing tile, wants the nearest ancestor that may be stored; with none that gives
    /// detail, a cover; and with none at all, the children.
    fn want_stand_ins(&mut self, span: Span, tiers: &Tiers) {
        let missing = |cell| tiers.target(cell).filter(|&tile| tiers.local(tile) == Local::Missing);
        let cells = self.cells_outwards(span, |cell| missing(cell).is_some());
        for (cell, missing) in cells.iter().filter_map(|&cell| Some((cell, missing(cell)?))) {
            let (mut nearest, mut cover) = (None, None);
            for tile in tiers.pyramid.candidates(missing).skip(1).take(STAND_IN_LEVELS.into()) {
                let local = tiers.local(tile);
                if local != Local::Missing && !local.is_absent() {
                    nearest = Some(tile);
                    break;
                }
                // Holds on to what was learned, so that flash is asked only once.
                self.sources.insert(tiers.pyramid.source_of(tile));
                if local == Local::Missing && cell.level() - tile.level() <= DETAIL_LEVELS {
                    cover = Some(tile);
                }
            }
            if nearest.is_none_or(|tile| cell.level() - tile.level() > DETAIL_LEVELS) {
                cover.into_iter().for_each(|tile| self.want(tile, Purpose::Cover, tiers));
                let children = cell.descendants(1).filter(|&child| {
                    tiers.pyramid.may_have(tiers.pyramid.source_of(child)) && missing == cell
                });
                children.for_each(|child| self.want(child, Purpose::StandIn, tiers));
            }
            nearest.into_iter().for_each(|tile| self.want(tile, Purpose::StandIn, tiers));
        }
        self.cells = cells;
    }

    fn want(&mut self, tile: TileId, purpose: Purpose, tiers: &Tiers) {
        self.wants.push(Want { tile, purpose });
        self.sources.insert(tiers.pyramid.source_of(tile));
        let local = tiers.local(tile);
        let may_come = matches!(local, Local::Held(_)) && !local.is_absent();
        if may_come || purpose != Purpose::StandIn {
            self.keep_decoded(tile, tiers);
        }
    }

    fn keep_decoded(&mut self, tile: TileId, tiers: &Tiers) {
        if self.is_offline && tiers.local(tile) == Local::Missing {
            return;
        }
        if self.decoded.len() + SPARE_BUFFERS < tiers.pool.capacity() {
            self.decoded.insert(tile);
        } else {
            self.is_crowded |= !self.decoded.contains(&tile);
        }
    }
}
