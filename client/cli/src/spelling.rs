//! What a mistyped word may have meant.

use anyhow::anyhow;
use pocketmap::region::{RegionError, Store};

use crate::output::quoted;

/// How alike two words must be for one to be offered in place of the other.
const MIN_LIKENESS: f64 = 0.8;

pub(crate) fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let scored = known.map(|other| (strsim::jaro(&word, &other.to_lowercase()), other));
    let (likeness, nearest) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (likeness >= MIN_LIKENESS).then_some(nearest)
}

/// The region that a name of none may have meant, as a shell takes it.
pub(crate) fn nearest_region(store: &Store, name: &str) -> Option<String> {
    let names = store.regions().iter().map(|region| &*region.name);
    nearest(name, names.filter(|other| *other != name)).map(quoted)
}

pub(crate) fn unknown_region(store: &Store, name: &str) -> anyhow::Error {
    let error = RegionError::Unknown(name.into());
    match nearest_region(store, name) {
        Some(nearest) => anyhow!("{error}; did you mean {nearest}?"),
        None => error.into(),
    }
}
