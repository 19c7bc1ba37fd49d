//! A directory: a count, then a column each of numbers, runs, lengths and offsets, all varints.

use alloc::vec::Vec;

use super::PmtilesError;
use crate::varint;

/// Set in each byte of a varint but the last.
const MORE: u8 = 0x80;

/// Some consecutive tiles that share their bytes, or a leaf directory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// The [number](super::tile_number) of the first tile.
    pub number: u64,
    /// How many tiles, or zero for a leaf directory.
    pub run: u32,
    /// Where the bytes start in the section of tiles or of leaves.
    pub offset: u64,
    /// How many bytes there are.
    pub len: u32,
}

impl Entry {
    fn end(&self) -> u64 {
        self.offset.saturating_add(self.len.into())
    }
}

/// The entries of an uncompressed directory, read in place.
#[derive(Clone, Debug)]
pub struct Entries<'a> {
    directory: &'a [u8],
    cursor: Cursor,
}

impl<'a> Entries<'a> {
    /// Checks that every column is whole.
    pub fn new(directory: &'a [u8]) -> Result<Self, PmtilesError> {
        Ok(Self { directory, cursor: Cursor::new(directory).ok_or(PmtilesError::Directory)? })
    }
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        self.cursor.advance(self.directory)
    }
}

/// A place between two entries of a directory that is kept elsewhere.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    /// Where each column goes on.
    at: [usize; 4],
    left: usize,
    passed: Option<Entry>,
}

impl Cursor {
    /// Before the first entry, if every column is whole.
    pub(super) fn new(directory: &[u8]) -> Option<Self> {
        let mut end = 0;
        let left = usize::try_from(take_varint(directory, &mut end)).ok()?;
        let mut at = [end; 4];
        if left > 0 {
            for start in &mut at {
                let mut lasts = (end..).zip(&directory[end..]).filter(|(_, byte)| **byte < MORE);
                *start = end;
                end = lasts.nth(left - 1)?.0 + 1;
            }
        }
        (end > 0).then_some(Self { at, left, passed: None })
    }

    /// Whether a search for a tile must start further back.
    pub(super) fn is_past(&self, number: u64) -> bool {
        self.passed.is_some_and(|entry| entry.number > number)
    }

    /// Goes on to the entry that leads to a tile. If there is one, gives it and the number at which
    /// the next one starts.
    pub(super) fn seek(&mut self, directory: &[u8], number: u64) -> Option<(Entry, u64)> {
        while self.left > 0 && self.next_number(directory) <= number {
            self.advance(directory);
        }
        let next = if self.left > 0 { self.next_number(directory) } else { u64::MAX };
        let entry = self.passed?;
        (entry.run == 0 || number.wrapping_sub(entry.number) < entry.run.into())
            .then_some((entry, next))
    }

    fn next_number(&self, directory: &[u8]) -> u64 {
        let step = take_varint(directory, &mut { self.at[0] });
        self.passed.map_or(step, |entry| entry.number.saturating_add(step))
    }

    fn advance(&mut self, directory: &[u8]) -> Option<Entry> {
        self.left = self.left.checked_sub(1)?;
        let (previous, [step, run, len, offset]) = (self.passed.unwrap_or_default(), &mut self.at);
        let narrow = |value: u64| u32::try_from(value).unwrap_or(u32::MAX);
        self.passed = Some(Entry {
            number: previous.number.saturating_add(take_varint(directory, step)),
            run: narrow(take_varint(directory, run)),
            offset: take_varint(directory, offset).checked_sub(1).unwrap_or(previous.end()),
            len: narrow(take_varint(directory, len)),
        });
        self.passed
    }
}

/// The uncompressed directory of some entries, which are in the order of their numbers.
pub fn write_directory(entries: &[Entry]) -> Vec<u8> {
    let columns: [fn(Option<&Entry>, &Entry) -> u64; 4] = [
        |previous, entry| entry.number.wrapping_sub(previous.map_or(0, |previous| previous.number)),
        |_, entry| entry.run.into(),
        |_, entry| entry.len.into(),
        |previous, entry| match previous {
            Some(previous) if previous.end() == entry.offset => 0,
            _ => entry.offset.saturating_add(1),
        },
    ];
    let mut directory = Vec::new();
    varint::put(&mut directory, entries.len() as u64);
    for column in columns {
        let mut previous = None;
        for entry in entries {
            varint::put(&mut directory, column(previous.replace(entry), entry));
        }
    }
    directory
}

/// Bits past the 64th are dropped. Most varints are one byte.
#[inline(always)]
fn take_varint(bytes: &[u8], at: &mut usize) -> u64 {
    let (mut value, mut weight) = (0, 1);
    while let Some(&byte) = bytes.get(*at) {
        *at += 1;
        value |= u64::from(byte & !MORE).wrapping_mul(weight);
        if byte < MORE {
            break;
        }
        weight <<= 7;
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENTRIES: [Entry; 3] = [
        Entry { number: 5, run: 1, offset: 0, len: 300 },
        Entry { number: 6, run: 2, offset: 300, len: 1 },
        Entry { number: 9, run: 0, offset: 7, len: 2 },
    ];
    const BYTES: [u8; 14] = [3, 5, 1, 3, 1, 2, 0, 0xac, 2, 1, 2, 1, 0, 8];

    #[test]
    fn a_directory_is_written_and_read_by_columns() {
        assert_eq!(write_directory(&ENTRIES), BYTES);
        assert!(Entries::new(&BYTES).unwrap().eq(ENTRIES));
    }

    #[test]
    fn a_cut_directory_is_refused() {
        assert!((0..BYTES.len()).all(|len| Entries::new(&BYTES[..len]).is_err()));
    }
}
