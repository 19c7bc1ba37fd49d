//! Chooses a row's pixels together, for the least error plus price of bits.
//!
//! A pixel's cost depends on its western neighbour, so a choice that is dear now can make a whole
//! run cheap. The search keeps the best path that ends in each of a few colours (Viterbi's way).

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::Picture;
use super::colours::{Colours, Point};
use crate::compact::cell::{Around, Cell, MARGINS, west_of_row};
use crate::compact::channel::{CERTAIN, Channel, ODDS, chance_of_no, odds};
use crate::compact::model::Model;
use crate::compact::priors::Priors;

/// Lengths are counted in this many parts of a bit.
const BIT: i32 = 64;

/// The most colours that are tried for a pixel.
const MAX_CHOICES: usize = 4;

/// A colour is not tried if it would have to save more than this to pay for its error.
const MAX_SAVING_BITS: i32 = 6;

/// A path is given up when it is this far behind the best.
const MAX_LAG_BITS: i32 = 10;

/// Adds up the length that answers would have.
struct Meter<'a, const IS_FINAL: bool> {
    priors: &'a Priors,
    lengths: &'a [[i32; 2]],
    length: i32,
}

impl<const IS_FINAL: bool> Channel for Meter<'_, IS_FINAL> {
    const IS_FINAL: bool = IS_FINAL;

    #[inline(always)]
    fn settle<const N: usize>(
        &mut self,
        features: [usize; N],
        taught: i32,
        yes: bool,
    ) -> (bool, u16) {
        let odds = odds(self.priors, features, taught);
        self.length += self.lengths[(odds - ODDS.start()) as usize][usize::from(yes)];
        (yes, chance_of_no(odds))
    }
}

/// The best way found to reach a pixel with one colour.
#[derive(Clone, Copy)]
struct Path {
    cost: i64,
    cell: Cell,
    /// The path that this one extends.
    from: usize,
}

/// A colour that a pixel might take.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    error: i32,
    index: u8,
}

pub(super) struct Trellis<'a> {
    priors: &'a Priors,
    colours: &'a Colours,
    palette: Vec<Point>,
    /// For each of the source's colours, the two nearest in the palette.
    nearest: Vec<[Choice; 2]>,
    /// For each of the odds, the length of a no and of a yes.
    lengths: Vec<[i32; 2]>,
    model: Model,
    above: Vec<Cell>,
    row: Vec<Cell>,
    paths: Vec<Path>,
    choices: Vec<Choice>,
}

impl<'a> Trellis<'a> {
    pub(super) fn new(priors: &'a Priors, colours: &'a Colours, picture: &Picture) -> Self {
        let palette: Vec<Point> = picture.palette.iter().map(|&colour| Point::of(colour)).collect();
        let nearest =
            colours.distinct.iter().map(|colour| nearest_two(colour.point, &palette)).collect();
        let length = |chance: f32| (0.5 - libm::log2f(chance) * BIT as f32) as i32;
        let chances = ODDS.map(|odds| f32::from(chance_of_no(odds)) / CERTAIN as f32);
        let lengths = chances.map(|no| [length(no), length(1.0 - no)]).collect();
        let mut model = Model::BLANK;
        model.tones.assign(&picture.header());
        let row = vec![model.top(); picture.side + MARGINS];
        let (paths, choices) = (Vec::new(), Vec::new());
        Self {
            priors,
            colours,
            palette,
            nearest,
            lengths,
            model,
            above: row.clone(),
            row,
            paths,
            choices,
        }
    }

    /// Overwrites the `indices` of row `y`, taking `bit_price` of error to be worth one bit. Rows
    /// must come in order, from the top.
    pub(super) fn choose_row(&mut self, y: usize, indices: &mut [u8], bit_price: i32) {
        self.paths.clear();
        self.paths.push(Path { cost: 0, cell: west_of_row(&self.above), from: 0 });
        let mut ends = 0..1;
        for x in 0..indices.len() {
            let best = self.paths[self.best(ends.clone())];
            let hints = [best.cell, self.above[x + 1], self.above[x + 2]];
            self.gather_choices(y * indices.len() + x, hints, bit_price);
            if let ([only], 1) = (&self.choices[..], ends.len()) {
                let cell =
                    Around::new(&self.above, best.cell, x).cell(self.model.tones.tone(only.index));
                self.paths.push(Path { cost: 0, cell, from: ends.start });
            } else {
                self.extend(ends.clone(), best.cost, x, bit_price);
            }
            ends = ends.end..self.paths.len();
        }
        let mut path = self.best(ends);
        for index in indices.iter_mut().rev() {
            *index = self.model.tones.index(self.paths[path].cell.tone);
            path = self.paths[path].from;
        }

        let mut meter = Meter::<true> { priors: self.priors, lengths: &self.lengths, length: 0 };
        self.model.code_row(&mut meter, &self.above, &mut self.row, indices);
        core::mem::swap(&mut self.above, &mut self.row);
    }

    fn best(&self, ends: Range<usize>) -> usize {
        ends.min_by_key(|&path| self.paths[path].cost).unwrap_or(0)
    }

    /// The nearest colour, and whichever of the next nearest and `hints` could pay for their error.
    fn gather_choices(&mut self, pixel: usize, hints: [Cell; 3], bit_price: i32) {
        let [first, second] = self.nearest[usize::from(self.colours.of_pixel[pixel])];
        let reach = first.error + MAX_SAVING_BITS * bit_price;
        self.choices.clear();
        self.choices.push(first);
        if self.colours.is_fixed(pixel) || second.error >= reach {
            return;
        }
        let point = self.colours.point(pixel);
        let [w, n, ne] = hints.map(|cell| self.model.tones.index(cell.tone));
        for index in [w, n, ne, second.index] {
            if self.choices.len() < MAX_CHOICES
                && self.choices.iter().all(|choice| choice.index != index)
            {
                let error = point.error(self.palette[usize::from(index)]);
                if error < reach {
                    self.choices.push(Choice { error, index });
                }
            }
        }
    }

    /// For each choice, adds the cheapest path that reaches it from one of `ends`.
    fn extend(&mut self, ends: Range<usize>, least: i64, x: usize, bit_price: i32) {
        let limit = least + i64::from(MAX_LAG_BITS * BIT * bit_price);
        for &Choice { error, index } in &self.choices {
            let tone = self.model.tones.tone(index);
            let mut best = Path { cost: i64::MAX, cell: Cell::outside(tone), from: 0 };
            for from in ends.clone() {
                let path = self.paths[from];
                if path.cost <= limit && path.cost < best.cost {
                    let mut meter =
                        Meter::<false> { priors: self.priors, lengths: &self.lengths, length: 0 };
                    let around = Around::new(&self.above, path.cell, x);
                    let cell = self.model.code(&mut meter, around, tone);
                    let cost = path.cost + i64::from(meter.length * bit_price);
                    if cost < best.cost {
                        best = Path { cost, cell, from };
                    }
                }
            }
            best.cost += i64::from(error) * i64::from(BIT);
            self.paths.push(best);
        }
    }
}

fn nearest_two(point: Point, palette: &[Point]) -> [Choice; 2] {
    let mut nearest = [Choice { error: i32::MAX, index: 0 }; 2];
    for (&colour, index) in palette.iter().zip(0..=u8::MAX) {
        let choice = Choice { error: point.error(colour), index };
        nearest = [choice.min(nearest[0]), choice.clamp(nearest[0], nearest[1])];
    }
    nearest
}
