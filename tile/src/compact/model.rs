//! The questions that settle one pixel, and the evidence that gives their odds.
//!
//! A pixel is first asked whether it has a *near* colour: a neighbour's. Failing that, a short
//! palette's *far* colours are asked for one by one, and a long palette is *halved* down to one.

use super::cell::{Around, Cell};
use super::channel::{Channel, Lessons};
use super::contrast::{bit_length, hue, luma, shade, step};
use super::palette::{MAX_COLOURS, MAX_SHORT, Palette};
use super::priors::{CALM, FAR, HALF, NEAR};

/// The tile is cut into this many strips from left to right, to remember where each colour was.
const STRIPS: usize = 16;
const STRIP_PX: u8 = 4;

/// How quickly each kind of question learns.
const CALM_RATE: i32 = 128;
const NEAR_RATE: i32 = 56;
const FAR_RATE: i32 = 72;
const HALF_RATE: i32 = 64;

/// A cell's `edges` as four bits: unlike west, north, north-west and north-east.
#[inline(always)]
fn unlike(cell: Cell) -> usize {
    static UNLIKE: [u8; 256] = {
        let mut table = [0; 256];
        let mut edges = 0;
        while edges < table.len() {
            let (west, north) = (edges & 0o7 != 0, edges & 0o70 != 0);
            table[edges] = west as u8 | (north as u8) << 1 | (edges as u8 >> 6) << 2;
            edges += 1;
        }
        table
    };
    usize::from(UNLIKE[usize::from(cell.edges)] & 15)
}

/// Where the lessons of one kind about two things begin. The colour asked for is added to it.
#[inline(always)]
fn topic(kind: usize, first: u8, second: u8) -> usize {
    401 * kind + 37 * usize::from(first) + 613 * usize::from(second)
}

pub(super) struct Model {
    lessons: Lessons<2048>,
    lumas: [u8; MAX_COLOURS],
    /// From each colour of a short palette to each: the shade, and above it the hue.
    contrasts: [[u8; MAX_SHORT]; MAX_SHORT],
    /// For each strip and each colour of a short palette, the last row where it was at an edge.
    last_rows: [[u8; MAX_SHORT]; STRIPS],
    colour_count: usize,
}

impl Model {
    /// To be filled in place by [`start`](Self::start): a constructor would double the stack.
    pub(super) const BLANK: Self = Self {
        lessons: Lessons::NONE,
        lumas: [0; MAX_COLOURS],
        contrasts: [[0; MAX_SHORT]; MAX_SHORT],
        last_rows: [[0; MAX_SHORT]; STRIPS],
        colour_count: 0,
    };

    pub(super) fn start(&mut self, palette: &Palette) {
        let colours = palette.colours();
        self.colour_count = colours.len();
        self.last_rows.as_flattened_mut().fill(0u8.wrapping_sub(64));
        self.lumas.iter_mut().zip(colours).for_each(|(place, &colour)| *place = luma(colour));
        if colours.len() <= MAX_SHORT {
            for (contrasts, &from) in self.contrasts.iter_mut().zip(colours) {
                for (contrast, &to) in contrasts.iter_mut().zip(colours) {
                    *contrast = (shade(luma(from), luma(to)) | hue(from, to) << 4) as u8;
                }
            }
        }
    }

    /// Settles a pixel. A reading channel ignores `truth`.
    #[inline(always)]
    pub(super) fn code<C: Channel>(&mut self, channel: &mut C, around: &Around, truth: u8) -> Cell {
        let near = if around.is_calm() {
            let index = around.w.index;
            let features = [CALM.at(around.nee.edges.into())];
            if self.lessons.ask(channel, features, [index.into()], CALM_RATE, truth == index) {
                return Cell { index, edges: 0 };
            }
            None
        } else {
            self.near(channel, around, truth)
        };
        let index = match near {
            Some(index) => index,
            None if self.colour_count <= MAX_SHORT => self.far(channel, around, truth),
            None => self.halve(channel, around, truth),
        };
        if C::IS_FINAL {
            *self.last_row(around.x, index) = around.y;
        }
        self.cell(around, index)
    }

    /// The cell that a pixel of colour `index` makes.
    #[inline(always)]
    pub(super) fn cell(&self, around: &Around, index: u8) -> Cell {
        let [w, n, ne, nw] = around.near();
        let diagonals = u8::from(index != nw) << 6 | u8::from(index != ne) << 7;
        Cell { index, edges: self.step(w, index) | self.step(n, index) << 3 | diagonals }
    }

    #[inline(always)]
    fn near(&mut self, channel: &mut impl Channel, around: &Around, truth: u8) -> Option<u8> {
        let [w, n, ne, nw] = around.near();
        let [ew, en, ene] = [around.w, around.n, around.ne].map(|cell| usize::from(cell.edges));
        let [uw, un, une] = [unlike(around.w), unlike(around.n), unlike(around.ne)];
        let is_long = usize::from(self.colour_count > MAX_SHORT);
        let shape = uw | un << 4 | (une & 1) << 8 | usize::from(w == ne) << 9;
        let contexts = [
            shape,
            ew >> 3 & 7 | (en & 7) << 3 | (ene & 7) << 6 | (ew >> 7) << 9,
            ew & 7 | en & 0o70 | usize::from(self.step(w, n)) << 6 | is_long << 9,
            une | (unlike(around.nee) & 3) << 4 | (ew >> 7) << 6 | (un & 1) << 7,
        ];
        let corner = (uw >> 1 & 1 | (uw >> 3) << 1 | (un & 1) << 2 | (une & 1) << 3) as u8;
        let topics = [topic(1, w, n), topic(2, ne, nw), topic(5, corner, 0)];
        macro_rules! ask {
            ($turn:literal, $index:ident) => {{
                let features =
                    core::array::from_fn::<_, 4, _>(|i| NEAR[i].at(4 * contexts[i] + $turn));
                let [a, b, c] = topics.map(|topic| topic + usize::from($index));
                let places = [a, b, c + 613 * $turn, 5 * shape + 211 * $turn];
                self.lessons.ask(channel, features, places, NEAR_RATE, truth == $index)
            }};
        }
        if ask!(0, w) {
            Some(w)
        } else if n != w && ask!(1, n) {
            Some(n)
        } else if ne != w && ne != n && ask!(2, ne) {
            Some(ne)
        } else if nw != w && nw != n && nw != ne && ask!(3, nw) {
            Some(nw)
        } else {
            None
        }
    }

    #[inline(always)]
    fn far(&mut self, channel: &mut impl Channel, around: &Around, truth: u8) -> u8 {
        let near @ [w, n, ..] = around.near();
        let all = u32::MAX >> (MAX_SHORT - self.colour_count);
        let mut left = near.iter().fold(all, |left, asked| left & !(1 << (asked % 32)));
        let guess = self.guess(around);
        let steps = usize::from(around.w.edges & 0o7 | around.n.edges & 0o70);
        let mut turn = 0;
        loop {
            // Only damaged bytes leave no colour at all, and they get the first.
            let index = (left.trailing_zeros() % 32) as u8;
            left &= left.wrapping_sub(1);
            if left == 0 {
                return index;
            }
            let [from_w, from_n] = [w, n].map(|from| {
                usize::from(self.contrasts[usize::from(from) % MAX_SHORT][usize::from(index)] & 127)
            });
            let [age_w, age_e] = [around.x.saturating_sub(2), around.x.min(253) + 2]
                .map(|x| around.y.wrapping_sub(*self.last_row(x, index)));
            let age = bit_length(age_w.min(age_e).into()).min(7);
            let is_last_choice = usize::from(left & (left - 1) == 0);
            let is_nee = usize::from(index == around.nee.index);
            let features = [
                FAR[0].at(from_w & 15 | (from_n & 15) << 4),
                FAR[1].at(from_w >> 4 | from_n >> 4 << 3 | age << 6),
                FAR[2].at(shade(guess, self.luma(index)) | steps << 4),
                FAR[3].at(age | turn.min(7) << 3 | is_last_choice << 6 | is_nee << 7),
            ];
            let topics = [topic(3, 0, 0), topic(4, w, 0), topic(4, n, 0), topic(1, w, n)];
            let places = topics.map(|topic| topic + usize::from(index));
            if self.lessons.ask(channel, features, places, FAR_RATE, truth == index) {
                return index;
            }
            turn += 1;
        }
    }

    #[inline(always)]
    fn halve(&mut self, channel: &mut impl Channel, around: &Around, truth: u8) -> u8 {
        let near @ [w, n, ne, _] = around.near();
        let guess = self.guess(around);
        let (mut first, mut last) = (0, (self.colour_count - 1) as u8);
        while first < last {
            let middle = first + (last - first) / 2 + 1;
            let size = (last - first).ilog2() as usize;
            let from = |luma| shade(luma, self.luma(middle));
            let halves = near.iter().fold(0, |halves, index| {
                let is_inside = (first..=last).contains(index);
                3 * halves + usize::from(is_inside) * (1 + usize::from(*index >= middle))
            });
            let features = [
                HALF[0].at(from(self.luma(w)) | from(self.luma(n)) << 4 | (size / 2) << 8),
                HALF[1].at(from(guess) | from(self.luma(ne)) << 4 | (size / 2) << 8),
                HALF[2].at(size | halves << 3),
            ];
            let topics = [topic(3, 0, 0), topic(4, w, 0), topic(4, n, 0)];
            let places = topics.map(|topic| topic + usize::from(middle));
            if self.lessons.ask(channel, features, places, HALF_RATE, truth >= middle) {
                first = middle;
            } else {
                last = middle - 1;
            }
        }
        first
    }

    /// The luma that the pixel would have on an even slope.
    #[inline(always)]
    fn guess(&self, around: &Around) -> u8 {
        let [w, n, _, nw] = around.near().map(|index| i32::from(self.luma(index)));
        (w + n - nw).clamp(0, 255) as u8
    }

    #[inline(always)]
    fn luma(&self, index: u8) -> u8 {
        self.lumas[usize::from(index)]
    }

    #[inline(always)]
    fn step(&self, from: u8, to: u8) -> u8 {
        step(self.luma(from), self.luma(to)) * u8::from(from != to)
    }

    #[inline(always)]
    fn last_row(&mut self, x: u8, index: u8) -> &mut u8 {
        &mut self.last_rows[usize::from(x / STRIP_PX) % STRIPS][usize::from(index) % MAX_SHORT]
    }
}
