//! Builds the directories of a PMTiles file from the bottom up, as its entries come.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use pocketmap_tile::pmtiles::{Entry, Header, PACK_DIRECTORY_BYTES, write_directory};

/// The header and the root must lie within 16 KiB. This leaves room for gzip to gain nothing.
const GZIP_DIRECTORY_BYTES: usize = 16_000;

/// An entry takes a byte in each column, at the least.
const MIN_ENTRY_BYTES: usize = 4;

pub(super) struct Tree {
    is_pack: bool,
    /// The entries that are in no leaf yet: of tiles, then of leaves, then of leaves of leaves.
    tiers: Vec<Vec<Entry>>,
    leaves: Vec<u8>,
}

impl Tree {
    pub(super) fn new(is_pack: bool) -> Self {
        Self { is_pack, tiers: Vec::new(), leaves: Vec::new() }
    }

    pub(super) fn compression(&self) -> u8 {
        if self.is_pack { Header::UNCOMPRESSED } else { Header::GZIP }
    }

    pub(super) fn compress(&self, bytes: Vec<u8>) -> Vec<u8> {
        if self.is_pack {
            return bytes;
        }
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(&bytes).and_then(|()| encoder.finish()).expect("a Vec takes any write")
    }

    pub(super) fn push(&mut self, entry: Entry) {
        self.push_to(0, entry);
    }

    /// The root and the leaves.
    pub(super) fn finish(mut self) -> (Vec<u8>, Vec<u8>) {
        let mut tier = 0;
        while let Some(entries) = self.tiers.get(tier) {
            if tier + 1 == self.tiers.len() && self.fits(entries) {
                return (self.compress(write_directory(entries)), self.leaves);
            }
            while !self.tiers[tier].is_empty() {
                self.cut_leaf(tier);
            }
            tier += 1;
        }
        (self.compress(write_directory(&[])), self.leaves)
    }

    fn push_to(&mut self, tier: usize, entry: Entry) {
        if tier == self.tiers.len() {
            self.tiers.push(Vec::new());
        }
        self.tiers[tier].push(entry);
        if self.tiers[tier].len() * MIN_ENTRY_BYTES > self.max_bytes() {
            self.cut_leaf(tier);
        }
    }

    /// Makes a leaf of as many of a tier's first entries as fit.
    fn cut_leaf(&mut self, tier: usize) {
        let entries = &self.tiers[tier];
        let counts: Vec<_> = (1..=entries.len()).collect();
        let count = counts.partition_point(|&count| self.fits(&entries[..count]));
        let leaf = self.compress(write_directory(&entries[..count]));
        let (number, offset) = (entries[0].number, self.leaves.len() as u64);
        self.leaves.extend(&leaf);
        self.tiers[tier].drain(..count);
        self.push_to(tier + 1, Entry { number, run: 0, offset, len: leaf.len() as u32 });
    }

    fn fits(&self, entries: &[Entry]) -> bool {
        write_directory(entries).len() <= self.max_bytes()
    }

    fn max_bytes(&self) -> usize {
        if self.is_pack { PACK_DIRECTORY_BYTES } else { GZIP_DIRECTORY_BYTES }
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::pmtiles::{LastDirectory, PmtilesError, Section, numbered_tile};

    use super::*;

    #[test]
    fn any_of_ten_million_tiles_of_a_pack_is_three_small_reads_away() {
        const TILES: u64 = 10_000_000;
        let entry =
            |index: u64| Entry { number: (1 << 36) + index, run: 1, offset: index * 300, len: 300 };
        let mut tree = Tree::new(true);
        (0..TILES).map(entry).for_each(|entry| tree.push(entry));
        let (root, leaves) = tree.finish();
        let header = Header {
            root: Section { offset: 0, len: root.len() as u64 },
            leaves: Section { offset: root.len() as u64, len: leaves.len() as u64 },
            tiles: Section { offset: 0, len: TILES * 300 },
            directory_compression: Header::UNCOMPRESSED,
            ..Header::default()
        };
        let file = [root, leaves].concat();
        for entry in (0..TILES).step_by(9973).chain([TILES - 1]).map(entry) {
            let mut reads = 0;
            let tile = numbered_tile(entry.number).unwrap();
            let found = header.find_in_pack(tile, &mut LastDirectory::default(), |at, bytes| {
                reads += 1;
                bytes.copy_from_slice(&file[at as usize..][..bytes.len()]);
                Ok::<_, PmtilesError>(())
            });
            assert_eq!((found, reads), (Ok(Some(Section { offset: entry.offset, len: 300 })), 3));
        }
    }
}
