//! The colours and widths in the extensions of GPX, as simplestyle has them.
//!
//! Garmin names a `DisplayColor`. TopoGrafix's `gpx_style` has `color`, `opacity` and `width` in a
//! `line`. OsmAnd has `color`, with any alpha first, and `width`.

use crate::properties::Properties;

/// An element of an extension that says how a feature looks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trait {
    Colour,
    Opacity,
    Width,
}

impl Trait {
    pub(super) const NAMES: [(&str, Self); 6] = [
        ("color", Self::Colour),
        ("colour", Self::Colour),
        ("displaycolor", Self::Colour),
        ("opacity", Self::Opacity),
        ("width", Self::Width),
        ("weight", Self::Width),
    ];

    pub(super) fn add_to(self, properties: &mut Properties, text: &str, is_point: bool) {
        let key = match (self, is_point) {
            (Self::Colour, true) => "marker-color",
            (Self::Colour, false) => "stroke",
            (Self::Opacity, false) => "stroke-opacity",
            (Self::Width, false) => "stroke-width",
            (_, true) => return,
        };
        let digits = text.trim_start_matches('#');
        match self {
            Self::Colour if digits.len() == 8 && u32::from_str_radix(digits, 16).is_ok() => {
                properties.add(key, &format!("#{}{}", &digits[2..], &digits[..2]));
            }
            // These two of Garmin's are not colours of CSS. A track that it hides is still wanted here.
            Self::Colour if text.eq_ignore_ascii_case("darkyellow") => properties.add(key, "olive"),
            Self::Colour if text.eq_ignore_ascii_case("transparent") => {}
            _ => properties.add(key, text),
        }
    }
}
