//! Results kept for reuse, bounded in bytes.

use core::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lru::LruCache;

/// What an entry costs beside its payload: its node, its slot and the allocator's headers.
const ENTRY_BYTES: usize = 192;

/// A cache that threads share. It drops the least recently used entries.
pub struct Memo<K, V> {
    limit_bytes: usize,
    state: Mutex<State<K, V>>,
}

struct State<K, V> {
    entries: LruCache<K, (V, usize)>,
    used_bytes: usize,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    /// An empty cache.
    pub fn new(limit_bytes: usize) -> Self {
        let state = State { entries: LruCache::unbounded(), used_bytes: 0 };
        Self { limit_bytes, state: Mutex::new(state) }
    }

    /// The most that it keeps.
    pub fn limit_bytes(&self) -> usize {
        self.limit_bytes
    }

    /// A value, which becomes the most recently used.
    pub fn get(&self, key: &K) -> Option<V> {
        self.lock().entries.get(key).map(|(value, _)| value.clone())
    }

    /// Keeps a value, in place of any other of that key.
    pub fn put(&self, key: K, value: V, payload_bytes: usize) {
        self.lock().put(key, value, payload_bytes, self.limit_bytes);
    }

    /// Keeps `value` unless another thread was first, and gives the one that is kept.
    pub fn get_or_put(&self, key: K, value: V, payload_bytes: usize) -> V {
        let mut state = self.lock();
        if let Some((first, _)) = state.entries.get(&key) {
            return first.clone();
        }
        state.put(key, value.clone(), payload_bytes, self.limit_bytes);
        value
    }

    /// A panic cannot leave the state half changed.
    fn lock(&self) -> MutexGuard<'_, State<K, V>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Hash + Eq, V> State<K, V> {
    fn put(&mut self, key: K, value: V, payload_bytes: usize, limit_bytes: usize) {
        let bytes = payload_bytes + ENTRY_BYTES;
        self.used_bytes += bytes;
        self.used_bytes -= self.entries.put(key, (value, bytes)).map_or(0, |(_, bytes)| bytes);
        while self.used_bytes > limit_bytes
            && let Some((_, (_, bytes))) = self.entries.pop_lru()
        {
            self.used_bytes -= bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_entry_makes_room() {
        let memo = Memo::new(2 * (1000 + ENTRY_BYTES));
        memo.put('a', 0, 1000);
        memo.put('a', 1, 1000);
        memo.put('b', 2, 1000);
        assert_eq!(memo.get_or_put('a', 9, 1000), 1);
        memo.put('c', 3, 1000);
        assert_eq!(['a', 'b', 'c'].map(|key| memo.get(&key)), [Some(1), None, Some(3)]);
    }
}
