//! What each cell of the screen shows, and the draw list that follows from it.

use alloc::vec::Vec;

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
    paint: Paint,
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

impl Scene {
    /// Nothing but the waiting pattern, for when it is not yet known what to show.
    pub(crate) fn await_source(&mut self, tiers: &Tiers) {
        let waiting = Cell { paint: Paint::Waiting, children: 0, edition: tiers.processing };
        self.cells.clear();
        self.cells.extend(self.span.cells().map(|_| waiting));
        self.complete = false;
        self.lacks_detail = false;
    }

    /// Chooses the best that the pool has for each cell. A tile of less than `min_quality` is shown,
    /// but does not make the scene complete.
    pub(crate) fn resolve(&mut self, tiers: &Tiers, min_quality: Quality) {
        let span = self.span;
        self.cells.clear();
        self.complete = true;
        self.quality = Quality::Exact;
        let mut detail_balance = 0i32;
        for (column, row) in span.cells() {
            let id = TileId::wrapping(span.level, column, row);
            let Some((id, target)) = id.and_then(|id| Some((id, tiers.tile_to_show(id)?))) else {
                detail_balance -= i32::from(id.is_some());
                let edition = tiers.processing;
                self.cells.push(Cell { paint: Paint::Background, children: 0, edition });
                continue;
            };
            let is_good_enough = match tiers.local(target) {
                Local::Held(stamp) => stamp.quality >= min_quality || stamp.is_saved,
                Local::Unknown | Local::Missing => true,
            };
            let drawn = tiers.drawn_for(id, target);
            let is_final =
                is_good_enough && tiers.is_decoded(drawn) && !is_from_placeholder(target, tiers);
            self.complete &= is_final;
            if let Some(decoded) = tiers.pool.peek(drawn) {
                self.quality = self.quality.min(decoded.stamp.quality);
            }
            let is_coarse = levels_above(id, target, tiers) > DETAIL_LEVELS;
            detail_balance += if is_final && is_coarse { -1 } else { 1 };
            self.cells.push(Cell::best(id, drawn, tiers));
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

/// Whether a cell is painted from a vector tile that stands in for the one that it should show.
fn is_from_placeholder(target: TileId, tiers: &Tiers) -> bool {
    tiers.pyramid.is_vector() && !tiers.local(target).has_image()
}

/// How much less detail a cell has for showing an ancestor. A vector map's last level has all there is.
fn levels_above(cell: TileId, target: TileId, tiers: &Tiers) -> u8 {
    let pyramid = &tiers.pyramid;
    match pyramid.is_vector() {
        true => pyramid.source_of(cell).level() - pyramid.source_of(target).level(),
        false => cell.level() - target.level(),
    }
}

impl Cell {
    fn best(id: TileId, target: TileId, tiers: &Tiers) -> Self {
        let edition_of = |tile| {
            let decoded = tiers.pool.peek(tile)?;
            Some(decoded.stamp.digest? ^ decoded.processing)
        };
        let mut ancestors = target.lineage().take(usize::from(PLACEHOLDER_LEVELS) + 1);
        let (paint, edition) = ancestors
            .find_map(|tile| Some((Paint::Tile(tile), edition_of(tile)?)))
            .unwrap_or((Paint::Waiting, tiers.processing));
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
        let all = id.into_iter().flat_map(|id| id.descendants(1).enumerate());
        all.filter(move |(index, _)| self.children >> index & 1 == 1)
    }
}
