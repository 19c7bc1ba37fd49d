//! The last good file of an address, which the disk cache holds as the one tile of a source of its own.

use std::time::{Duration, Instant};

use pocketmap_cache::{SourceKey, Store};
use pocketmap_tile::{Bytes, Freshness, SourceTile, TileId, Validator};

use crate::driver::Shared;
use crate::{RemoteSpec, lock};

/// A file that changes every second would wear out a memory card.
const WRITE_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct Kept {
    identity: String,
    file: Option<Bytes>,
    pub validator: Validator,
    written: Option<Instant>,
}

impl Kept {
    pub(super) fn new(spec: &RemoteSpec) -> Self {
        let identity = format!("overlay:{}", spec.address_without_keys());
        Self { identity, file: None, validator: Validator::None, written: None }
    }

    /// The file that an earlier run kept, with its validator and its age.
    pub(super) fn read(&self, shared: &Shared) -> Option<(Bytes, Validator, Duration)> {
        with_store(shared, |store| {
            let tile = store.reader().read(SourceKey::of(&self.identity), TileId::WORLD)?;
            let age_s = store.now_s().saturating_sub(tile.freshness.checked_s);
            Some((tile.image?, tile.freshness.validator, Duration::from_secs(age_s.into())))
        })
    }

    pub(super) fn replace(&mut self, file: Bytes, validator: Validator) {
        (self.file, self.validator) = (Some(file), validator);
    }

    /// Writes down that the file holds now, unless that was done lately. The map does as well without.
    pub(super) fn confirm(&mut self, shared: &Shared) {
        if self.written.is_some_and(|written| written.elapsed() < WRITE_INTERVAL) {
            return;
        }
        self.written = Some(Instant::now());
        with_store(shared, |store| {
            let (source, now_s) = (store.source(&self.identity).ok()?, store.now_s());
            let freshness =
                Freshness { checked_s: now_s, lifetime_s: 0, validator: self.validator.clone() };
            let tile =
                SourceTile { image: Some(self.file.clone()?), ..SourceTile::absent(freshness) };
            store.visit(source, &[TileId::WORLD], now_s);
            store.write(source, &[(TileId::WORLD, tile)], now_s).ok()
        });
    }
}

fn with_store<T>(shared: &Shared, work: impl FnOnce(&mut Store) -> Option<T>) -> Option<T> {
    let mut flash = lock(shared.flash.as_ref()?);
    // That would open it again.
    if shared.lock().is_closing {
        return None;
    }
    work(flash.store().ok()?)
}
