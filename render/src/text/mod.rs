//! Text in any script: choosing fonts, shaping, ordering, and drawing with a halo.

mod fonts;
mod glyphs;
mod mask;
mod shape;
mod system;

use alloc::vec::Vec;
use core::fmt;

use self::fonts::FontId;
pub use self::fonts::Fonts;
use self::glyphs::Glyphs;
pub use self::mask::{Stamp, stamp};

/// Where the middle of a line lies above its baseline, as a share of the type's size.
const MIDDLE: f32 = 0.33;

/// How far apart the discs are that clear a band under crisp letters.
const CLEARING_STEP_PX: usize = 4;

/// The look of the letters. Only the built-in font has all three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Face {
    /// Upright.
    #[default]
    Regular,
    /// Heavier.
    Bold,
    /// Slanted.
    Italic,
}

/// A face at a size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    /// The face.
    pub face: Face,
    /// The side of its em square.
    pub size_px: u8,
}

/// A line of text that has been shaped, from left to right as it is seen.
#[derive(Clone, Debug)]
pub struct Line {
    /// How wide it is.
    pub width: f32,
    /// How far its ink reaches above the baseline, in whole pixels.
    pub above: f32,
    /// The same below.
    pub below: f32,
    kind: Type,
    glyphs: Vec<Glyph>,
}

#[derive(Clone, Copy, Debug)]
struct Glyph {
    font: FontId,
    id: u32,
    /// Its origin, right of the start of the baseline and below it.
    at: [f32; 2],
    /// How far along the line the middle of its letter is. A letter's marks turn with it.
    pivot: f32,
}

impl Line {
    fn middle(&self) -> f32 {
        (f32::from(self.kind.size_px) * MIDDLE).round()
    }

    /// How far its ink reaches to either side of a curve that it follows.
    pub(crate) fn reach_from_middle(&self) -> f32 {
        (self.above - self.middle()).max(self.below + self.middle())
    }
}

/// Sets and draws text for one thread. What it remembers changes no result.
pub struct Typesetter {
    fonts: Fonts,
    glyphs: Glyphs,
    buffer: harfrust::Buffer,
}

impl Typesetter {
    /// With `is_crisp`, letters are fitted to the pixels and have no greys.
    pub fn new(fonts: &Fonts, is_crisp: bool) -> Self {
        let glyphs = Glyphs::new(fonts.clone(), is_crisp);
        Self { fonts: fonts.clone(), glyphs, buffer: harfrust::Buffer::new() }
    }

    /// Shapes a line. There is none if it is blank, or if no font has one of its letters.
    pub fn set(&mut self, text: &str, kind: Type) -> Option<Line> {
        shape::shape(self, text, kind)
    }

    /// Whether some font has a character.
    pub fn has(&self, character: char) -> bool {
        shape::is_invisible(character)
            || self.fonts.font_for(character, Face::Regular, None).is_some()
    }

    /// Adds the stamps of an upright line whose baseline starts at a position. `density` magnifies it.
    pub fn stamp_line(
        &mut self,
        line: &Line,
        [x, y]: [f32; 2],
        density: u8,
        stamps: &mut Vec<Stamp>,
    ) {
        let scale = f32::from(density);
        for glyph in &line.glyphs {
            let at = [x + glyph.at[0] * scale, y + glyph.at[1] * scale];
            stamps.extend(self.glyphs.stamp(glyph, line.kind, density, at, 0.0));
        }
    }

    /// Adds the stamps of a line that follows a curve. For a distance along the line, `pose` gives
    /// the position of its middle there and its direction in radians.
    pub(crate) fn stamp_along(
        &mut self,
        line: &Line,
        pose: impl Fn(f32) -> ([f32; 2], f32),
        density: u8,
        stamps: &mut Vec<Stamp>,
    ) {
        let scale = f32::from(density);
        // In one bit, a road's edges between the letters would read as parts of them.
        if self.glyphs.is_crisp() {
            let clearing = Stamp::clearing((line.reach_from_middle() + 1.0) * scale);
            let places = (CLEARING_STEP_PX..line.width as usize).step_by(CLEARING_STEP_PX);
            stamps.extend(places.map(|px| clearing.moved_to(pose(px as f32).0)));
        }
        for glyph in &line.glyphs {
            let ([x, y], angle) = pose(glyph.pivot);
            let (sin, cos) = libm::sincosf(angle);
            let (on, off) =
                ((glyph.at[0] - glyph.pivot) * scale, (glyph.at[1] + line.middle()) * scale);
            let at = [x + on * cos - off * sin, y + on * sin + off * cos];
            stamps.extend(self.glyphs.stamp(glyph, line.kind, density, at, angle));
        }
    }

    /// The stamp of an SVG path whose origin is at a position.
    pub(crate) fn icon(&mut self, path: &'static str, at: [f32; 2], density: u8) -> Stamp {
        self.glyphs.icon(path, at, density)
    }
}

impl fmt::Debug for Typesetter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Typesetter").finish_non_exhaustive()
    }
}
