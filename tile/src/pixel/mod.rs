//! The layouts in which displays want their pixels.

mod blend;
mod canvas;
mod turned;

pub use canvas::{Canvas, CanvasError, Placement, Rect, Size};
pub use turned::Turn;

use crate::{Rgba, TILE_PX};

/// How pixels lie in memory. Rows run from the top, and pixels from the left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PixelFormat {
    /// A `u32` of `0xffRRGGBB` in the machine's byte order, as most window systems take it.
    #[default]
    Xrgb8888,
    /// Four bytes: red, green, blue, 255.
    Rgba8888,
    /// Five bits of red, six of green and five of blue, low byte first, as framebuffers take it.
    Rgb565Le,
    /// The same, high byte first, as SPI panels take it.
    Rgb565Be,
    /// One byte of brightness.
    Grey8,
    /// Four dithered greys in two bits. The leftmost pixel is in the top bits, and 3 is white.
    Grey2,
    /// Dithered black and white. The leftmost pixel is in the top bit, and 1 is white.
    Mono,
    /// Two pixels in four bytes, Y U Y V, in the limited range of BT.601.
    Yuyv,
}

/// The order in which the pixels of a 4 × 4 square turn bright. It is fixed to the tile and not to
/// the screen, so a dither moves with the map instead of crawling over it.
#[doc(hidden)]
pub const DITHER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

impl PixelFormat {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Xrgb8888,
        Self::Rgba8888,
        Self::Rgb565Le,
        Self::Rgb565Be,
        Self::Grey8,
        Self::Grey2,
        Self::Mono,
        Self::Yuyv,
    ];

    /// The bits that one pixel takes.
    pub const fn bits(self) -> usize {
        match self {
            Self::Xrgb8888 | Self::Rgba8888 => 32,
            Self::Rgb565Le | Self::Rgb565Be | Self::Yuyv => 16,
            Self::Grey8 => 8,
            Self::Grey2 => 2,
            Self::Mono => 1,
        }
    }

    /// The bytes that a row of pixels takes: the least stride.
    pub const fn row_bytes(self, width: u32) -> usize {
        (width as usize).saturating_mul(self.bits()).div_ceil(8)
    }

    /// The bytes that a tile takes.
    pub const fn tile_bytes(self) -> usize {
        self.row_bytes(TILE_PX) * TILE_PX as usize
    }

    /// Converts row `y` of a tile or a picture. Alpha is ignored.
    pub fn pack_row(self, y: u32, pixels: &[Rgba], out: &mut [u8]) {
        let rgb565 = |[r, g, b, _]: Rgba| {
            u16::from(r >> 3) << 11 | u16::from(g >> 2) << 5 | u16::from(b >> 3)
        };
        match self {
            Self::Xrgb8888 => pack_each(pixels, out, |[r, g, b, _]| {
                u32::from_be_bytes([0xff, r, g, b]).to_ne_bytes()
            }),
            Self::Rgba8888 => pack_each(pixels, out, |[r, g, b, _]| [r, g, b, 0xff]),
            Self::Rgb565Le => pack_each(pixels, out, |pixel| rgb565(pixel).to_le_bytes()),
            Self::Rgb565Be => pack_each(pixels, out, |pixel| rgb565(pixel).to_be_bytes()),
            Self::Grey8 => pack_each(pixels, out, |pixel| [brightness(pixel)]),
            Self::Grey2 | Self::Mono => pack_dithered(self.bits(), y, pixels, out),
            Self::Yuyv => pack_yuyv(pixels, out),
        }
    }
}

/// How bright a colour looks, by the weights of BT.601.
pub fn brightness([r, g, b, _]: Rgba) -> u8 {
    ((77 * u32::from(r) + 150 * u32::from(g) + 29 * u32::from(b) + 128) >> 8) as u8
}

/// A pixel laid over an opaque one.
pub fn over(pixel: Rgba, under: Rgba) -> Rgba {
    let alpha = u32::from(pixel[3]);
    let mix = |channel: usize| {
        let sum = u32::from(pixel[channel]) * alpha + u32::from(under[channel]) * (255 - alpha);
        ((sum + 127) / 255) as u8
    };
    if alpha == 255 { pixel } else { [mix(0), mix(1), mix(2), 0xff] }
}

fn pack_each<const N: usize>(pixels: &[Rgba], out: &mut [u8], pack: impl Fn(Rgba) -> [u8; N]) {
    for (out, &pixel) in out.as_chunks_mut().0.iter_mut().zip(pixels) {
        *out = pack(pixel);
    }
}

fn pack_dithered(bits: usize, y: u32, pixels: &[Rgba], out: &mut [u8]) {
    let white = (1u32 << bits) - 1;
    for (out, pixels) in out.iter_mut().zip(pixels.chunks(8 / bits)) {
        *out = 0;
        for (x, &pixel) in pixels.iter().enumerate() {
            let threshold = u32::from(DITHER[y as usize % 4][x % 4]) * 16 + 8;
            let level = (u32::from(brightness(pixel)) * white + threshold) / 255;
            *out |= (level as u8) << (8 - bits * (x + 1));
        }
    }
}

fn pack_yuyv(pixels: &[Rgba], out: &mut [u8]) {
    let weigh = |[r, g, b, _]: Rgba, [wr, wg, wb]: [i32; 3]| {
        wr * i32::from(r) + wg * i32::from(g) + wb * i32::from(b)
    };
    for (out, pair) in out.chunks_mut(4).zip(pixels.chunks(2)) {
        let (left, right) = (pair[0], pair[pair.len() - 1]);
        let luma = |pixel| (((weigh(pixel, [66, 129, 25]) + 128) >> 8) + 16) as u8;
        let chroma = |by| (((weigh(left, by) + weigh(right, by) + 256) >> 9) + 128) as u8;
        let packed = [luma(left), chroma([-38, -74, 112]), luma(right), chroma([112, -94, -18])];
        out.copy_from_slice(&packed[..out.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(format: PixelFormat, y: u32, pixels: &[Rgba]) -> std::vec::Vec<u8> {
        let mut out = std::vec![0; format.row_bytes(pixels.len() as u32)];
        format.pack_row(y, pixels, &mut out);
        out
    }

    #[test]
    fn each_format_lays_out_red_and_white_as_documented() {
        let pair = [[255, 0, 0, 255], [255; 4]];
        let xrgb = [0xffff_0000_u32.to_ne_bytes(), [255; 4]].concat();
        assert_eq!(packed(PixelFormat::Xrgb8888, 0, &pair), xrgb);
        assert_eq!(packed(PixelFormat::Rgba8888, 0, &pair), pair.concat());
        assert_eq!(packed(PixelFormat::Rgb565Le, 0, &pair), [0x00, 0xf8, 0xff, 0xff]);
        assert_eq!(packed(PixelFormat::Rgb565Be, 0, &pair), [0xf8, 0x00, 0xff, 0xff]);
        assert_eq!(packed(PixelFormat::Grey8, 0, &pair), [77, 255]);
        assert_eq!(packed(PixelFormat::Grey2, 0, &pair), [0b0011_0000]);
        assert_eq!(packed(PixelFormat::Mono, 0, &pair), [0b0100_0000]);
        assert_eq!(packed(PixelFormat::Yuyv, 0, &pair), [82, 109, 235, 184]);
    }

    #[test]
    fn a_dither_keeps_the_mean_brightness() {
        for (grey, lit) in [(0, 0), (64, 8), (128, 16), (255, 32)] {
            let row = |y| packed(PixelFormat::Mono, y, &[[grey, grey, grey, 255]; 8])[0];
            assert_eq!((0..4).map(|y| row(y).count_ones()).sum::<u32>(), lit);
        }
    }

    #[test]
    fn what_is_clear_shows_what_is_under_it() {
        let green = [0, 200, 0, 255];
        assert_eq!(over([9, 9, 9, 0], green), green);
        assert_eq!(over([255, 0, 0, 128], green), [128, 100, 0, 255]);
    }
}
