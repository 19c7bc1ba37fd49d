//! Boxes and text on a picture.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use unicode_width::UnicodeWidthStr;

use crate::Picture;
use crate::text::{Font, Lettering};

const PADDING_PX: u32 = 2;

/// Screens narrower or lower than this get the smaller type.
const SMALL_SCREEN_PX: u32 = 240;

/// A line of text for a display that has type of its own.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Caption {
    pub column: u32,
    pub row: u32,
    pub text: String,
}

#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Corner {
    TopLeft,
    Top,
    TopRight,
    Middle,
    BottomLeft,
    BottomRight,
}

/// The colours of a [`Legend`](crate::Legend).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Look {
    /// Dark on a pale box.
    Day,
    /// Pale on a dark box.
    Night,
    /// Black on white with nothing showing through, which any [`Palette`](crate::Palette) keeps.
    Stark,
}

/// It counts in the map's pixels, of which a dense screen has several across.
#[doc(hidden)]
pub struct Pen<'a> {
    picture: &'a mut Picture,
    lettering: &'a mut Lettering,
    pub density: u32,
    font: Font,
    pub ink: Rgb888,
    pub paper: Rgb888,
    is_opaque: bool,
    /// What has been written, where the display has type of its own.
    captions: Option<Vec<Caption>>,
}

impl<'a> Pen<'a> {
    pub(super) fn new(
        picture: &'a mut Picture,
        lettering: &'a mut Lettering,
        density: u32,
        look: Look,
        has_type: bool,
    ) -> Self {
        let is_small = picture.size().width.min(picture.size().height) < SMALL_SCREEN_PX * density;
        let font = if is_small { Font::Small } else { Font::Normal };
        let (dark, light) = (Rgb888::new(32, 32, 32), Rgb888::new(250, 250, 250));
        let (ink, paper) = match look {
            Look::Day => (dark, light),
            Look::Night => (Rgb888::new(200, 200, 200), dark),
            Look::Stark => (Rgb888::BLACK, Rgb888::WHITE),
        };
        let is_opaque = has_type || look == Look::Stark;
        Self {
            picture,
            lettering,
            density,
            font,
            ink,
            paper,
            is_opaque,
            captions: has_type.then(Vec::new),
        }
    }

    pub(super) fn has_type(&self) -> bool {
        self.captions.is_some()
    }

    pub fn into_captions(self) -> Vec<Caption> {
        self.captions.unwrap_or_default()
    }

    /// Lays a colour over an area, `quarters` fourths opaque.
    pub fn tint(&mut self, area: Rectangle, colour: Rgb888, quarters: u32) {
        let (area, stride) = (self.on_picture(area), self.picture.size().width as usize);
        let quarter_of = |pixel: u32| pixel >> 2 & 0x3f3f3f;
        let added = 0xff00_0000 | (quarter_of(colour.into_storage()) * quarters);
        for y in area.rows() {
            let start = y as usize * stride + area.top_left.x as usize;
            for pixel in &mut self.picture.pixels_mut()[start..][..area.size.width as usize] {
                *pixel = added + quarter_of(*pixel) * (4 - quarters);
            }
        }
    }

    /// The pixels of the picture that an area takes.
    fn on_picture(&self, area: Rectangle) -> Rectangle {
        let area = area.intersection(&self.bounding_box());
        Rectangle::new(area.top_left * self.density as i32, area.size * self.density)
    }

    /// Writes a word at the top left of an area, and nowhere outside it.
    pub fn write_within(&mut self, word: &str, area: Rectangle) {
        self.write(word, area.top_left + Size::new(1, 1), area);
    }

    /// Writes text on a pale box, wrapped to the screen and `inset_px` from its top or bottom.
    /// Returns the height of the box.
    pub fn label(&mut self, text: &str, corner: Corner, inset_px: u32) -> u32 {
        let quarters = if self.is_opaque { 4 } else { 3 };
        let room_px = self.room_px();
        let lines = wrap(text, room_px, |text| self.width_px(text));
        self.place(&lines, corner, inset_px, quarters)
    }

    /// Writes a label in the smaller type if it would take more than a line in the usual one.
    pub(super) fn small_print(&mut self, text: &str, corner: Corner) -> u32 {
        let usual = self.font;
        if self.width_px(text) > self.room_px() {
            self.font = Font::Small;
        }
        let height_px = self.label(text, corner, 0);
        self.font = usual;
        height_px
    }

    /// Writes lines on a solid box at the top left, each cut to the screen.
    pub fn list(&mut self, lines: &[String]) {
        let room_px = self.room_px();
        let mut end = |line: &str| fitting_bytes(line, room_px, &mut |text| self.width_px(text));
        let lines: Vec<_> = lines.iter().map(|line| &line[..end(line)]).collect();
        self.place(&lines, Corner::TopLeft, 0, 4);
    }

    /// Writes rows of two columns in the middle.
    pub fn table(&mut self, rows: &[(&str, &str)]) {
        let (line_px, padding) = self.metrics();
        let mut widest =
            |texts: &mut dyn Iterator<Item = &str>| texts.map(|it| self.width_px(it)).max();
        let first_px =
            widest(&mut rows.iter().map(|row| row.0)).unwrap_or(0) + padding.width / 2 * 3;
        let width_px = first_px + widest(&mut rows.iter().map(|row| row.1)).unwrap_or(0);
        let area =
            self.plate(Size::new(width_px, rows.len() as u32 * line_px), Corner::Middle, 0, 4);
        for (row, (first, second)) in (0..).zip(rows) {
            let at = area.top_left + padding / 2 + Size::new(0, row * line_px);
            self.write(first, at, area);
            self.write(second, at + Size::new(first_px, 0), area);
        }
    }

    /// The height of a line, and the room that a box takes besides its text.
    fn metrics(&self) -> (u32, Size) {
        match self.captions {
            Some(_) => (2, Size::new(2, 0)),
            None => (self.font.line_px(), Size::new(2 * PADDING_PX, PADDING_PX)),
        }
    }

    fn width_px(&mut self, line: &str) -> u32 {
        match self.captions {
            Some(_) => line.width() as u32,
            None => self.lettering.ink(self.font, line).width_px.div_ceil(self.density),
        }
    }

    /// The widest that a line can be.
    fn room_px(&self) -> u32 {
        self.size().width.saturating_sub(self.metrics().1.width)
    }

    fn place(&mut self, lines: &[&str], corner: Corner, inset_px: u32, quarters: u32) -> u32 {
        let (line_px, padding) = self.metrics();
        let Some(width_px) = lines.iter().map(|line| self.width_px(line)).max() else { return 0 };
        let area = self.plate(
            Size::new(width_px, lines.len() as u32 * line_px),
            corner,
            inset_px,
            quarters,
        );
        for (row, line) in (0..).zip(lines) {
            self.write(line, area.top_left + padding / 2 + Size::new(0, row * line_px), area);
        }
        area.size.height
    }

    /// Draws the box for text of some size.
    fn plate(&mut self, text: Size, corner: Corner, inset_px: u32, quarters: u32) -> Rectangle {
        let (screen, size) = (self.size(), text + self.metrics().1);
        let (spare_x, spare_y) =
            (screen.width as i32 - size.width as i32, screen.height as i32 - size.height as i32);
        let (top, bottom) = (inset_px as i32, spare_y - inset_px as i32);
        let top_left = match corner {
            Corner::TopLeft => Point::new(0, top),
            Corner::Top => Point::new(spare_x / 2, top),
            Corner::TopRight => Point::new(spare_x, top),
            // A terminal's cells start on even rows.
            Corner::Middle => Point::new(spare_x / 2, (spare_y / 2) & !1),
            Corner::BottomLeft => Point::new(0, bottom),
            Corner::BottomRight => Point::new(spare_x, bottom),
        };
        let area = Rectangle::new(top_left, size);
        self.tint(area, self.paper, quarters);
        area
    }

    fn write(&mut self, line: &str, at: Point, clip: Rectangle) {
        let (clip, stride) = (self.on_picture(clip), self.picture.size().width as usize);
        let at = at * self.density as i32;
        if let Some(captions) = &mut self.captions {
            let (column, row) = (at.x as u32, at.y as u32 / 2);
            if clip.contains(at) {
                captions.push(Caption { column, row, text: line.into() });
            }
            return;
        }
        let (pixels, ink) = (self.picture.pixels_mut(), 0xff00_0000 | self.ink.into_storage());
        let (columns, rows) = (clip.columns(), clip.rows());
        for &(x, y) in &self.lettering.ink(self.font, line).pixels {
            let (x, y) = (at.x + x as i32, at.y + y as i32);
            if columns.contains(&x) && rows.contains(&y) {
                pixels[y as usize * stride + x as usize] = ink;
            }
        }
    }
}

/// How much of the start of a line fits in some room. It is at least one character.
fn fitting_bytes(line: &str, room: u32, width: &mut impl FnMut(&str) -> u32) -> usize {
    if width(line) <= room {
        return line.len();
    }
    let mut taken = 0;
    let too_far = line.char_indices().find(|&(at, character)| {
        taken += width(&line[at..at + character.len_utf8()]);
        at > 0 && taken > room
    });
    too_far.map_or(line.len(), |(at, _)| at)
}

/// Breaks text into lines that fit in some room, between words where it can.
fn wrap(text: &str, room: u32, mut width: impl FnMut(&str) -> u32) -> Vec<&str> {
    let mut lines = Vec::new();
    for mut rest in text.lines() {
        while let limit = fitting_bytes(rest, room, &mut width)
            && limit < rest.len()
        {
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
        Size::new(self.picture.size().width, self.picture.size().height) / self.density
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_between_words_and_inside_one_too_long() {
        let count = |text: &str| text.chars().count() as u32;
        assert_eq!(wrap("© Open Street Map", 6, count), ["© Open", "Street", "Map"]);
        assert_eq!(wrap("contributors\nä b", 5, count), ["contr", "ibuto", "rs", "ä b"]);
        assert!(wrap("", 5, count).is_empty());
    }
}
