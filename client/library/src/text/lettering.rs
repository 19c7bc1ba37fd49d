//! Lines of text as pixels, for overlays and the legend. Most are the same in every frame, so they are
//! set only once.

use std::fmt;

use hashbrown::HashMap;
use pocketmap_render::Cartography;

use super::Font;
#[cfg(not(feature = "vector"))]
use super::fixed::Setter;
#[cfg(feature = "vector")]
use super::outline::Setter;

/// More lines than any one frame has. Counters make new ones without end.
const MAX_LINES: usize = 256;

/// A line in the screen's pixels, from the top left of its cell.
#[derive(Debug, Default)]
pub(crate) struct Inked {
    pub width_px: u32,
    pub pixels: Vec<(u32, u32)>,
}

#[derive(Default)]
pub(crate) struct Lettering {
    setter: Setter,
    /// For the small font, and for the normal one.
    lines: [HashMap<String, Inked>; 2],
    density: u8,
}

impl Lettering {
    /// Takes the fonts of a style, and how many pixels of the screen lie across each of a font's.
    pub(crate) fn prepare(&mut self, cartography: &Cartography, density: u8) {
        let has_new_fonts = self.setter.take_fonts(cartography);
        if std::mem::replace(&mut self.density, density) != density || has_new_fonts {
            self.lines = Default::default();
        }
    }

    pub(crate) fn ink(&mut self, font: Font, line: &str) -> &Inked {
        let lines = &mut self.lines[usize::from(font == Font::Normal)];
        if lines.len() > MAX_LINES {
            lines.clear();
        }
        lines.entry_ref(line).or_insert_with(|| self.setter.ink(font, line, self.density))
    }
}

impl fmt::Debug for Lettering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lettering").finish_non_exhaustive()
    }
}
