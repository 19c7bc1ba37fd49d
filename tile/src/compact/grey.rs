//! Four greys in which a map stays legible.

use super::contrast::luma;
use crate::Rgba;

/// The brightness of each [grey level](grey_level), from black to white.
pub const GREYS: [u8; 4] = [0, 85, 170, 255];

/// Which of the four [`GREYS`] shows a map's colour best. Alpha is ignored.
///
/// A street map is nearly all pale, so thresholds on brightness alone make roads and land one
/// white. Here labels are black, water and paths dark, land light, and roads white. Each of the
/// four greys gives its own level.
pub fn grey_level(colour: Rgba) -> u8 {
    let [r, g, b, _] = colour.map(i32::from);
    let is_water = b - r >= 24 && g - r >= 12 && b + 8 >= g;
    let is_yellow_road = g >= 232 && r + 12 >= g && r >= 240 && g - b >= 36;
    // A footpath's salmon lies between these two.
    let is_orange_road = r >= 224 && r - g >= 24 && g - b >= 18;
    let is_pink_road = r >= 224 && r - g >= 64 && b - g >= 8;
    let is_pedestrian_street = g >= 212 && (r - g).abs() <= 2 && b - g >= 7;
    match luma(colour) {
        0..80 => 0,
        80..140 if is_water => 0,
        80..160 => 1,
        _ if is_water => 1,
        _ if is_yellow_road || is_orange_road || is_pink_road || is_pedestrian_street => 3,
        160..244 => 2,
        _ => 3,
    }
}
