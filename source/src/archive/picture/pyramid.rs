//! Builds a picture's tiles from its rows, in one pass, holding one row of tiles of each reduction.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

use pocketmap_tile::Rgba;

use super::layout::{Cell, Layout, SIDE_PX};
use super::{Progress, too_large};
use crate::ArchiveError;
use crate::archive::recognise::read_up_to;

const SIDE: usize = SIDE_PX as usize;

/// These bound the rows that are held, and the temporary file.
const MAX_WIDTH_PX: u32 = 1 << 16;
const MAX_PIXELS: u64 = 1 << 30;

/// Encoded tiles in a temporary file, which has no name and so cannot be left behind.
pub(super) struct Pyramid {
    layout: Layout,
    file: Mutex<File>,
    /// The offset and the length of each tile.
    places: HashMap<Cell, (u64, u64)>,
}

impl Pyramid {
    pub(super) fn layout(&self) -> Layout {
        self.layout
    }

    pub(super) fn read(&self, cell: Cell) -> io::Result<Option<Vec<u8>>> {
        let Some(&(offset, len_bytes)) = self.places.get(&cell) else { return Ok(None) };
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        read_up_to(&mut file, offset, len_bytes).map(Some)
    }
}

pub(super) struct Builder<'a> {
    layout: Layout,
    first_reduction: u8,
    /// One for each reduction, from the first.
    strips: Vec<Strip>,
    file: File,
    file_bytes: u64,
    places: HashMap<Cell, (u64, u64)>,
    progress: Progress<'a>,
}

/// The rows of one reduction that are not yet in tiles.
#[derive(Clone, Default)]
struct Strip {
    pixels: Vec<Rgba>,
    rows_seen: u32,
}

impl<'a> Builder<'a> {
    /// A builder that is to be given every row of `first_reduction`.
    pub(super) fn new(
        layout: Layout,
        first_reduction: u8,
        progress: Progress<'a>,
    ) -> Result<Self, ArchiveError> {
        let (width, height) = layout.size_px(first_reduction);
        if width > MAX_WIDTH_PX || u64::from(width) * u64::from(height) > MAX_PIXELS {
            return Err(too_large(format_args!(
                "a pyramid is built from at most {MAX_PIXELS} pixels in rows of {MAX_WIDTH_PX}, \
                 and its smallest resolution is {width}x{height}"
            )));
        }
        let reductions = (first_reduction..=layout.last_reduction()).len();
        Ok(Self {
            layout,
            first_reduction,
            strips: vec![Strip::default(); reductions],
            file: tempfile::tempfile().map_err(no_room)?,
            file_bytes: 0,
            places: HashMap::new(),
            progress,
        })
    }

    pub(super) fn push(&mut self, row: &[Rgba]) -> Result<(), ArchiveError> {
        self.push_at(self.first_reduction, row).map_err(no_room)?;
        (self.progress)(self.strips[0].rows_seen, self.layout.size_px(self.first_reduction).1);
        Ok(())
    }

    fn push_at(&mut self, reduction: u8, row: &[Rgba]) -> io::Result<()> {
        let index = usize::from(reduction - self.first_reduction);
        let Some(strip) = self.strips.get_mut(index) else { return Ok(()) };
        strip.pixels.extend_from_slice(row);
        strip.rows_seen += 1;
        let (seen, width) = (strip.rows_seen, row.len());
        let is_last = seen == self.layout.size_px(reduction).1;
        if seen.is_multiple_of(2) || is_last {
            // A last row with no partner stands for both.
            let above = strip.pixels.rchunks(width).nth(seen.is_multiple_of(2).into());
            let halved = halve(above.unwrap_or(row), row);
            self.push_at(reduction + 1, &halved)?;
        }
        if seen.is_multiple_of(SIDE_PX) || is_last {
            let pixels = std::mem::take(&mut self.strips[index].pixels);
            for (column, left) in (0..).zip((0..width).step_by(SIDE)) {
                let mut tile = blank();
                for (from, to) in pixels.chunks(width).zip(tile.chunks_mut(SIDE)) {
                    let part = &from[left..width.min(left + SIDE)];
                    to[..part.len()].copy_from_slice(part);
                }
                self.keep(Cell { reduction, column, row: (seen - 1) / SIDE_PX }, &encode(&tile))?;
            }
        }
        Ok(())
    }

    fn keep(&mut self, cell: Cell, image: &[u8]) -> io::Result<()> {
        self.file.write_all(image)?;
        self.places.insert(cell, (self.file_bytes, image.len() as u64));
        self.file_bytes += image.len() as u64;
        Ok(())
    }

    pub(super) fn finish(self) -> Pyramid {
        Pyramid { layout: self.layout, file: Mutex::new(self.file), places: self.places }
    }
}

fn no_room(error: io::Error) -> ArchiveError {
    let words = format!("cannot write its pyramid ({error}); set TMPDIR to a folder with room");
    io::Error::new(error.kind(), words).into()
}

/// A tile that is all outside the picture.
pub(super) fn blank() -> Vec<Rgba> {
    vec![[0; 4]; SIDE * SIDE]
}

/// A quick PNG. It is decoded again at once, so time matters more than size.
pub(super) fn encode(tile: &[Rgba]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, SIDE_PX, SIDE_PX);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(tile.as_flattened()))
        .expect("a whole tile can be written to memory");
    bytes
}

/// The mean of each four pixels, in which a colour counts as far as it is opaque.
fn halve(above: &[Rgba], below: &[Rgba]) -> Vec<Rgba> {
    let mean = |(above, below): (&[Rgba], &[Rgba])| {
        let last = above.len() - 1;
        let (mut red, mut green, mut blue, mut alpha) = (0, 0, 0, 0);
        for [r, g, b, a] in [above[0], above[last], below[0], below[last]] {
            let a = u32::from(a);
            red += u32::from(r) * a;
            green += u32::from(g) * a;
            blue += u32::from(b) * a;
            alpha += a;
        }
        let colour = |sum: u32| ((sum + alpha / 2) / alpha.max(1)) as u8;
        [colour(red), colour(green), colour(blue), alpha.div_ceil(4) as u8]
    };
    above.chunks(2).zip(below.chunks(2)).map(mean).collect()
}

/// A pixel of one to four samples: grey, grey and alpha, RGB, or RGBA.
pub(super) fn pixel(samples: &[u8]) -> Rgba {
    match *samples {
        [grey] => [grey, grey, grey, 255],
        [grey, alpha] => [grey, grey, grey, alpha],
        [r, g, b] => [r, g, b, 255],
        [r, g, b, alpha, ..] => [r, g, b, alpha],
        [] => [0; 4],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halving_keeps_an_odd_edge_and_takes_no_colour_from_what_is_transparent() {
        let (red, clear, grey) = ([200, 0, 0, 255], [0, 255, 0, 0], [9, 9, 9, 255]);
        assert_eq!(halve(&[red, clear, grey], &[red, clear, grey]), [[200, 0, 0, 128], grey]);
    }
}
