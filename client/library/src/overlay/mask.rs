//! The shades of one overlay, gathered before they are laid over the canvas, so that no pixel is
//! blended twice.

use pocketmap_render::Rasterizer;
use pocketmap_tile::Point;
use pocketmap_tile::pixel::Placement;
use zeno::{Command, Style, Vector};

use super::brush::{ALIGN, Brush, LANE, PHASES};
use super::screen::Screen;
use crate::{Canvas, Rect, Rgba, Size};

/// Room around the screen for a dab at the edge of its margin, so that dabs need no clipping.
const BORDER: usize = 2 * Screen::MARGIN_PX as usize;

/// The steps in a pixel, for the position of a dab.
const ONE: i32 = 1 << 15;

const UNTOUCHED: Placement =
    Placement { left: i64::MAX, top: i64::MAX, right: i64::MIN, bottom: i64::MIN };

/// All zero between overlays.
pub(super) struct Mask {
    size: Size,
    stride: usize,
    shades: Vec<u8>,
    /// Counted from the corner of the border.
    touched: Placement,
    rasterizer: Rasterizer,
}

impl Default for Mask {
    fn default() -> Self {
        let (size, rasterizer) = Default::default();
        Self { size, stride: 0, shades: Vec::new(), touched: UNTOUCHED, rasterizer }
    }
}

impl Mask {
    pub(super) fn resize(&mut self, size: Size) {
        if size != self.size || self.shades.is_empty() {
            self.size = size;
            self.stride = (size.width as usize + 2 * BORDER + LANE).next_multiple_of(LANE);
            self.shades = vec![0; self.stride * (size.height as usize + 2 * BORDER)];
        }
    }

    fn touch(&mut self, x: usize, y: usize, (width, height): (usize, usize)) {
        let Placement { left, top, right, bottom } = &mut self.touched;
        *left = (*left).min(x as i64);
        *right = (*right).max((x + width) as i64);
        *top = (*top).min(y as i64);
        *bottom = (*bottom).max((y + height) as i64);
    }

    /// Dabs along a step within the screen's margin, but for its start, and gives its length. A step
    /// of no length is a dot.
    #[inline]
    pub(super) fn sweep(&mut self, brush: &Brush, from: Point, to: Point) -> f64 {
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        let length = (dx * dx + dy * dy).sqrt();
        let dabs = (length * brush.dabs_per_px) as i32 + 1;
        let fixed = |px: f64| (px * f64::from(ONE)) as i32;
        let corner = |px: f64| fixed(px) + (BORDER - brush.reach) as i32 * ONE;
        let share = f64::from(dabs).recip();
        let (last, step) = ((corner(to.x), corner(to.y)), (fixed(dx * share), fixed(dy * share)));
        let at = |back: i32| ((last.0 - back * step.0) as usize, (last.1 - back * step.1) as usize);

        let (px, side) = (|steps: usize| steps / ONE as usize, 2 * brush.reach + 1);
        for (x, y) in [at(0), at(dabs - 1)] {
            self.touch(px(x), px(y), (side, side));
        }
        let phase = |steps: usize| px(steps * PHASES) % PHASES;
        for lane in 0..brush.lanes {
            for (x, y) in (0..dabs).map(at) {
                let shift = px(x) % ALIGN;
                let mut start = px(y) * self.stride + px(x) - shift + lane * LANE;
                for row in brush.lane((phase(x), phase(y)), shift, lane) {
                    let shades = &mut self.shades[start..start + LANE];
                    let raised: [u8; LANE] = std::array::from_fn(|x| shades[x].max(row[x]));
                    shades.copy_from_slice(&raised);
                    start += self.stride;
                }
            }
        }
        length
    }

    /// Gives a rectangle of the screen one shade.
    pub(super) fn fill(&mut self, area: Rect, shade: u8) {
        let (x, y) = (area.x as usize + BORDER, area.y as usize + BORDER);
        self.touch(x, y, (area.width as usize, area.height as usize));
        for y in y..y + area.height as usize {
            self.shades[y * self.stride + x..][..area.width as usize].fill(shade);
        }
    }

    /// Sets shades to the coverage of a path that lies on the screen or near it.
    pub(super) fn cover(&mut self, path: &[Command], style: Style<'_>) {
        let bounds = self.rasterizer.bounds(path, style);
        let (low, high) = (bounds.min.floor(), bounds.max.ceil());
        let [left, top, right, bottom] = [low.x, low.y, high.x, high.y].map(|px| px as i64);
        let Some(area) = (Placement { left, top, right, bottom }).within(self.size.rect()) else {
            return;
        };
        let (x, y) = (area.x as usize + BORDER, area.y as usize + BORDER);
        self.touch(x, y, (area.width as usize, area.height as usize));
        let area = (Vector::new(area.x as f32, area.y as f32), Size::new(area.width, area.height));
        let shades = &mut self.shades[y * self.stride + x..];
        self.rasterizer.cover(path, style, area, shades, self.stride);
    }

    pub(super) fn is_touched(&self) -> bool {
        self.touched != UNTOUCHED
    }

    /// Lays the shades over a canvas and clears them. Gives the rectangle that they were in.
    pub(super) fn lay(&mut self, canvas: &mut Canvas<'_>, palette: &[Rgba; 256]) -> Option<Rect> {
        let touched = std::mem::replace(&mut self.touched, UNTOUCHED);
        if touched == UNTOUCHED {
            return None;
        }
        let area = touched.within(Rect { x: BORDER as u32, y: BORDER as u32, ..self.size.rect() });
        let shown = area.map(|it| Rect { x: it.x - BORDER as u32, y: it.y - BORDER as u32, ..it });
        if let Some(Rect { x, y, width, height }) = shown {
            for y in y..y + height {
                let start = (y as usize + BORDER) * self.stride + x as usize + BORDER;
                let row = &self.shades[start..][..(width as usize).next_multiple_of(LANE)];
                for (lane, x) in row.as_chunks::<LANE>().0.iter().zip((x..).step_by(LANE)) {
                    if *lane != [0; LANE] {
                        canvas.blend_row(x, y, lane, palette);
                    }
                }
            }
        }
        for y in touched.top as usize..touched.bottom as usize {
            self.shades[y * self.stride..][touched.left as usize..touched.right as usize].fill(0);
        }
        shown
    }
}
