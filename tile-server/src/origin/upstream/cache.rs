//! What has come from an upstream: the most used in memory, and more on disk.

use pocketmap_render::{EncodedTile, Memo};
use pocketmap_tile::{Freshness, Quality, SourceInfo, SourceTile, TileId, Validator};

use super::Key;
use super::disk::{Disk, WriteJob};
use crate::workers::{Urgency, Workers};

/// Reads of the disk have threads of their own, so that they never queue behind encoding.
const DISK_READERS: usize = 4;

/// Whether a tile is a "not found" that a broken server might give, and so must erase no image.
pub(super) fn is_unconfirmed_absence(tile: &SourceTile) -> bool {
    tile.image.is_none() && !matches!(tile.freshness.validator, Validator::Version(_))
}

pub(super) struct UpstreamCache {
    memory: Memo<Key, EncodedTile>,
    disk: Option<Disk>,
    readers: Workers,
}

impl UpstreamCache {
    pub(super) fn new(memory_bytes: usize, disk: Option<Disk>) -> Self {
        Self { memory: Memo::new(memory_bytes), disk, readers: Workers::new(DISK_READERS) }
    }

    /// What is held of each tile, fresh or not.
    pub(super) async fn look_up(&self, keys: &[Key]) -> Vec<Option<EncodedTile>> {
        let mut held: Vec<_> = keys.iter().map(|key| self.memory.get(key)).collect();
        let Some(disk) = &self.disk else { return held };
        disk.queue(WriteJob::Visit(keys.to_vec()));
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
            held[at] = Some(self.memory.get_or_put(
                keys[at],
                EncodedTile { tile, absent_ancestors: 0 },
                bytes,
            ));
        }
        // A tile may have arrived meanwhile, and must not be fetched again.
        keys.iter().zip(held).map(|(key, held)| self.memory.get(key).or(held)).collect()
    }

    pub(super) fn keep(&self, (id, quality): Key, served: &EncodedTile) {
        let is_unconfirmed = is_unconfirmed_absence(&served.tile);
        // Another fetch may have brought the image while this one was under way.
        let holds_image =
            || self.memory.get(&(id, quality)).is_some_and(|it| it.tile.image.is_some());
        if is_unconfirmed && holds_image() {
            return;
        }
        self.memory.put((id, quality), served.clone(), served.tile.image_bytes());
        if let Some(disk) = &self.disk {
            // The store has no room for the count of absent ancestors, so each gets a record. That
            // erases any image of theirs, which only a map with a version may do.
            let ancestors = if is_unconfirmed { 0 } else { usize::from(served.absent_ancestors) };
            for id in id.lineage().take(1 + ancestors) {
                disk.queue(WriteJob::Keep((id, quality), served.tile.clone()));
            }
        }
    }

    /// Ends a tile's negative cache entries at every quality, now that it has an image.
    pub(super) async fn replace_absences(&self, id: TileId, image: &EncodedTile) {
        let keys: Vec<Key> = Quality::ALL.iter().map(|&quality| (id, quality)).collect();
        let expired =
            EncodedTile { tile: SourceTile::absent(Freshness::default()), absent_ancestors: 0 };
        for (&(_, quality), held) in keys.iter().zip(self.look_up(&keys).await) {
            if held.is_some_and(|held| held.tile.image.is_none()) {
                let will_do = image.tile.quality >= quality;
                self.keep((id, quality), if will_do { image } else { &expired });
            }
        }
    }

    pub(super) fn keep_spending(&self) {
        if let Some(disk) = &self.disk {
            disk.queue(WriteJob::Spend);
        }
    }

    pub(super) fn keep_info(&self, info: &SourceInfo, freshness: &Freshness) {
        if let Some(disk) = &self.disk {
            disk.queue(WriteJob::Describe(info.clone(), freshness.clone()));
        }
    }
}
