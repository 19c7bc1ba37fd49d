//! The colours that a panel may have.

use embedded_graphics::pixelcolor::raw::RawU16;
use embedded_graphics::pixelcolor::{
    Bgr565, BinaryColor, Gray2, Gray8, PixelColor, Rgb565, Rgb888, RgbColor,
};
use pocketmap_tile::pixel::PixelFormat;

/// A colour that the map is drawn in, with the rounding and the dither of a desktop's
/// [`PixelFormat`]. A panel of any other colour takes one of these through
/// [`color_converted`](embedded_graphics::draw_target::DrawTargetExt::color_converted).
pub trait Colour: PixelColor + From<Rgb888> {
    /// How rows are packed for it.
    const FORMAT: PixelFormat;

    /// Pixel `x` of a packed row.
    fn unpack(row: &[u8], x: usize) -> Self;
}

macro_rules! colour {
    ($colour:ty, $format:ident, |$row:ident, $x:ident| $pixel:expr) => {
        impl Colour for $colour {
            const FORMAT: PixelFormat = PixelFormat::$format;

            #[inline(always)]
            fn unpack($row: &[u8], $x: usize) -> Self {
                $pixel
            }
        }
    };
}

colour!(Rgb888, Rgba8888, |row, x| Self::new(row[4 * x], row[4 * x + 1], row[4 * x + 2]));
colour!(Rgb565, Rgb565Le, |row, x| RawU16::new(u16::from_le_bytes(row.as_chunks().0[x])).into());
colour!(Bgr565, Rgb565Le, |row, x| {
    let pixel = Rgb565::unpack(row, x);
    Self::new(pixel.r(), pixel.g(), pixel.b())
});
colour!(Gray8, Grey8, |row, x| Self::new(row[x]));
colour!(Gray2, Grey2, |row, x| Self::new(row[x / 4] << (x % 4 * 2) >> 6));
colour!(BinaryColor, Mono, |row, x| (row[x / 8] << (x % 8) >> 7 == 1).into());
