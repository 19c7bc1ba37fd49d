//! What has come from an upstream: the most used in memory, and more on disk.

use pocketmap_tile::{Freshness, SourceInfo};

use super::Key;
use super::disk::{Chore, Disk};
use crate::cut::Served;
use crate::memo::Memo;
use crate::workers::{Urgency, Workers};

/// Reads of the disk have threads of their own, so that they never queue behind encoding.
const DISK_READERS: usize = 4;

pub(super) struct Shelf {
    memory: Memo<Key, Served>,
    disk: Option<Disk>,
    readers: Workers,
}

impl Shelf {
    pub(super) fn new(memory_bytes: usize, disk: Option<Disk>) -> Self {
        Self { memory: Memo::new(memory_bytes), disk, readers: Workers::new(DISK_READERS) }
    }

    /// What is held of each tile, fresh or not.
    pub(super) async fn look_up(&self, keys: &[Key]) -> Vec<Option<Served>> {
        let mut held: Vec<_> = keys.iter().map(|key| self.memory.get(key)).collect();
        let Some(disk) = &self.disk else { return held };
        disk.queue(Chore::Visit(keys.to_vec()));
        let missing: Vec<_> =
            keys.iter().copied().enumerate().filter(|&(at, _)| held[at].is_none()).collect();
        if missing.is_empty() {
            return held;
        }
        let reader = disk.reader.clone();
        let read = move |(at, key)| Some((at, reader.read(key)?));
        let found = self
            .readers
            .run(Urgency::Screen, || Ok(missing.into_iter().filter_map(read).collect::<Vec<_>>()));
        for (at, tile) in found.await.unwrap_or_default() {
            let bytes = tile.image_bytes();
            held[at] =
                Some(self.memory.get_or_put(keys[at], Served { tile, absent_ancestors: 0 }, bytes));
        }
        // A tile may have arrived meanwhile, and must not be fetched again.
        keys.iter().zip(held).map(|(key, held)| self.memory.get(key).or(held)).collect()
    }

    pub(super) fn keep(&self, (id, quality): Key, served: &Served) {
        self.memory.put((id, quality), served.clone(), served.tile.image_bytes());
        if let Some(disk) = &self.disk {
            // The store has no room for the count of absent ancestors, so each gets a record.
            for id in id.lineage().take(1 + usize::from(served.absent_ancestors)) {
                disk.queue(Chore::Keep((id, quality), served.tile.clone()));
            }
        }
    }

    pub(super) fn keep_info(&self, info: &SourceInfo, freshness: &Freshness) {
        if let Some(disk) = &self.disk {
            disk.queue(Chore::Describe(info.clone(), freshness.clone()));
        }
    }
}
