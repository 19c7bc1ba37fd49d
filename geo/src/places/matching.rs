//! Which places of a segment match a query, and how well.

use std::ops::Range;

use super::fold::fold;
use super::kinds;
use super::segment::{KIND, Segment, Word};

/// How a place matches, from the worst way to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// It has the words. Its kind and its town may supply some, as in "helsinki station".
    Words,
    StartOfName,
    /// The query is just its kind.
    Kind,
    WholeName,
    /// It meets the need that the query names.
    Need,
}

/// A query, folded.
pub(super) struct Terms {
    pub text: String,
    /// Each once, after a space, and the longest first: those match the fewest.
    pub words: Vec<String>,
}

impl Terms {
    pub(super) fn of(text: &str) -> Self {
        let text = fold(text);
        let mut words: Vec<_> = text.split_whitespace().map(|word| format!(" {word}")).collect();
        words.sort_unstable_by(|a, b| (b.len(), b).cmp(&(a.len(), a)));
        words.dedup();
        Self { text, words }
    }
}

/// How each place of a segment fits, if it does.
pub(super) fn fits(segment: &Segment, terms: &Terms) -> Vec<Option<Fit>> {
    let needed = kinds::asked_for(&terms.text);
    let mut fits = Fits {
        segment,
        is_need: needed.is_some(),
        fits: vec![None; segment.places as usize],
        known: Vec::new(),
    };
    if !terms.words.is_empty() && fits.mark_words(&terms.words) {
        fits.mark_text(&terms.text);
    }
    for kind in needed.unwrap_or_default() {
        let whole = fits.whole_fields(&fold(kind));
        fits.raise(whole.iter().filter(|word| word.field == KIND), Fit::Need);
    }
    fits.fits
}

struct Fits<'a> {
    segment: &'a Segment,
    /// Whether the query names a need. Its words are then whole: "water" does not mean Waterbury.
    is_need: bool,
    fits: Vec<Option<Fit>>,
    /// The texts that have been looked up, which takes many reads.
    known: Vec<(String, Range<u32>)>,
}

impl Fits<'_> {
    fn starting_with(&mut self, text: &str) -> Range<u32> {
        if let Some((_, words)) = self.known.iter().find(|(own, _)| own == text) {
            return words.clone();
        }
        let mut words = self.segment.starting_with(text);
        if self.is_need {
            words = self.segment.word_ending_after(text, words);
        }
        self.known.push((text.into(), words.clone()));
        words
    }

    fn raise<'w>(&mut self, words: impl Iterator<Item = &'w Word>, to: Fit) {
        for word in words {
            if let Some(fit) = self.fits.get_mut(usize::from(word.place)) {
                *fit = Some(to).max(*fit);
            }
        }
    }

    /// Marks the places that have every word, one at least in a name. Says whether any place has
    /// them all, wherever.
    fn mark_words(&mut self, words: &[String]) -> bool {
        // For each place: how many of the words it has had, and whether one was in a name.
        let mut counts = vec![(0u16, false); self.fits.len()];
        for (text, earlier) in words.iter().zip(0..u16::MAX) {
            let mut has_any = false;
            for word in self.segment.words(self.starting_with(text)) {
                if let Some((count, is_named)) = counts.get_mut(usize::from(word.place))
                    && *count >= earlier
                {
                    (*count, has_any) = (earlier + 1, true);
                    *is_named |= word.is_in_name();
                }
            }
            if !has_any {
                return false;
            }
        }
        for (fit, (count, is_named)) in self.fits.iter_mut().zip(counts) {
            *fit = (is_named && usize::from(count) == words.len()).then_some(Fit::Words);
        }
        true
    }

    /// Marks the places that have the query's words together and in its order.
    fn mark_text(&mut self, text: &str) {
        let starting = self.starting_with(text);
        let whole_count = self.segment.ending_after(text, starting.clone()).len();
        let words = self.segment.words(starting);
        let whole = || words.iter().take(whole_count).filter(|word| word.number == 0);
        self.raise(words.iter().filter(|it| it.number == 0 && it.is_in_name()), Fit::StartOfName);
        // Someone who needs water does not mean the sea, whose kind that is.
        if !self.is_need {
            self.raise(whole().filter(|word| word.field == KIND), Fit::Kind);
        }
        self.raise(whole().filter(|word| word.is_in_name()), Fit::WholeName);

        // A whole name may be followed by its kind or its town, in up to three words.
        for (at, _) in text.rmatch_indices(' ').take(3).filter(|&(at, _)| at > 0) {
            let mut named = self.whole_fields(&text[..at]);
            named.retain(|word| word.is_in_name());
            if !named.is_empty() {
                named.sort_unstable_by_key(|word| word.place);
                let is_named =
                    |word: &&Word| named.binary_search_by_key(&word.place, |it| it.place).is_ok();
                let rest = self.whole_fields(&text[at..]);
                self.raise(
                    rest.iter().filter(|word| !word.is_in_name()).filter(is_named),
                    Fit::WholeName,
                );
            }
        }
    }

    /// The first words of the fields that are just some text.
    fn whole_fields(&mut self, text: &str) -> Vec<Word> {
        let those = self.segment.ending_after(text, self.starting_with(text));
        self.segment.words(those).into_iter().filter(|word| word.number == 0).collect()
    }
}
