//! Names from files and servers, made fit to show.

use alloc::string::String;

use pocketmap_tile::is_unprintable;

/// The most characters kept of a name.
pub const MAX_NAME_CHARS: usize = 200;

/// Words with one space between them, and nothing that could steer a terminal.
#[doc(hidden)]
pub fn one_line(text: &str) -> String {
    let words = text.split(|it: char| it.is_whitespace() || is_unprintable(it));
    let spaced = words.filter(|word| !word.is_empty()).flat_map(|word| [" ", word]);
    spaced.skip(1).flat_map(str::chars).take(MAX_NAME_CHARS).collect()
}
