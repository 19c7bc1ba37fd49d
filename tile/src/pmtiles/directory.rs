//! A directory: a count, then a column each of numbers, runs, lengths and offsets, all varints.

use alloc::vec::Vec;

use super::PmtilesError;

const MAX_VARINT_BYTES: usize = 10;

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
    columns: [&'a [u8]; 4],
    previous: Entry,
}

impl<'a> Entries<'a> {
    /// Checks that every column is whole.
    pub fn new(mut directory: &'a [u8]) -> Result<Self, PmtilesError> {
        let count = take_varint(&mut directory).ok_or(PmtilesError::Directory)?;
        let mut columns = [directory; 4];
        for column in &mut columns {
            let start = directory;
            for _ in 0..count {
                take_varint(&mut directory).ok_or(PmtilesError::Directory)?;
            }
            *column = &start[..start.len() - directory.len()];
        }
        Ok(Self { columns, previous: Entry::default() })
    }
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let [step, run, len, offset] = self.columns.each_mut().map(take_varint);
        let narrow = |value: u64| u32::try_from(value).unwrap_or(u32::MAX);
        self.previous = Entry {
            number: self.previous.number.saturating_add(step?),
            run: narrow(run?),
            offset: offset?.checked_sub(1).unwrap_or(self.previous.end()),
            len: narrow(len?),
        };
        Some(self.previous)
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
    push_varint(&mut directory, entries.len() as u64);
    for column in columns {
        let mut previous = None;
        for entry in entries {
            push_varint(&mut directory, column(previous.replace(entry), entry));
        }
    }
    directory
}

fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(MAX_VARINT_BYTES).position(|byte| byte & 0x80 == 0)?;
    let varint = bytes.split_off(..=last)?;
    Some(varint.iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f)))
}

fn push_varint(bytes: &mut Vec<u8>, mut value: u64) {
    while value > 0x7f {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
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
