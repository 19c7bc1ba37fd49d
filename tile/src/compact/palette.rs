//! A tile's colours, and how they are written.

use super::channel::{Channel, Lessons};
use super::priors::{KNOWN, KNOWN_COLOURS, NUMBER, Priors};
use crate::Rgba;

pub(super) const MAX_COLOURS: usize = 256;

/// A palette of at most this many colours is *short*, and best has its busiest colours first. A
/// *long* one is best sorted by brightness.
pub(super) const MAX_SHORT: usize = 32;

/// A *coarse* colour's red, green and blue are multiples of this.
pub(super) const COARSE_STEP: u8 = 6;

/// The forms in which a colour is written.
const KNOWN_FORM: u8 = 0;
const COARSE_FORM: u8 = 1;
const FINE_FORM: u8 = 2;

/// The kinds of number in a palette, each with odds of its own. Those for a colour take three
/// places: green, red and blue.
mod field {
    pub(super) const LEN: usize = 0;
    pub(super) const SHORT_FORM: usize = 1;
    pub(super) const LONG_FORM: usize = 2;
    pub(super) const TRANSPARENCY: usize = 3;
    pub(super) const COARSE_COLOUR: usize = 4;
    pub(super) const SHORT_COLOUR: usize = 7;
    pub(super) const LONG_COLOUR: usize = 10;
}

/// What a short palette's greens are counted from. Maps are pale.
const USUAL_GREEN: u8 = 192;

const NUMBER_RATE: i32 = 64;

pub(super) struct Palette {
    pub(super) colours: [Rgba; MAX_COLOURS],
    /// From 1 to [`MAX_COLOURS`].
    pub(super) len: usize,
}

impl Palette {
    pub(super) const BLANK: Self = Self { colours: [[0; 4]; MAX_COLOURS], len: 1 };

    pub(super) fn colours(&self) -> &[Rgba] {
        &self.colours[..self.len]
    }

    /// Writes this palette to a writing channel, or overwrites it from a reading one.
    pub(super) fn code(&mut self, priors: &Priors, channel: &mut impl Channel) {
        let mut coder = Coder { channel, lessons: Lessons::NONE };
        self.len = usize::from(coder.number(field::LEN, (self.len - 1) as u8)) + 1;
        let mut previous_green = (self.len > MAX_SHORT).then_some(0);
        for colour in &mut self.colours[..self.len] {
            *colour = coder.colour(priors, *colour, previous_green);
            previous_green = previous_green.and(Some(colour[1]));
        }
    }
}

/// Each method gives what was settled, which for a writing channel is `truth`.
struct Coder<'a, C> {
    channel: &'a mut C,
    lessons: Lessons<128>,
}

impl<C: Channel> Coder<'_, C> {
    /// `previous_green` is given in a long palette, where a colour is much like the one before.
    fn colour(&mut self, priors: &Priors, truth: Rgba, previous_green: Option<u8>) -> Rgba {
        let [r, g, b, a] = truth;
        let is_long = previous_green.is_some();
        let known = priors.known_colours().iter().position(|&known| known == truth);
        let form = match known {
            Some(_) => KNOWN_FORM,
            None if !is_long && [r, g, b].iter().all(|value| value % COARSE_STEP == 0) => {
                COARSE_FORM
            }
            None => FINE_FORM,
        };
        let form_field = if is_long { field::LONG_FORM } else { field::SHORT_FORM };
        let (step, field) = match self.number(form_field, form) {
            KNOWN_FORM => return priors.known_colours()[self.known(is_long, known.unwrap_or(0))],
            COARSE_FORM => (COARSE_STEP, field::COARSE_COLOUR),
            _ => (1, if is_long { field::LONG_COLOUR } else { field::SHORT_COLOUR }),
        };
        let g = self.difference(field, previous_green.unwrap_or(USUAL_GREEN) / step, g / step);
        let r = self.difference(field + 1, g, r / step);
        // The redder a map's colour is, the less blue it tends to be.
        let likely_blue = g.wrapping_sub_signed(r.wrapping_sub(g).cast_signed() >> 1);
        let b = self.difference(field + 2, likely_blue, b / step);
        let [r, g, b] = [r, g, b].map(|value| value.wrapping_mul(step));
        [r, g, b, !self.number(field::TRANSPARENCY, !a)]
    }

    /// A known colour's number, from its highest bit down.
    fn known(&mut self, is_long: bool, truth: usize) -> usize {
        let mut node = 1;
        for bit in (0..KNOWN_COLOURS.ilog2()).rev() {
            let feature = KNOWN.at(usize::from(is_long) * KNOWN_COLOURS + node);
            node = 2 * node + usize::from(self.bit(feature, truth >> bit & 1 == 1));
        }
        node - KNOWN_COLOURS
    }

    /// A byte, by its distance from `base` in the order 0, -1, 1, -2 and so on.
    fn difference(&mut self, field: usize, base: u8, truth: u8) -> u8 {
        let distance = truth.wrapping_sub(base).cast_signed();
        let folded = self.number(field, ((distance << 1) ^ (distance >> 7)).cast_unsigned());
        base.wrapping_add((folded >> 1) ^ (folded & 1).wrapping_neg())
    }

    /// A byte, by the count of its significant bits and then those after the first.
    fn number(&mut self, field: usize, truth: u8) -> u8 {
        let has_more = |&bits: &usize| {
            let (feature, place) = (NUMBER.at(64 * field + bits), 8 * field + bits);
            self.lessons.ask(self.channel, [feature], [place], NUMBER_RATE, truth >> bits != 0)
        };
        let bits = (0..8).take_while(has_more).count();
        let mut value = u8::from(bits > 0);
        for bit in (0..bits.saturating_sub(1)).rev() {
            // The last bit of a difference is its sign.
            let node = if bit == 0 { 0 } else { usize::from(value.min(4)) };
            let feature = NUMBER.at(64 * field + 6 * bits + node);
            value = 2 * value + u8::from(self.bit(feature, truth >> bit & 1 == 1));
        }
        value
    }

    fn bit(&mut self, feature: usize, truth: bool) -> bool {
        self.channel.settle([feature], 0, truth).0
    }
}
