//! Light and shadow on slopes, with the sun 45° up in the north-west.

use alloc::vec;
use alloc::vec::Vec;
use core::f32::consts::FRAC_1_SQRT_2;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::{DITHER, Rect};

use super::field::Field;
use super::{Relief, tint};
use crate::vector::surface::SIDE;

/// The light on level ground.
const LEVEL: f32 = FRAC_1_SQRT_2;

/// Samples that are further apart than this smooth slopes away, so those are made steeper.
const TRUE_SLOPE_SPACING_M: f32 = 150.0;

/// How a style shades slopes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hillshade {
    /// How much of the ground the deepest shadow hides, from 0 to 1.
    pub strength: f32,
    pub shadow: Rgba,
    pub sunlight: Rgba,
}

impl Hillshade {
    pub(crate) const NONE: Self =
        Self { strength: 0.0, shadow: [0, 0, 0, 0xff], sunlight: [0xff; 4] };

    /// Shades a part of a block. `ground` has how much of each pixel is to be shaded. A block that
    /// is to be rounded to four greys `is_dithered`.
    pub(in crate::vector) fn draw(
        &self,
        relief: &Relief,
        part: Rect,
        (pixels, ground): (&mut [Rgba], &[u8]),
        is_dithered: bool,
    ) {
        if self.strength == 0.0 {
            return;
        }
        let light = light(relief);
        let (mut rows, mut values) =
            (light.rows(part.x as i32..(part.x + part.width) as i32), Vec::new());
        for y in part.y..part.y + part.height {
            rows.read(y as i32, &mut values);
            let start = y as usize * SIDE + part.x as usize;
            if is_dithered {
                let row = pixels[start..].iter_mut().zip(&ground[start..]).zip(&values);
                for (x, ((pixel, &ground), light)) in (part.x as usize..).zip(row) {
                    let threshold = f32::from(DITHER[y as usize % 4][x % 4]) + 1.0;
                    // The next grey is a third of the way to black.
                    if 3.0 * 16.0 * self.strength * (1.0 - light / LEVEL) > threshold {
                        tint(pixel, self.shadow, u32::from(ground) / 3);
                    }
                }
                continue;
            }
            self.shade(&mut pixels[start..][..values.len()], &ground[start..], &values);
        }
    }

    /// Shades a row in two passes, so that the second works on 16 bytes at a time.
    fn shade(&self, pixels: &mut [Rgba], ground: &[u8], light: &[f32]) {
        let [shadow, sunlight] = [self.shadow, self.sunlight].map(u32::from_ne_bytes);
        let (mut colours, mut shares) = ([[0; 4]; SIDE], [[0; 4]; SIDE]);
        for ((colour, share), (&ground, light)) in
            colours.iter_mut().zip(&mut shares).zip(ground.iter().zip(light))
        {
            let darkness = 1.0 - light / LEVEL;
            let strength = darkness.abs() * self.strength;
            let one = whole(if strength < 1.0 { strength } else { 1.0 } * f32::from(ground));
            *colour = if darkness > 0.0 { shadow } else { sunlight }.to_ne_bytes();
            *share = (one * 0x0101_0101).to_ne_bytes();
        }
        let over = colours.as_flattened().iter().zip(shares.as_flattened());
        for (under, (&over, &share)) in pixels.as_flattened_mut().iter_mut().zip(over) {
            let share = u16::from(share);
            *under =
                ((u16::from(over) * share + u16::from(*under) * (256 - share) + 128) >> 8) as u8;
        }
    }
}

/// Rounds a small number that is not negative, in a way that vector instructions can.
#[inline]
fn whole(number: f32) -> u32 {
    const UNIT_STEPS: f32 = 8_388_608.0;
    (number + UNIT_STEPS).to_bits() & 0xffff
}

/// How much light falls at each sample but the outermost, from 0 to 1. Slopes are by Horn's method.
fn light(relief: &Relief) -> Field {
    let Field { samples: ref heights, side, corner, samples_per_px } = relief.heights;
    let mut samples = vec![0.0; (side - 2).pow(2)];
    for (y, row) in samples.chunks_exact_mut(side - 2).enumerate() {
        let spacing_m = relief.spacing_m(y + 1);
        let per_m = (spacing_m / TRUE_SLOPE_SPACING_M).max(1.0).sqrt() / (8.0 * spacing_m);
        let [[a, b, c], [d, _, f], [g, h, i]] = [0, 1, 2]
            .map(|down| [0, 1, 2].map(|right| &heights[(y + down) * side + right..][..row.len()]));
        for (x, light) in row.iter_mut().enumerate() {
            let east = ((c[x] + 2.0 * f[x] + i[x]) - (a[x] + 2.0 * d[x] + g[x])) * per_m;
            let south = ((g[x] + 2.0 * h[x] + i[x]) - (a[x] + 2.0 * b[x] + c[x])) * per_m;
            let lit = (LEVEL + (east + south) / 2.0) / (1.0 + east * east + south * south).sqrt();
            *light = if lit > 0.0 { lit } else { 0.0 };
        }
    }
    Field { samples, side: side - 2, corner: corner.map(|at| at - 1.0), samples_per_px }
}
