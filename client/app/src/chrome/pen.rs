//! Boxes and text on a picture.

use std::convert::Infallible;

use embedded_graphics::mono_font::{MonoFont, MonoTextStyle, iso_8859_1};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use embedded_graphics::text::{Baseline, Text};
use pocketmap::Picture;
use unicode_width::UnicodeWidthStr;

use crate::display::Caption;

const PADDING_PX: u32 = 2;

/// Screens narrower than this get the smaller type.
const SMALL_SCREEN_PX: u32 = 240;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Corner {
    TopLeft,
    Top,
    TopRight,
    Middle,
    BottomLeft,
    BottomRight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Look {
    Day,
    Night,
    /// Black on white with nothing showing through, which any palette keeps.
    Stark,
}

pub(super) struct Pen<'a> {
    picture: &'a mut Picture,
    font: &'static MonoFont<'static>,
    pub ink: Rgb888,
    pub paper: Rgb888,
    is_opaque: bool,
    /// What has been written, where the display has type of its own.
    captions: Option<Vec<Caption>>,
}

impl<'a> Pen<'a> {
    pub(super) fn new(picture: &'a mut Picture, look: Look, has_type: bool) -> Self {
        let is_small = picture.size().width < SMALL_SCREEN_PX;
        let font = if is_small { &iso_8859_1::FONT_5X8 } else { &iso_8859_1::FONT_6X10 };
        let (dark, light) = (Rgb888::new(32, 32, 32), Rgb888::new(250, 250, 250));
        let (ink, paper) = match look {
            Look::Day => (dark, light),
            Look::Night => (Rgb888::new(200, 200, 200), dark),
            Look::Stark => (Rgb888::BLACK, Rgb888::WHITE),
        };
        let is_opaque = has_type || look == Look::Stark;
        Self { picture, font, ink, paper, is_opaque, captions: has_type.then(Vec::new) }
    }

    pub(super) fn has_type(&self) -> bool {
        self.captions.is_some()
    }

    pub(super) fn into_captions(self) -> Vec<Caption> {
        self.captions.unwrap_or_default()
    }

    /// Lays a colour over an area, `quarters` fourths opaque.
    pub(super) fn tint(&mut self, area: Rectangle, colour: Rgb888, quarters: u32) {
        let (area, stride) = (area.intersection(&self.bounding_box()), self.size().width as usize);
        let quarter_of = |pixel: u32| pixel >> 2 & 0x3f3f3f;
        let added = 0xff00_0000 | (quarter_of(colour.into_storage()) * quarters);
        for y in area.rows() {
            let start = y as usize * stride + area.top_left.x as usize;
            for pixel in &mut self.picture.pixels_mut()[start..][..area.size.width as usize] {
                *pixel = added + quarter_of(*pixel) * (4 - quarters);
            }
        }
    }

    /// Writes a word at the top left of an area, and nowhere outside it.
    pub(super) fn write_within(&mut self, word: &str, area: Rectangle) {
        if let Some(captions) = &mut self.captions {
            return captions.push(caption(word, area.top_left));
        }
        let style = MonoTextStyle::new(self.font, self.ink);
        let text = Text::with_baseline(word, area.top_left + Size::new(1, 1), style, Baseline::Top);
        let Ok(_) = text.draw(&mut self.clipped(&area));
    }

    /// Writes text on a pale box, wrapped to the screen and `inset_px` from its top or bottom.
    /// Returns the height of the box.
    pub(super) fn label(&mut self, text: &str, corner: Corner, inset_px: u32) -> u32 {
        let (glyph, padding) = match self.captions {
            Some(_) => (Size::new(1, 2), Size::new(2, 0)),
            None => (self.font.character_size, Size::new(2 * PADDING_PX, PADDING_PX)),
        };
        let screen = self.size();
        let lines = wrap(text, (screen.width.saturating_sub(padding.width) / glyph.width) as usize);
        let Some(longest) = lines.iter().map(|line| line.width()).max() else { return 0 };
        let size =
            Size::new(longest as u32 * glyph.width, lines.len() as u32 * glyph.height) + padding;
        let (spare_x, spare_y) =
            (screen.width as i32 - size.width as i32, screen.height as i32 - size.height as i32);
        let (top, bottom) = (inset_px as i32, spare_y - inset_px as i32);
        let top_left = match corner {
            Corner::TopLeft => Point::new(0, top),
            Corner::Top => Point::new(spare_x / 2, top),
            Corner::TopRight => Point::new(spare_x, top),
            Corner::Middle => Point::new(spare_x / 2, (spare_y / 2) & !1),
            Corner::BottomLeft => Point::new(0, bottom),
            Corner::BottomRight => Point::new(spare_x, bottom),
        };
        self.tint(Rectangle::new(top_left, size), self.paper, 3 + u32::from(self.is_opaque));
        for (row, line) in (0..).zip(lines) {
            let at = top_left + padding / 2 + Size::new(0, row * glyph.height);
            let style = MonoTextStyle::new(self.font, self.ink);
            match &mut self.captions {
                Some(captions) => captions.extend((at.y >= 0).then(|| caption(line, at))),
                None => drop(Text::with_baseline(line, at, style, Baseline::Top).draw(self)),
            }
        }
        size.height
    }
}

fn caption(text: &str, at: Point) -> Caption {
    Caption { column: at.x.max(0) as u32, row: at.y.max(0) as u32 / 2, text: text.into() }
}

/// Breaks text into lines of at most `columns` characters, between words where it can.
fn wrap(text: &str, columns: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    for mut rest in text.lines() {
        while let Some((limit, _)) = rest.char_indices().nth(columns.max(1)) {
            let space =
                if rest[limit..].starts_with(' ') { None } else { rest[..limit].rfind(' ') };
            let (line, tail) = rest.split_at(space.filter(|&at| at > 0).unwrap_or(limit));
            lines.push(line);
            rest = tail.trim_start();
        }
        lines.push(rest);
    }
    lines
}

impl OriginDimensions for Pen<'_> {
    fn size(&self) -> Size {
        Size::new(self.picture.size().width, self.picture.size().height)
    }
}

impl DrawTarget for Pen<'_> {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        let (screen, stride) = (self.bounding_box(), self.size().width as usize);
        for Pixel(at, colour) in pixels.into_iter().filter(|pixel| screen.contains(pixel.0)) {
            let index = at.y as usize * stride + at.x as usize;
            self.picture.pixels_mut()[index] = 0xff00_0000 | colour.into_storage();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_between_words_and_inside_one_too_long() {
        assert_eq!(wrap("© Open Street Map", 6), ["© Open", "Street", "Map"]);
        assert_eq!(wrap("contributors\nä b", 5), ["contr", "ibuto", "rs", "ä b"]);
        assert!(wrap("", 5).is_empty());
    }
}
