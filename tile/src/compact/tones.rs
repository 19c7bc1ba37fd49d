//! Gives each colour of a palette a *tone*: a byte of its own that grows with its brightness.
//!
//! Pixels are held as tones, so that one subtraction tells both whether two are the same and how
//! they contrast.

use super::contrast::{hue, luma};
use super::palette::{MAX_COLOURS, MAX_SHORT, Palette};

pub(super) struct Tones {
    /// The place in the palette of each tone.
    indices: [u8; MAX_COLOURS],
    /// The tone and the hue of each colour of a short palette.
    pub(super) short: [(u8, u8); MAX_SHORT],
    pub(super) count: usize,
}

impl Tones {
    pub(super) const BLANK: Self =
        Self { indices: [0; MAX_COLOURS], short: [(0, 0); MAX_SHORT], count: 0 };

    /// A long palette is sorted, so its places serve. In a short one, each colour takes the first
    /// free tone from its luma down.
    pub(super) fn assign(&mut self, palette: &Palette) {
        self.count = palette.len;
        if self.is_long() {
            return self
                .indices
                .iter_mut()
                .zip(0..=u8::MAX)
                .for_each(|(place, index)| *place = index);
        }
        for (index, &colour) in palette.colours().iter().enumerate() {
            let mut tone = luma(colour).max(MAX_SHORT as u8);
            while self.short[..index].iter().any(|&(taken, _)| taken == tone) {
                tone -= 1;
            }
            self.short[index] = (tone, hue(colour));
            self.indices[usize::from(tone)] = index as u8;
        }
    }

    #[inline(always)]
    pub(super) fn is_long(&self) -> bool {
        self.count > MAX_SHORT
    }

    #[inline(always)]
    pub(super) fn tone(&self, index: u8) -> u8 {
        if self.is_long() { index } else { self.short[usize::from(index) % MAX_SHORT].0 }
    }

    #[inline(always)]
    pub(super) fn index(&self, tone: u8) -> u8 {
        self.indices[usize::from(tone)]
    }
}
