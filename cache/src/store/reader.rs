//! Reading tiles from any thread.

use alloc::sync::Weak;
use std::sync::{Mutex, PoisonError};

use pocketmap_tile::{SourceTile, TileId};

use super::blocks::BlockFiles;
use super::catalog::Catalog;
use super::files::Files;
use super::keeper::Keeper;
use crate::flash::{self, Entry, Index, SourceKey, TileKey};

/// Reads a [`Store`](super::Store) without waiting for its writes or its syncs.
///
/// It waits only when it finds the catalog damaged, for as long as rebuilding that takes.
#[derive(Clone)]
pub struct Reader {
    pub(super) files: Files,
    pub(super) blocks: BlockFiles,
    pub(super) catalog: Catalog,
    pub(super) keeper: Weak<Mutex<Keeper>>,
}

impl Reader {
    /// A stored tile, whole and as it was written. One that is damaged is not there.
    pub fn read(&self, source: SourceKey, id: TileId) -> Option<SourceTile> {
        let key = (source, id);
        let mut entry = self.entry(key)?;
        loop {
            if let Ok(Some(tile)) = flash::read(&self.blocks, key, &entry) {
                return Some(tile);
            }
            // The tile may have been rescued from a block that was erased under us.
            entry = self.entry(key).filter(|moved| moved.address != entry.address)?;
        }
    }

    /// The bytes passed to the disk since the store was opened. Unlike the store, a reader can
    /// still be asked after the close, which writes too.
    pub fn written_bytes(&self) -> u64 {
        self.files.written_bytes()
    }

    fn entry(&self, key: TileKey) -> Option<Entry> {
        let was_sound = self.catalog.is_sound();
        match self.catalog.get(key) {
            Ok(entry) if was_sound && self.catalog.is_sound() => entry,
            _ => {
                let keeper = self.keeper.upgrade()?;
                let mut keeper = keeper.lock().unwrap_or_else(PoisonError::into_inner);
                keeper.healing(|keeper| keeper.catalog.get(key)).ok()?
            }
        }
    }
}

impl core::fmt::Debug for Reader {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
