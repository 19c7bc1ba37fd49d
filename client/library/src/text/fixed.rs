//! Lettering in the bitmap fonts, for a build without the feature `vector`.

use pocketmap_render::Cartography;

use super::Font;
use super::lettering::{Cut, Inked};

#[derive(Default)]
pub(super) struct Setter;

impl Setter {
    pub(super) fn take_fonts(&mut self, _: &Cartography, _: Cut) -> bool {
        false
    }

    pub(super) fn line_px(font: Font, _: Cut) -> u32 {
        font.cell().height
    }

    /// Only a vector map is drawn at a greater density.
    pub(super) fn ink(&mut self, font: Font, line: &str, _density: u8) -> Inked {
        Inked {
            width_px: font.width_px(line),
            pixels: font.ink(line).map(|(x, y)| (x, y, u8::MAX)).collect(),
        }
    }
}
