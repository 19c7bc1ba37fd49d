//! Rounded boxes and the strokes of icons. A shape is a function that says how far outside it a
//! position is, so that it is sharp at any density.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

use super::{Look, Pen};

type Position = (f32, f32);

const CORNER_PX: f32 = 5.0;

pub(super) fn blend(pixel: &mut u32, colour: Rgb888, opacity: u8) {
    let [_, r, g, b] = pixel.to_be_bytes();
    let mix = |old: u8, new: u8| {
        ((u32::from(old) * u32::from(!opacity) + u32::from(new) * u32::from(opacity) + 127) / 255)
            as u8
    };
    *pixel = u32::from_be_bytes([0xff, mix(r, colour.r()), mix(g, colour.g()), mix(b, colour.b())]);
}

fn length((x, y): Position) -> f32 {
    (x * x + y * y).sqrt()
}

pub(crate) fn disc(at: Position, centre: Position, radius: f32) -> f32 {
    length((at.0 - centre.0, at.1 - centre.1)) - radius
}

/// A circle two pixels wide.
pub(crate) fn ring(at: Position, centre: Position, radius: f32) -> f32 {
    disc(at, centre, radius).abs() - 1.0
}

/// A stroke two pixels wide.
pub(crate) fn line(at: Position, from: Position, to: Position) -> f32 {
    segment(at, from, to) - 1.0
}

/// A stroke of no width.
pub(crate) fn segment(at: Position, from: Position, to: Position) -> f32 {
    let (run, offset) = ((to.0 - from.0, to.1 - from.1), (at.0 - from.0, at.1 - from.1));
    let share = ((offset.0 * run.0 + offset.1 * run.1) / length(run).powi(2)).clamp(0.0, 1.0);
    length((offset.0 - run.0 * share, offset.1 - run.1 * share))
}

impl Pen<'_> {
    /// Fills a shape within an area. Its positions count from the middle of that.
    pub(crate) fn fill(
        &mut self,
        area: Rectangle,
        colour: Rgb888,
        outside: impl Fn(Position) -> f32,
    ) {
        let (scale, is_stark) = (self.density as f32, self.look == Look::Stark);
        let middle = |start: i32, side: u32| start as f32 + side as f32 / 2.0;
        let centre =
            (middle(area.top_left.x, area.size.width), middle(area.top_left.y, area.size.height));
        let (pixels, stride) = (self.on_picture(area), self.picture.size().width as usize);
        for Point { x, y } in pixels.points() {
            let at = ((x as f32 + 0.5) / scale - centre.0, (y as f32 + 0.5) / scale - centre.1);
            let share = (0.5 - outside(at) * scale).clamp(0.0, 1.0);
            let opacity =
                if is_stark { u8::from(share >= 0.5) * u8::MAX } else { (share * 255.0) as u8 };
            if opacity > 0 {
                blend(
                    &mut self.picture.pixels_mut()[y as usize * stride + x as usize],
                    colour,
                    opacity,
                );
            }
        }
    }

    /// A solid box with an edge, for a control.
    pub(crate) fn card(&mut self, area: Rectangle, colour: Rgb888) {
        if self.has_type() {
            return self.tint(area, colour, 4);
        }
        let half = (area.size.width as f32 / 2.0, area.size.height as f32 / 2.0);
        let outside = |(x, y): Position| {
            let past = (x.abs() - half.0 + CORNER_PX, y.abs() - half.1 + CORNER_PX);
            match past {
                (0.0.., 0.0..) => length(past) - CORNER_PX,
                _ => past.0.max(past.1) - CORNER_PX,
            }
        };
        // Only the rim needs the shape.
        let inner = area.offset(-(CORNER_PX as i32));
        let rim = |at: Position| at.0.abs() > half.0 - CORNER_PX || at.1.abs() > half.1 - CORNER_PX;
        self.fill(area, self.edge(), |at| if rim(at) { outside(at) } else { 1.0 });
        self.fill(area, colour, |at| if rim(at) { outside(at) + 1.0 } else { 1.0 });
        self.tint(inner, colour, 4);
    }

    fn edge(&self) -> Rgb888 {
        match self.look {
            Look::Day => Rgb888::new(160, 160, 160),
            Look::Night => Rgb888::new(96, 96, 96),
            Look::Stark => self.ink,
        }
    }

    /// The ink of what matters less.
    pub(crate) fn faint(&self) -> Rgb888 {
        match self.look {
            Look::Day => Rgb888::new(104, 104, 104),
            Look::Night => Rgb888::new(144, 144, 144),
            Look::Stark => self.ink,
        }
    }

    /// The paper and the ink of what is chosen.
    pub(crate) fn accent(&self) -> (Rgb888, Rgb888) {
        match self.look {
            Look::Day => (Rgb888::new(26, 96, 200), Rgb888::WHITE),
            Look::Night => (Rgb888::new(40, 72, 128), Rgb888::new(232, 232, 232)),
            Look::Stark => (self.ink, self.paper),
        }
    }
}
