//! Drawing one line, tint, dot or label. Each gives the rectangle that it drew in.

use std::collections::BTreeMap;
use std::fmt;

use pocketmap_tile::Point;
use zeno::{Command, Fill, Style};

use super::Pen;
use super::brush::{Brush, CASING_SHADE};
use super::mask::Mask;
use super::path::Path;
use super::screen::{Extent, Screen};
use crate::text::{Lettering, Letters};
use crate::{Canvas, Rect, Rgba, Size};

/// The opacity of the inside of an area.
pub(super) const TINT_ALPHA: u8 = 48;

/// A frame draws this many pixels of line for each of its own, and leaves out the rest. Only a file
/// of places joined at random comes near it.
const MAX_INK_PER_PX: f64 = 32.0;

#[derive(Default)]
pub(super) struct Painter {
    pub lettering: Lettering,
    mask: Mask,
    /// By their width in half pixels.
    brushes: BTreeMap<u8, Brush>,
    /// That of the last pen.
    palette: Option<(Pen, Box<[Rgba; 256]>)>,
    outline: Vec<Command>,
    ink_px: f64,
}

impl fmt::Debug for Painter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Painter").finish_non_exhaustive()
    }
}

fn brush(brushes: &mut BTreeMap<u8, Brush>, pen: Pen) -> &Brush {
    let halves = (2.0 * pen.width_px).round() as u8;
    brushes.entry(halves).or_insert_with(|| Brush::new(f32::from(halves) / 2.0))
}

pub(super) fn length(from: Point, to: Point) -> f64 {
    ((to.x - from.x).powi(2) + (to.y - from.y).powi(2)).sqrt()
}

impl Painter {
    /// Starts a frame.
    pub(super) fn start(&mut self, size: Size) {
        self.mask.resize(size);
        self.ink_px =
            MAX_INK_PER_PX * (f64::from(size.width) * f64::from(size.height)).max(65_536.0);
    }

    pub(super) fn stroke(
        &mut self,
        canvas: &mut Canvas<'_>,
        screen: &Screen,
        paths: &[Path],
        pen: Pen,
    ) -> Option<Rect> {
        let (mask, ink_px, brush) =
            (&mut self.mask, &mut self.ink_px, brush(&mut self.brushes, pen));
        for path in paths {
            for screen in screen.repeats(path.extent) {
                let mut last = screen.pixels.low;
                path.walk(&screen, |to, is_joined, _| {
                    let from = std::mem::replace(&mut last, to);
                    if is_joined && *ink_px > 0.0 {
                        let mut start = screen.pixels.clamp(from);
                        screen.pixels.confine(from, to, |end, is_inside| {
                            if is_inside {
                                *ink_px -= mask.sweep(brush, start, end);
                            }
                            start = end;
                        });
                    } else if screen.pixels.contains(to) {
                        mask.sweep(brush, to, to);
                    }
                });
            }
        }
        self.lay(canvas, pen)
    }

    /// Draws steps that lie within the screen's margin. One of no length is a dot.
    pub(super) fn stroke_steps(
        &mut self,
        canvas: &mut Canvas<'_>,
        steps: impl Iterator<Item = (Point, Point)>,
        pen: Pen,
    ) -> Option<Rect> {
        let brush = brush(&mut self.brushes, pen);
        for (from, to) in steps {
            if self.ink_px > 0.0 {
                self.ink_px -= self.mask.sweep(brush, from, to);
            }
        }
        self.lay(canvas, pen)
    }

    pub(super) fn tint(
        &mut self,
        canvas: &mut Canvas<'_>,
        screen: &Screen,
        rings: &[Path],
        pen: Pen,
    ) -> Option<Rect> {
        let [r, g, b] = pen.colour;
        let fill = Some(pen.fill.unwrap_or([r, g, b, TINT_ALPHA])).filter(|fill| fill[3] > 0)?;
        let mut outline = std::mem::take(&mut self.outline);
        outline.clear();
        let corner = |at: Point| zeno::Point::new(at.x as f32, at.y as f32);
        for screen in screen.repeats(rings.first()?.extent) {
            for ring in rings.iter().filter(|ring| ring.extent.touches(&screen.world)) {
                let mut last = None;
                ring.walk(&screen, |to, _, _| match last.replace(to) {
                    None => outline.push(Command::MoveTo(corner(screen.pixels.clamp(to)))),
                    Some(from) if self.ink_px > 0.0 => {
                        self.ink_px -= length(screen.pixels.clamp(from), screen.pixels.clamp(to));
                        let line_to = |end, _| outline.push(Command::LineTo(corner(end)));
                        screen.pixels.confine(from, to, line_to);
                    }
                    Some(_) => {}
                });
            }
        }
        let drawn = self.fill(canvas, &outline, Fill::NonZero.into(), fill);
        self.outline = outline;
        drawn
    }

    /// Fills or strokes a path that lies on the screen or near it.
    pub(super) fn fill(
        &mut self,
        canvas: &mut Canvas<'_>,
        path: &[Command],
        style: Style<'_>,
        [r, g, b, alpha]: Rgba,
    ) -> Option<Rect> {
        if path.is_empty() {
            return None;
        }
        self.mask.cover(path, style);
        let shade = |coverage: usize| [r, g, b, (coverage * usize::from(alpha) / 255) as u8];
        self.mask.lay(canvas, &std::array::from_fn(shade))
    }

    pub(super) fn dot(&mut self, canvas: &mut Canvas<'_>, at: Point, pen: Pen) -> Option<Rect> {
        if is_near(canvas.size(), at, Screen::MARGIN_PX.into()) {
            self.mask.sweep(brush(&mut self.brushes, pen), at, at);
        }
        self.lay(canvas, pen)
    }

    /// That of a label. It stands on a plate, a pixel larger on each side, since it often lies on a line.
    pub(super) fn plate_size(&mut self, text: &str, density: u8) -> Size {
        let width = self.lettering.ink(Letters::Normal, text).width_px;
        Size::new(width + 2, self.lettering.line_px(Letters::Normal) * u32::from(density) + 2)
    }

    /// Draws a plate, and any text on it.
    pub(super) fn plate(
        &mut self,
        canvas: &mut Canvas<'_>,
        rect: Rect,
        text: Option<&str>,
        pen: Pen,
    ) {
        self.mask.fill(rect, CASING_SHADE);
        let shade =
            |ink: u8| CASING_SHADE + (u16::from(ink) * u16::from(!CASING_SHADE) / 255) as u8;
        let pixels = text.map_or(&[][..], |text| &self.lettering.ink(Letters::Normal, text).pixels);
        for &(x, y, ink) in
            pixels.iter().filter(|&&(x, y, _)| x + 1 < rect.width && y + 1 < rect.height)
        {
            self.mask.fill(
                Rect { x: rect.x + 1 + x, y: rect.y + 1 + y, width: 1, height: 1 },
                shade(ink),
            );
        }
        self.lay(canvas, pen);
    }

    fn lay(&mut self, canvas: &mut Canvas<'_>, pen: Pen) -> Option<Rect> {
        self.mask.is_touched().then_some(())?;
        let (known, palette) = self.palette.get_or_insert_with(|| (pen, Box::new(pen.palette())));
        if *known != pen {
            *known = pen;
            **palette = pen.palette();
        }
        self.mask.lay(canvas, palette)
    }
}

/// Whether a position is on a screen, or within some pixels of it.
pub(super) fn is_near(size: Size, at: Point, px: f64) -> bool {
    let high = Point { x: f64::from(size.width) + px, y: f64::from(size.height) + px };
    Extent { low: Point { x: -px, y: -px }, high }.contains(at)
}
