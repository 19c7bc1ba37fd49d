//! Settled pixels, and the walk over a tile that keeps those around the next one at hand.

/// A settled pixel.
#[derive(Clone, Copy)]
#[repr(align(2))]
pub(super) struct Cell {
    /// Its place in the palette.
    pub(super) index: u8,
    /// How it differs from its neighbours: the step from the west in bits 0 to 2, the step from
    /// the north in bits 3 to 5, and whether it is unlike north-west (bit 6) and north-east (7).
    pub(super) edges: u8,
}

impl Cell {
    /// Beyond the tile's top or left, with steps that no pixel has.
    pub(super) const fn outside(index: u8) -> Self {
        Self { index, edges: 0o44 }
    }
}

/// A row's cells begin with one beyond the tile's left, and end with two beyond its right.
pub(super) const MARGINS: usize = 3;

/// The settled pixels around the next one, by the points of the compass.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub(super) w: Cell,
    pub(super) nw: Cell,
    pub(super) n: Cell,
    pub(super) ne: Cell,
    /// East of north-east.
    pub(super) nee: Cell,
    pub(super) x: u8,
    pub(super) y: u8,
}

impl Around {
    /// `above` is the row above, with its margins. The top row does not look at it.
    #[inline(always)]
    pub(super) fn new(above: &[Cell], w: Cell, x: usize, y: usize) -> Self {
        let [nw, n, ne, nee] = if y == 0 {
            [Cell::outside(w.index); 4]
        } else {
            [above[x], above[x + 1], above[x + 2], above[x + 3]]
        };
        Self { w, nw, n, ne, nee, x: x as u8, y: y as u8 }
    }

    /// The neighbours' colours, in the order in which they are asked for.
    #[inline(always)]
    pub(super) fn near(&self) -> [u8; 4] {
        [self.w.index, self.n.index, self.ne.index, self.nw.index]
    }

    /// Whether all the pixels nearby have one colour.
    #[inline(always)]
    pub(super) fn is_calm(&self) -> bool {
        (self.w.edges | self.n.edges | self.ne.edges) & 0o177 == 0
    }
}

/// What lies west of the row below `above`.
#[inline(always)]
pub(super) fn west_of_row(above: &[Cell]) -> Cell {
    above[0]
}

/// Fills `row`, margins and all, with the cells that `settle` gives from left to right.
#[inline(always)]
pub(super) fn settle_row(
    above: &[Cell],
    row: &mut [Cell],
    y: usize,
    mut settle: impl FnMut(&Around) -> Cell,
) {
    let side = row.len() - MARGINS;
    let mut w = west_of_row(above);
    for (x, cell) in row[1..=side].iter_mut().enumerate() {
        w = settle(&Around::new(above, w, x, y));
        *cell = w;
    }
    row[0] = Cell::outside(row[1].index);
    row[side + 1..].fill(Cell { edges: 0, ..w });
}
