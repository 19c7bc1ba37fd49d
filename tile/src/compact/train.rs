//! Learns the priors from sample tiles, for the `train` example. Not a stable interface.
//!
//! The encoder favours what the priors make cheap, and the priors make cheap what it favours. So
//! training goes in rounds: encode the samples, then fit the weights to the result.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::GREYS;
use super::channel::{CERTAIN, Channel, FINE_BITS, ODDS, chance_of_no};
use super::encode::{Picture, plan, write};
use super::priors::{KNOWN_COLOURS, PRIORS_BYTES, Priors};
use crate::{Quality, Rgba, TILE_AREA, TILE_PX};

/// The samples take these qualities in turn. An exact tile asks many more questions than the
/// others, so each of its answers counts for less.
const MIX: [(Quality, f32); 8] = {
    use Quality::{Exact, Good, Grey, Low};
    [
        (Good, 1.0),
        (Low, 1.0),
        (Good, 1.0),
        (Exact, 0.3),
        (Good, 1.0),
        (Low, 1.0),
        (Good, 1.0),
        (Grey, 0.3),
    ]
};

const EPOCHS: usize = 2;
const LEARNING_RATE: f32 = 5.0;
/// Holds back the first steps of a weight that is seldom used.
const CAUTION: f32 = 4.0;

/// Priors in the making.
pub struct Trainer(Priors);

impl Trainer {
    /// Starts from even odds, knowing the colours that fill areas in the most `samples`.
    pub fn new(samples: &[[Rgba; TILE_AREA]]) -> Self {
        let mut votes = BTreeMap::<Rgba, u32>::new();
        for sample in samples {
            let runs = sample.chunk_by(|a, b| a == b).filter(|run| run.len() >= 6);
            let mut colours: Vec<Rgba> = runs.map(|run| run[0]).collect();
            colours.sort_unstable();
            for same in colours.chunk_by(|a, b| a == b).filter(|same| same.len() >= 4) {
                *votes.entry(same[0]).or_default() += 1;
            }
        }
        let always = GREYS.map(|grey| [grey, grey, grey, 255]).into_iter().chain([[0; 4]]);
        votes.extend(always.map(|colour| (colour, u32::MAX)));
        let mut ranking: Vec<(Rgba, u32)> = votes.into_iter().collect();
        ranking.sort_by_key(|&(_, votes)| Reverse(votes));

        let mut priors = Priors([0; PRIORS_BYTES]);
        for (place, (colour, _)) in
            priors.0.as_chunks_mut().0[..KNOWN_COLOURS].iter_mut().zip(ranking)
        {
            *place = colour;
        }
        Self(priors)
    }

    /// Runs one round, and gives the samples' mean size in bytes after it.
    pub fn round(&mut self, samples: &[[Rgba; TILE_AREA]]) -> usize {
        let pictures: Vec<(Picture, f32)> = (samples.iter().zip(MIX.iter().cycle()))
            .filter_map(|(sample, &(quality, importance))| {
                Some((plan(&self.0, sample, TILE_PX as usize, quality)?, importance))
            })
            .collect();
        let mut learner = Learner {
            weights: vec![0.0; PRIORS_BYTES],
            squares: vec![CAUTION; PRIORS_BYTES],
            importance: 0.0,
        };
        for (picture, importance) in (0..EPOCHS).flat_map(|_| &pictures) {
            learner.importance = *importance;
            picture.code(&self.0, &mut learner);
        }
        for (byte, weight) in self.0.0.iter_mut().zip(learner.weights).skip(4 * KNOWN_COLOURS) {
            *byte = (weight.round() as i8).cast_unsigned();
        }
        let bytes: usize = pictures.iter().map(|(picture, _)| write(&self.0, picture).len()).sum();
        bytes / pictures.len().max(1)
    }

    /// The contents of `priors.bin`.
    pub fn bytes(&self) -> &[u8] {
        &self.0.0
    }
}

/// Moves the weights toward each answer, by steps that shrink with use (AdaGrad).
struct Learner {
    weights: Vec<f32>,
    /// For each weight, the sum of the squared surprises that it has had.
    squares: Vec<f32>,
    importance: f32,
}

impl Channel for Learner {
    fn settle<const N: usize>(
        &mut self,
        features: [usize; N],
        taught: i32,
        yes: bool,
    ) -> (bool, u16) {
        let trained: f32 = features.iter().map(|&feature| self.weights[feature]).sum();
        let odds = trained.round() as i32 + (taught >> FINE_BITS);
        let chance = chance_of_no(odds.clamp(*ODDS.start(), *ODDS.end()));
        let surprise = self.importance * (f32::from(chance) / CERTAIN as f32 - f32::from(!yes));
        for feature in features {
            self.squares[feature] += surprise * surprise;
            let step = LEARNING_RATE * surprise / self.squares[feature].sqrt();
            self.weights[feature] = (self.weights[feature] + step).clamp(-127.0, 127.0);
        }
        (yes, chance)
    }
}
