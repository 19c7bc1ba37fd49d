//! Pixels to compact bytes. All the loss is decided here; the format itself loses nothing.

mod cluster;
mod colours;
pub(super) mod lossy;
mod merge;
mod picture;
mod refine;
mod trellis;

use alloc::vec::Vec;

use self::colours::Colours;
use self::lossy::Loss;
pub(super) use self::picture::Picture;
use super::priors::{PRIORS, Priors};
use super::range::Writer;
use super::{GREYS, frame, grey_level};
use crate::{Quality, Rgba, TILE_AREA, TILE_PX};

/// Encodes a tile. The same pixels give the same bytes on every machine.
///
/// Gives `None` only at [`Quality::Exact`], for a tile of more than 256 colours.
pub fn encode(pixels: &[Rgba; TILE_AREA], quality: Quality) -> Option<Vec<u8>> {
    plan(&PRIORS, pixels, TILE_PX as usize, quality).map(|picture| write(&PRIORS, &picture))
}

/// How many bytes [`encode`] would give if tiles had another side: for weighing tile sizes.
///
/// Gives `None` where `encode` would, and unless `pixels` is a square with a side of 1 to 256.
pub fn encoded_bytes(pixels: &[Rgba], quality: Quality) -> Option<usize> {
    let side = Some(pixels.len().isqrt())
        .filter(|side| (1..=256).contains(side) && side * side == pixels.len())?;
    plan(&PRIORS, pixels, side, quality).map(|picture| write(&PRIORS, &picture).len())
}

pub(super) fn write(priors: &Priors, picture: &Picture) -> Vec<u8> {
    let mut writer = Writer::new(priors);
    picture.code(priors, &mut writer);
    frame::wrap(&writer.finish())
}

/// Decides what the decoder is to show.
pub(super) fn plan(
    priors: &Priors,
    pixels: &[Rgba],
    side: usize,
    quality: Quality,
) -> Option<Picture> {
    match Loss::of(quality) {
        Some(loss) => Some(lossy::plan(priors, pixels, side, loss)),
        None if quality == Quality::Grey => {
            exact(&pixels.iter().map(grey).collect::<Vec<_>>(), side)
        }
        None => exact(pixels, side),
    }
}

/// Alpha has four levels too, which keeps a tile within 13 colours.
fn grey(&pixel: &Rgba) -> Rgba {
    let value = GREYS[usize::from(grey_level(pixel))];
    match GREYS[(usize::from(pixel[3]) + 42) / 85] {
        0 => [0; 4],
        alpha => [value, value, value, alpha],
    }
}

fn exact(pixels: &[Rgba], side: usize) -> Option<Picture> {
    let colours = Colours::survey(pixels, side);
    let indices =
        colours.of_pixel.iter().map(|&id| u8::try_from(id).ok()).collect::<Option<_>>()?;
    let palette = colours.distinct.iter().map(|colour| colour.rgba).collect();
    Some(Picture { side, palette, indices }.sorted())
}
