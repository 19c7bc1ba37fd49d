//! From characters to glyphs in their order on the screen.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use harfrust::{Direction, ShapeOptions, ShaperFont};
use unicode_bidi::ParagraphBidiInfo;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_script::{Script, UnicodeScript};

use super::fonts::FontId;
use super::{Glyph, Line, Type, Typesetter};

/// Joiners, direction marks and the like, which steer shaping and have no look of their own.
pub(super) fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0100}'..='\u{e01ef}')
}

pub(super) fn shape(setter: &mut Typesetter, text: &str, kind: Type) -> Option<Line> {
    let mut text = Cow::from(text);
    if !text.is_ascii() || text.contains(char::is_control) {
        text = text
            .nfc()
            .map(|it| if it.is_control() || it.is_whitespace() { ' ' } else { it })
            .collect();
    }
    let line =
        Line { width: 0.0, above: 0.0, below: 0.0, kind, glyphs: Vec::with_capacity(text.len()) };
    let mut shaper = Shaper { setter, line };
    // Most names are in the built-in font, whose scripts need neither shaping nor reordering.
    if shaper.push_letters(&text, false).is_none() {
        shaper.line = Line { width: 0.0, above: 0.0, below: 0.0, kind, glyphs: Vec::new() };
        let bidi = ParagraphBidiInfo::new(&text, None);
        let (levels, runs) = bidi.visual_runs(0..text.len());
        for run in runs {
            shaper.push_run(&text[run.clone()], levels[run.start].is_rtl())?;
        }
    }
    let Line { above, below, .. } = shaper.line;
    (above + below > 0.0).then_some(Line {
        above: above.ceil(),
        below: below.ceil(),
        ..shaper.line
    })
}

/// The shaping of one line.
struct Shaper<'a> {
    setter: &'a mut Typesetter,
    line: Line,
}

impl Shaper<'_> {
    /// Adds text of one direction.
    fn push_run(&mut self, text: &str, is_right_to_left: bool) -> Option<()> {
        let (fonts, face) = (&self.setter.fonts, self.line.kind.face);
        let own_script = |it: char| {
            Some(it.script()).filter(|it| !matches!(it, Script::Common | Script::Inherited))
        };
        let mut script = text.chars().find_map(own_script);
        // Where each stretch of one font and one script starts.
        let mut stretches: Vec<(usize, FontId, Option<Script>)> = Vec::new();
        for (start, character) in text.char_indices() {
            script = own_script(character).or(script);
            let last = stretches.last().map(|&(_, font, script)| (font, script));
            let font = match last {
                _ if is_invisible(character) => continue,
                Some((font, _)) if is_combining_mark(character) && fonts.has(font, character) => {
                    font
                }
                _ => fonts.font_for(character, face, script)?,
            };
            if last != Some((font, script)) {
                stretches.push((start, font, script));
            }
        }
        let ends = stretches.iter().skip(1).map(|&(start, ..)| start).chain([text.len()]);
        let mut parts: Vec<_> =
            stretches.iter().zip(ends).map(|(it, end)| (it.1, &text[it.0..end])).collect();
        if is_right_to_left {
            parts.reverse();
        }
        for (font, part) in parts {
            match font.is_built_in() {
                true => self.push_letters(part, is_right_to_left)?,
                false => self.push_shaped(part, font, is_right_to_left)?,
            }
        }
        Some(())
    }

    /// Adds a glyph of the built-in font for each character.
    fn push_letters(&mut self, text: &str, is_right_to_left: bool) -> Option<()> {
        let mut characters = text.chars().filter(|&it| !is_invisible(it));
        while let Some(character) =
            if is_right_to_left { characters.next_back().map(mirrored) } else { characters.next() }
        {
            let (kind, x) = (self.line.kind, self.line.width);
            let letter = self.setter.glyphs.letter(character, kind)?;
            let (at, pivot) = ([x + letter.shift, 0.0], x + letter.advance / 2.0);
            self.push(
                Glyph { font: FontId::built_in(kind.face), id: letter.id, at, pivot },
                letter.ink,
            );
            self.line.width += letter.advance;
        }
        Some(())
    }

    fn push_shaped(&mut self, text: &str, id: FontId, is_right_to_left: bool) -> Option<()> {
        let Typesetter { fonts, buffer, .. } = &mut *self.setter;
        let font = fonts.get(id)?.clone();
        buffer.clear();
        buffer.push_str(text);
        buffer.set_direction(if is_right_to_left {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        buffer.guess_segment_properties();
        harfrust::shape(&ShaperFont::new(&font), buffer, ShapeOptions::new()).ok()?;
        let glyphs =
            buffer.glyph_infos().iter().copied().zip(buffer.glyph_positions().iter().copied());
        let glyphs: Vec<_> = glyphs.collect();

        let scale = f32::from(super::glyphs::size_of(id, self.line.kind))
            / f32::from(font.units_per_em().max(1));
        for letter in glyphs.chunk_by(|a, b| a.0.cluster == b.0.cluster) {
            let advance = letter.iter().map(|(_, it)| it.x_advance as f32 * scale).sum::<f32>();
            let pivot = self.line.width + advance / 2.0;
            for (info, position) in letter {
                let (x, y) = (position.x_offset as f32 * scale, -position.y_offset as f32 * scale);
                let extents = font.glyph_metrics().extents(info.glyph_id.into());
                let ink =
                    extents.map_or([0.0; 2], |it| [it.y_bearing, it.height.abs() - it.y_bearing]);
                let glyph =
                    Glyph { font: id, id: info.glyph_id, at: [self.line.width + x, y], pivot };
                self.push(glyph, ink.map(|units| units * scale));
                self.line.width += position.x_advance as f32 * scale;
            }
        }
        Some(())
    }

    /// `ink` is how far it reaches above its origin, and below.
    fn push(&mut self, glyph: Glyph, [above, below]: [f32; 2]) {
        if above + below > 0.0 {
            self.line.above = self.line.above.max(above - glyph.at[1]);
            self.line.below = self.line.below.max(below + glyph.at[1]);
            self.line.glyphs.push(glyph);
        }
    }
}

/// A bracket faces the other way in text that runs from right to left.
fn mirrored(character: char) -> char {
    const PAIRS: [[char; 2]; 5] = [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>'], ['«', '»']];
    let other = |&[open, close]: &[char; 2]| match character {
        _ if character == open => Some(close),
        _ if character == close => Some(open),
        _ => None,
    };
    PAIRS.iter().find_map(other).unwrap_or(character)
}
