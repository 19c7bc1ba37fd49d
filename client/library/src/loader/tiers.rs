//! Looking into a loader's tiers, and changing them by hand.

use std::sync::atomic::AtomicBool;

use pocketmap_cache::{Selection, SourceKey, Stamp, Store, StoreError};
use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Freshness, SourceTile, Validator};

use super::Loader;
use crate::driver::Until;
use crate::{Bytes, Change, Error, Tier, TileId, lock};

impl Loader {
    /// The source tile that a tile is cut from, once the source has said how large those are.
    /// The pool holds tiles, and the other tiers hold source tiles.
    pub fn source_of(&self, tile: TileId) -> Option<TileId> {
        self.session.shared.lock().engine.source_of(tile)
    }

    /// The nearest tier that can give a tile; [`Tier::Network`] while it is being downloaded.
    /// This may read from flash.
    pub fn locate(&self, tile: TileId) -> Option<Tier> {
        let shared = &self.session.shared;
        let nearest = shared.lock().engine.locate(tile);
        nearest.or_else(|| {
            let source = self.source_of(tile)?;
            if let Some(archive) = self.source.in_place() {
                return archive.read(source).ok()?.map(|_| Tier::Flash);
            }
            let stored =
                self.with_store(|store, key| Ok(store.reader().read(key, source))).ok()??;
            let stamp = Stamp::of(&stored);
            shared.lock().engine.is_drawable(stamp).then_some(Tier::Flash)
        })
    }

    /// All that a tier holds of this source, negative cache entries included. An archive that is read
    /// in place has nothing in flash; [`Archive::scan`](crate::Archive::scan) lists its tiles.
    pub fn list(&self, tier: Tier) -> Result<Vec<TileId>, Error> {
        if tier != Tier::Flash {
            return Ok(self.session.shared.lock().engine.list(tier));
        }
        Ok(self.with_store(|store, key| store.list(&all_of(key)).map(|it| Ok(it?.id)).collect())?)
    }

    /// Empties one tier of this source's tiles, but for those that a region pins in flash.
    pub fn evict(&mut self, tier: Tier) -> Result<(), Error> {
        let shared = &self.session.shared;
        if tier == Tier::Flash {
            // Tiles that wait to be written would come back. If they cannot be, they will not.
            let _ = shared.write(false);
            self.with_store(|store, key| store.evict(&all_of(key)))?;
        }
        shared.update(|state, now_ms| state.engine.evict(tier, now_ms));
        self.listeners.tell_changes(shared);
        Ok(())
    }

    /// Writes to flash now what would be written within seconds.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.session.save()?;
        self.listeners.tell_changes(&self.session.shared);
        Ok(())
    }

    /// Keeps a PNG, JPEG or WebP image of your own as a source tile, in place of any other copy.
    ///
    /// It is given out for as long as [the source's version](crate::SourceInfo::version) is
    /// `version`. With any other it is a miss, and the source is asked.
    pub fn insert(&mut self, source_tile: TileId, image: Bytes, version: u32) -> Result<(), Error> {
        let refusal = if self.source.in_place().is_some() {
            Some("an archive is read in place; use Source::cached to add to one".into())
        } else if image.len() > SourceTile::MAX_BYTES {
            Some(format!("it is over {} MiB", SourceTile::MAX_BYTES >> 20))
        } else {
            let is_vector = self.info().is_some_and(|info| info.vector);
            pocketmap_tile::content::check(&image, is_vector, &mut Decoder::default())
                .err()
                .map(|it| it.to_string())
        };
        if let Some(why) = refusal {
            return Err(Error::Unsupported(format!("cannot insert tile {source_tile}: {why}")));
        }

        let (checked_s, validator) =
            (self.session.shared.clock.now_s(), Validator::Version(version));
        let freshness = Freshness { checked_s, lifetime_s: u32::MAX, validator };
        let tile = SourceTile { image: Some(image), ..SourceTile::absent(freshness) };
        let stamp = Stamp::of(&tile);
        if self.session.shared.lock().engine.layer(0).regions().is_pinned(source_tile) {
            // A region's tile is replaced only at the caller's word, which this is.
            self.with_store(|store, key| {
                store.write(key, &[(source_tile, tile.clone())], checked_s)
            })?;
        }
        let (shared, driver) = (&self.session.shared, &mut self.session.driver);
        while !shared.update(|it, now_ms| it.engine.insert(source_tile, &tile, stamp, now_ms)) {
            let soon_ms = shared.clock.now_ms() + 1;
            driver.wait(shared, Until::Deadline, soon_ms, &AtomicBool::new(false));
        }
        self.listeners.tell_changes(shared);
        // Unlike a download, this tile could not be had again if flash fell behind.
        let is_behind = shared.lock().engine.is_flash_behind();
        if is_behind { self.flush() } else { Ok(()) }
    }

    /// What to tell when a tile enters or leaves the pool, the heap or flash, from now on. It runs
    /// with the other callbacks. A tile that has come and gone in between is not mentioned.
    pub fn watch(&mut self, watcher: impl FnMut(Tier, TileId, Change) + Send + 'static) {
        self.listeners.watcher = Some(Box::new(watcher));
        self.session.shared.lock().engine.watch();
        if let Some(flash) = &self.session.shared.flash {
            lock(flash).watch();
        }
    }

    /// Works on the store. With none, the result is that of an empty one.
    fn with_store<T: Default>(
        &self,
        work: impl FnOnce(&mut Store, SourceKey) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let Some(flash) = &self.session.shared.flash else { return Ok(T::default()) };
        let mut flash = lock(flash);
        let result = flash.source(0).and_then(|(store, key)| work(store, key));
        let changes = flash.take_changes();
        self.session.shared.lock().engine.note_flash_changes(changes);
        result
    }
}

fn all_of(source: SourceKey) -> Selection {
    let mut selection = Selection::default();
    selection.source = Some(source);
    selection
}
