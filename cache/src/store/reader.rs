//! Reading tiles from any thread.

use alloc::string::String;
use alloc::sync::Arc;
use core::time::Duration;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use pocketmap_tile::{SourceTile, TileId};

use super::blocks::BlockFiles;
use super::catalog::Catalog;
use super::files::Files;
use super::turns::Turns;
use crate::flash::{self, Entry, Index, SourceKey, TileKey};

/// Misses come in runs, and looking for another process's changes lists the directory.
const LOOK_INTERVAL: Duration = Duration::from_millis(100);

/// Reads a [`Store`](super::Store) without waiting for its writes or its syncs.
///
/// It follows other processes. A tile that one moves is found at once, and one that it adds within
/// a tenth of a second. It waits only when it must read the catalog afresh, or rebuild it.
#[derive(Clone)]
pub struct Reader {
    files: Files,
    blocks: BlockFiles,
    catalog: Catalog,
    turns: Arc<Turns>,
    /// When a miss last made it look for changes.
    looked: Arc<Mutex<Option<Instant>>>,
}

impl Reader {
    pub(super) fn new(files: &Files, catalog: Catalog, turns: Arc<Turns>) -> Self {
        let blocks = BlockFiles::new(files.clone());
        Self { files: files.clone(), blocks, catalog, turns, looked: Arc::default() }
    }

    /// A stored tile, whole and as it was written. One that is damaged is not there.
    pub fn read(&self, source: SourceKey, id: TileId) -> Option<SourceTile> {
        let key = (source, id);
        let mut entry = self.entry(key);
        loop {
            if let Some(entry) = &entry
                && let Ok(Some(tile)) = flash::read(&self.blocks, key, entry)
            {
                return Some(tile);
            }
            // It may have been copied out of a block that was erased under us, or only just added.
            if entry.is_some_and(|entry| entry.block().is_some()) {
                self.turns.follow(Duration::MAX);
            } else if self.is_time_to_look() {
                self.turns.follow(LOOK_INTERVAL);
            }
            let newer = self.entry(key)?;
            if newer.address == entry.and_then(|entry| entry.address) {
                return None;
            }
            entry = Some(newer);
        }
    }

    /// Whether a tile was stored for a region, even if it can no longer be read.
    #[doc(hidden)]
    pub fn was_saved(&self, source: SourceKey, id: TileId) -> bool {
        let block = self.entry((source, id)).and_then(|entry| entry.block());
        block.is_some_and(|block| !block.is_temporary())
    }

    /// A number that grows whenever the store finds that another process has changed its tiles.
    #[doc(hidden)]
    pub fn revision(&self) -> u64 {
        self.turns.keeper().others_changes
    }

    /// The bytes passed to the disk since the store was opened. Unlike the store, a reader can
    /// still be asked after the close, which writes too.
    pub fn written_bytes(&self) -> u64 {
        self.files.written_bytes()
    }

    /// As [`Store::warning`](super::Store::warning).
    pub fn warning(&self) -> Option<String> {
        self.files.warning()
    }

    fn entry(&self, key: TileKey) -> Option<Entry> {
        let was_sound = self.catalog.is_sound();
        match self.catalog.get(key) {
            Ok(entry) if was_sound && self.catalog.is_sound() => entry,
            _ => self.turns.with_sound_catalog(|keeper| keeper.catalog.get(key)).ok()?,
        }
    }

    fn is_time_to_look(&self) -> bool {
        let mut looked = self.looked.lock().unwrap_or_else(PoisonError::into_inner);
        let is_time = looked.is_none_or(|looked| looked.elapsed() >= LOOK_INTERVAL);
        if is_time {
            *looked = Some(Instant::now());
        }
        is_time
    }
}

impl core::fmt::Debug for Reader {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
