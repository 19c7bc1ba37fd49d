//! Laying translucent colours over a canvas of any format.

use super::{Canvas, DITHER, PixelFormat, brightness};
use crate::Rgba;

impl Canvas<'_> {
    /// Lays `palette[shade]` over the pixels from `x`, `y` rightward, as far as the canvas goes.
    ///
    /// With one or two bits a pixel, a colour is its nearest grey and only its alpha is dithered,
    /// so that a thin line stays solid.
    pub fn blend_row(&mut self, x: u32, y: u32, shades: &[u8], palette: &[Rgba; 256]) {
        let (format, size) = (self.format(), self.size());
        if x >= size.width || y >= size.height {
            return;
        }
        let shades = &shades[..shades.len().min((size.width - x) as usize)];
        let (row, line) = (Row { x: x as usize, shades, palette }, self.row(y));
        match format {
            PixelFormat::Xrgb8888 => row.each(line, |_, [r, g, b, alpha], pixel| {
                let colour = u32::from_be_bytes([0xff, r, g, b]);
                *pixel = mix_word(colour, u32::from_ne_bytes(*pixel), alpha).to_ne_bytes();
            }),
            PixelFormat::Rgba8888 => row.each(line, |_, [r, g, b, alpha], pixel| {
                let colour = u32::from_ne_bytes([r, g, b, 0xff]);
                *pixel = mix_word(colour, u32::from_ne_bytes(*pixel), alpha).to_ne_bytes();
            }),
            PixelFormat::Rgb565Le => row.each(line, |_, colour, pixel| {
                *pixel = mix_565(colour, u16::from_le_bytes(*pixel)).to_le_bytes();
            }),
            PixelFormat::Rgb565Be => row.each(line, |_, colour, pixel| {
                *pixel = mix_565(colour, u16::from_be_bytes(*pixel)).to_be_bytes();
            }),
            PixelFormat::Grey8 => row.each(line, |_, colour, [grey]| {
                *grey = mix(brightness(colour), *grey, colour[3]);
            }),
            PixelFormat::Yuyv => row.each(line, |x, colour, [luma, chroma]| {
                let mut pair = [0; 4];
                format.pack_row(y, &[colour], &mut pair);
                *luma = mix(pair[0], *luma, colour[3]);
                *chroma = mix(pair[1 + x % 2 * 2], *chroma, colour[3]);
            }),
            PixelFormat::Grey2 | PixelFormat::Mono => row.dither(format.bits(), y, line),
        }
    }
}

struct Row<'a> {
    x: usize,
    shades: &'a [u8],
    palette: &'a [Rgba; 256],
}

impl Row<'_> {
    fn each<const N: usize>(&self, line: &mut [u8], blend: impl Fn(usize, Rgba, &mut [u8; N])) {
        let pixels = line.as_chunks_mut().0.iter_mut().enumerate().skip(self.x);
        for ((x, pixel), &shade) in pixels.zip(self.shades) {
            blend(x, self.palette[usize::from(shade)], pixel);
        }
    }

    fn dither(&self, bits: usize, y: u32, line: &mut [u8]) {
        let white = (1u8 << bits) - 1;
        for (x, &shade) in (self.x..).zip(self.shades) {
            let colour = self.palette[usize::from(shade)];
            if colour[3] > DITHER[y as usize % 4][x % 4] * 16 + 8 {
                let (byte, shift) = (&mut line[x * bits / 8], 8 - bits - x * bits % 8);
                *byte = *byte & !(white << shift) | mix(white, 0, brightness(colour)) << shift;
            }
        }
    }
}

fn mix(over: u8, under: u8, alpha: u8) -> u8 {
    let alpha = u32::from(alpha);
    ((u32::from(over) * alpha + u32::from(under) * (255 - alpha) + 127) / 255) as u8
}

/// Mixes four bytes, two at a time.
fn mix_word(over: u32, under: u32, alpha: u8) -> u32 {
    const EVEN: u32 = 0x00ff_00ff;
    let share = u32::from(alpha) + u32::from(alpha >> 7);
    let pair = |over: u32, under: u32| (over & EVEN) * share + (under & EVEN) * (256 - share);
    pair(over, under) >> 8 & EVEN | pair(over >> 8, under >> 8) & !EVEN
}

fn mix_565([r, g, b, alpha]: Rgba, under: u16) -> u16 {
    let field = |over: u8, shift: u32, bits: u32| {
        let under = (under >> shift) as u8 & ((1 << bits) - 1);
        u16::from(mix(over >> (8 - bits), under, alpha)) << shift
    };
    field(r, 11, 5) | field(g, 5, 6) | field(b, 0, 5)
}

#[cfg(test)]
mod tests {
    use std::vec;

    use super::*;
    use crate::pixel::Size;

    #[test]
    fn an_opaque_colour_replaces_and_a_clear_one_keeps_in_every_format() {
        let (white, black) = ([255; 4], [0, 0, 0, 255]);
        for &format in PixelFormat::ALL {
            let packed = |pixels: &[Rgba; 8]| {
                let mut bytes = vec![0; format.row_bytes(8)];
                format.pack_row(0, pixels, &mut bytes);
                bytes
            };
            let mut bytes = packed(&[white; 8]);
            let mut canvas = Canvas::new(&mut bytes, format, Size::new(8, 1)).unwrap();
            canvas.blend_row(
                4,
                0,
                &[255, 0, 0, 255, 255, 255],
                &core::array::from_fn(|shade| [0, 0, 0, shade as u8]),
            );
            let wanted = packed(&[white, white, white, white, black, white, white, black]);
            assert_eq!(bytes, wanted, "{format:?}");
        }
    }

    #[test]
    fn a_translucent_colour_mixes() {
        let mut bytes = [0, 200, 0, 255];
        let mut canvas = Canvas::new(&mut bytes, PixelFormat::Rgba8888, Size::new(1, 1)).unwrap();
        canvas.blend_row(0, 0, &[9], &[[255, 0, 0, 128]; 256]);
        assert_eq!(bytes, [128, 99, 0, 255]);
    }
}
