//! One client's history: how much it has used each tile, and on which day it last did.

use std::collections::{BTreeMap, BTreeSet};

use pocketmap_tile::TileId;
use pocketmap_tile::batch::MAX_LIST_TILES;

/// A use counts half after this long.
const HALF_LIFE_DAYS: f32 = 14.0;

/// A tile's key, its day and its weight, little-endian.
const USE_BYTES: usize = 16;

#[derive(Clone, Copy)]
struct Use {
    day: u32,
    /// As of that day.
    weight: f32,
}

impl Use {
    fn weight_on(self, day: u32) -> f32 {
        self.weight * (-(day.saturating_sub(self.day) as f32) / HALF_LIFE_DAYS).exp2()
    }
}

#[derive(Default)]
pub(super) struct Uses(BTreeMap<TileId, Use>);

impl Uses {
    /// Counts one use of each tile. Past [`MAX_LIST_TILES`], the least used are dropped.
    pub(super) fn add(&mut self, tiles: &[TileId], day: u32) {
        for &id in BTreeSet::from_iter(tiles) {
            let before = self.0.get(&id).map_or(0.0, |used| used.weight_on(day));
            self.0.insert(id, Use { day, weight: before + 1.0 });
        }
        if self.0.len() > MAX_LIST_TILES {
            let mut all: Vec<_> = std::mem::take(&mut self.0).into_iter().collect();
            all.sort_by(|(_, a), (_, b)| b.weight_on(day).total_cmp(&a.weight_on(day)));
            self.0.extend(all.into_iter().take(MAX_LIST_TILES));
        }
    }

    /// Says whether any tile was dropped.
    pub(super) fn drop_before(&mut self, day: u32) -> bool {
        let before = self.0.len();
        self.0.retain(|_, used| used.day >= day);
        self.0.len() < before
    }

    pub(super) fn last_day(&self) -> Option<u32> {
        self.0.values().map(|used| used.day).max()
    }

    pub(super) fn tiles(&self) -> impl Iterator<Item = TileId> {
        self.0.keys().copied()
    }

    pub(super) fn weights(&self, day: u32) -> impl Iterator<Item = (TileId, f32)> {
        self.0.iter().map(move |(&id, used)| (id, used.weight_on(day)))
    }

    pub(super) fn bytes(&self) -> u64 {
        (self.0.len() * USE_BYTES) as u64
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let pack = |(id, used): (&TileId, &Use)| {
            let (day, weight) = (u128::from(used.day), u128::from(used.weight.to_bits()));
            (u128::from(id.key()) | day << 64 | weight << 96).to_le_bytes()
        };
        self.0.iter().flat_map(pack).collect()
    }

    /// What names no tile is skipped: a history is only a hint.
    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        let unpack = |&bytes: &[u8; USE_BYTES]| {
            let bits = u128::from_le_bytes(bytes);
            let used =
                Use { day: (bits >> 64) as u32, weight: f32::from_bits((bits >> 96) as u32) };
            Some((TileId::from_key(bits as u64)?, used))
        };
        Self(bytes.as_chunks().0.iter().filter_map(unpack).collect())
    }
}
