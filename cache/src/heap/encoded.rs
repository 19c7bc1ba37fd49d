//! Source tiles as they were received: a cache bounded in bytes, and the write buffer for flash.

use alloc::vec::Vec;

use lru::LruCache;
use pocketmap_tile::{Point, SourceTile, TileId};

use super::Stamp;
use crate::{Change, Evict, Journal, Score, Scorer};

/// The heap leans on recency: a visit of ten minutes ago counts half.
const HALF_LIFE_S: u32 = 600;

/// How many of the least recently used tiles are compared to find a victim. It keeps an eviction
/// as cheap in a large heap as in a small one.
const CANDIDATES: usize = 32;

/// What happens when the budget or the allocator has no room for a tile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnPressure {
    /// The tile is not kept, and nothing is given up for it.
    Fail,
    /// The tile is not kept, but what can be freed is, so that the next finds room.
    Free,
    /// What can be freed is, and the tile is tried again.
    #[default]
    FreeAndRetry,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flash {
    Saved,
    Saving,
    Unsaved,
}

#[derive(Debug)]
struct Entry {
    tile: SourceTile,
    stamp: Stamp,
    score: Score,
    arrival: u64,
    flash: Flash,
}

/// Encoded source tiles, each with a score and a note of whether flash has it yet.
#[derive(Debug)]
pub struct EncodedTiles {
    /// The tiles that have come and gone.
    pub journal: Journal<TileId>,
    entries: LruCache<TileId, Entry>,
    scorer: Scorer,
    evict: Evict,
    limit_bytes: usize,
    bytes: usize,
    unsaved_bytes: usize,
    arrivals: u64,
}

impl EncodedTiles {
    /// An empty cache with a limit of zero.
    pub fn new(evict: Evict) -> Self {
        Self {
            journal: Journal::default(),
            entries: LruCache::unbounded(),
            scorer: Scorer::new(HALF_LIFE_S),
            evict,
            limit_bytes: 0,
            bytes: 0,
            unsaved_bytes: 0,
            arrivals: 0,
        }
    }

    /// What a tile takes here besides its image: its entry, and their links and headers.
    pub const OVERHEAD_BYTES: usize = size_of::<(TileId, Entry)>() + size_of::<[usize; 8]>();

    /// The memory that a tile takes here.
    pub fn cost(tile: &SourceTile) -> usize {
        tile.image_bytes() + Self::OVERHEAD_BYTES
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The part of that which waits to be written to flash.
    pub fn unsaved_bytes(&self) -> usize {
        self.unsaved_bytes
    }

    /// The most memory that insertions may fill.
    pub fn limit_bytes(&self) -> usize {
        self.limit_bytes
    }

    /// Sets the limit. Nothing is evicted by this.
    pub fn set_limit_bytes(&mut self, limit_bytes: usize) {
        self.limit_bytes = limit_bytes;
    }

    /// Sets the places near which tiles are worth more.
    pub fn set_waypoints(&mut self, waypoints: Vec<Point>) {
        self.scorer.set_waypoints(waypoints);
    }

    /// A tile, without counting that as a use.
    pub fn peek(&self, id: TileId) -> Option<(&SourceTile, Stamp)> {
        self.entries.peek(&id).map(|entry| (&entry.tile, entry.stamp))
    }

    /// Every tile, the most recently used first.
    pub fn ids(&self) -> impl Iterator<Item = TileId> {
        self.entries.iter().map(|(&id, _)| id)
    }

    /// Counts a visit to a tile, if it is here.
    pub fn visit(&mut self, id: TileId, now_s: u32) {
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.score = self.scorer.visit(entry.score, now_s);
        }
    }

    /// Keeps a tile in place of any other copy, or hands it back if that would pass the limit.
    pub fn insert(
        &mut self,
        id: TileId,
        (tile, stamp): (SourceTile, Stamp),
        unsaved: bool,
        now_s: u32,
    ) -> Result<(), SourceTile> {
        let old_score = self.take(id).map_or(Score::UNVISITED, |old| old.score);
        let cost = Self::cost(&tile);
        if self.bytes + cost > self.limit_bytes {
            return Err(tile);
        }
        self.bytes += cost;
        self.unsaved_bytes += if unsaved { cost } else { 0 };
        self.arrivals += 1;
        let score = old_score.max(self.scorer.visit(Score::UNVISITED, now_s));
        let flash = if unsaved { Flash::Unsaved } else { Flash::Saved };
        self.entries.put(id, Entry { tile, stamp, score, arrival: self.arrivals, flash });
        self.journal.note(id, Change::Entered);
        Ok(())
    }

    fn take(&mut self, id: TileId) -> Option<Entry> {
        let entry = self.entries.pop(&id)?;
        self.journal.note(id, Change::Left);
        let cost = Self::cost(&entry.tile);
        self.bytes -= cost;
        self.unsaved_bytes -= if entry.flash == Flash::Unsaved { cost } else { 0 };
        Some(entry)
    }

    /// Forgets a tile. Returns it if flash has yet to be offered it.
    pub fn remove(&mut self, id: TileId) -> Option<SourceTile> {
        self.take(id).filter(|entry| entry.flash == Flash::Unsaved).map(|entry| entry.tile)
    }

    /// The best tile to evict among those that flash has and that are not `wanted`.
    pub fn spare_victim(&self, wanted: impl Fn(TileId) -> bool) -> Option<TileId> {
        self.worst(|id, entry| entry.flash == Flash::Saved && !wanted(id))
    }

    /// The best tile to evict when one must go. What costs a read to bring back goes before what
    /// costs a download, and what is `wanted` goes last of each.
    pub fn victim(&self, wanted: impl Fn(TileId) -> bool) -> Option<TileId> {
        self.spare_victim(&wanted)
            .or_else(|| self.worst(|_, entry| entry.flash == Flash::Saved))
            .or_else(|| self.worst(|id, _| !wanted(id)))
            .or_else(|| self.worst(|_, _| true))
    }

    fn worst(&self, eligible: impl Fn(TileId, &Entry) -> bool) -> Option<TileId> {
        let oldest_first = self.entries.iter().rev().map(|(&id, entry)| (id, entry));
        let mut candidates =
            oldest_first.filter(|&(id, entry)| eligible(id, entry)).take(CANDIDATES);
        let worst = match self.evict {
            Evict::Score => {
                candidates.min_by_key(|&(id, entry)| self.scorer.worth(id, entry.score))
            }
            Evict::Lru => candidates.next(),
            Evict::Fifo => candidates.min_by_key(|(_, entry)| entry.arrival),
            Evict::Largest => candidates.max_by_key(|(_, entry)| entry.tile.image_bytes()),
        };
        worst.map(|(id, _)| id)
    }

    /// The tiles that flash lacks, the best scored first. They stay here, and
    /// [`end_saving`](Self::end_saving) must follow.
    pub fn begin_saving(&mut self) -> Vec<(TileId, SourceTile)> {
        let mut tiles = Vec::new();
        for (&id, entry) in &mut self.entries {
            if self.unsaved_bytes == 0 {
                break;
            }
            if entry.flash == Flash::Unsaved {
                entry.flash = Flash::Saving;
                self.unsaved_bytes -= Self::cost(&entry.tile);
                tiles.push((self.scorer.worth(id, entry.score), id, entry.tile.clone()));
            }
        }
        tiles.sort_unstable_by_key(|&(worth, id, _)| (core::cmp::Reverse(worth), id));
        tiles.into_iter().map(|(_, id, tile)| (id, tile)).collect()
    }

    /// Notes whether flash took a tile from [`begin_saving`](Self::begin_saving).
    pub fn end_saving(&mut self, id: TileId, saved: bool) {
        let entry = self.entries.peek_mut(&id).filter(|entry| entry.flash == Flash::Saving);
        if let Some(entry) = entry {
            entry.flash = if saved { Flash::Saved } else { Flash::Unsaved };
            self.unsaved_bytes += if saved { 0 } else { Self::cost(&entry.tile) };
        }
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::Freshness;

    use super::*;

    fn id(x: u32) -> TileId {
        TileId::new(10, x, 0).unwrap()
    }

    fn tile(bytes: usize) -> (SourceTile, Stamp) {
        let image = Some(alloc::vec![7; bytes].into());
        let tile = SourceTile { image, ..SourceTile::absent(Freshness::default()) };
        let stamp = Stamp::of(&tile);
        (tile, stamp)
    }

    /// Tiles 0 to 3, of which 0 is visited often but long ago, and 3 is the largest.
    fn filled(evict: Evict) -> EncodedTiles {
        let mut heap = EncodedTiles::new(evict);
        heap.set_limit_bytes(10_000);
        for x in 0..4 {
            heap.insert(id(x), tile(100 + x as usize), false, 0).unwrap();
        }
        for x in [1, 1, 1, 0, 0, 0, 2, 3, 3] {
            heap.visit(id(x), 10);
        }
        heap
    }

    #[test]
    fn each_policy_picks_its_own_victim() {
        let victims = [Evict::Fifo, Evict::Lru, Evict::Score, Evict::Largest]
            .map(|evict| filled(evict).victim(|_| false).unwrap().x());
        assert_eq!(victims, [0, 1, 2, 3]);
    }

    #[test]
    fn wanted_tiles_go_after_others_and_unsaved_ones_last() {
        let mut heap = filled(Evict::Lru);
        heap.insert(id(9), tile(1), true, 0).unwrap();
        heap.visit(id(0), 20);
        let order = core::iter::from_fn(|| {
            let victim = heap.victim(|tile| tile == id(1))?;
            Some((victim.x(), heap.remove(victim).is_some()))
        });
        assert!(order.eq([(2, false), (3, false), (0, false), (1, false), (9, true)]));
        assert_eq!((heap.bytes(), heap.unsaved_bytes()), (0, 0));
    }

    #[test]
    fn a_tile_past_the_limit_is_handed_back() {
        let mut heap = filled(Evict::Score);
        assert!(heap.insert(id(9), tile(9_500), false, 0).is_err());
        assert_eq!(heap.ids().count(), 4);
    }

    #[test]
    fn a_tile_that_flash_refused_is_offered_again() {
        let mut heap = filled(Evict::Score);
        heap.insert(id(8), tile(1), true, 0).unwrap();
        heap.insert(id(9), tile(1), true, 900).unwrap();
        let offered = |heap: &mut EncodedTiles| -> Vec<_> {
            heap.begin_saving().iter().map(|(id, _)| id.x()).collect()
        };
        assert_eq!(offered(&mut heap), [9, 8]);
        heap.end_saving(id(9), true);
        heap.end_saving(id(8), false);
        assert_eq!(offered(&mut heap), [8]);
    }
}
