//! A survey of a tile's colours: which there are, and which fill flat areas.

use alloc::vec;
use alloc::vec::Vec;

use crate::Rgba;

/// A colour in the space where errors are measured.
#[derive(Clone, Copy)]
pub(super) struct Point(pub(super) [i32; 4]);

impl Point {
    /// How far clear lies from translucent, and that from opaque: too far for any saving to cross.
    const ALPHA_GAP: i32 = 1000;

    pub(super) fn of(colour: Rgba) -> Self {
        let [r, g, b, a] = colour.map(i32::from);
        Self([r, g, b, a + Self::ALPHA_GAP * (i32::from(a == 255) - i32::from(a == 0))])
    }

    /// The squared distance.
    #[inline(always)]
    pub(super) fn error(self, other: Self) -> i32 {
        self.0.iter().zip(other.0).map(|(a, b)| (a - b) * (a - b)).sum()
    }

    /// The place of the nearest colour in `palette`.
    pub(super) fn nearest(self, palette: &[Rgba]) -> usize {
        (0..palette.len()).min_by_key(|&index| self.error(Self::of(palette[index]))).unwrap_or(0)
    }
}

/// A colour is flat when this many of its pixels are *inner*: have no other colour next to them.
const FLAT_PIXELS: usize = 32;

/// An inner pixel on the tile's border counts this many times, since seams show there.
const BORDER_WEIGHT: usize = 3;

pub(super) struct Colour {
    pub(super) rgba: Rgba,
    pub(super) point: Point,
    pub(super) count: u32,
    /// It fills an area, where any change would show as a seam with the next tile.
    pub(super) is_flat: bool,
}

pub(super) struct Colours {
    /// In the order of their bytes.
    pub(super) distinct: Vec<Colour>,
    /// Each pixel's place in `distinct`.
    pub(super) of_pixel: Vec<u16>,
    is_inner: Vec<bool>,
}

impl Colours {
    /// `pixels` is a square of at most 256 px.
    pub(super) fn survey(pixels: &[Rgba], side: usize) -> Self {
        let runs =
            || pixels.chunk_by(|a, b| a == b).map(|run| (u32::from_be_bytes(run[0]), run.len()));
        let mut values: Vec<u32> = runs().map(|(value, _)| value).collect();
        values.sort_unstable();
        values.dedup();
        let mut counts = vec![0; values.len()];
        let mut of_pixel = Vec::with_capacity(pixels.len());
        for (value, len) in runs() {
            let id = values.partition_point(|&other| other < value);
            counts[id] += len as u32;
            of_pixel.resize(of_pixel.len() + len, id as u16);
        }

        let mut is_inner = vec![false; pixels.len()];
        let mut flatness = vec![0; values.len()];
        let span = |at: usize| at.saturating_sub(1)..(at + 2).min(side);
        for (x, y) in (0..side).flat_map(|y| (0..side).map(move |x| (x, y))) {
            let id = of_pixel[y * side + x];
            if span(y).all(|y| span(x).all(|x| of_pixel[y * side + x] == id)) {
                is_inner[y * side + x] = true;
                let is_on_border = span(x).len() < 3 || span(y).len() < 3;
                flatness[usize::from(id)] += if is_on_border { BORDER_WEIGHT } else { 1 };
            }
        }

        // The bar rises in a larger square, so that its flat colours too fit in a palette.
        let flat_pixels = FLAT_PIXELS.max(pixels.len() / 128);
        let colour = |id: usize| {
            let rgba = values[id].to_be_bytes();
            let is_flat = flatness[id] >= flat_pixels;
            Colour { rgba, point: Point::of(rgba), count: counts[id], is_flat }
        };
        Self { distinct: (0..values.len()).map(colour).collect(), of_pixel, is_inner }
    }

    pub(super) fn point(&self, pixel: usize) -> Point {
        self.distinct[usize::from(self.of_pixel[pixel])].point
    }

    /// Whether a pixel lies inside a flat area, and so must keep its colour.
    pub(super) fn is_fixed(&self, pixel: usize) -> bool {
        self.is_inner[pixel] && self.distinct[usize::from(self.of_pixel[pixel])].is_flat
    }

    pub(super) fn is_flat(&self, rgba: Rgba) -> bool {
        let id = self.distinct.binary_search_by_key(&rgba, |colour| colour.rgba);
        id.is_ok_and(|id| self.distinct[id].is_flat)
    }
}
