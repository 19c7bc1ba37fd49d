//! Yes-or-no questions and their odds. The format is written once, as questions put to a
//! [`Channel`], so that the decoder, the encoder and the trainer cannot disagree.

use super::priors::Priors;

/// Chances are in 65,536ths.
pub(super) const CERTAIN: i32 = 1 << 16;

/// Odds are logarithms, so that evidence adds up: 16 steps double them. They stop at 4,096 to 1.
pub(super) const MAX_ODDS: i32 = 12 * 16;

/// What a tile has taught is kept this many bits finer than odds are.
pub(super) const FINE_BITS: u32 = 4;

/// The chance of a no, for each of the odds of a yes from `-MAX_ODDS` to `MAX_ODDS`.
static CHANCE_OF_NO: [u16; 2 * MAX_ODDS as usize + 1] = {
    const SIXTEENTH_ROOT_OF_TWO: f64 = 1.044_273_782_427_413_8;
    let mut table = [0; 2 * MAX_ODDS as usize + 1];
    let (mut place, mut ratio) = (0, 1.0 / 4096.0);
    while place < table.len() {
        table[place] = (CERTAIN as f64 / (1.0 + ratio) + 0.5) as u16;
        (place, ratio) = (place + 1, ratio * SIXTEENTH_ROOT_OF_TWO);
    }
    table
};

#[inline(always)]
pub(super) fn chance_of_no(odds: i32) -> u16 {
    CHANCE_OF_NO[(odds + MAX_ODDS) as usize]
}

/// The odds of a yes: the sum of the weights at `features`, and of what the tile has taught.
#[inline(always)]
pub(super) fn odds<const N: usize>(priors: &Priors, features: [usize; N], taught: i32) -> i32 {
    let trained: i32 = features.iter().map(|&feature| priors.weight(feature)).sum();
    (trained + (taught >> FINE_BITS)).clamp(-MAX_ODDS, MAX_ODDS)
}

/// Where answers come from, or go.
pub(super) trait Channel {
    /// False for a channel that only tries answers out, from which nothing must be learnt.
    const IS_FINAL: bool = true;

    /// Settles a question, and gives the answer and the chance that a no had. A reader takes the
    /// answer from its bytes and ignores `truth`; every other channel answers `truth`.
    fn settle<const N: usize>(
        &mut self,
        features: [usize; N],
        taught: i32,
        truth: bool,
    ) -> (bool, u16);
}

/// What the tile at hand has taught so far: corrections to the trained odds.
pub(super) struct Lessons<const LEN: usize>([i16; LEN]);

impl<const LEN: usize> Lessons<LEN> {
    pub(super) const NONE: Self = Self([0; LEN]);

    /// Settles a question with the help of the lessons at `places`, then moves each of them toward
    /// the answer, by `rate` times the surprise.
    #[inline(always)]
    pub(super) fn ask<C: Channel, const N: usize, const M: usize>(
        &mut self,
        channel: &mut C,
        features: [usize; N],
        places: [usize; M],
        rate: i32,
        truth: bool,
    ) -> bool {
        let taught = places.iter().map(|place| i32::from(self.0[place % LEN])).sum();
        let (yes, chance_of_no) = channel.settle(features, taught, truth);
        if C::IS_FINAL {
            let surprise = i32::from(chance_of_no) - if yes { 0 } else { CERTAIN };
            let step = ((surprise * rate + CERTAIN / 2) >> 16) as i16;
            for place in places {
                self.0[place % LEN] = self.0[place % LEN].wrapping_add(step);
            }
        }
        yes
    }
}
