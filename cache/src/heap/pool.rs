//! Decoded tiles, in buffers that are used again and again.

use alloc::vec::Vec;

use lru::LruCache;
use pocketmap_tile::TileId;

use super::{Stamp, Tier};
use crate::{Change, Journal};

/// A cache line, and the widest vector register.
const ALIGNMENT: usize = 64;

/// Room for one decoded tile, aligned to 64 bytes.
#[derive(Debug)]
pub struct Buffer {
    padded: Vec<u8>,
    start: usize,
}

impl Buffer {
    /// A buffer of zeros, unless the allocator refuses.
    pub fn new(bytes: usize) -> Option<Self> {
        let mut padded = Vec::new();
        padded.try_reserve_exact(Self::cost(bytes)).ok()?;
        let start = Vec::<u8>::as_ptr(&padded).addr().wrapping_neg() % ALIGNMENT;
        padded.resize(start + bytes, 0);
        Some(Self { padded, start })
    }

    /// The memory that a buffer of this many bytes takes.
    pub const fn cost(bytes: usize) -> usize {
        bytes + ALIGNMENT
    }
}

impl core::ops::Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.padded[self.start..]
    }
}

impl core::ops::DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.padded[self.start..]
    }
}

/// A tile's pixels, and what they were made from.
#[derive(Debug)]
pub struct Decoded {
    /// The tile in each of the pool's formats, one after another.
    pub pixels: Buffer,
    /// The source tile that was decoded.
    pub stamp: Stamp,
    /// Where that was found.
    pub origin: Tier,
    /// The version of the processing that it went through.
    pub processing: u32,
}

/// A bounded number of equal buffers: holding a tile, lent to a decoder, or free.
///
/// Buffers are allocated when first needed, so a map that never moves never fills its pool.
#[derive(Debug)]
pub struct Pool {
    /// The tiles that have come and gone.
    pub journal: Journal<TileId>,
    tiles: LruCache<TileId, Decoded>,
    free: Vec<Buffer>,
    lent: usize,
    capacity: usize,
    buffer_bytes: usize,
}

impl Pool {
    /// A pool of no buffers yet, each to be of `buffer_bytes`.
    pub fn new(buffer_bytes: usize) -> Self {
        let (journal, tiles) = (Journal::default(), LruCache::unbounded());
        Self { journal, tiles, free: Vec::new(), lent: 0, capacity: 0, buffer_bytes }
    }

    /// The most buffers that it may have.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The memory that its buffers take.
    pub fn bytes(&self) -> usize {
        self.buffers() * Buffer::cost(self.buffer_bytes)
    }

    fn buffers(&self) -> usize {
        self.tiles.len() + self.free.len() + self.lent
    }

    /// A tile, without counting that as a use.
    pub fn peek(&self, id: TileId) -> Option<&Decoded> {
        self.tiles.peek(&id)
    }

    /// A tile to change, without counting that as a use.
    pub fn peek_mut(&mut self, id: TileId) -> Option<&mut Decoded> {
        self.tiles.peek_mut(&id)
    }

    /// Every tile, the most recently used first.
    pub fn iter(&self) -> impl Iterator<Item = (TileId, &Decoded)> {
        self.tiles.iter().map(|(&id, decoded)| (id, decoded))
    }

    /// Counts a use.
    pub fn touch(&mut self, id: TileId) {
        self.tiles.promote(&id);
    }

    /// Whether every buffer that it may have is lent or holds a tile.
    pub fn is_full(&self) -> bool {
        self.free.is_empty() && self.buffers() >= self.capacity
    }

    /// The least recently used tile that is not `wanted`.
    pub fn victim(&self, wanted: impl Fn(TileId) -> bool) -> Option<TileId> {
        self.tiles.iter().rev().map(|(&id, _)| id).find(|&id| !wanted(id))
    }

    /// Lends a buffer to decode into, unless the pool is full or the allocator refuses. It must
    /// come back through [`insert`](Self::insert) or [`take_back`](Self::take_back).
    pub fn lend(&mut self) -> Option<Buffer> {
        if self.is_full() {
            return None;
        }
        let buffer = self.free.pop().or_else(|| Buffer::new(self.buffer_bytes))?;
        self.lent += 1;
        Some(buffer)
    }

    /// Takes back a lent buffer that holds nothing of use.
    pub fn take_back(&mut self, buffer: Buffer) {
        self.lent -= 1;
        self.recycle(buffer);
    }

    /// Takes back a lent buffer with a tile in it.
    pub fn insert(&mut self, id: TileId, decoded: Decoded) {
        self.lent -= 1;
        match self.tiles.put(id, decoded) {
            Some(old) => self.recycle(old.pixels),
            None => self.journal.note(id, Change::Entered),
        }
    }

    /// Lends a tile to a reader. It must come back through [`put_back`](Self::put_back).
    #[doc(hidden)]
    pub fn take_out(&mut self, id: TileId) -> Option<Decoded> {
        let decoded = self.tiles.pop(&id)?;
        self.lent += 1;
        Some(decoded)
    }

    /// Takes back a tile that was lent, unless it has been decoded again meanwhile.
    #[doc(hidden)]
    pub fn put_back(&mut self, id: TileId, decoded: Decoded) {
        if self.tiles.contains(&id) {
            return self.take_back(decoded.pixels);
        }
        self.lent -= 1;
        self.tiles.put(id, decoded);
    }

    /// Forgets a tile, keeping its buffer for the next. Says whether there was one.
    pub fn remove(&mut self, id: TileId) -> bool {
        let Some(old) = self.tiles.pop(&id) else { return false };
        self.recycle(old.pixels);
        self.journal.note(id, Change::Left);
        true
    }

    fn recycle(&mut self, buffer: Buffer) {
        if self.buffers() < self.capacity {
            self.free.push(buffer);
        }
    }

    /// Sets the most buffers that it may have. While it [has too many](Self::is_overfull), each
    /// tile that is removed gives its memory back.
    pub fn set_capacity(&mut self, capacity: usize) {
        self.capacity = capacity;
        self.release_free();
    }

    /// Whether it has more buffers than it may.
    pub fn is_overfull(&self) -> bool {
        self.buffers() > self.capacity
    }

    /// Gives the free buffers back to the allocator.
    pub fn release_free(&mut self) {
        self.free = Vec::new();
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::{Freshness, SourceTile};

    use super::*;

    #[test]
    fn buffers_are_aligned_bounded_and_used_again() {
        let mut pool = Pool::new(512);
        pool.set_capacity(2);
        let ids: Vec<_> = TileId::WORLD.descendants(1).collect();
        let stamp = Stamp::of(&SourceTile::absent(Freshness::default()));
        for &id in &ids[..2] {
            let pixels = pool.lend().unwrap();
            assert_eq!((pixels.as_ptr().addr() % 64, pixels.len()), (0, 512));
            pool.insert(id, Decoded { pixels, stamp, origin: Tier::Heap, processing: 0 });
        }
        assert!(pool.lend().is_none());
        assert_eq!(pool.victim(|_| false), Some(ids[0]));
        assert_eq!(pool.victim(|id| id == ids[0]), Some(ids[1]));

        let address = pool.peek(ids[0]).unwrap().pixels.as_ptr();
        pool.remove(ids[0]);
        assert_eq!(pool.lend().unwrap().as_ptr(), address);
        assert_eq!(pool.bytes(), 2 * Buffer::cost(512));
    }
}
