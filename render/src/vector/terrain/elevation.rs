//! Reading heights from a tile in the Terrarium or the Terrain-RGB encoding.

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use pocketmap_tile::image::{self, Decoder, Encoding, ImageError};
use pocketmap_tile::{Point, Rgba, TileId};

/// From the deepest trench to the highest peak. The two encodings give these in colours that are
/// far apart, so a pixel shows which it is in.
const ON_EARTH_M: RangeInclusive<f32> = -11_500.0..=9_000.0;

/// Heights are kept in steps of this much above the least, which fits those in 16 bits.
const STEP_M: f32 = 0.3125;
const FINE_STEP_M: f32 = STEP_M / 8.0;

/// A tile may repeat up to this many of its neighbours' samples round its own.
const MAX_BORDER_PX: u32 = 2;

/// Why a tile gives no heights.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ElevationError {
    /// It is no image.
    #[error(transparent)]
    Image(#[from] ImageError),
    /// It has been through a codec that changes colours.
    #[error("it is a lossy image, which ruins heights; use PNG or lossless WebP")]
    Lossy,
    /// It has an unusual size.
    #[error("it is {0} x {1} px, and an elevation tile is 256 or 512 px square")]
    Size(u32, u32),
    /// Its colours are those of a map.
    #[error("its colours are not heights in the Terrarium or the Terrain-RGB encoding")]
    NotHeights,
}

/// The heights of one tile, each at the middle of its pixel.
pub struct Elevation {
    side: usize,
    min_m: f32,
    step_m: f32,
    steps: Vec<u16>,
}

/// A pixel's height, unless it stands for no data.
fn metres([red, green, blue, alpha]: Rgba) -> Option<f32> {
    let number = u32::from_be_bytes([0, red, green, blue]);
    let is_terrain_rgb = red < 3;
    let metres = if is_terrain_rgb {
        (number as i32 - 100_000) as f32 / 10.0
    } else {
        number as f32 / 256.0 - 32_768.0
    };
    // Black is no data in both.
    (alpha != 0 && number != 0 && ON_EARTH_M.contains(&metres)).then_some(metres)
}

impl Elevation {
    /// Decodes a tile as it is stored. Where it has no data, it is at sea level.
    pub fn new(tile: &[u8]) -> Result<Self, ElevationError> {
        if !matches!(Encoding::require(tile)?, Encoding::Png | Encoding::WebP)
            || is_lossy_webp(tile)
        {
            return Err(ElevationError::Lossy);
        }
        let (width, height) = image::size_px(tile)?;
        let fits = |&side: &u32| (0..=MAX_BORDER_PX).any(|border| side + 2 * border == width);
        let side = [256, 512].into_iter().find(fits).filter(|_| width == height);
        let side = side.ok_or(ElevationError::Size(width, height))?;
        let own = (width - side) / 2..(width + side) / 2;

        let (mut heights, mut strange) = (Vec::with_capacity(side.pow(2) as usize), 0);
        Decoder::default().decode_rows(tile, width, |y, row| {
            if own.contains(&y) {
                heights.extend(row[own.start as usize..own.end as usize].iter().map(|&pixel| {
                    metres(pixel).unwrap_or_else(|| {
                        strange += usize::from(pixel[3] != 0 && pixel[..3] != [0; 3]);
                        0.0
                    })
                }));
            }
        })?;
        if strange > heights.len() / 4 {
            return Err(ElevationError::NotHeights);
        }
        Ok(Self::of_heights(side as usize, &heights))
    }

    pub(crate) fn of_heights(side: usize, heights: &[f32]) -> Self {
        let extremes = |(least, most): (f32, f32), &height: &f32| {
            (if height < least { height } else { least }, if height > most { height } else { most })
        };
        let (min_m, max_m) = heights.iter().fold((f32::MAX, f32::MIN), extremes);
        let step_m = FINE_STEP_M.max((max_m - min_m) / f32::from(u16::MAX)).min(STEP_M);
        let steps = heights.iter().map(|height| ((height - min_m) / step_m + 0.5) as u16);
        Self { side, min_m, step_m, steps: steps.collect() }
    }

    /// How much memory it takes.
    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.steps[..])
    }

    pub(super) fn side(&self) -> usize {
        self.side
    }

    /// The heights of some columns of a row.
    pub(super) fn row(
        &self,
        y: usize,
        columns: core::ops::Range<usize>,
    ) -> impl Iterator<Item = f32> {
        let steps = self.steps[y * self.side..][columns].iter();
        steps.map(|&steps| self.min_m + f32::from(steps) * self.step_m)
    }

    /// The height at a point in it, from the four samples around that, given that it is the tile `id`.
    pub fn height_m(&self, id: TileId, point: Point) -> f64 {
        let tiles = f64::from(id.level()).exp2();
        let between = |along: f64, tile: u32| {
            let at = (along * tiles - f64::from(tile)) * self.side as f64 - 0.5;
            // In the outer half of a pixel at the edge, the slope goes on.
            let first = (at.max(0.0) as usize).min(self.side - 2);
            (first, at - first as f64)
        };
        let ((x, east), (y, south)) = (between(point.x, id.x()), between(point.y, id.y()));
        let along_row = |y| {
            let shares = self.row(y, x..x + 2).zip([1.0 - east, east]);
            shares.map(|(height, share)| f64::from(height) * share).sum::<f64>()
        };
        along_row(y) * (1.0 - south) + along_row(y + 1) * south
    }
}

/// The first chunk of a WebP file names its kind. An extended one names it in a later chunk.
fn is_lossy_webp(tile: &[u8]) -> bool {
    let mut chunks =
        if tile.starts_with(b"RIFF") { tile.get(12..).unwrap_or_default() } else { &[] };
    while let Some((&[a, b, c, d, ref length @ ..], rest)) = chunks.split_first_chunk::<8>() {
        if &[a, b, c, d] == b"VP8 " {
            return true;
        }
        let padded = u32::from_le_bytes(*length).saturating_add(1) & !1;
        chunks = rest.get(padded as usize..).unwrap_or_default();
    }
    false
}

impl fmt::Debug for Elevation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Elevation").field("side", &self.side).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;

    fn height_of(pixel: Rgba, side: u32) -> Result<f64, ElevationError> {
        let tile = image::encode_png(&vec![pixel; side.pow(2) as usize], side);
        Ok(Elevation::new(&tile)?.height_m(TileId::WORLD, Point { x: 0.3, y: 1.0 }))
    }

    #[test]
    fn both_encodings_are_known_by_their_colours() {
        assert_eq!(height_of([137, 219, 64, 255], 256), Ok(2523.25));
        assert_eq!(height_of([126, 82, 0, 255], 512), Ok(-430.0));
        assert_eq!(height_of([1, 154, 40, 255], 514), Ok(500.0));
        assert_eq!([[0, 0, 0, 255], [9, 9, 9, 0]].map(|it| height_of(it, 256)), [Ok(0.0), Ok(0.0)]);
    }

    #[test]
    fn a_map_and_a_lossy_image_are_refused() {
        assert_eq!(height_of([242, 239, 233, 255], 256), Err(ElevationError::NotHeights));
        assert_eq!(height_of([128, 0, 0, 255], 300), Err(ElevationError::Size(300, 300)));
        let extended = b"RIFF\x20\0\0\0WEBPVP8X\x01\0\0\0\0\0VP8 \0\0\0\0";
        for lossy in [&extended[..], b"\xff\xd8\xff\xe0"] {
            assert_eq!(Elevation::new(lossy).err(), Some(ElevationError::Lossy));
        }
    }
}
