//! Lines of equal height.

use alloc::vec::Vec;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::Rect;

use super::{Relief, tint};
use crate::Task;
use crate::vector::class::Class;
use crate::vector::pens::min_width_px;
use crate::vector::style::Rules;
use crate::vector::surface::SIDE;

/// Every fifth contour is an index contour.
const INDEX_STEPS: i32 = 5;

/// Many maps give whole metres, and a lake at just a contour's height would be ringed at random.
const OFFSET_M: f32 = 0.125;

/// Contours that are closer than this many pixels would run together, and only the index ones are left.
const MIN_GAP_PX: f32 = 2.5;

#[derive(Clone, Copy)]
struct Pen {
    colour: Rgba,
    width_px: f32,
    dash_px: Option<[u32; 2]>,
}

/// A style's contours at one zoom.
pub(crate) struct Contours {
    interval_m: f32,
    plain: Option<Pen>,
    index: Option<Pen>,
    is_smooth: bool,
    /// How many of the least gaps between contours fit in a pixel.
    gaps_per_px: f32,
    /// Where the block starts in the world, as far as dashes need to know.
    corner_px: [u32; 2],
}

/// A pixel near a contour.
struct Near {
    number: i32,
    /// In contours: how far below that it is, and how much the ground rises to the right and down.
    below: f32,
    rise: [f32; 2],
}

impl Contours {
    /// There are none where the style has no interval.
    pub(in crate::vector) fn new(rules: &Rules, task: Task) -> Option<Self> {
        let (zoom, density) = (task.zoom(), task.density());
        let pen = |class| {
            let look = rules.look(class, zoom)?;
            Some(Pen {
                colour: look.line?,
                width_px: (look.width * density).max(min_width_px(rules, task.is_turned)),
                dash_px: look.dash.map(|dash| dash.map(|px| (px * density) as u32)),
            })
        };
        Some(Self {
            interval_m: rules.contour_interval_m(zoom)?,
            plain: pen(Class::Contour),
            index: pen(Class::IndexContour),
            is_smooth: rules.is_smooth && !rules.has_four_greys,
            gaps_per_px: (MIN_GAP_PX * density).recip(),
            corner_px: [task.block.id.x(), task.block.id.y()]
                .map(|it| it.wrapping_mul(SIDE as u32)),
        })
    }

    /// The height of the index contour that is nearest to another, and that at which it is drawn.
    pub(in crate::vector) fn nearest_index_m(&self, height_m: f32) -> Option<(f32, f32)> {
        let interval_m = self.interval_m * INDEX_STEPS as f32;
        let nearest_m = (height_m / interval_m).round() * interval_m;
        (self.index.is_some() && nearest_m != 0.0).then_some((nearest_m, nearest_m - OFFSET_M))
    }

    /// Draws those in a part of a block. `ground` has how much of each pixel they may cover.
    pub(in crate::vector) fn draw(
        &self,
        relief: &Relief,
        part: Rect,
        (pixels, ground): (&mut [Rgba], &[u8]),
    ) {
        let widths = [self.plain, self.index].into_iter().flatten().map(|pen| pen.width_px);
        let Some(width_px) = widths.reduce(f32::max) else { return };
        let (reach_px, per_m) = (width_px / 2.0 + 0.5, self.interval_m.recip());
        let (left, width) = (part.x as i32, part.width as usize);
        let mut reader = relief.heights.rows(left - 1..left + width as i32 + 1);
        let mut rows: [Vec<f32>; 3] = Default::default();
        reader.read(part.y as i32 - 1, &mut rows[1]);
        reader.read(part.y as i32, &mut rows[2]);
        for y in part.y..part.y + part.height {
            rows.rotate_left(1);
            reader.read(y as i32 + 1, &mut rows[2]);
            let (above, below) = (&rows[0][1..][..width], &rows[2][1..][..width]);
            let [west, here, east] = [0, 1, 2].map(|x| &rows[1][x..][..width]);
            let near = |x: usize| {
                let height = (here[x] + OFFSET_M) * per_m;
                let (number, nearest) = round(height);
                let rise = [east[x] - west[x], below[x] - above[x]].map(|m| m * per_m / 2.0);
                Near { number, below: nearest - height, rise }
            };
            // This pass is in vector instructions, and leaves few pixels for the next.
            let mut is_inked = [0u8; SIDE];
            for (x, is_inked) in is_inked[..width].iter_mut().enumerate() {
                let Near { below, rise: [right, down], .. } = near(x);
                *is_inked =
                    u8::from(below * below < reach_px * reach_px * (right * right + down * down));
            }
            let start = y as usize * SIDE + part.x as usize;
            for_each_one(&is_inked, |x| {
                if let Some((colour, cover)) = self.ink(&near(x), [part.x + x as u32, y]) {
                    tint(
                        &mut pixels[start + x],
                        colour,
                        (cover * f32::from(ground[start + x]) * (256.0 / 255.0) + 0.5) as u32,
                    );
                }
            });
        }
    }

    /// The colour of the contour on a pixel, and how much of the pixel it covers.
    #[inline]
    fn ink(&self, near: &Near, px: [u32; 2]) -> Option<(Rgba, f32)> {
        let Near { number, below, rise: [right, down] } = *near;
        // The one at sea level would only trace a coast badly.
        let pen = match number % INDEX_STEPS {
            _ if number == 0 => None,
            0 => self.index.or(self.plain),
            _ => self.plain,
        }?;
        if let Some([dash, gap]) = pen.dash_px {
            let along = usize::from(right.abs() > down.abs());
            if self.corner_px[along].wrapping_add(px[along]) % (dash + gap) >= dash {
                return None;
            }
        }
        let spacing_px = (right * right + down * down).sqrt().recip();
        let gap = if number % INDEX_STEPS == 0 { INDEX_STEPS as f32 } else { 1.0 };
        let room = gap * spacing_px * self.gaps_per_px;
        if !self.is_smooth {
            // A whole number of pixels across makes a line of one bit even.
            let half = pen.width_px.round().max(1.0) / 2.0 * right.abs().max(down.abs());
            return (room >= 1.0 && (-half..half).contains(&below)).then_some((pen.colour, 1.0));
        }
        let cover =
            (pen.width_px / 2.0 + 0.5 - below.abs() * spacing_px).min(pen.width_px.min(1.0));
        let cover = cover * (2.0 * room - 1.0).min(1.0);
        (cover > 0.0 && room > 0.5).then_some((pen.colour, cover))
    }
}

/// Visits the ones in a row of ones and zeros, with no branch for each zero.
#[inline]
fn for_each_one(row: &[u8; SIDE], mut visit: impl FnMut(usize)) {
    /// Multiplying by this gathers the low bits of eight bytes in the highest.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    for (start, run) in (0..).step_by(64).zip(row.as_chunks::<64>().0) {
        let bytes: [u8; 8] = core::array::from_fn(|at| {
            (u64::from_le_bytes(run.as_chunks().0[at]).wrapping_mul(GATHER) >> 56) as u8
        });
        let mut bits = u64::from_le_bytes(bytes);
        while bits != 0 {
            visit(start + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// The nearest whole number to a small one, in a way that vector instructions can work out.
#[inline]
fn round(number: f32) -> (i32, f32) {
    const UNIT_STEPS: f32 = 12_582_912.0;
    let sum = number + UNIT_STEPS;
    (sum.to_bits().wrapping_sub(UNIT_STEPS.to_bits()) as i32, sum - UNIT_STEPS)
}
