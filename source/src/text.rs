//! Names and attributions as a source gives them, made fit to show.

use pocketmap_tile::{SourceInfo, is_unprintable};

/// The words of some HTML on one line, with no control characters, cut to
/// [`SourceInfo::MAX_TEXT_BYTES`].
pub(crate) fn plain_text(html: &str) -> String {
    let mut text = String::new();
    for next in html_escape::decode_html_entities(&without_tags(html)).chars() {
        let blank = next.is_whitespace() || is_unprintable(next);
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

/// A tag that breaks the line leaves a space.
fn without_tags(html: &str) -> String {
    let mut text = String::new();
    let mut rest = html;
    while let Some((before, after)) = rest.split_once('<') {
        text.push_str(before);
        rest = after;
        if !after.starts_with(|next: char| next.is_ascii_alphabetic() || next == '/') {
            text.push('<');
            continue;
        }
        let (tag, after) = after.split_once('>').unwrap_or((after, ""));
        let name = tag.split([' ', '/']).find(|word| !word.is_empty()).unwrap_or_default();
        if ["br", "p", "div", "li"].iter().any(|breaking| name.eq_ignore_ascii_case(breaking)) {
            text.push(' ');
        }
        rest = after;
    }
    text + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_attribution_keeps_its_words_and_loses_its_markup() {
        let html = "&copy; <a href=\"https://osm.org\">OSM</a>, AT&T<br/>a < b &#169;\n\x1b[2J";
        assert_eq!(plain_text(html), "© OSM, AT&T a < b © [2J");
        assert_eq!(plain_text("Z&uuml;rich & R&D &euro; &lt;b&gt;"), "Zürich & R&D € <b>");
    }

    #[test]
    fn a_long_attribution_is_cut_between_characters() {
        assert_eq!(plain_text(&"€".repeat(1000)), "€".repeat(170));
    }
}
