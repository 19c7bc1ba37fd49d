//! Lettering by the text engine of vector maps, in any script.

use pocketmap_render::Cartography;
use pocketmap_render::text::{Face, Fonts, Stamp, Type, Typesetter};

use super::lettering::{Cut, Inked, Letters};

#[derive(Default)]
pub(super) struct Setter {
    fonts: Fonts,
    cut: Cut,
    /// Made for the first line, so that a bare map loads no font.
    typesetter: Option<Typesetter>,
}

impl Setter {
    /// Says whether they are other fonts than it had.
    pub(super) fn take_fonts(&mut self, cartography: &Cartography, cut: Cut) -> bool {
        let fonts = cartography.style.fonts();
        let is_new = fonts.version() != self.fonts.version() || cut != self.cut;
        if is_new {
            *self = Self { fonts: fonts.clone(), cut, typesetter: None };
        }
        is_new
    }

    pub(super) fn line_px(letters: Letters, cut: Cut) -> u32 {
        metrics(letters, cut).2
    }

    /// A character that no font has is a replacement mark.
    pub(super) fn ink(&mut self, letters: Letters, text: &str, density: u8) -> Inked {
        let typesetter = self
            .typesetter
            .get_or_insert_with(|| Typesetter::new(&self.fonts, self.cut == Cut::Crisp));
        let (size_px, baseline, _) = metrics(letters, self.cut);
        let face = if matches!(letters, Letters::Bold(_)) { Face::Bold } else { Face::Regular };
        let kind = Type { face, size_px: density.saturating_mul(size_px) };
        let line = typesetter.set(text, kind).or_else(|| {
            let known = |it| if typesetter.has(it) { it } else { char::REPLACEMENT_CHARACTER };
            let text: String = text.chars().map(known).collect();
            typesetter.set(&text, kind)
        });
        let blank =
            Inked { width_px: (text.len() as u32 * 3 * u32::from(density)), pixels: Vec::new() };
        let Some(line) = line else { return blank };
        let (mut stamps, scale) = (Vec::new(), f32::from(density));
        typesetter.stamp_line(&line, [0.0, baseline * scale], 1, &mut stamps);
        let pixels = stamps.iter().flat_map(Stamp::pixels);
        let pixels =
            pixels.filter_map(|(x, y, ink)| Some((x.try_into().ok()?, y.try_into().ok()?, ink)));
        Inked { width_px: line.width.ceil() as u32, pixels: pixels.collect() }
    }
}

/// The size of the type, how far down its baseline is, and the height of a line.
fn metrics(letters: Letters, cut: Cut) -> (u8, f32, u32) {
    match (letters, cut) {
        (Letters::Bold(px), _) => (px, (f32::from(px) * 0.82).round(), px.into()),
        (Letters::Small, Cut::Large) => (11, 11.0, 14),
        (_, Cut::Large) => (14, 14.0, 18),
        (Letters::Small, _) => (9, 8.0, 10),
        _ => (11, 10.0, 13),
    }
}
