//! Lettering in the bitmap fonts, for a build without the feature `vector`.

use pocketmap_render::Cartography;

use super::Font;
use super::lettering::{Cut, Inked, Letters};

#[derive(Default)]
pub(super) struct Setter;

impl Setter {
    pub(super) fn take_fonts(&mut self, _: &Cartography, _: Cut) -> bool {
        false
    }

    pub(super) fn line_px(letters: Letters, _: Cut) -> u32 {
        let (font, scale) = font_and_scale(letters);
        font.cell().height * scale
    }

    /// Only a vector map is drawn at a greater density.
    pub(super) fn ink(&mut self, letters: Letters, line: &str, _density: u8) -> Inked {
        let (font, scale) = font_and_scale(letters);
        let square = move |(x, y): (u32, u32)| {
            (0..scale * scale)
                .map(move |it| (x * scale + it % scale, y * scale + it / scale, u8::MAX))
        };
        Inked {
            width_px: font.width_px(line) * scale,
            pixels: font.ink(line).flat_map(square).collect(),
        }
    }
}

/// Bold is the normal font, magnified. Its cell has rows to spare.
fn font_and_scale(letters: Letters) -> (Font, u32) {
    match letters {
        Letters::Small => (Font::Small, 1),
        Letters::Normal => (Font::Normal, 1),
        Letters::Bold(px) => (Font::Normal, (u32::from(px) / 11).max(1)),
    }
}
