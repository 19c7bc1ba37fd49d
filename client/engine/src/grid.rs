//! The squares that tiles fill on a screen.

use libm::{ceil, floor};
use pocketmap_tile::pixel::{Placement, Size};
use pocketmap_tile::{TILE_PX, TileId};

/// A rectangle of cells. Columns and rows run on past the world's edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub level: u8,
    pub west: i64,
    pub north: i64,
    pub columns: u32,
    pub rows: u32,
}

impl Span {
    /// The most cells under a screen, however it is placed.
    pub(crate) fn most_cells(size: Size) -> usize {
        let along = |px: u32| (px.saturating_sub(1).div_ceil(TILE_PX) + 1) as usize;
        along(size.width) * along(size.height)
    }

    /// The column and row of each cell, row by row.
    pub(crate) fn cells(self) -> impl Iterator<Item = (i64, i64)> {
        let columns = self.west..self.west + i64::from(self.columns);
        (self.north..self.north + i64::from(self.rows))
            .flat_map(move |row| columns.clone().map(move |column| (column, row)))
    }

    /// Each tile once, though the world may repeat within the span.
    pub(crate) fn tiles(self) -> impl Iterator<Item = TileId> {
        let once_round = Self { columns: self.columns.min(1 << self.level), ..self };
        once_round.cells().filter_map(move |(x, y)| TileId::wrapping(self.level, x, y))
    }

    /// Whether a tile of this level or a coarser one lies under any cell.
    pub(crate) fn overlaps(self, tile: TileId) -> bool {
        let Some(up) = self.level.checked_sub(tile.level()) else { return false };
        let last = |first: i64, count: u32| (first + i64::from(count) - 1) >> up;
        let east_of_west = (i64::from(tile.x()) - (self.west >> up)) & ((1 << tile.level()) - 1);
        self.columns > 0
            && east_of_west <= last(self.west, self.columns) - (self.west >> up)
            && (self.north >> up..=last(self.north, self.rows)).contains(&tile.y().into())
    }

    /// The span with more cells to the west, north, east and south.
    pub(crate) fn grown(self, [west, north, east, south]: [u32; 4]) -> Self {
        Self {
            level: self.level,
            west: self.west - i64::from(west),
            north: self.north - i64::from(north),
            columns: self.columns + west + east,
            rows: self.rows + north + south,
        }
    }

    /// Grows with a tile's distance from the middle of the span.
    pub(crate) fn remoteness(self, tile: TileId) -> i64 {
        let column = (i64::from(tile.x()) - self.west) & ((1 << self.level) - 1);
        let dx = 2 * column + 1 - i64::from(self.columns);
        let dy = 2 * (i64::from(tile.y()) - self.north) + 1 - i64::from(self.rows);
        dx * dx + dy * dy
    }
}

/// A [`Span`] placed on a screen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grid {
    pub span: Span,
    pub size: Size,
    cell_px: f64,
    origin: (i64, i64),
}

impl Grid {
    /// The grid of a level, magnified by `scale`, under a screen whose top left is at `origin`.
    pub(crate) fn new(level: u8, scale: f64, origin: (i64, i64), size: Size) -> Self {
        let cell_px = f64::from(TILE_PX) * scale;
        let under = |px: i64| ceil((px as f64 + 0.5) / cell_px) as i64 - 1;
        let count = |start: i64, px: u32| match px {
            0 => 0,
            _ => (under(start + i64::from(px) - 1) - under(start) + 1) as u32,
        };
        let span = Span {
            level,
            west: under(origin.0),
            north: under(origin.1),
            columns: count(origin.0, size.width),
            rows: count(origin.1, size.height),
        };
        Self { span, size, cell_px, origin }
    }

    /// Where the square lies that starts at a cell and is `side` cells wide. Neighbours share an
    /// edge that is rounded once, so no seam opens between them.
    fn place(&self, column: f64, row: f64, side: f64) -> Placement {
        let edge = |cells: f64, origin: i64| floor(cells * self.cell_px + 0.5) as i64 - origin;
        Placement {
            left: edge(column, self.origin.0),
            top: edge(row, self.origin.1),
            right: edge(column + side, self.origin.0),
            bottom: edge(row + side, self.origin.1),
        }
    }

    /// Where a cell's ancestor lies. Zero levels up is the cell itself.
    pub(crate) fn place_ancestor(&self, (column, row): (i64, i64), up: u8) -> Placement {
        self.place((column >> up << up) as f64, (row >> up << up) as f64, (1u32 << up) as f64)
    }

    /// Where a cell's child lies, counted row by row.
    pub(crate) fn place_child(&self, (column, row): (i64, i64), child: usize) -> Placement {
        let half = |index: usize| index as f64 / 2.0;
        self.place(column as f64 + half(child % 2), row as f64 + half(child / 2), 0.5)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_cover_the_screen_once_at_any_scale() {
        let size = Size::new(321, 199);
        for step in 0..40 {
            let origin = (step * 37 - 700, step * 13);
            let grid = Grid::new(9, 1.0 + step as f64 / 40.0, origin, size);
            let areas = grid.span.cells().map(|cell| {
                let area = grid.place_ancestor(cell, 0).within(size.rect()).unwrap();
                area.width * area.height
            });
            assert_eq!(areas.sum::<u32>(), size.width * size.height);
            assert!(grid.span.cells().count() <= Span::most_cells(size));
        }
    }

    #[test]
    fn a_span_across_the_antimeridian_overlaps_both_ends() {
        let span = Span { level: 4, west: -1, north: 3, columns: 2, rows: 1 };
        let under = |level| {
            let tiles = TileId::WORLD.descendants(level).filter(move |&tile| span.overlaps(tile));
            tiles.map(|tile| (tile.x(), tile.y()))
        };
        assert!(under(4).eq([(0, 3), (15, 3)]));
        assert!(under(2).eq([(0, 0), (3, 0)]));
        assert_eq!(under(5).count(), 0);
    }
}
