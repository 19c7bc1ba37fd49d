//! A panel that remembers its picture.

use std::convert::Infallible;

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use pocketmap_embedded::Colour;

use super::SIZE;

pub(crate) struct Panel<C> {
    pub pixels: Vec<C>,
    /// All that may be drawn on.
    pub window: Rectangle,
    pub written: usize,
}

impl<C: Colour> Panel<C> {
    pub(crate) fn new() -> Self {
        let pixels = vec![Rgb888::MAGENTA.into(); (SIZE.width * SIZE.height) as usize];
        let window = Rectangle::new(Point::zero(), Size::new(SIZE.width, SIZE.height));
        Self { pixels, window, written: 0 }
    }

    pub(crate) fn at(&self, x: f64, y: f64) -> C {
        self.pixels[y as usize * SIZE.width as usize + x as usize]
    }

    /// How many pixels are not those of another picture.
    pub(crate) fn differences(&self, other: &[C]) -> usize {
        self.pixels.iter().zip(other).filter(|(own, other)| own != other).count()
    }
}

impl<C> Dimensions for Panel<C> {
    fn bounding_box(&self) -> Rectangle {
        self.window
    }
}

impl<C: Colour> DrawTarget for Panel<C> {
    type Color = C;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<C>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        for Pixel(point, colour) in pixels {
            assert!(self.window.contains(point), "{point} is outside {:?}", self.window);
            self.pixels[point.y as usize * SIZE.width as usize + point.x as usize] = colour;
            self.written += 1;
        }
        Ok(())
    }
}
