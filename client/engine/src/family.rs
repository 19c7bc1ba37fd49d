//! The pixel formats that one decode serves.

use core::ops::Range;

use pocketmap_tile::pixel::PixelFormat;
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX};

/// How a pool buffer is divided: a tile in each format, one after another. Every format's tile is a
/// multiple of 64 bytes, so each stays aligned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Family {
    /// For each of [`PixelFormat::ALL`], whether it is kept.
    is_kept: [bool; PixelFormat::ALL.len()],
    /// Whether its tiles are yet to be laid over anything, and so may be transparent.
    pub has_alpha: bool,
}

impl Family {
    pub(crate) fn new(formats: &[PixelFormat]) -> Self {
        let is_kept = core::array::from_fn(|index| formats.contains(&PixelFormat::ALL[index]));
        Self { is_kept, has_alpha: false }
    }

    /// That of each layer in a stack of several.
    pub(crate) fn of_layers() -> Self {
        Self { has_alpha: true, ..Self::new(&[PixelFormat::Rgba8888]) }
    }

    fn formats(self) -> impl Iterator<Item = PixelFormat> {
        let all = PixelFormat::ALL.iter().zip(self.is_kept);
        all.filter(|&(_, is_kept)| is_kept).map(|(&format, _)| format)
    }

    pub(crate) fn buffer_bytes(&self) -> usize {
        self.formats().map(PixelFormat::tile_bytes).sum()
    }

    /// Each format and its part of a buffer.
    pub(crate) fn planes(&self) -> impl Iterator<Item = (PixelFormat, Range<usize>)> {
        self.formats().scan(0, |end, format| {
            *end += format.tile_bytes();
            Some((format, *end - format.tile_bytes()..*end))
        })
    }

    pub(crate) fn plane(&self, format: PixelFormat) -> Option<Range<usize>> {
        self.planes().find(|&(kept, _)| kept == format).map(|(_, plane)| plane)
    }

    pub(crate) fn pack(&self, pixels: &[Rgba; TILE_AREA], buffer: &mut [u8]) {
        if self.has_alpha {
            return buffer.copy_from_slice(pixels.as_flattened());
        }
        for (format, plane) in self.planes() {
            let rows = buffer[plane].chunks_exact_mut(format.row_bytes(TILE_PX));
            for (y, (out, row)) in (0..).zip(rows.zip(pixels.chunks_exact(TILE_PX as usize))) {
                format.pack_row(y, row, out);
            }
        }
    }
}
