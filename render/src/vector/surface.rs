//! Filling shapes into a block of samples, and turning those into pixels.
//!
//! A sample holds the number of an ink, and a later shape simply overwrites it. So polygons that abut
//! leave no hairline, a line needs no outline to be made of it, and edges take only five shades, which
//! keeps a tile small on the wire. Each row is worked out from the shape alone, so the part of the
//! block that is asked for makes no difference to any pixel.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::Rect;

use super::style::Ink;

/// The side of a block.
pub(super) const SIDE: usize = crate::BLOCK_PX as usize;

/// Where in its pixel the sample of each row lies. They make a turned grid, so that a nearly level
/// edge is as smooth as a steep one.
const SMOOTH_OFFSETS: [f32; 4] = [0.375, 0.875, 0.125, 0.625];
const CRISP_OFFSETS: [f32; 4] = [0.5; 4];

/// Past this many rows of edges and spans in a block, the rest is left out. The fullest real ones
/// take a fiftieth of it.
const MAX_ROWS: usize = 30_000_000;

/// Short spans are written as one word.
const WORD: usize = 8;

/// Right and down from a block's corner, in pixels.
pub(super) type Px = [f32; 2];

pub(super) struct Surface {
    samples: Vec<u8>,
    /// For each row of samples, a bit wherever the edge of the polygon that is being filled crosses it.
    crossings: Vec<[u64; SIDE / 64]>,
    crossed: Range<usize>,
    rows_per_px: usize,
    offsets: [f32; 4],
    window: Rect,
    rows_left: usize,
}

/// The least whole number that is no less than `value`, kept from `low` to `high`, which is at most 1024.
#[inline]
fn ceil_within(value: f32, low: f32, high: f32) -> usize {
    // Not every processor has an instruction to round, or to clamp with regard to NaN.
    let value = if value > low { value } else { low };
    let value = if value < high { value } else { high };
    (1024 - (1024.0 - value) as i32) as usize
}

impl Surface {
    pub(super) fn new(is_smooth: bool) -> Self {
        let rows_per_px = if is_smooth { 4 } else { 1 };
        Self {
            samples: vec![0; SIDE * SIDE * rows_per_px + WORD],
            crossings: vec![[0; SIDE / 64]; SIDE * rows_per_px],
            crossed: 0..0,
            rows_per_px,
            offsets: if is_smooth { SMOOTH_OFFSETS } else { CRISP_OFFSETS },
            window: Rect::default(),
            rows_left: 0,
        }
    }

    /// Starts a block, of which only `window` is wanted, in the first ink.
    pub(super) fn clear(&mut self, window: Rect) {
        self.window = window;
        self.rows_left = MAX_ROWS;
        let rows = self.rows(0.0, SIDE as f32);
        self.samples[rows.start * SIDE..rows.end * SIDE].fill(0);
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.rows_per_px > 1
    }

    /// Whether a box reaches into the window.
    #[inline]
    pub(super) fn touches(&self, low: Px, high: Px) -> bool {
        let (left, right) = self.columns();
        let (top, bottom) = (self.window.y as f32, (self.window.y + self.window.height) as f32);
        (low[0] <= right) & (high[0] >= left) & (low[1] <= bottom) & (high[1] >= top)
    }

    #[inline]
    fn columns(&self) -> (f32, f32) {
        (self.window.x as f32, (self.window.x + self.window.width) as f32)
    }

    /// The rows of the window whose samples lie from `top` to before `bottom`.
    #[inline]
    fn rows(&mut self, top: f32, bottom: f32) -> Range<usize> {
        let per_px = self.rows_per_px as f32;
        let first = self.window.y as f32 * per_px;
        let last = first + self.window.height as f32 * per_px;
        let [start, end] = [top, bottom].map(|y| ceil_within(y * per_px - 0.5, first, last));
        let count = end.saturating_sub(start).min(self.rows_left);
        self.rows_left -= count;
        start..start + count
    }

    /// Fills each row from `top` to `bottom` between the two ends that `span` gives for its height.
    #[inline]
    pub(super) fn fill_rows(&mut self, top: f32, bottom: f32, ink: u8, span: impl Fn(f32) -> Px) {
        let ((left, right), row_px) = (self.columns(), 1.0 / self.rows_per_px as f32);
        for row in self.rows(top, bottom) {
            let (offset, [from, to]) =
                (self.offsets[row % 4], span((row as i32 as f32 + 0.5) * row_px));
            let [from, to] = [from, to].map(|x| ceil_within(x - offset, left, right));
            self.fill_span(row, from, to, ink);
        }
    }

    #[inline]
    fn fill_span(&mut self, row: usize, from: usize, to: usize, ink: u8) {
        let (samples, length) = (&mut self.samples[row * SIDE + from..], to.saturating_sub(from));
        match samples.first_chunk_mut::<WORD>() {
            Some(word) if length < WORD => {
                let mask = (1 << (8 * length)) - 1;
                let inks = u64::from_le_bytes([ink; WORD]);
                *word = (u64::from_le_bytes(*word) & !mask | inks & mask).to_le_bytes();
            }
            _ => samples[..length].fill(ink),
        }
    }

    /// Adds a ring to the polygon that is being filled. What lies in an odd number of rings is inside.
    pub(super) fn add_ring(&mut self, ring: &[Px]) {
        let Some(mut last) = ring.last().copied() else { return };
        let ((left, right), row_px) = (self.columns(), 1.0 / self.rows_per_px as f32);
        for &point in ring {
            let (upper, lower) = if last[1] < point[1] { (last, point) } else { (point, last) };
            last = point;
            let rows = self.rows(upper[1], lower[1]);
            if rows.is_empty() {
                continue;
            }
            self.crossed = match self.crossed.is_empty() {
                true => rows.clone(),
                false => self.crossed.start.min(rows.start)..self.crossed.end.max(rows.end),
            };
            let slope = (lower[0] - upper[0]) / (lower[1] - upper[1]);
            for row in rows {
                let x = upper[0] + ((row as i32 as f32 + 0.5) * row_px - upper[1]) * slope;
                let column = ceil_within(x - self.offsets[row % 4], left, right);
                if let Some(word) = self.crossings[row].get_mut(column / 64) {
                    *word ^= 1 << (column % 64);
                }
            }
        }
    }

    /// Fills the polygon of the rings that have been added.
    pub(super) fn fill_polygon(&mut self, ink: u8) {
        for row in core::mem::take(&mut self.crossed) {
            let mut start = None;
            for (place, mut bits) in
                core::mem::take(&mut self.crossings[row]).into_iter().enumerate()
            {
                while bits != 0 {
                    let column = place * 64 + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    match start.take() {
                        Some(start) => self.fill_span(row, start, column, ink),
                        None => start = Some(column),
                    }
                }
            }
            if let Some(start) = start {
                self.fill_span(row, start, SIDE, ink);
            }
        }
    }

    /// Writes the window's pixels. Patterns are magnified by `density_levels`.
    pub(super) fn resolve(&self, inks: &[Ink], density_levels: u8, pixels: &mut [Rgba]) {
        let Rect { x, y, width, height } = self.window;
        let columns = x as usize..(x + width) as usize;
        for y in y as usize..(y + height) as usize {
            let row = |sample: usize| {
                let row = y * self.rows_per_px + sample % self.rows_per_px;
                &self.samples[row * SIDE..][columns.clone()]
            };
            let samples = row(0).iter().zip(row(1)).zip(row(2).iter().zip(row(3)));
            let out = pixels[y * SIDE..][columns.clone()].iter_mut().zip(columns.clone());
            for ((pixel, x), ((&a, &b), (&c, &d))) in out.zip(samples) {
                let colour =
                    |ink: u8| inks[usize::from(ink)].at(x >> density_levels, y >> density_levels);
                let is_plain = (a == b) & (c == d) & (a == c);
                *pixel = if is_plain { colour(a) } else { mean([a, b, c, d].map(colour)) };
            }
        }
    }
}

/// Adds up two channels at a time.
#[inline]
fn mean(colours: [Rgba; 4]) -> Rgba {
    const EVEN: u32 = 0x00ff_00ff;
    let words = colours.map(u32::from_ne_bytes);
    let sum = |shift: u32| words.iter().map(|word| word >> shift & EVEN).sum::<u32>() + 0x0002_0002;
    (sum(0) >> 2 & EVEN | (sum(8) >> 2 & EVEN) << 8).to_ne_bytes()
}
