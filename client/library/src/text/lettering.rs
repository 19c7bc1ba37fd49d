//! Lines of text as pixels, for overlays and the legend. Most are the same in every frame, so they are
//! set only once.

use std::fmt;

use hashbrown::HashMap;
use pocketmap_render::Cartography;

#[cfg(not(feature = "vector"))]
use super::fixed::Setter;
#[cfg(feature = "vector")]
use super::outline::Setter;

/// More lines than any one frame has. Counters make new ones without end.
const MAX_LINES: usize = 256;
const MAX_BOLD_LINES: usize = 16;

/// Screens narrower or lower than the first get the smaller font, and from the second the larger cut.
pub(crate) const SMALL_SCREEN_PX: u32 = 240;
pub(crate) const LARGE_SCREEN_PX: u32 = 400;

/// A size and a weight of type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Letters {
    Small,
    Normal,
    /// With the height of its line.
    Bold(u8),
}

/// Which of the forms of the type is used. The bitmap fonts have only the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Cut {
    /// With no greys, so that it survives a screen of one bit.
    #[default]
    Crisp,
    Smooth,
    /// Smooth and larger, for a monitor.
    Large,
}

impl Cut {
    /// The smallest type is blurred by greys.
    pub(crate) fn for_screen(size: crate::Size, density: u8, has_greys: bool) -> Self {
        match size.width.min(size.height) / u32::from(density) {
            _ if !has_greys => Self::Crisp,
            ..SMALL_SCREEN_PX if density == 1 => Self::Crisp,
            LARGE_SCREEN_PX.. => Self::Large,
            _ => Self::Smooth,
        }
    }
}

/// A line in the screen's pixels, from the top left of its cell.
#[derive(Debug, Default)]
pub(crate) struct Inked {
    pub width_px: u32,
    /// Each with its opacity.
    pub pixels: Vec<(u32, u32, u8)>,
}

#[derive(Default)]
pub(crate) struct Lettering {
    setter: Setter,
    lines: HashMap<Letters, HashMap<String, Inked>>,
    density: u8,
    cut: Cut,
}

impl Lettering {
    /// Takes the fonts of a style, and how many pixels of the screen lie across each of a font's.
    pub(crate) fn prepare(&mut self, cartography: &Cartography, density: u8, cut: Cut) {
        self.cut = cut;
        let has_new_fonts = self.setter.take_fonts(cartography, cut);
        if std::mem::replace(&mut self.density, density) != density || has_new_fonts {
            self.lines = Default::default();
        }
    }

    pub(crate) fn line_px(&self, letters: Letters) -> u32 {
        Setter::line_px(letters, self.cut)
    }

    pub(crate) fn ink(&mut self, letters: Letters, line: &str) -> &Inked {
        let lines = self.lines.entry(letters).or_default();
        let most = if matches!(letters, Letters::Bold(_)) { MAX_BOLD_LINES } else { MAX_LINES };
        if lines.len() > most {
            lines.clear();
        }
        lines.entry_ref(line).or_insert_with(|| self.setter.ink(letters, line, self.density))
    }
}

impl fmt::Debug for Lettering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lettering").finish_non_exhaustive()
    }
}
