//! Hillshade and contours, from elevation tiles.
//!
//! 1. A source tile becomes an [`Elevation`], once for all zooms.
//! 2. The samples under a block and round it become a [`Relief`]. Those past a tile's edge are its
//!    neighbours', so there is no seam.
//! 3. Heights and light are interpolated for each pixel, and shade and contours are laid over the
//!    ground. A contour is never traced: a pixel is inked by its distance from one, which is its
//!    difference in height over the slope.

mod contours;
mod elevation;
mod field;
mod hillshade;
mod relief;

use pocketmap_tile::Rgba;

pub(super) use self::contours::Contours;
pub use self::elevation::{Elevation, ElevationError};
pub(super) use self::hillshade::Hillshade;
pub use self::relief::Relief;

/// Lays a colour over a pixel whose colour is multiplied by its alpha. `share` is in 256ths.
#[inline]
fn tint(pixel: &mut Rgba, colour: Rgba, share: u32) {
    const EVEN: u32 = 0x00ff_00ff;
    let (over, under) = (u32::from_ne_bytes(colour), u32::from_ne_bytes(*pixel));
    let pair = |over: u32, under: u32| {
        (over & EVEN) * share + (under & EVEN) * (256 - share) + 0x0080_0080
    };
    *pixel = (pair(over, under) >> 8 & EVEN | pair(over >> 8, under >> 8) & !EVEN).to_ne_bytes();
}
