//! How a vector map looks: its colours and widths, its language and its fonts.

mod ink;
mod parse;
mod rules;

use alloc::string::String;
use alloc::sync::Arc;
use core::fmt;
use std::path::Path;
use std::sync::OnceLock;

pub(super) use self::ink::Ink;
pub use self::parse::StyleError;
pub(super) use self::rules::{Look, Rules};
use crate::text::Fonts;

/// Raise it with any change to what is drawn, so that clients of a server fetch its tiles again.
const DRAWING_VERSION: u32 = 1;

const BUILT_IN: [(&str, &str); 5] = [
    ("day", include_str!("day.toml")),
    ("night", include_str!("night.toml")),
    ("outdoor", include_str!("outdoor.toml")),
    ("grey", include_str!("grey.toml")),
    ("mono", include_str!("mono.toml")),
];

/// How a vector map is drawn. The default is `day`, with local names. A clone costs nothing.
///
/// ```
/// use pocketmap_render::vector::Style;
///
/// let mono = Style::built_in("mono").unwrap().language("de");
/// let own: Style = "base = 'day'\nwater.fill = '#0050a0'".parse()?;
/// # Ok::<(), pocketmap_render::vector::StyleError>(())
/// ```
#[derive(Clone)]
pub struct Style {
    text: Arc<str>,
    text_checksum: u32,
    /// A built-in style is parsed only once a vector tile is drawn.
    rules: Arc<OnceLock<Rules>>,
    language: Option<Arc<str>>,
    fonts: Fonts,
}

impl Style {
    /// The built-in style of a name: `day`, `night`, `outdoor`, `grey` or `mono`.
    pub fn built_in(name: &str) -> Option<Self> {
        Self::built_in_text(name).map(|text| Self::of_text(text, OnceLock::new()))
    }

    /// The TOML of a built-in style, to copy and change.
    pub fn built_in_text(name: &str) -> Option<&'static str> {
        let name = if name.eq_ignore_ascii_case("gray") { "grey" } else { name };
        BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
    }

    fn of_text(text: &str, rules: OnceLock<Rules>) -> Self {
        let text_checksum = crc32fast::hash(text.as_bytes());
        Self {
            text: text.into(),
            text_checksum,
            rules: Arc::new(rules),
            language: None,
            fonts: Fonts::default(),
        }
    }

    /// The built-in style of a name, or else the style in the file of that name.
    pub fn open(name: &str) -> Result<Self, StyleError> {
        Self::built_in(name).map_or_else(|| parse::read_file(Path::new(name)), Ok)
    }

    /// Prefers the names in a language, given by its code such as `en` or `zh-Hant`.
    #[must_use]
    pub fn language(self, code: &str) -> Self {
        Self { language: Some(code.into()), ..self }
    }

    /// Adds a TrueType or OpenType font, for letters that the built-in one lacks. It is tried before
    /// the system's fonts.
    pub fn font(self, file: &Path) -> Result<Self, StyleError> {
        let fonts = self.fonts.with_file(file).map_err(|why| StyleError::of_file(file, why))?;
        Ok(Self { fonts, ..self })
    }

    /// Leaves the system's fonts out, so that a map is the same on every machine.
    #[must_use]
    pub fn without_system_fonts(self) -> Self {
        Self { fonts: self.fonts.without_system(), ..self }
    }

    /// The colours and widths of another style, with this one's language and fonts.
    #[doc(hidden)]
    #[must_use]
    pub fn looking_like(&self, other: &Self) -> Self {
        Self { language: self.language.clone(), fonts: self.fonts.clone(), ..other.clone() }
    }

    /// Tells this style from any other, here and in later runs.
    #[doc(hidden)]
    pub fn version(&self) -> u32 {
        let mut hasher =
            crc32fast::Hasher::new_with_initial(DRAWING_VERSION ^ self.fonts.version());
        hasher.update(&self.text_checksum.to_le_bytes());
        hasher.update(self.language_code().unwrap_or_default().as_bytes());
        hasher.finalize()
    }

    /// The colour of bare land.
    #[doc(hidden)]
    pub fn background(&self) -> pocketmap_tile::Rgba {
        self.rules().background
    }

    /// Whether it is for a screen that cannot show what is translucent.
    #[doc(hidden)]
    pub fn has_few_shades(&self) -> bool {
        !self.rules().is_smooth || self.rules().has_four_greys
    }

    #[doc(hidden)]
    pub fn fonts(&self) -> &Fonts {
        &self.fonts
    }

    pub(super) fn language_code(&self) -> Option<&str> {
        self.language.as_deref()
    }

    pub(super) fn rules(&self) -> &Rules {
        self.rules.get_or_init(|| parse::rules(&self.text).expect("the built-in styles are sound"))
    }
}

impl Default for Style {
    fn default() -> Self {
        Self::of_text(BUILT_IN[0].1, OnceLock::new())
    }
}

impl core::str::FromStr for Style {
    type Err = StyleError;

    /// Reads a style's TOML.
    fn from_str(text: &str) -> Result<Self, StyleError> {
        Ok(Self::of_text(text, parse::rules(text)?.into()))
    }
}

impl fmt::Debug for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Style").field("language", &self.language).finish_non_exhaustive()
    }
}

fn built_in_names() -> String {
    BUILT_IN.map(|(name, _)| name).join(", ")
}
