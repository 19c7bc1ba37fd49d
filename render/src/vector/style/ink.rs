//! A colour, perhaps with a pattern on it.

use pocketmap_tile::Rgba;

use super::Look;

/// The marks on a square of 16 px: a row to each number, and the leftmost pixel in its top bit.
pub(crate) type Pattern = [u16; 16];

#[rustfmt::skip]
pub(super) const PATTERNS: [(&str, &Pattern); 9] = [
    ("specks", &[0x8080, 0, 0, 0, 0x0808, 0, 0, 0, 0x8080, 0, 0, 0, 0x0808, 0, 0, 0]),
    ("dots", &[0x8888, 0, 0x2222, 0, 0x8888, 0, 0x2222, 0, 0x8888, 0, 0x2222, 0, 0x8888, 0, 0x2222, 0]),
    ("grid", &[0x8888, 0, 0, 0, 0x8888, 0, 0, 0, 0x8888, 0, 0, 0, 0x8888, 0, 0, 0]),
    ("lines", &[0xffff, 0, 0, 0, 0xffff, 0, 0, 0, 0xffff, 0, 0, 0, 0xffff, 0, 0, 0]),
    ("waves", &[0xf8f8, 0, 0, 0, 0x8f8f, 0, 0, 0, 0xf8f8, 0, 0, 0, 0x8f8f, 0, 0, 0]),
    ("marsh", &[0, 0x0800, 0x3e00, 0, 0, 0, 0, 0, 0, 0x0008, 0x003e, 0, 0, 0, 0, 0]),
    ("trees", &[0, 0x1000, 0x2800, 0x4400, 0, 0, 0, 0, 0, 0x0010, 0x0028, 0x0044, 0, 0, 0, 0]),
    ("crosses", &[0, 0x1000, 0x3800, 0x1000, 0x1000, 0, 0, 0, 0, 0x0010, 0x0038, 0x0010, 0x0010, 0, 0, 0]),
    ("stones", &[0x6000, 0x0008, 0, 0x0200, 0, 0x0060, 0x1000, 0, 0x0002, 0x0180, 0, 0x4000, 0x0018, 0x0800, 0, 0x0040]),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ink {
    colour: Rgba,
    marks: Option<(Rgba, &'static Pattern)>,
}

impl Ink {
    pub(crate) const fn plain(colour: Rgba) -> Self {
        Self { colour, marks: None }
    }

    pub(crate) fn of_fill(colour: Rgba, look: &Look) -> Self {
        Self { colour, marks: look.marks.zip(look.pattern) }
    }

    pub(crate) fn with_alpha(self, alpha: u8) -> Self {
        let with = |[red, green, blue, _]: Rgba| [red, green, blue, alpha];
        Self {
            colour: with(self.colour),
            marks: self.marks.map(|(it, pattern)| (with(it), pattern)),
        }
    }

    #[inline]
    pub(crate) fn at(&self, x: usize, y: usize) -> Rgba {
        match self.marks {
            Some((colour, pattern)) if pattern[y % 16] << (x % 16) >= 0x8000 => colour,
            _ => self.colour,
        }
    }
}
