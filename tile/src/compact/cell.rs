//! Settled pixels, and the walk along a row that keeps those around the next one at hand.

use super::contrast::step;

/// A settled pixel.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// Its colour, by its [tone](super::tones).
    pub(super) tone: u8,
    /// How it differs from its neighbours: the step from the west in bits 0 to 2, the step from
    /// the north in bits 3 to 5, and whether it is unlike north-west (bit 6) and north-east (7).
    pub(super) edges: u8,
}

impl Cell {
    /// Beyond the tile's top or left, with steps that no pixel has.
    pub(super) const fn outside(tone: u8) -> Self {
        Self { tone, edges: 0o44 }
    }
}

/// A row's cells begin with one beyond the tile's left, and end with one beyond its right.
pub(super) const MARGINS: usize = 2;

/// The settled pixels around the next one.
#[derive(Clone, Copy)]
pub(super) struct Around<'a> {
    pub(super) w: Cell,
    /// North-west, north and north-east.
    pub(super) above: &'a [Cell; 3],
    pub(super) x: usize,
}

impl<'a> Around<'a> {
    /// `above` is the row above, with its margins.
    #[inline(always)]
    pub(super) fn new(above: &'a [Cell], w: Cell, x: usize) -> Self {
        Self { w, above: above[x..].first_chunk().expect("the row has its margins"), x }
    }

    /// The tones of west, north, north-east and north-west: the order in which they are asked for.
    #[inline(always)]
    pub(super) fn near(&self) -> [u8; 4] {
        let [nw, n, ne] = self.above;
        [self.w.tone, n.tone, ne.tone, nw.tone]
    }

    /// The edges of west, north and north-east.
    #[inline(always)]
    pub(super) fn edges(&self) -> [u8; 3] {
        [self.w.edges, self.above[1].edges, self.above[2].edges]
    }

    /// Whether all four neighbours have one colour.
    #[inline(always)]
    pub(super) fn is_calm(&self) -> bool {
        let [w, n, ne] = self.edges();
        (w & 0o270 | (n | ne) & 0o7) == 0
    }

    /// The cell that a pixel of `tone` makes here.
    #[inline(always)]
    pub(super) fn cell(&self, tone: u8) -> Cell {
        let [w, n, ne, nw] = self.near();
        let diagonals = u8::from(tone != nw) << 6 | u8::from(tone != ne) << 7;
        Cell { tone, edges: step(w, tone) | step(n, tone) << 3 | diagonals }
    }
}

/// What lies west of the row below `above`.
#[inline(always)]
pub(super) fn west_of_row(above: &[Cell]) -> Cell {
    above[0]
}

/// Fills `row`, margins and all, with the cells that `settle` gives from left to right.
#[inline(always)]
pub(super) fn settle_row(above: &[Cell], row: &mut [Cell], mut settle: impl FnMut(Around) -> Cell) {
    let side = row.len() - MARGINS;
    let mut w = west_of_row(above);
    for (x, cell) in row[1..=side].iter_mut().enumerate() {
        w = settle(Around::new(above, w, x));
        *cell = w;
    }
    row[0] = Cell::outside(row[1].tone);
    row[side + 1] = Cell { edges: 0, ..w };
}
