//! What a file says of a feature besides its name and its shape.

use alloc::boxed::Box;
use alloc::vec::Vec;

/// The keys of simplestyle, which is how GeoJSON says what a feature looks like.
pub(crate) const STYLE_KEYS: [&str; 8] = [
    "stroke",
    "stroke-width",
    "stroke-opacity",
    "fill",
    "fill-opacity",
    "marker-color",
    "marker-size",
    "marker-symbol",
];

/// Keys and values in the file's order, each one line of plain text.
///
/// A GPX file's colours and widths are here too, under the keys that GeoJSON's simplestyle has for them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Properties(Vec<(Box<str>, Box<str>)>);

impl Properties {
    /// The value of a key, in any case.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.iter().find(|(own, _)| own.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    /// All of them.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (&**key, &**value))
    }

    /// Those that say more than how the feature is drawn.
    pub fn facts(&self) -> impl Iterator<Item = (&str, &str)> {
        self.iter().filter(|(key, _)| !is_style(key))
    }
}

pub(crate) fn is_style(key: &str) -> bool {
    STYLE_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key))
}

#[cfg(feature = "std")]
impl Properties {
    /// The most that are kept of one feature, besides those of its style.
    const MAX_FACTS: usize = 32;

    /// Adds one, unless it is empty, or is there already, or is one too many.
    pub(crate) fn add(&mut self, key: &str, value: &str) {
        if !value.is_empty()
            && self.get(key).is_none()
            && (self.0.len() < Self::MAX_FACTS || is_style(key))
        {
            self.0.push((key.into(), value.into()));
        }
    }

    /// About how much memory they take.
    pub(crate) fn bytes(&self) -> usize {
        const ENTRY_BYTES: usize = 64;
        self.iter().map(|(key, value)| ENTRY_BYTES + key.len() + value.len()).sum()
    }

    pub(crate) fn style_alone(&self) -> Self {
        Self(self.0.iter().filter(|(key, _)| is_style(key)).cloned().collect())
    }
}
