//! Coarse scales for how two colours differ. They let what was learnt of one pair of colours serve
//! for another.

use crate::Rgba;

/// A colour's brightness.
pub(super) fn luma([r, g, b, _]: Rgba) -> u8 {
    ((2 * u16::from(r) + 5 * u16::from(g) + u16::from(b)) / 8) as u8
}

/// For each change of brightness from -255 up: `least`, plus how many of `limits` its size reaches,
/// plus `if_darker` if it is negative.
const fn scale(least: u8, limits: &[usize], if_darker: u8) -> [u8; 511] {
    let mut scale = [least; 511];
    let mut place = 0;
    while place < scale.len() {
        let mut reached = 0;
        while reached < limits.len() && place.abs_diff(255) >= limits[reached] {
            reached += 1;
        }
        scale[place] += reached as u8 + if place < 255 { if_darker } else { 0 };
        place += 1;
    }
    scale
}

/// The change from one luma to another: 1 to 3 as it gets lighter, 5 to 7 as it gets darker.
#[inline(always)]
pub(super) fn step(from: u8, to: u8) -> u8 {
    static STEPS: [u8; 511] = scale(1, &[18, 48], 4);
    STEPS[255 + usize::from(to) - usize::from(from)] & 7
}

/// The same change on a finer scale: 0 to 7 as it gets lighter, 8 to 15 as it gets darker.
#[inline(always)]
pub(super) fn shade(from: u8, to: u8) -> usize {
    static SHADES: [u8; 511] = scale(0, &[3, 7, 13, 21, 33, 53, 90], 8);
    usize::from(SHADES[255 + usize::from(to) - usize::from(from)] & 15)
}

/// How far apart two colours are, brightness aside: 0 to 7.
pub(super) fn hue(from: Rgba, to: Rgba) -> usize {
    let [r, g, b] = [0, 1, 2].map(|channel| i32::from(to[channel]) - i32::from(from[channel]));
    bit_length((r.abs_diff(g) + b.abs_diff(g)) / 4).min(7)
}

/// How many bits a number takes: none for zero.
#[inline(always)]
pub(super) fn bit_length(number: u32) -> usize {
    (u32::BITS - number.leading_zeros()) as usize
}
