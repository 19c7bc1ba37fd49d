//! The shades of one overlay, gathered before they are laid over the canvas, so that no pixel is
//! blended twice.

use pocketmap_tile::Point;
use pocketmap_tile::pixel::Placement;
use zeno::{Command, Scratch, Style, Vector};

use super::brush::{Brush, LANE, PHASES};
use super::screen::Screen;
use crate::{Canvas, Rect, Rgba, Size};

/// Room around the screen for a dab at the edge of its margin, so that dabs need no clipping.
const BORDER: usize = 2 * Screen::MARGIN_PX as usize;

const UNTOUCHED: Placement =
    Placement { left: i64::MAX, top: i64::MAX, right: i64::MIN, bottom: i64::MIN };

/// All zero between overlays.
pub(super) struct Mask {
    size: Size,
    stride: usize,
    shades: Vec<u8>,
    /// Counted from the corner of the border.
    touched: Placement,
    scratch: Scratch,
}

impl Default for Mask {
    fn default() -> Self {
        let (size, scratch) = (Size::default(), Scratch::new());
        Self { size, stride: 0, shades: Vec::new(), touched: UNTOUCHED, scratch }
    }
}

impl Mask {
    pub(super) fn resize(&mut self, size: Size) {
        if size != self.size || self.shades.is_empty() {
            (self.size, self.stride) = (size, size.width as usize + 2 * BORDER + LANE);
            self.shades = vec![0; self.stride * (size.height as usize + 2 * BORDER)];
        }
    }

    fn touch(&mut self, x: usize, y: usize, (width, height): (usize, usize)) {
        let Placement { left, top, right, bottom } = &mut self.touched;
        (*left, *right) = ((*left).min(x as i64), (*right).max((x + width) as i64));
        (*top, *bottom) = ((*top).min(y as i64), (*bottom).max((y + height) as i64));
    }

    /// Dabs at a position within the screen's margin.
    #[inline]
    pub(super) fn dab(&mut self, brush: &Brush, at: Point) {
        let steps = |px: f64| ((px + BORDER as f64) * PHASES as f64) as u32 as usize;
        let (x, y) = (steps(at.x), steps(at.y));
        let (left, top) = (x / PHASES - brush.reach, y / PHASES - brush.reach);
        self.touch(left, top, (2 * brush.reach, 2 * brush.reach));
        let lanes = brush.dab(x % PHASES, y % PHASES).as_chunks::<LANE>().0;
        let (mut row, mut column) = (top * self.stride + left, 0);
        for lane in lanes {
            if let Some(shades) = self.shades[row + column..].first_chunk_mut::<LANE>() {
                *shades = std::array::from_fn(|index| shades[index].max(lane[index]));
            }
            column += LANE;
            if column == brush.row_bytes {
                (row, column) = (row + self.stride, 0);
            }
        }
    }

    /// Raises the shade of a pixel of the screen.
    pub(super) fn raise(&mut self, x: u32, y: u32, shade: u8) {
        if x < self.size.width && y < self.size.height {
            let (x, y) = (x as usize + BORDER, y as usize + BORDER);
            self.touch(x, y, (1, 1));
            let known = &mut self.shades[y * self.stride + x];
            *known = shade.max(*known);
        }
    }

    /// Sets shades to the coverage of a path that lies on the screen or near it.
    pub(super) fn cover(&mut self, path: &[Command], style: Style<'_>) {
        let bounds = self.scratch.bounds(path, style, None);
        let (low, high) = (bounds.min.floor(), bounds.max.ceil());
        let [left, top, right, bottom] = [low.x, low.y, high.x, high.y].map(|px| px as i64);
        let Some(area) = (Placement { left, top, right, bottom }).within(self.size.rect()) else {
            return;
        };
        let (x, y) = (area.x as usize + BORDER, area.y as usize + BORDER);
        self.touch(x, y, (area.width as usize, area.height as usize));
        zeno::Mask::with_scratch(path, &mut self.scratch)
            .style(style)
            .offset(Vector::new(-(area.x as f32), -(area.y as f32)))
            .size(area.width, area.height)
            .render_into(&mut self.shades[y * self.stride + x..], Some(self.stride));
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
