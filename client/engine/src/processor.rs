//! The step that a tile goes through once, between decoding and being kept.

use pocketmap_tile::{Rgba, TILE_AREA};

/// Changes the look of tiles. It runs on a decode thread, never while a frame is drawn.
pub trait Processor: Send + Sync {
    /// Tells this processing from any other, here and in later runs: tiles that went through
    /// another version are decoded again. Zero stands for no processing.
    fn version(&self) -> u32;

    /// Changes a tile's pixels, which are opaque and run row by row.
    fn process(&self, pixels: &mut [Rgba; TILE_AREA]);

    /// Whether tiles that are painted from vector tiles are spared it.
    #[doc(hidden)]
    fn is_for_images_only(&self) -> bool {
        false
    }
}

/// Leaves tiles as the source drew them.
#[derive(Clone, Copy, Debug)]
pub struct Unprocessed;

impl Processor for Unprocessed {
    fn version(&self) -> u32 {
        0
    }

    fn process(&self, _: &mut [Rgba; TILE_AREA]) {}
}

/// Night mode: light turns dark and dark light, while water stays blue and woods green.
#[derive(Clone, Copy, Debug)]
pub struct Night;

impl Processor for Night {
    fn version(&self) -> u32 {
        u32::from_be_bytes(*b"nit1")
    }

    fn process(&self, pixels: &mut [Rgba; TILE_AREA]) {
        for [r, g, b, _] in pixels {
            // Moving all channels alike mirrors the lightness and keeps the hue.
            let shift = 255 - i16::from((*r).max(*g).max(*b)) - i16::from((*r).min(*g).min(*b));
            for channel in [r, g, b] {
                *channel = (18 + (i16::from(*channel) + shift) * 3 / 4) as u8;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_night_paper_is_dark_ink_is_light_and_water_is_blue() {
        let mut pixels = [[255; 4]; TILE_AREA];
        pixels[1] = [0, 0, 0, 255];
        pixels[2] = [170, 211, 223, 255];
        Night.process(&mut pixels);
        assert_eq!(pixels[..3], [[18, 18, 18, 255], [209, 209, 209, 255], [42, 72, 81, 255]]);
    }
}
