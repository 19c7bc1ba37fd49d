//! Text from files and servers.

/// Whether a character could steer a terminal, reorder the text around it, or make XML ill-formed.
#[doc(hidden)]
pub fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}
