//! The visits since the catalog was last committed. Saving these costs a tenth of a commit.

use alloc::vec::Vec;

use pocketmap_tile::TileId;

use super::file::Content;
use crate::Score;
use crate::encoding::{put, take};
use crate::flash::{SourceKey, TileKey, Usage};
use crate::store::files::ALLOCATION_BYTES;

/// The file is one unit of the disk at most, with its head and its checksum.
const MAX_BYTES: usize = ALLOCATION_BYTES as usize - 12;

/// A source's key, a tile's key, a score and a time. Each is stored as its step from the one before.
type Numbers = [i64; 4];

/// The usage of some tiles, as it is stored.
#[derive(Clone, Default)]
pub(in crate::store) struct Visits(Vec<u8>);

impl Visits {
    /// What they take of the disk, with the draft of the next file.
    pub(in crate::store) const PEAK_DISK_BYTES: u64 = 2 * ALLOCATION_BYTES;

    /// There are none if they are too many. They take least room in the order of their keys.
    pub(in crate::store) fn of(visits: impl IntoIterator<Item = (TileKey, Usage)>) -> Option<Self> {
        let (mut bytes, mut last) = (Vec::new(), Numbers::default());
        for ((source, id), usage) in visits {
            let numbers = [source.0 as i64, id.key() as i64, usage.score.0, usage.used_s.into()];
            put(
                &mut bytes,
                core::array::from_fn::<_, 4, _>(|at| numbers[at].wrapping_sub(last[at])),
            );
            last = numbers;
        }
        (bytes.len() <= MAX_BYTES).then_some(Self(bytes))
    }

    pub(in crate::store) fn iter(&self) -> impl Iterator<Item = (TileKey, Usage)> {
        let (mut bytes, mut last) = (&self.0[..], Numbers::default());
        core::iter::from_fn(move || {
            let steps: Numbers = take(&mut bytes)?;
            last = core::array::from_fn(|at| last[at].wrapping_add(steps[at]));
            let [source, key, score, used_s] = last;
            let usage = Usage { score: Score(score), used_s: used_s.try_into().ok()?, seen: true };
            Some(((SourceKey(source as u64), TileId::from_key(key as u64)?), usage))
        })
    }
}

impl Content for Visits {
    const FILES: &[&str] = &["pocketmap-visits"];
    const VERSION: u8 = 1;

    fn encode(&self, out: &mut Vec<u8>) {
        out.extend(&self.0);
    }

    fn decode(version: u8, bytes: &[u8]) -> Option<Self> {
        (version == 1 && bytes.len() <= MAX_BYTES).then(|| Self(bytes.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visit(source: u64, key: u64, score: i64, used_s: u32) -> (TileKey, Usage) {
        let id = TileId::from_key(5 << 56 | key).unwrap();
        ((SourceKey(source), id), Usage { score: Score(score), used_s, seen: true })
    }

    #[test]
    fn version_1_keeps_its_bytes() {
        let stored = [2, 253, 6, 0, 0, 0, 0, 0, 0, 10, 13, 200, 0, 2, 0, 0, 3, 7, 14, 1];
        let visits = [visit(1, 3, -7, 100), visit(1, 4, -7, 100), visit(u64::MAX, 0, 0, 99)];
        assert_eq!(Visits::of(visits).unwrap().0, stored);
        assert!(Visits::decode(1, &stored).unwrap().iter().eq(visits));
    }

    #[test]
    fn more_than_a_unit_of_the_disk_holds_are_refused() {
        let neighbours = |count| Visits::of((0..count).map(|key| visit(1, key, 9, 9)));
        assert!(neighbours(1000).is_some() && neighbours(1024).is_none());
    }
}
