//! Files that others write in a store's directory, and that the store removes in due course: search
//! indexes, and what a window remembers.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use std::path::{Path, PathBuf};

use super::{Region, Store, StoreError};
use crate::SourceKey;

const INDEX_PREFIX: &str = "pocketmap-places-";
const WINDOW: &str = "pocketmap-window.json";

fn index_name(kind: &str, name: &str) -> String {
    format!("{INDEX_PREFIX}{kind}-{:016x}", SourceKey::of(name).0)
}

#[doc(hidden)]
impl Store {
    /// Where the search index of a region belongs, and a stamp for what it is made of. It goes
    /// whenever the region changes.
    pub fn region_index(dir: &Path, region: &Region) -> (PathBuf, u64) {
        let stamp = SourceKey::of(&region.source).0 ^ region.tiles;
        (dir.join(index_name("region", &region.name)), stamp)
    }

    /// Where the search index of a table or an archive belongs. It goes when the store is cleared.
    pub fn file_index_path(dir: &Path, file: &Path) -> PathBuf {
        let file = file.canonicalize().unwrap_or_else(|_| file.into());
        dir.join(index_name("file", &file.to_string_lossy()))
    }

    /// Where a window keeps its source, style and size. It goes when the store is cleared.
    pub fn window_path(dir: &Path) -> PathBuf {
        dir.join(WINDOW)
    }

    /// Removes the search index of a region, whose tiles are about to change.
    pub fn remove_index(&self, region: &str) -> Result<(), StoreError> {
        let name = index_name("region", region);
        self.remove_files(|file| file.starts_with(&name))
    }

    pub(super) fn clear_companions(&self) -> Result<(), StoreError> {
        let kept: Vec<_> = self.regions().iter().map(|it| index_name("region", &it.name)).collect();
        self.remove_files(|file| {
            file.starts_with(WINDOW) || file.starts_with(INDEX_PREFIX) && !kept.contains(file)
        })
    }

    fn remove_files(&self, is_doomed: impl Fn(&String) -> bool) -> Result<(), StoreError> {
        let names = self.files.names().map_err(|error| self.files.explain(error))?;
        let removed =
            names.iter().filter(|name| is_doomed(name)).try_for_each(|it| self.files.remove(it));
        removed.map_err(|error| self.files.explain(error))
    }
}
