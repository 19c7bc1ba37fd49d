//! What each cell of the screen shows, and the draw list that follows from it.

use alloc::vec::Vec;

use pocketmap_cache::Pool;
use pocketmap_tile::pixel::Placement;
use pocketmap_tile::{Quality, Rgba, TileId};

use crate::grid::{Grid, Span};
use crate::tiers::{Local, Tiers};

/// How far above a missing tile a placeholder is looked for. There, one pixel fills the cell.
pub(crate) const PLACEHOLDER_LEVELS: u8 = 6;

/// A tile magnified by more levels than this, 8 times, no longer counts as detail.
pub(crate) const DETAIL_LEVELS: u8 = 3;

/// What pixels are drawn from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Paint {
    /// A tile.
    Tile(TileId),
    /// The background, where the source has nothing.
    Background,
    /// The [waiting pattern](waiting_pixel), where a tile has yet to come.
    Waiting,
}

/// A pixel of a tile of the waiting pattern: faint dots on the background, which move with the map.
pub fn waiting_pixel(background: Rgba, x: usize, y: usize) -> Rgba {
    let on_dot = |along: usize| (7..9).contains(&(along % 16));
    let dot = |channel: u8| if channel < 128 { channel + 40 } else { channel - 40 };
    let [r, g, b, _] = if on_dot(x) && on_dot(y) { background.map(dot) } else { background };
    [r, g, b, 0xff]
}

/// One entry of the draw list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draw {
    pub paint: Paint,
    pub place: Placement,
    pub clip: Placement,
}

/// What one cell shows. Cells that compare equal have the same pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    pub paint: Paint,
    /// The children that are drawn over the paint, a bit for each.
    children: u8,
    /// Changes with the image and with its processing.
    edition: u32,
}

/// The cells of a span, row by row.
#[derive(Debug, Default)]
pub(crate) struct Scene {
    pub span: Span,
    pub cells: Vec<Cell>,
    /// Every cell shows what it should.
    pub complete: bool,
    /// The lowest quality of the tiles that the cells should show, and do.
    pub quality: Quality,
    /// Most cells show the background, or a tile magnified past [`DETAIL_LEVELS`], for good.
    pub lacks_detail: bool,
}

/// What one cell shows, and how good that is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resolved {
    pub cell: Cell,
    /// It is what the cell should show.
    pub is_final: bool,
    /// It is the background, or a tile magnified past [`DETAIL_LEVELS`], for good.
    pub lacks_detail: bool,
    pub quality: Quality,
}

impl Resolved {
    /// The best that a layer's pool has for a cell. A tile of less than `min_quality` is shown, but is
    /// not final.
    #[inline]
    pub(crate) fn of(id: TileId, tiers: &Tiers, min_quality: Quality) -> Self {
        let Some(target) = tiers.tile_to_show(id) else {
            let cell = Cell::background(tiers.processing);
            return Self { cell, is_final: true, lacks_detail: true, quality: Quality::Exact };
        };
        let is_good_enough = match tiers.local(target) {
            Local::Held(stamp) => stamp.quality >= min_quality || stamp.is_saved,
            Local::Unknown | Local::Missing => true,
        };
        let drawn = tiers.drawn_for(id, target);
        let is_final =
            is_good_enough && tiers.is_decoded(drawn) && !is_from_placeholder(target, tiers);
        Self {
            cell: Cell::best(id, drawn, &tiers.pool, tiers.processing),
            is_final,
            lacks_detail: is_final && levels_above(id, target, tiers) > DETAIL_LEVELS,
            quality: tiers.pool.peek(drawn).map_or(Quality::Exact, |decoded| decoded.stamp.quality),
        }
    }
}

impl Scene {
    /// Nothing but the waiting pattern, for when it is not yet known what to show.
    pub(crate) fn await_source(&mut self, processing: u32) {
        self.cells.clear();
        self.cells.extend(self.span.cells().map(|_| Cell::waiting(processing)));
        self.complete = false;
        self.lacks_detail = false;
    }

    /// Fills in each cell that is on the Earth.
    pub(crate) fn resolve(&mut self, processing: u32, best: impl Fn(TileId) -> Resolved) {
        let span = self.span;
        self.cells.clear();
        self.complete = true;
        self.quality = Quality::Exact;
        let mut detail_balance = 0i32;
        for (column, row) in span.cells() {
            let Some(resolved) = TileId::wrapping(span.level, column, row).map(&best) else {
                self.cells.push(Cell::background(processing));
                continue;
            };
            self.complete &= resolved.is_final;
            self.quality = self.quality.min(resolved.quality);
            detail_balance += if resolved.lacks_detail { -1 } else { 1 };
            self.cells.push(resolved.cell);
        }
        self.lacks_detail = detail_balance < 0;
    }

    /// Whether it is complete, and shows nothing but the background.
    pub(crate) fn is_blank(&self) -> bool {
        self.complete && self.cells.iter().all(|cell| cell.paint == Paint::Background)
    }

    /// Every decoded tile that is shown.
    pub(crate) fn tiles(&self) -> impl Iterator<Item = TileId> {
        self.span.cells().zip(&self.cells).flat_map(|(at, cell)| {
            let own = if let Paint::Tile(tile) = cell.paint { Some(tile) } else { None };
            own.into_iter().chain(cell.children(self.span.level, at).map(|(_, child)| child))
        })
    }

    /// Gives the draw list, back to front, for a grid of this scene's span.
    pub(crate) fn draw_list(&self, grid: &Grid, mut draw: impl FnMut(Draw)) {
        for (at, cell) in self.span.cells().zip(&self.cells) {
            let clip = grid.place_ancestor(at, 0);
            let place = match cell.paint {
                Paint::Tile(tile) if tile.level() < self.span.level => {
                    grid.place_ancestor(at, self.span.level - tile.level())
                }
                _ => clip,
            };
            if cell.children != 0b1111 {
                draw(Draw { paint: cell.paint, place, clip });
            }
            for (index, child) in cell.children(self.span.level, at) {
                let place = grid.place_child(at, index);
                draw(Draw { paint: Paint::Tile(child), place, clip: place });
            }
        }
    }
}

/// Whether a cell is painted from a placeholder, and not from the source tile that it should show.
fn is_from_placeholder(target: TileId, tiers: &Tiers) -> bool {
    tiers.pyramid.is_painted() && !tiers.local(target).has_image()
}

/// How much less detail a cell has for showing an ancestor. A painted map's last level has all there is.
fn levels_above(cell: TileId, target: TileId, tiers: &Tiers) -> u8 {
    let pyramid = &tiers.pyramid;
    match pyramid.is_painted() {
        true => pyramid.source_of(cell).level() - pyramid.source_of(target).level(),
        false => cell.level() - target.level(),
    }
}

impl Cell {
    pub(crate) fn waiting(processing: u32) -> Self {
        Self { paint: Paint::Waiting, children: 0, edition: processing }
    }

    fn background(processing: u32) -> Self {
        Self { paint: Paint::Background, children: 0, edition: processing }
    }

    /// Whether it shows more than a backdrop.
    pub(crate) fn has_tiles(self) -> bool {
        matches!(self.paint, Paint::Tile(_)) || self.children != 0
    }

    /// Differs between two states of one cell that have other pixels.
    pub(crate) fn fingerprint(self) -> u32 {
        let paint = match self.paint {
            Paint::Background => 0,
            Paint::Waiting => 1,
            Paint::Tile(tile) => 2 + u32::from(tile.level()),
        };
        self.edition.rotate_left(9) ^ (paint << 4 | u32::from(self.children))
    }

    /// The cell `id`, drawn from `target` or from the nearest to that in a pool.
    pub(crate) fn best(id: TileId, target: TileId, pool: &Pool, processing: u32) -> Self {
        let edition_of = |tile| {
            let decoded = pool.peek(tile)?;
            Some(decoded.stamp.digest? ^ decoded.processing)
        };
        let mut ancestors = target.lineage().take(usize::from(PLACEHOLDER_LEVELS) + 1);
        let (paint, edition) = ancestors
            .find_map(|tile| Some((Paint::Tile(tile), edition_of(tile)?)))
            .unwrap_or((Paint::Waiting, processing));
        let mut cell = Self { paint, children: 0, edition };
        if paint != Paint::Tile(target) {
            for (index, child) in id.descendants(1).enumerate() {
                if let Some(edition) = edition_of(child) {
                    cell.children |= 1 << index;
                    cell.edition = cell.edition.rotate_left(7) ^ edition;
                }
            }
        }
        cell
    }

    fn children(self, level: u8, at: (i64, i64)) -> impl Iterator<Item = (usize, TileId)> {
        let id = (self.children != 0).then(|| TileId::wrapping(level, at.0, at.1)).flatten();
        id.into_iter().flat_map(move |id| self.children_of(id))
    }

    /// The children that are drawn over its paint, each with its place, given that it is the cell `id`.
    pub(crate) fn children_of(self, id: TileId) -> impl Iterator<Item = (usize, TileId)> {
        id.descendants(1).enumerate().filter(move |(index, _)| self.children >> index & 1 == 1)
    }
}
