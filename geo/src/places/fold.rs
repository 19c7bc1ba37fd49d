//! The form in which names are compared.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Lower-case words with no accents, each after one space. So a text that starts with a space is
/// found only at the start of a word.
pub(crate) fn fold(text: &str) -> String {
    let mut folded = String::with_capacity(text.len() + 1);
    let mut is_in_word = false;
    for letter in text.nfkd().flat_map(char::to_lowercase) {
        // The marks of other scripts are vowels or tell sounds apart, and stay.
        if matches!(letter, '\u{300}'..='\u{36f}' | '\'' | '’' | '‘' | 'ʻ' | 'ʼ' | '`') {
            continue;
        }
        let is_letter = letter.is_alphanumeric() || is_combining_mark(letter);
        if is_letter && (!is_in_word || is_word(letter)) {
            folded.push(' ');
        }
        is_in_word = is_letter;
        match plain_spelling(letter) {
            Some(spelling) => folded.push_str(spelling),
            None => folded.extend(is_letter.then_some(letter)),
        }
    }
    folded
}

/// Chinese and Japanese have no spaces, so each of their characters starts a word.
fn is_word(letter: char) -> bool {
    matches!(letter, '\u{3041}'..='\u{3096}' | '\u{30a1}'..='\u{30fa}' | '\u{3400}'..='\u{9fff}')
}

/// Letters that Unicode does not take apart, as they are typed on a keyboard that lacks them.
fn plain_spelling(letter: char) -> Option<&'static str> {
    Some(match letter {
        'æ' => "ae",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ı' => "i",
        'ł' => "l",
        'ø' => "o",
        'œ' => "oe",
        'ß' => "ss",
        'þ' => "th",
        'ς' => "σ",
        _ => return None,
    })
}
