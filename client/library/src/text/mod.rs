//! Small bitmap type for labels, in Latin, Greek and Cyrillic with their accents. A build with
//! the feature `vector` letters overlays and the legend in any script instead.
//!
//! ```
//! use pocketmap::text::Font;
//!
//! let width = Font::Normal.width_px("Töölö");
//! assert_eq!(width, 30);
//! assert!(Font::Normal.ink("Töölö").all(|(x, y)| x < width && y < 13));
//! ```

#[cfg(not(feature = "vector"))]
mod fixed;
mod lettering;
#[cfg(feature = "vector")]
mod outline;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{decompose_compatible, is_combining_mark};

pub(crate) use self::lettering::{Cut, LARGE_SCREEN_PX, Lettering, Letters, SMALL_SCREEN_PX};
use crate::Size;

/// A glyph's line starts with four digits of its code and a colon.
const HEAD_BYTES: usize = 5;

/// X11's misc-fixed, which is in the public domain. It stays sharp on a panel of one bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Font {
    /// 5 × 8 px. It has fewer accents than the other.
    Small,
    /// 6 × 13 px.
    Normal,
}

impl Font {
    /// The room that each character takes.
    pub const fn cell(self) -> Size {
        match self {
            Self::Small => Size::new(5, 8),
            Self::Normal => Size::new(6, 13),
        }
    }

    /// The width of a line of text.
    pub fn width_px(self, line: &str) -> u32 {
        (characters(line).count() as u32).saturating_mul(self.cell().width)
    }

    /// The pixels that a line of text inks, from its top left. A letter that the font lacks loses
    /// its accents, and any other character is a replacement mark.
    pub fn ink(self, line: &str) -> impl Iterator<Item = (u32, u32)> {
        let width = self.cell().width;
        characters(line).zip(0..u32::MAX / width).flat_map(move |(character, column)| {
            let rows = self.nearest_glyph(character).chunks(2).map(number).zip(0..);
            rows.flat_map(move |(bits, y)| {
                let inked = (0..width).filter(move |x| bits << x & 0x80 != 0);
                inked.map(move |x| (column * width + x, y))
            })
        })
    }

    fn nearest_glyph(self, character: char) -> &'static [u8] {
        let mut rows = self.glyph(character);
        if rows.is_none() {
            decompose_compatible(character, |part| rows = rows.or_else(|| self.glyph(part)));
        }
        rows.or_else(|| self.glyph(char::REPLACEMENT_CHARACTER)).unwrap_or_default()
    }

    /// Two hexadecimal digits for each row. The font's lines are sorted and all of one length.
    fn glyph(self, character: char) -> Option<&'static [u8]> {
        fn find<const LINE: usize>(font: &[u8], character: char) -> Option<&[u8]> {
            let lines = font.as_chunks::<LINE>().0;
            let code = |line: &[u8; LINE]| number(&line[..HEAD_BYTES - 1]);
            let index = lines.binary_search_by_key(&character.into(), code).ok()?;
            Some(&lines[index][HEAD_BYTES..LINE - 1])
        }
        match self {
            Self::Small => find::<{ HEAD_BYTES + 2 * 8 + 1 }>(include_bytes!("5x8.hex"), character),
            Self::Normal => {
                find::<{ HEAD_BYTES + 2 * 13 + 1 }>(include_bytes!("6x13.hex"), character)
            }
        }
    }
}

/// Some systems write an accent after its letter, where the fonts have one glyph for the two.
fn characters(line: &str) -> impl Iterator<Item = char> {
    line.nfc().filter(|&character| !is_combining_mark(character))
}

fn number(digits: &[u8]) -> u32 {
    digits.iter().fold(0, |sum, &digit| sum << 4 | char::from(digit).to_digit(16).unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn ink(font: Font, text: &str) -> Vec<(u32, u32)> {
        font.ink(text).collect()
    }

    #[test]
    fn every_letter_and_accent_has_a_shape_of_its_own() {
        let letters = "aäåăąeéěêệoöőơlłsšșßαάλΩώЖйиїґђ\u{fffd}";
        let shapes = letters.chars().map(|letter| ink(Font::Normal, &letter.to_string()));
        assert_eq!(shapes.collect::<HashSet<_>>().len(), letters.chars().count());
    }

    #[test]
    fn an_accent_written_apart_joins_its_letter() {
        for font in [Font::Small, Font::Normal] {
            assert_eq!(ink(font, "To\u{308}o\u{308}lo\u{308} и\u{306}"), ink(font, "Töölö й"));
        }
    }

    #[test]
    fn what_a_font_lacks_is_drawn_as_near_as_it_can_be() {
        assert_eq!(ink(Font::Small, "ệ東"), ink(Font::Small, "e\u{fffd}"));
        assert!(!ink(Font::Small, "東").is_empty());
    }
}
