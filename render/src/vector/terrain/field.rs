//! A square of samples, and the smooth surface that passes through them.

use alloc::vec::Vec;
use core::ops::Range;

use crate::vector::surface::Px;

/// Samples, row by row, that reach at least two past each pixel that is asked for.
pub(super) struct Field {
    pub samples: Vec<f32>,
    pub side: usize,
    /// Where the block's corner lies, counted in samples from the first.
    pub corner: Px,
    pub samples_per_px: f32,
}

/// The first of the four samples round a position, and their weights in a Catmull-Rom spline.
#[derive(Clone, Copy)]
struct Taps(usize, [f32; 4]);

impl Field {
    fn taps(&self, axis: usize, px: f32) -> Taps {
        let at = self.corner[axis] + px * self.samples_per_px;
        let before = (at as usize).clamp(1, self.side - 3);
        let t = at - before as f32;
        let weights = [
            ((2.0 - t) * t - 1.0) * t,
            (3.0 * t - 5.0) * t * t + 2.0,
            ((4.0 - 3.0 * t) * t + 1.0) * t,
            (t - 1.0) * t * t,
        ];
        Taps(before - 1, weights.map(|weight| weight / 2.0))
    }

    fn along_row(&self, row: usize, Taps(first, [a, b, c, d]): Taps) -> f32 {
        let samples = &self.samples[row * self.side + first..][..4];
        (samples[0] * a + samples[1] * b) + (samples[2] * c + samples[3] * d)
    }

    /// The value at a position in the block.
    pub(super) fn at(&self, [x, y]: Px) -> f32 {
        let (across, Taps(first, weights)) = (self.taps(0, x), self.taps(1, y));
        (first..).zip(weights).map(|(row, weight)| self.along_row(row, across) * weight).sum()
    }

    /// A reader of the values at the middles of some columns of pixels.
    pub(super) fn rows(&self, columns: Range<i32>) -> Rows<'_> {
        let taps: Vec<_> = columns.map(|x| self.taps(0, x as f32 + 0.5)).collect();
        Rows { field: self, widened: Default::default(), held: [usize::MAX; 4], taps }
    }
}

/// Interpolates a row of pixels at a time. Going down the block, it widens each row of samples once.
pub(super) struct Rows<'a> {
    field: &'a Field,
    taps: Vec<Taps>,
    /// The last four rows of samples that were needed, and which they are.
    widened: [Vec<f32>; 4],
    held: [usize; 4],
}

impl Rows<'_> {
    pub(super) fn read(&mut self, y: i32, values: &mut Vec<f32>) {
        let Taps(first, weights) = self.field.taps(1, y as f32 + 0.5);
        for row in first..first + 4 {
            if core::mem::replace(&mut self.held[row % 4], row) != row {
                self.widened[row % 4].clear();
                let widened = self.taps.iter().map(|&taps| self.field.along_row(row, taps));
                self.widened[row % 4].extend(widened);
            }
        }
        let [a, b, c, d] = [0, 1, 2, 3].map(|row| self.widened[(first + row) % 4].iter());
        values.clear();
        values.extend(a.zip(b).zip(c.zip(d)).map(|((a, b), (c, d))| {
            (a * weights[0] + b * weights[1]) + (c * weights[2] + d * weights[3])
        }));
    }
}
