//! What a marker may be drawn as, other than a dot.

use std::sync::Arc;

use pocketmap_tile::Point;
use zeno::{Command, Fill, PathBuilder, Stroke};

use super::Pen;
use super::painter::{Painter, is_near};
use crate::{Canvas, Rect, Rgba, Size};

const MAX_SIDE_PX: u32 = 128;

const PIN_SIZE: Size = Size::new(20, 28);

/// The picture of a [marker](crate::Overlay::icon). A clone costs nothing.
#[derive(Clone, Debug)]
pub struct Icon {
    size: Size,
    /// The position in it that stands on the place.
    anchor: (u32, u32),
    /// A pin has none.
    pixels: Option<Arc<[Rgba]>>,
}

impl Icon {
    /// A pin in the marker's colour, with its tip on the place.
    pub fn pin() -> Self {
        Self { size: PIN_SIZE, anchor: (PIN_SIZE.width / 2, PIN_SIZE.height), pixels: None }
    }

    /// Your own pixels, row by row, of which the one at `anchor` lies on the place. There is none
    /// unless they are whole rows, with a side of at most 128.
    pub fn image(pixels: &[Rgba], width: u32, anchor: (u32, u32)) -> Option<Self> {
        let size = Size::new(width, u32::try_from(pixels.len()).ok()?.checked_div(width)?);
        let fits = [size.width, size.height].iter().all(|side| (1..=MAX_SIDE_PX).contains(side));
        let anchor = (anchor.0.min(size.width), anchor.1.min(size.height));
        (fits && pixels.len().is_multiple_of(width as usize)).then(|| Self {
            size,
            anchor,
            pixels: Some(pixels.into()),
        })
    }

    /// Where its middle is when it stands on a position, and half of its longer side.
    pub(super) fn middle_and_reach(&self, at: Point, density: u8) -> (Point, f64) {
        let (Size { width, height }, scale) = (self.size, f64::from(density));
        let along = |side: u32, anchor: u32| (f64::from(side) / 2.0 - f64::from(anchor)) * scale;
        let middle =
            Point { x: at.x + along(width, self.anchor.0), y: at.y + along(height, self.anchor.1) };
        (middle, f64::from(width.max(height)) / 2.0 * scale)
    }

    pub(super) fn draw(
        &self,
        (painter, canvas): (&mut Painter, &mut Canvas<'_>),
        at: Point,
        pen: Pen,
        density: u8,
    ) -> Option<Rect> {
        let (middle, reach) = self.middle_and_reach(at, density);
        if !is_near(canvas.size(), middle, reach) {
            return None;
        }
        match &self.pixels {
            Some(pixels) => self.draw_image(pixels, canvas, at, density.into()),
            None => draw_pin(painter, canvas, at, pen, density.into()),
        }
    }

    fn draw_image(
        &self,
        pixels: &[Rgba],
        canvas: &mut Canvas<'_>,
        at: Point,
        scale: u32,
    ) -> Option<Rect> {
        let corner = |along: f64, anchor: u32| along.round() as i64 - i64::from(anchor * scale);
        let (left, top) = (corner(at.x, self.anchor.0), corner(at.y, self.anchor.1));
        let (right, bottom) =
            (left + i64::from(self.size.width * scale), top + i64::from(self.size.height * scale));
        let rect = pocketmap_tile::pixel::Placement { left, top, right, bottom }
            .within(canvas.size().rect())?;
        let own = |px: u32, start: i64| (i64::from(px) - start) as usize / scale as usize;
        // Each row is a palette, of which shade 0 stays clear.
        let shades: Vec<_> =
            (rect.x..rect.x + rect.width).map(|x| 1 + own(x, left) as u8).collect();
        let (mut palette, width) = ([[0; 4]; 256], self.size.width as usize);
        for y in rect.y..rect.y + rect.height {
            palette[1..=width].copy_from_slice(&pixels[own(y, top) * width..][..width]);
            canvas.blend_row(rect.x, y, &shades, &palette);
        }
        Some(rect)
    }
}

fn draw_pin(
    painter: &mut Painter,
    canvas: &mut Canvas<'_>,
    tip: Point,
    pen: Pen,
    scale: f32,
) -> Option<Rect> {
    let at = |right: f32, up: f32| [tip.x as f32 + right * scale, tip.y as f32 - up * scale];
    let (mut body, mut eye) = (Vec::<Command>::new(), Vec::<Command>::new());
    body.move_to(at(0.0, 1.0))
        .curve_to(at(-2.0, 8.0), at(-8.5, 12.0), at(-8.5, 18.0))
        .curve_to(at(-8.5, 29.0), at(8.5, 29.0), at(8.5, 18.0))
        .curve_to(at(8.5, 12.0), at(2.0, 8.0), at(0.0, 1.0))
        .close();
    eye.add_circle(at(0.0, 18.0), 3.2 * scale);
    let [colour, casing] = [pen.colour, pen.casing].map(|[r, g, b]| [r, g, b, pen.alpha]);
    let mut outline = Stroke::new(3.0 * scale);
    outline.join(zeno::Join::Round);
    let rect = painter.fill(canvas, &body, outline.into(), casing);
    painter.fill(canvas, &body, Fill::NonZero.into(), colour);
    painter.fill(canvas, &eye, Fill::NonZero.into(), casing);
    rect
}
