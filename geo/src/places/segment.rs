//! A segment of an index: some thousands of places, and their words in order.
//!
//! All numbers are little-endian. A segment is
//!
//! - three counts of 32 bits: of its places, of its words, and of the bytes of its text;
//! - for each place its latitude, longitude and importance as floats of 64 bits, and in 32 bits
//!   where its text ends;
//! - for each word a [`Word`], sorted by the [folded](fold) field from that word on;
//! - the text: each place's kind, town and names, with tabs between them.
//!
//! A segment is made in a few megabytes of memory, and searched with a few dozen small reads.

use std::ops::Range;
use std::sync::Arc;

use pocketmap_tile::LatLon;
use rawzip::{FileReader, ReaderAt};

use super::Place;
use super::fold::fold;
use crate::name::one_line;

const HEAD_BYTES: usize = 12;
const RECORD_BYTES: usize = 28;
const WORD_BYTES: usize = 4;

/// A segment ends at either of these.
const MAX_PLACES: usize = 1 << 15;
const MAX_TEXT_BYTES: usize = 1 << 20;

/// No segment that was written has a part of this size.
const MAX_READ_BYTES: u64 = 64 << 20;

/// The fields before a place's names.
pub(super) const KIND: u8 = 0;
pub(super) const TOWN: u8 = 1;

/// One word of one field of one place.
#[derive(Clone, Copy)]
pub(super) struct Word {
    pub place: u16,
    pub field: u8,
    /// How many words of the field come before it.
    pub number: u8,
}

impl Word {
    pub(super) fn is_in_name(self) -> bool {
        self.field > TOWN
    }

    fn from_bytes([low, high, field, number]: [u8; WORD_BYTES]) -> Self {
        Self { place: u16::from_le_bytes([low, high]), field, number }
    }

    fn to_bytes(self) -> [u8; WORD_BYTES] {
        let [low, high] = self.place.to_le_bytes();
        [low, high, self.field, self.number]
    }
}

/// What a place is ranked by.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub at: LatLon,
    pub importance: f64,
    text_end: u32,
}

impl Record {
    pub(super) fn among(all: &[u8], place: u16) -> Option<Self> {
        all.as_chunks().0.get(usize::from(place)).map(Self::from_bytes)
    }

    fn from_bytes(bytes: &[u8; RECORD_BYTES]) -> Self {
        let float = |index: usize| f64::from_le_bytes(bytes.as_chunks().0[index]);
        let text_end = u32::from_le_bytes(bytes.as_chunks().0[6]);
        Self { at: LatLon::new(float(0), float(1)), importance: float(2), text_end }
    }
}

/// Where segments are.
#[derive(Debug)]
pub(super) enum Medium {
    Memory(Vec<u8>),
    /// It is read at offsets, with one call to the system for each.
    File(FileReader),
}

impl Medium {
    fn read(&self, offset: u64, len: u64) -> Option<Vec<u8>> {
        let len = (len <= MAX_READ_BYTES).then_some(len as usize)?;
        match self {
            Self::Memory(bytes) => Some(bytes.get(offset as usize..)?.get(..len)?.to_vec()),
            Self::File(file) => {
                let mut bytes = vec![0; len];
                file.read_exact_at(&mut bytes, offset).ok().map(|()| bytes)
            }
        }
    }
}

/// Whatever cannot be read of it is not found.
#[derive(Debug)]
pub(super) struct Segment {
    medium: Arc<Medium>,
    records_offset: u64,
    pub places: u32,
    words: u32,
    text_bytes: u32,
}

impl Segment {
    pub(super) fn in_memory(bytes: Vec<u8>) -> Option<Self> {
        Self::at(&Arc::new(Medium::Memory(bytes)), 0)
    }

    pub(super) fn at(medium: &Arc<Medium>, offset: u64) -> Option<Self> {
        let head = medium.read(offset, HEAD_BYTES as u64)?;
        let [places, words, text_bytes] =
            [0, 1, 2].map(|it| u32::from_le_bytes(head.as_chunks().0[it]));
        let records_offset = offset + HEAD_BYTES as u64;
        let segment =
            Self { medium: Arc::clone(medium), records_offset, places, words, text_bytes };
        (1..=MAX_PLACES).contains(&(places as usize)).then_some(segment)
    }

    fn words_offset(&self) -> u64 {
        self.records_offset + u64::from(self.places) * RECORD_BYTES as u64
    }

    fn text_offset(&self) -> u64 {
        self.words_offset() + u64::from(self.words) * WORD_BYTES as u64
    }

    pub(super) fn end(&self) -> u64 {
        self.text_offset() + u64::from(self.text_bytes)
    }

    fn items<const BYTES: usize, T>(
        &self,
        offset: u64,
        those: Range<u32>,
        parse: impl Fn(&[u8; BYTES]) -> T,
    ) -> Vec<T> {
        let (start, len) =
            (u64::from(those.start) * BYTES as u64, those.len() as u64 * BYTES as u64);
        let bytes = self.medium.read(offset + start, len).unwrap_or_default();
        bytes.as_chunks().0.iter().map(parse).collect()
    }

    /// The bytes of every record, for [`Record::among`].
    pub(super) fn all_records(&self) -> Vec<u8> {
        let len = u64::from(self.places) * RECORD_BYTES as u64;
        self.medium.read(self.records_offset, len).unwrap_or_default()
    }

    pub(super) fn records(&self, those: Range<u32>) -> Vec<Record> {
        self.items(self.records_offset, those, Record::from_bytes)
    }

    pub(super) fn words(&self, those: Range<u32>) -> Vec<Word> {
        self.items(self.words_offset(), those, |bytes| Word::from_bytes(*bytes))
    }

    fn record_and_text(&self, place: u16) -> Option<(Record, String)> {
        let records = self.records(place.saturating_sub(1).into()..u32::from(place) + 1);
        let (record, before) = records.split_last()?;
        let start = before.first().map_or(0, |before| before.text_end);
        let len = record.text_end.checked_sub(start)?;
        let text = self.medium.read(self.text_offset() + u64::from(start), len.into())?;
        Some((*record, String::from_utf8(text).ok()?))
    }

    pub(super) fn place(&self, place: u16) -> Option<Place> {
        let (Record { at, importance, .. }, text) = self.record_and_text(place)?;
        let mut fields = text.split('\t');
        let (kind, town, name) = (fields.next()?, fields.next()?, fields.next()?);
        let (town, other_names) = (one_line(town), fields.map(one_line).collect());
        Some(Place { importance, town, other_names, ..Place::new(name, kind, at.checked().ok()?) })
    }

    /// The folded field of a word, from that word on.
    fn text_from(&self, index: u32) -> Option<String> {
        let word = *self.words(index..index + 1).first()?;
        let (_, text) = self.record_and_text(word.place)?;
        let folded = fold(text.split('\t').nth(word.field.into())?);
        Some(word_starts(&folded).nth(word.number.into())?.into())
    }

    /// The words from which a field goes on with some folded text.
    pub(super) fn starting_with(&self, text: &str) -> Range<u32> {
        let start = self.first_not(0..self.words, |own| own < text);
        self.leading(start..self.words, |own| own.starts_with(text))
    }

    /// Of [those](Self::starting_with), the ones that have the end of a word there. A space sorts
    /// before any letter, so they come first.
    pub(super) fn word_ending_after(&self, text: &str, starting: Range<u32>) -> Range<u32> {
        self.leading(starting, |own| {
            own.strip_prefix(text).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
        })
    }

    /// Of [those](Self::starting_with), the ones whose field ends there.
    pub(super) fn ending_after(&self, text: &str, starting: Range<u32>) -> Range<u32> {
        self.leading(starting, |own| own == text)
    }

    /// The first of some words, as far as a test holds. They are mostly few, so it looks near first.
    fn leading(&self, those: Range<u32>, holds: impl Fn(&str) -> bool) -> Range<u32> {
        let (mut start, mut step) = (those.start, 1);
        while step <= those.end - start
            && self.text_from(start + step - 1).is_some_and(|it| holds(&it))
        {
            (start, step) = (start + step, step.saturating_mul(4));
        }
        those.start..self.first_not(start..start + (step - 1).min(those.end - start), holds)
    }

    fn first_not(&self, mut those: Range<u32>, holds: impl Fn(&str) -> bool) -> u32 {
        while !those.is_empty() {
            let middle = those.start.midpoint(those.end);
            match self.text_from(middle).is_some_and(|own| holds(&own)) {
                true => those.start = middle + 1,
                false => those.end = middle,
            }
        }
        those.start
    }
}

/// A folded text from each of its words on.
fn word_starts(folded: &str) -> impl Iterator<Item = &str> {
    folded.match_indices(' ').map(|(at, _)| &folded[at..])
}

/// Makes segments of places, and hands each on when it is full.
pub(super) struct SegmentWriter<F> {
    records: Vec<u8>,
    text: String,
    folded: String,
    /// Each with its part of `folded`.
    words: Vec<(Range<u32>, Word)>,
    hand_on: F,
}

impl<F: FnMut(Vec<u8>)> SegmentWriter<F> {
    pub(super) fn new(hand_on: F) -> Self {
        let (text, folded) = Default::default();
        Self { records: Vec::new(), text, folded, words: Vec::new(), hand_on }
    }

    pub(super) fn add(&mut self, place: &Place) {
        let number = self.records.len() / RECORD_BYTES;
        for (text, field) in
            [&place.kind, &place.town].into_iter().chain(place.names()).zip(0..=u8::MAX)
        {
            let text = one_line(text);
            self.text.extend((field > 0).then_some('\t'));
            self.text += &text;
            let folded = fold(&text);
            self.folded += &folded;
            let end = self.folded.len() as u32;
            for (rest, word) in word_starts(&folded).zip(0..=u8::MAX) {
                let word = Word { place: number as u16, field, number: word };
                self.words.push((end - rest.len() as u32..end, word));
            }
        }
        for float in [place.at.lat, place.at.lon, place.importance] {
            self.records.extend(float.to_le_bytes());
        }
        self.records.extend((self.text.len() as u32).to_le_bytes());
        if number + 1 == MAX_PLACES || self.text.len() >= MAX_TEXT_BYTES {
            self.end_segment();
        }
    }

    pub(super) fn finish(mut self) {
        if !self.records.is_empty() {
            self.end_segment();
        }
    }

    fn end_segment(&mut self) {
        let Self { records, text, folded, words, hand_on } = self;
        words.sort_unstable_by_key(|(part, _)| {
            &folded.as_bytes()[part.start as usize..part.end as usize]
        });
        let mut bytes =
            Vec::with_capacity(HEAD_BYTES + records.len() + words.len() * WORD_BYTES + text.len());
        for count in [records.len() / RECORD_BYTES, words.len(), text.len()] {
            bytes.extend((count as u32).to_le_bytes());
        }
        bytes.append(records);
        bytes.extend(words.drain(..).flat_map(|(_, word)| word.to_bytes()));
        bytes.extend(text.as_bytes());
        text.clear();
        folded.clear();
        hand_on(bytes);
    }
}
