//! The heights along a route.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

/// It has a sample this often, unless that would be more than the most.
const STEP_M: f64 = 20.0;
const MAX_SAMPLES: usize = 8192;

/// A smaller rise is taken for a receiver's noise.
const MIN_CLIMB_M: f64 = 4.0;

/// Devices write heights far outside these where they have none.
const ON_EARTH_M: RangeInclusive<f64> = -500.0..=9000.0;

#[derive(Clone, Copy, Debug)]
struct Sample {
    height_m: f32,
    /// From the start.
    climbed_m: f32,
}

/// The height of a route at each distance, and the climbing that is left there.
#[derive(Clone, Debug)]
pub struct Profile {
    step_m: f64,
    /// Two or more.
    samples: Vec<Sample>,
}

impl Profile {
    /// The profile of a route of some length, from distances in rising order and the heights there.
    /// There is none of fewer than two heights, or of zeros alone.
    pub fn new(length_m: f64, heights: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let steps = ((length_m / STEP_M) as usize).clamp(1, MAX_SAMPLES - 1);
        let step_m = length_m / steps as f64;
        let mut heights = heights.into_iter().filter(|(_, height_m)| ON_EARTH_M.contains(height_m));
        let mut last = heights.next()?;
        let (mut samples, mut is_known) = (Vec::with_capacity(steps + 1), false);
        let (mut climbed_m, mut level_m) = (0.0, last.1);
        for (done_m, height_m) in heights {
            is_known |= height_m != 0.0 || last.1 != 0.0;
            let climbed_before_m = climbed_m;
            if (height_m - level_m).abs() >= MIN_CLIMB_M {
                climbed_m += (height_m - level_m).max(0.0);
                level_m = height_m;
            }
            while samples.len() < steps && samples.len() as f64 * step_m < done_m {
                let share = ((samples.len() as f64 * step_m - last.0) / (done_m - last.0)).max(0.0);
                let between = |from: f64, to: f64| (from + share * (to - from)) as f32;
                samples.push(Sample {
                    height_m: between(last.1, height_m),
                    climbed_m: between(climbed_before_m, climbed_m),
                });
            }
            last = (done_m, height_m);
        }
        samples.resize(steps + 1, Sample { height_m: last.1 as f32, climbed_m: climbed_m as f32 });
        (is_known && step_m > 0.0).then_some(Self { step_m, samples })
    }

    /// The height at a distance from the start.
    pub fn height_m(&self, done_m: f64) -> f64 {
        self.at(done_m, |sample| sample.height_m)
    }

    /// The sum of the rises from there to the end.
    pub fn climb_left_m(&self, done_m: f64) -> f64 {
        let climbed_m = |done_m| self.at(done_m, |sample| sample.climbed_m);
        climbed_m(f64::INFINITY) - climbed_m(done_m)
    }

    fn at(&self, done_m: f64, value: fn(&Sample) -> f32) -> f64 {
        let steps = self.samples.len() - 1;
        let place = (done_m / self.step_m).clamp(0.0, steps as f64);
        let first = (place as usize).min(steps - 1);
        let [from, to] = [first, first + 1].map(|index| f64::from(value(&self.samples[index])));
        from + (place - first as f64) * (to - from)
    }

    pub(super) fn reverse(&mut self) {
        let (start, end) = (self.samples[0], self.samples[self.samples.len() - 1]);
        let descended_m = |sample: Sample| sample.climbed_m - (sample.height_m - start.height_m);
        let (all_m, mut max_m) = (descended_m(end), 0.0_f32);
        self.samples.reverse();
        for sample in &mut self.samples {
            // What was not counted as climbing must not make the sum fall.
            max_m = max_m.max(all_m - descended_m(*sample));
            sample.climbed_m = max_m;
        }
    }
}
