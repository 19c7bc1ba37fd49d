//! Lettering in the bitmap fonts, for a build without the feature `vector`.

use pocketmap_render::Cartography;

use super::Font;
use super::lettering::Inked;

#[derive(Default)]
pub(super) struct Setter;

impl Setter {
    pub(super) fn take_fonts(&mut self, _: &Cartography) -> bool {
        false
    }

    /// Only a vector map is drawn at a greater density.
    pub(super) fn ink(&mut self, font: Font, line: &str, _density: u8) -> Inked {
        Inked { width_px: font.width_px(line), pixels: font.ink(line).collect() }
    }
}
