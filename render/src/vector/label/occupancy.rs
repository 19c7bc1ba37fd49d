//! Which parts of a sheet labels have taken.

use alloc::vec;
use alloc::vec::Vec;

use crate::vector::surface::Px;

const CELL_PX: f32 = 2.0;

/// The room that something takes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Footprint {
    /// A middle, and how far it reaches across and down.
    Box(Px, Px),
    /// A middle and a radius.
    Disc(Px, f32),
}

impl Footprint {
    pub(super) fn middle_and_reach(self) -> (Px, Px) {
        match self {
            Self::Box(middle, reach) => (middle, reach),
            Self::Disc(middle, radius) => (middle, [radius; 2]),
        }
    }

    /// Each row of cells that it touches, with the first and the last cell.
    fn rows(self) -> impl Iterator<Item = (usize, usize, usize)> {
        let ([x, y], [across, down]) = self.middle_and_reach();
        let cell = |px: f32| (px / CELL_PX) as usize;
        (cell(y - down)..=cell(y + down)).map(move |row| {
            let half = match self {
                Self::Box(..) => across,
                Self::Disc(_, radius) => {
                    let off = (((row as f32 + 0.5) * CELL_PX - y).abs() - CELL_PX / 2.0).max(0.0);
                    (radius * radius - off * off).max(0.0).sqrt()
                }
            };
            (row, cell(x - half), cell(x + half))
        })
    }
}

/// A bit for each cell of a sheet.
pub(super) struct Occupancy {
    side_px: f32,
    row_words: usize,
    words: Vec<u64>,
}

impl Occupancy {
    pub(super) fn new(side_px: f32) -> Self {
        let cells = (side_px / CELL_PX) as usize;
        let row_words = cells.div_ceil(64);
        Self { side_px, row_words, words: vec![0; cells * row_words] }
    }

    /// Whether it lies wholly on the sheet, and on nothing that is taken.
    pub(super) fn is_free(&self, footprint: Footprint) -> bool {
        let (middle, reach) = footprint.middle_and_reach();
        let is_inside =
            |axis: usize| middle[axis] >= reach[axis] && middle[axis] + reach[axis] < self.side_px;
        is_inside(0)
            && is_inside(1)
            && masks(footprint, self.row_words).all(|(word, mask)| self.words[word] & mask == 0)
    }

    /// Takes one that [is free](Self::is_free).
    pub(super) fn take(&mut self, footprint: Footprint) {
        for (word, mask) in masks(footprint, self.row_words) {
            self.words[word] |= mask;
        }
    }

    /// Undoes [`take`](Self::take).
    pub(super) fn release(&mut self, footprint: Footprint) {
        for (word, mask) in masks(footprint, self.row_words) {
            self.words[word] &= !mask;
        }
    }

    /// The nearest whole pixel to `middle` at which something of this reach lies on the sheet.
    pub(super) fn moved_inside(&self, middle: Px, reach: Px) -> Px {
        let inside = |at: f32, reach: f32| at.round().min(self.side_px - reach - 1.0).max(reach);
        [0, 1].map(|axis| inside(middle[axis], reach[axis].ceil()))
    }
}

fn masks(footprint: Footprint, row_words: usize) -> impl Iterator<Item = (usize, u64)> {
    footprint.rows().flat_map(move |(row, first, last)| {
        (first / 64..=last / 64).map(move |word| {
            let from_first = u64::MAX << first.saturating_sub(word * 64);
            let to_last = u64::MAX >> (word * 64 + 63).saturating_sub(last);
            (row * row_words + word, from_first & to_last)
        })
    })
}
