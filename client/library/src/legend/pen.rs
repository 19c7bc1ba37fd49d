//! Boxes and text on a picture.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use unicode_width::UnicodeWidthStr;

use super::shapes::blend;
use crate::Picture;
use crate::text::{LARGE_SCREEN_PX, Lettering, Letters, SMALL_SCREEN_PX};

const PADDING_PX: u32 = 2;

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
    pub(super) picture: &'a mut Picture,
    lettering: &'a mut Lettering,
    pub density: u32,
    /// The part of the picture that it keeps to, from the top left.
    pub(crate) room: Size,
    pub(crate) letters: Letters,
    pub ink: Rgb888,
    pub paper: Rgb888,
    pub(crate) look: Look,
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
        let letters = if is_small { Letters::Small } else { Letters::Normal };
        let (dark, light) = (Rgb888::new(32, 32, 32), Rgb888::new(250, 250, 250));
        let (ink, paper) = match look {
            Look::Day => (dark, light),
            Look::Night => (Rgb888::new(200, 200, 200), dark),
            Look::Stark => (Rgb888::BLACK, Rgb888::WHITE),
        };
        let room = Size::new(picture.size().width, picture.size().height) / density;
        let is_opaque = has_type || look == Look::Stark;
        Self {
            picture,
            lettering,
            density,
            room,
            letters,
            ink,
            paper,
            look,
            is_opaque,
            captions: has_type.then(Vec::new),
        }
    }

    pub(crate) fn has_type(&self) -> bool {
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
    pub(super) fn on_picture(&self, area: Rectangle) -> Rectangle {
        let area = area.intersection(&self.bounding_box());
        // An empty one may still have rows, off the screen.
        if area.is_zero_sized() {
            return Rectangle::zero();
        }
        Rectangle::new(area.top_left * self.density as i32, area.size * self.density)
    }

    /// Writes a word at the top left of an area, and nowhere outside it.
    pub fn write_within(&mut self, word: &str, area: Rectangle) {
        self.write(word, area.top_left + Size::new(1, 1), area, self.ink);
    }

    /// Writes text on a pale box, wrapped to the screen and `inset_px` from its top or bottom.
    /// Returns the height of the box.
    pub fn label(&mut self, text: &str, corner: Corner, inset_px: u32) -> u32 {
        self.label_area(text, corner, inset_px).size.height
    }

    fn label_area(&mut self, text: &str, corner: Corner, inset_px: u32) -> Rectangle {
        let quarters = if self.is_opaque { 4 } else { 3 };
        let lines = self.wrapped(text, self.room_px());
        self.place(&lines, corner, inset_px, quarters)
    }

    pub(crate) fn wrapped<'t>(&mut self, text: &'t str, room_px: u32) -> Vec<&'t str> {
        wrap(text, room_px, |text| self.width_px(text))
    }

    /// A line, or as much of it as fits in some room with an ellipsis.
    pub(crate) fn shortened(&mut self, line: &str, room_px: u32) -> String {
        if self.width_px(line) <= room_px {
            return line.into();
        }
        let room_px = room_px.saturating_sub(self.width_px("…"));
        format!(
            "{}…",
            line[..fitting_bytes(line, room_px, &mut |text| self.width_px(text))].trim_end()
        )
    }

    /// Writes a label at the bottom right: in the smaller type on a monitor, or if it would take more
    /// than a line in the usual one.
    pub(crate) fn small_print(&mut self, text: &str) -> Rectangle {
        let usual = self.letters;
        if self.is_large() || self.width_px(text) > self.room_px() {
            self.letters = Letters::Small;
        }
        let area = self.label_area(text, Corner::BottomRight, 0);
        self.letters = usual;
        area
    }

    /// As much of some [small print](Self::small_print) as one line holds.
    pub(crate) fn first_line_of_small_print(&mut self, text: &str) -> String {
        let usual = std::mem::replace(&mut self.letters, Letters::Small);
        let line = self.shortened(text, self.room_px());
        self.letters = usual;
        line
    }

    pub(crate) fn is_large(&self) -> bool {
        self.size().width.min(self.size().height) >= LARGE_SCREEN_PX
    }

    /// Writes lines on a solid box at the left, `inset_px` from the top, each cut to the screen.
    pub fn list(&mut self, lines: &[String], inset_px: u32) {
        let room_px = self.room_px();
        let lines: Vec<_> = lines.iter().map(|line| self.shortened(line, room_px)).collect();
        self.place(
            &lines.iter().map(String::as_str).collect::<Vec<_>>(),
            Corner::TopLeft,
            inset_px,
            4,
        );
    }

    pub(crate) fn line_px(&self) -> u32 {
        self.metrics().0
    }

    /// The height of a line, and the room that a box takes besides its text.
    fn metrics(&self) -> (u32, Size) {
        match self.captions {
            Some(_) => (2, Size::new(2, 0)),
            None => (self.lettering.line_px(self.letters), Size::new(2 * PADDING_PX, PADDING_PX)),
        }
    }

    pub(crate) fn width_px(&mut self, line: &str) -> u32 {
        match self.captions {
            Some(_) => line.width() as u32,
            None => self.lettering.ink(self.letters, line).width_px.div_ceil(self.density),
        }
    }

    /// The widest that a line can be.
    fn room_px(&self) -> u32 {
        self.size().width.saturating_sub(self.metrics().1.width)
    }

    fn place(&mut self, lines: &[&str], corner: Corner, inset_px: u32, quarters: u32) -> Rectangle {
        let (line_px, padding) = self.metrics();
        let Some(width_px) = lines.iter().map(|line| self.width_px(line)).max() else {
            return Rectangle::zero();
        };
        let area = self.plate(
            Size::new(width_px, lines.len() as u32 * line_px),
            corner,
            inset_px,
            quarters,
        );
        for (row, line) in (0..).zip(lines) {
            self.write(
                line,
                area.top_left + padding / 2 + Size::new(0, row * line_px),
                area,
                self.ink,
            );
        }
        area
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
            Corner::BottomLeft => Point::new(0, bottom),
            Corner::BottomRight => Point::new(spare_x, bottom),
        };
        let area = Rectangle::new(top_left, size);
        self.tint(area, self.paper, quarters);
        area
    }

    pub(crate) fn write(&mut self, line: &str, at: Point, clip: Rectangle, ink: Rgb888) {
        let (clip, stride) = (self.on_picture(clip), self.picture.size().width as usize);
        let at = at * self.density as i32;
        if let Some(captions) = &mut self.captions {
            let (column, row) = (at.x as u32, at.y as u32 / 2);
            if clip.contains(at) {
                captions.push(Caption { column, row, text: line.into() });
            }
            return;
        }
        let pixels = self.picture.pixels_mut();
        let (columns, rows) = (clip.columns(), clip.rows());
        for &(x, y, opacity) in &self.lettering.ink(self.letters, line).pixels {
            let (x, y) = (at.x + x as i32, at.y + y as i32);
            if columns.contains(&x) && rows.contains(&y) {
                blend(&mut pixels[y as usize * stride + x as usize], ink, opacity);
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
        self.room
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
