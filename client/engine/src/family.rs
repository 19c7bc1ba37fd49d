//! The pixel formats that one decode serves.

use alloc::vec::Vec;
use core::ops::Range;

use pocketmap_tile::pixel::PixelFormat;
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX};

/// How a pool buffer is divided: a tile in each format, one after another. Every format's tile is a
/// multiple of 64 bytes, so each stays aligned.
#[derive(Clone, Debug)]
pub(crate) struct Family(Vec<PixelFormat>);

impl Family {
    pub(crate) fn new(formats: &[PixelFormat]) -> Self {
        Self(PixelFormat::ALL.iter().copied().filter(|format| formats.contains(format)).collect())
    }

    pub(crate) fn buffer_bytes(&self) -> usize {
        self.0.iter().map(|format| format.tile_bytes()).sum()
    }

    /// Each format and its part of a buffer.
    pub(crate) fn planes(&self) -> impl Iterator<Item = (PixelFormat, Range<usize>)> {
        self.0.iter().scan(0, |end, &format| {
            *end += format.tile_bytes();
            Some((format, *end - format.tile_bytes()..*end))
        })
    }

    pub(crate) fn pack(&self, pixels: &[Rgba; TILE_AREA], buffer: &mut [u8]) {
        for (format, plane) in self.planes() {
            let rows = buffer[plane].chunks_exact_mut(format.row_bytes(TILE_PX));
            for (y, (out, row)) in (0..).zip(rows.zip(pixels.chunks_exact(TILE_PX as usize))) {
                format.pack_row(y, row, out);
            }
        }
    }
}
