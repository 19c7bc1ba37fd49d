//! Coarse scales for colours and for how they differ. They let what was learnt of one pair of
//! colours serve for another.

use crate::Rgba;

/// A colour's brightness.
pub(super) fn luma([r, g, b, _]: Rgba) -> u8 {
    ((2 * u16::from(r) + 5 * u16::from(g) + u16::from(b)) / 8) as u8
}

/// A colour's family, from 0 to 15: by how much redder than green it is, and how much bluer.
pub(super) fn hue([r, g, b, _]: Rgba) -> u8 {
    let grade = |value: u8, limits: [i32; 3]| {
        limits.iter().filter(|&&limit| i32::from(value) - i32::from(g) >= limit).count() as u8
    };
    4 * grade(r, [-8, 14, 44]) + grade(b, [-44, -16, 7])
}

/// For each change from -255 up: how many of `limits` its size reaches, plus `if_darker` if it is
/// negative.
const fn scale(limits: &[usize], if_darker: u8) -> [u8; 511] {
    let mut scale = [0; 511];
    let mut place = 0;
    while place < scale.len() {
        let mut reached = 0;
        while reached < limits.len() && place.abs_diff(255) >= limits[reached] {
            reached += 1;
        }
        scale[place] = reached as u8 + if place < 255 { if_darker } else { 0 };
        place += 1;
    }
    scale
}

/// The change from one tone to another: 0 for none, 1 to 3 as it gets lighter, 5 to 7 darker.
#[inline(always)]
pub(super) fn step(from: u8, to: u8) -> u8 {
    static STEPS: [u8; 511] = scale(&[1, 18, 48], 4);
    STEPS[255 + usize::from(to) - usize::from(from)]
}

/// The same change on a finer scale: 0 to 7 as it gets lighter, 8 to 15 as it gets darker.
#[inline(always)]
pub(super) fn shade(from: u8, to: u8) -> usize {
    static SHADES: [u8; 511] = scale(&[3, 7, 13, 21, 33, 53, 90], 8);
    usize::from(SHADES[255 + usize::from(to) - usize::from(from)] & 15)
}
