//! Names and credits as a source gives them, made fit to show.

use pocketmap_tile::SourceInfo;

/// The longest character reference that is looked for, between `&` and `;`.
const MAX_ENTITY_BYTES: usize = 10;

/// The words of some HTML on one line, with no control characters, cut to
/// [`SourceInfo::MAX_TEXT_BYTES`].
pub(crate) fn plain_text(html: &str) -> String {
    let mut text = String::new();
    let mut rest = html;
    while let Some((next, after)) = split_first(rest) {
        rest = after;
        let Some(next) = next else { continue };
        let blank = next.is_whitespace() || next.is_control();
        if text.len() + next.len_utf8() > SourceInfo::MAX_TEXT_BYTES {
            break;
        } else if !blank {
            text.push(next);
        } else if !text.is_empty() && !text.ends_with(' ') {
            text.push(' ');
        }
    }
    text.truncate(text.trim_end().len());
    text
}

/// The character that the first piece of some HTML stands for, if any, and what follows the piece.
fn split_first(html: &str) -> Option<(Option<char>, &str)> {
    let first = html.chars().next()?;
    let rest = &html[first.len_utf8()..];
    if first == '<' && rest.starts_with(|next: char| next.is_ascii_alphabetic() || next == '/') {
        let (tag, after) = rest.split_once('>').unwrap_or((rest, ""));
        let name = tag.split([' ', '/']).find(|word| !word.is_empty()).unwrap_or_default();
        let breaks_line = ["br", "p", "div", "li"].iter().any(|of| name.eq_ignore_ascii_case(of));
        return Some((breaks_line.then_some(' '), after));
    }
    if first == '&'
        && let Some(end) = rest.bytes().take(MAX_ENTITY_BYTES).position(|byte| byte == b';')
        && let Some(named) = entity(&rest[..end])
    {
        return Some((Some(named), &rest[end + 1..]));
    }
    Some((Some(first), rest))
}

fn entity(name: &str) -> Option<char> {
    if let Some(number) = name.strip_prefix('#') {
        let code = match number.strip_prefix(['x', 'X']) {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => number.parse(),
        };
        return char::from_u32(code.ok()?);
    }
    Some(match name {
        "amp" => '&',
        "apos" => '\'',
        "copy" => '©',
        "gt" => '>',
        "lt" => '<',
        "mdash" => '—',
        "middot" => '·',
        "nbsp" => ' ',
        "ndash" => '–',
        "quot" => '"',
        "reg" => '®',
        "trade" => '™',
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_credit_keeps_its_words_and_loses_its_markup() {
        let html = "&copy; <a href=\"https://osm.org\">OSM</a>, AT&T<br/>a < b &#169;\n\x1b[2J";
        assert_eq!(plain_text(html), "© OSM, AT&T a < b © [2J");
    }

    #[test]
    fn a_long_credit_is_cut_between_characters() {
        assert_eq!(plain_text(&"€".repeat(1000)), "€".repeat(170));
    }
}
