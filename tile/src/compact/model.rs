//! The questions that settle one pixel, and the evidence that gives their odds.
//!
//! A pixel is first asked whether it has a *near* colour: a neighbour's. Where all is *calm*, that
//! is one cheap question. Failing that, a short palette's *far* colours are asked for one by one,
//! and a long palette is *halved* down to one. Every number here is part of the format.

use super::cell::{Around, Cell, settle_row};
use super::channel::{Channel, Lessons};
use super::contrast::shade;
use super::palette::MAX_SHORT;
use super::priors::{CALM, FAR, HALF, NEAR};
use super::shapes;
use super::tones::Tones;

/// How quickly each kind of question learns.
const CALM_RATE: i32 = 192;
const NEAR_RATE: i32 = 128;
const FAR_RATE: i32 = 128;
const HALF_RATE: i32 = 64;

/// Lessons begin at one of this many places, and their questions lie up to 255 after it.
const TOPICS: usize = 2048;

/// Where the lessons of one `kind` about two things begin.
#[inline(always)]
fn topic(kind: usize, first: u8, second: u8) -> usize {
    (401 * kind + 613 * usize::from(first) + 36 * usize::from(second)) % TOPICS
}

pub(super) struct Model {
    lessons: Lessons<{ TOPICS + 256 }>,
    pub(super) tones: Tones,
}

impl Model {
    /// To be filled in place by [`Tones::assign`]: a constructor would double the stack.
    pub(super) const BLANK: Self = Self { lessons: Lessons::NONE, tones: Tones::BLANK };

    /// What lies above the tile.
    pub(super) fn top(&self) -> Cell {
        Cell::outside(self.tones.tone(0))
    }

    /// Writes a row of `indices`, and fills `row` with its cells.
    pub(super) fn code_row(
        &mut self,
        channel: &mut impl Channel,
        above: &[Cell],
        row: &mut [Cell],
        indices: &[u8],
    ) {
        settle_row(above, row, |around| {
            self.code(channel, around, self.tones.tone(indices[around.x]))
        });
    }

    /// Settles a pixel whose tone is `truth`, which a reading channel ignores.
    #[inline(always)]
    pub(super) fn code(&mut self, channel: &mut impl Channel, around: Around, truth: u8) -> Cell {
        let near = if around.is_calm() {
            let tone = around.w.tone;
            let [w, n, ne] = around.edges().map(usize::from);
            let features = [CALM.at(w & 0o7 | n & 0o70 | (ne & 0o370) << 3)];
            let places = [TOPICS + usize::from(tone)];
            if self.lessons.ask(channel, features, places, CALM_RATE, truth == tone) {
                return Cell { tone, edges: 0 };
            }
            None
        } else {
            self.near(channel, &around, truth)
        };
        around.cell(match near {
            Some(tone) => tone,
            None if self.tones.is_long() => {
                channel.aside(|channel| self.halve(channel, around.near(), truth))
            }
            None => channel.aside(|channel| self.far(channel, around.near(), truth)),
        })
    }

    #[inline(always)]
    fn near(&mut self, channel: &mut impl Channel, around: &Around, truth: u8) -> Option<u8> {
        let [w, n, ne, nw] = around.near();
        let contexts = shapes::contexts(around, self.tones.is_long());
        let rows = [0, 1, 2].map(|nth| NEAR[nth].at(4 * contexts[nth]));
        let topics = [topic(0, w, n), 4 * contexts[0] % TOPICS];
        // A closure would not be inlined four times, and then nothing stays in registers.
        macro_rules! ask {
            ($turn:literal, $tone:ident) => {{
                let (features, places) = (rows.map(|at| at + $turn), topics.map(|at| at + $turn));
                self.lessons.ask(channel, features, places, NEAR_RATE, truth == $tone)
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

    #[inline(never)]
    fn far(&mut self, channel: &mut impl Channel, near: [u8; 4], truth: u8) -> u8 {
        let [w, n, ..] = near;
        let asked = near.map(|tone| usize::from(self.tones.index(tone)) % MAX_SHORT);
        let all = u32::MAX >> (MAX_SHORT - self.tones.count);
        let mut left = asked.iter().fold(all, |left, index| left & !(1 << index));
        let hue = |index: usize| usize::from(self.tones.short[index].1);
        let hues = hue(asked[0]) << 4 | hue(asked[1]) << 8;
        let topics = [w, n].map(|tone| topic(1, tone, 0));
        channel.aside(|channel| {
            loop {
                // Only damaged bytes leave no colour at all, and they get the first.
                let index = left.trailing_zeros() as usize % MAX_SHORT;
                let (tone, hue) = self.tones.short[index];
                left &= left.wrapping_sub(1);
                let features = [
                    FAR[0].at(shade(w, tone) | shade(n, tone) << 4),
                    FAR[1].at((hues | usize::from(hue)) % 4096),
                ];
                let places = topics.map(|topic| topic + index);
                if left == 0 || self.lessons.ask(channel, features, places, FAR_RATE, truth == tone)
                {
                    break tone;
                }
            }
        })
    }

    #[inline(never)]
    fn halve(&mut self, channel: &mut impl Channel, near: [u8; 4], truth: u8) -> u8 {
        let [w, n, ne, nw] = near;
        let guess = (i32::from(w) + i32::from(n) - i32::from(nw)).clamp(0, 255) as u8;
        let topics = [topic(1, w, 0), topic(1, n, 0), topic(2, 0, 0)];
        let (mut first, mut last) = (0, (self.tones.count - 1) as u8);
        while first < last {
            let middle = first + (last - first) / 2 + 1;
            let size = (last - first).ilog2() as usize;
            let features = [
                HALF[0].at(shade(w, middle) | shade(n, middle) << 4 | (size / 2) << 8),
                HALF[1].at(shade(guess, middle) | shade(ne, middle) << 4 | (size / 2) << 8),
            ];
            let places = topics.map(|topic| topic + usize::from(middle));
            if self.lessons.ask(channel, features, places, HALF_RATE, truth >= middle) {
                first = middle;
            } else {
                last = middle - 1;
            }
        }
        first
    }
}
