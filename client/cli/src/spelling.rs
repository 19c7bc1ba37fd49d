//! What a mistyped word may have meant.

/// How alike two words must be for one to be offered in place of the other.
const MIN_LIKENESS: f64 = 0.8;

pub(crate) fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let scored = known.map(|other| (strsim::jaro(word, other), other));
    let (likeness, nearest) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (likeness >= MIN_LIKENESS).then_some(nearest)
}
