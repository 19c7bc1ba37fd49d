//! JPEG 2000, which OpenJPEG decodes by region and by resolution.

use std::fs::File;
use std::path::{Path, PathBuf};

use jpeg2k::{ColorSpace, DecodeArea, DecodeParameters, DumpImage, Image, ImageComponent};
use pocketmap_tile::Rgba;

use super::layout::{Cell, SIDE_PX};
use super::{Builder, Layout, Progress, Pyramid, check_whole, pyramid};
use crate::ArchiveError;
use crate::archive::recognise::{JPEG2000_CODESTREAM, read_up_to};

const SIDE: usize = SIDE_PX as usize;

/// Every band is decoded, though at most four are shown.
const MAX_BANDS: u32 = 16;

/// How many boxes may come before the codestream.
const MAX_BOXES: usize = 256;

pub(super) struct Jpeg2000 {
    path: PathBuf,
    layout: Layout,
    /// The picture's corners on the file's reference grid.
    start: (u32, u32),
    end: (u32, u32),
    bands: u32,
}

impl Jpeg2000 {
    /// Reads the SIZ segment itself: OpenJPEG allocates by it before anyone can check it.
    pub(super) fn open(path: &Path) -> Result<Self, ArchiveError> {
        let mut file = File::open(path)?;
        let offset = find_codestream(&mut file)?;
        check_name(path, if offset == 0 { &["j2k", "j2c", "jpc"] } else { &["jp2"] })?;
        let head = read_up_to(&mut file, offset, 42)?;
        if head.len() < 42 || !head.starts_with(JPEG2000_CODESTREAM) {
            return Err(ArchiveError::damaged("its codestream has no header"));
        }
        let pair =
            |at: usize| (number(&head[at..][..4]) as u32, number(&head[at + 4..][..4]) as u32);
        let (end, start, tile, bands) = (pair(8), pair(16), pair(24), number(&head[40..]) as u32);
        let size = (end.0.saturating_sub(start.0), end.1.saturating_sub(start.1));
        let layout = Layout::new(size)?;
        check_whole("a tile of a JPEG 2000", (tile.0.min(size.0), tile.1.min(size.1)))?;
        if bands > MAX_BANDS {
            return Err(ArchiveError::unsupported(format_args!(
                "it has {bands} bands, and the limit is {MAX_BANDS}; pick three with `gdal_translate -b`"
            )));
        }
        Ok(Self { path: path.into(), layout, start, end, bands })
    }

    /// Builds the reductions from the file's smallest on. That also shows whether it is whole.
    pub(super) fn build_overview(&self, progress: Progress<'_>) -> Result<Pyramid, ArchiveError> {
        let reduction = self.smallest_reduction()?;
        let (width, height) = self.layout.size_px(reduction);
        let mut builder = Builder::new(self.layout, reduction, progress)?;
        for row in 0..height.div_ceil(SIDE_PX) {
            let cells = (0..width.div_ceil(SIDE_PX)).map(|column| Cell { reduction, column, row });
            let tiles = cells.map(|cell| self.decode(cell)).collect::<Result<Vec<_>, _>>()?;
            for y in 0..SIDE.min((height - row * SIDE_PX) as usize) {
                let parts: Vec<_> = tiles.iter().map(|tile| &tile[y * SIDE..][..SIDE]).collect();
                builder.push(&parts.concat()[..width as usize])?;
            }
        }
        Ok(builder.finish())
    }

    fn smallest_reduction(&self) -> Result<u8, ArchiveError> {
        let corner = (self.start.0 + 1, self.start.1 + 1);
        if self.bands == 1 && self.decode_area(0, self.start, corner)?.num_components() > 1 {
            // The band is of places in a palette, and their means are no colours.
            return Ok(0);
        }
        let is_held = |&reduction: &u8| {
            let parameters = DecodeParameters::new().reduce(reduction.into());
            DumpImage::from_file_with(&self.path, parameters).is_ok()
        };
        Ok((1..=self.layout.whole_reduction()).rev().find(is_held).unwrap_or(0))
    }

    /// A tile's pixels, which are transparent past the picture's edge.
    pub(super) fn decode(&self, cell: Cell) -> Result<Vec<Rgba>, ArchiveError> {
        let step = 1u32 << cell.reduction;
        let span = |start: u32, end: u32, index: u32| {
            let from = start.saturating_add(index * SIDE_PX * step);
            let to = end.min(from.saturating_add(SIDE_PX * step));
            (from, to, to.div_ceil(step).saturating_sub(from.div_ceil(step)) as usize)
        };
        let (left, right, width) = span(self.start.0, self.end.0, cell.column);
        let (top, bottom, height) = span(self.start.1, self.end.1, cell.row);
        let mut tile = pyramid::blank();
        if width > 0 && height > 0 {
            let image = self.decode_area(cell.reduction, (left, top), (right, bottom))?;
            paint(&image, (width, height), &mut tile)?;
        }
        Ok(tile)
    }

    fn decode_area(
        &self,
        reduction: u8,
        (left, top): (u32, u32),
        (right, bottom): (u32, u32),
    ) -> Result<Image, ArchiveError> {
        let area = DecodeArea::new(left, top, right, bottom);
        let parameters =
            DecodeParameters::new().strict(true).reduce(reduction.into()).decode_area(Some(area));
        Image::from_file_with(&self.path, parameters).map_err(ArchiveError::damaged)
    }
}

fn number(big_endian: &[u8]) -> u64 {
    big_endian.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Where the codestream starts: at once, or in the `jp2c` box.
fn find_codestream(file: &mut File) -> Result<u64, ArchiveError> {
    let (mut offset, file_bytes) = (0, file.metadata()?.len());
    for _ in 0..MAX_BOXES {
        let head = read_up_to(file, offset, 16)?;
        if offset == 0 && head.starts_with(JPEG2000_CODESTREAM) {
            return Ok(0);
        } else if head.len() < 16 {
            break;
        }
        let (head_bytes, box_bytes) = match number(&head[..4]) {
            1 => (16, number(&head[8..])),
            short => (8, short),
        };
        let end = offset.saturating_add(box_bytes);
        if end > file_bytes {
            return Err(ArchiveError::cut(file_bytes, end));
        } else if &head[4..8] == b"jp2c" {
            return Ok(offset + head_bytes);
        }
        offset = end;
    }
    Err(ArchiveError::damaged("it has no codestream"))
}

/// The decoder tells the two forms of the format apart by name alone.
fn check_name(path: &Path, extensions: &[&str]) -> Result<(), ArchiveError> {
    let extension = path.extension().unwrap_or_default();
    if path.to_str().is_some() && extensions.iter().any(|it| extension.eq_ignore_ascii_case(it)) {
        return Ok(());
    }
    Err(ArchiveError::unsupported(format_args!(
        "it is JPEG 2000, and needs a name in UTF-8 that ends in .{}; rename it",
        extensions[0]
    )))
}

/// Puts a decoded region in the top left corner of a tile.
fn paint(image: &Image, size: (usize, usize), tile: &mut [Rgba]) -> Result<(), ArchiveError> {
    let (alphas, colours): (Vec<_>, Vec<_>) =
        image.components().iter().partition(|band| band.is_alpha());
    let (bands, is_ycc) = match (image.color_space(), &colours[..]) {
        (ColorSpace::CMYK | ColorSpace::EYCC, _) | (_, []) => {
            return Err(ArchiveError::unsupported("it is not grey, RGB or sYCC; save it as RGB"));
        }
        (space, &[first, second, third, ..]) => {
            ([first, second, third], matches!(space, ColorSpace::SYCC))
        }
        (_, &[grey, ..]) => ([grey; 3], false),
    };
    let [first, second, third] = bands.map(|band| samples(band, size));
    let alpha = alphas.first().map(|band| samples(band, size));
    for index in 0..size.0 * size.1 {
        let colour = [first[index], second[index], third[index]];
        let [r, g, b] = if is_ycc { rgb_of_ycc(colour) } else { colour };
        let a = alpha.as_ref().map_or(255, |alpha| alpha[index]);
        tile[index / size.0 * SIDE + index % size.0] = [r, g, b, a];
    }
    Ok(())
}

/// A band in eight bits, with a sample for every pixel even where it was stored with fewer.
fn samples(band: &ImageComponent, (width, height): (usize, usize)) -> Vec<u8> {
    let (columns, rows) = (band.width() as usize, band.height() as usize);
    if columns == 0 || rows == 0 {
        return vec![128; width * height];
    }
    let most = (1i64 << band.precision().clamp(1, 32)) - 1;
    let bias = if band.is_signed() { most / 2 + 1 } else { 0 };
    let (data, mut samples) = (band.data(), Vec::with_capacity(width * height));
    for y in 0..height {
        let row = &data[y * rows / height * columns..][..columns];
        samples.extend((0..width).map(|x| {
            let value = (i64::from(row[x * columns / width]) + bias).clamp(0, most);
            ((value * 255 + most / 2) / most) as u8
        }));
    }
    samples
}

fn rgb_of_ycc(ycc: [u8; 3]) -> [u8; 3] {
    let [y, blue, red] = ycc.map(f32::from);
    let (blue, red) = (blue - 128.0, red - 128.0);
    [y + 1.402 * red, y - 0.344 * blue - 0.714 * red, y + 1.772 * blue].map(|it| it.round() as u8)
}
