//! A map's part of the flash store, and what happens when the store cannot be had.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use pocketmap_cache::{
    Change, LastView, Reader, SavedAreas, SourceKey, Store, StoreError, StoreOptions, Waypoint,
};
use pocketmap_engine::{Engine, WriteJob};

use crate::{TileId, View};

/// A map that cannot get its turn at the store goes on from memory, and tries again later.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);

/// Reads one source's tiles, from the moment that the store has been opened.
pub(crate) type SharedReader = Arc<OnceLock<(Reader, SourceKey)>>;

/// Where a store lies.
#[derive(Clone)]
pub(crate) enum Site {
    Directory(PathBuf),
    #[cfg(all(test, feature = "server"))]
    Simulated(Arc<pocketmap_cache::disk::Simulated>),
}

/// A store that is opened again at each write until it opens, as on a disk that is full at first.
pub(crate) struct Flash {
    site: Site,
    options: StoreOptions,
    wall_s: u64,
    /// The identity of each layer's source, and its reader.
    sources: Vec<(String, SharedReader)>,
    store: Option<Store>,
    /// As the engine was last told them.
    waypoints: Vec<Waypoint>,
    is_watched: bool,
    /// Those that are drawn in place of the bottom source.
    pub(crate) saved_areas: Option<Arc<SavedAreas>>,
    /// Only for a user who has opted in.
    #[cfg(feature = "http")]
    pub(crate) recorder: Option<crate::history::Recorder>,
}

impl Flash {
    pub(crate) fn new(
        site: Site,
        mut options: StoreOptions,
        wall_s: u64,
        identities: impl Iterator<Item = String>,
    ) -> Self {
        options.lock_timeout = Some(LOCK_TIMEOUT);
        Self {
            site,
            options,
            wall_s,
            sources: identities.map(|identity| (identity, Arc::default())).collect(),
            store: None,
            waypoints: Vec::new(),
            #[cfg(feature = "http")]
            recorder: None,
            is_watched: false,
            saved_areas: None,
        }
    }

    pub(crate) fn reader(&self, layer: usize) -> SharedReader {
        self.sources[layer].1.clone()
    }

    /// That of the bottom source, which the view is kept under.
    fn identity(&self) -> &str {
        &self.sources[0].0
    }

    /// The store, if it has been opened.
    pub(crate) fn opened(&self) -> Option<&Store> {
        self.store.as_ref()
    }

    pub(crate) fn store(&mut self) -> Result<&mut Store, StoreError> {
        let store = match self.store.take() {
            Some(store) => store,
            None => match &self.site {
                Site::Directory(dir) => Store::open(dir, &self.options, self.wall_s)?,
                #[cfg(all(test, feature = "server"))]
                Site::Simulated(disk) => Store::open_on(disk.clone(), &self.options, self.wall_s)?,
            },
        };
        Ok(self.store.insert(store))
    }

    /// The store, and what it files a layer's source under.
    pub(crate) fn source(&mut self, layer: usize) -> Result<(&mut Store, SourceKey), StoreError> {
        let (identity, shared) = self.sources[layer].clone();
        let store = self.store()?;
        let key = store.source(&identity)?;
        shared.get_or_init(|| (store.reader(), key));
        Ok((store, key))
    }

    pub(crate) fn last_view(&self) -> Option<LastView> {
        self.opened()?.last_view().filter(|view| view.source == self.identity())
    }

    pub(crate) fn set_last_view(&mut self, view: View) -> Result<(), StoreError> {
        let view = LastView::new(self.identity(), view.centre(), view.zoom());
        self.store()?.set_last_view(view)
    }

    /// Tells the engine what the store has of its sources, some of which other processes may have
    /// written. It does no I/O.
    pub(crate) fn inform(&mut self, engine: &mut Engine, now_ms: u64) {
        let Some(store) = &mut self.store else { return };
        if store.waypoints() != self.waypoints {
            self.waypoints = store.waypoints().into();
            engine.set_waypoints(self.waypoints.iter().map(|waypoint| waypoint.at));
        }
        for (layer, (identity, reader)) in self.sources.iter().enumerate() {
            // An archive that is read in place has no tiles here.
            let Some(&(_, source)) = reader.get() else { continue };
            let regions = store.regions().iter().filter(|region| region.source == *identity);
            let areas = self.saved_areas.as_ref().filter(|_| layer == 0);
            let saved_info = areas.and_then(|it| it.info()).or_else(|| store.saved_info(source));
            engine.layer(layer).regions().set_saved(regions.map(|it| &it.cover), saved_info);
            if engine.layer(layer).info().is_none()
                && let Some((info, freshness)) = store.info(source)
            {
                engine.layer(layer).set_info(info, freshness);
            }
        }
        engine.spend_for_others(store.take_others_spending(), now_ms);
    }

    /// Stores the budget's count alone, for a map whose sources are all read in place.
    pub(crate) fn write_spending(&mut self, job: &WriteJob) -> Result<(), StoreError> {
        job.spending.map_or(Ok(()), |spending| self.store()?.set_spending(spending))
    }

    /// Returns the tiles of which a region's copy was kept instead.
    pub(crate) fn write(
        &mut self,
        layer: usize,
        job: &WriteJob,
        now_s: u32,
    ) -> Result<Vec<TileId>, StoreError> {
        #[cfg(feature = "http")]
        if let (Some(recorder), Some(store), 0) = (&mut self.recorder, &mut self.store, layer) {
            recorder.record(store, &job.visits);
        }
        let identity = self.sources[layer].0.clone();
        let (store, key) = self.source(layer)?;
        store.visit(key, &job.visits, now_s);
        store.exclusively(|store| {
            if let Some(spending) = job.spending {
                store.set_spending(spending)?;
            }
            if let Some((info, freshness)) = &job.info {
                // Another process may have cleared the list of sources.
                store.source(&identity)?;
                store.set_info(key, info, freshness)?;
            }
            store.offer(key, &job.tiles, now_s)
        })
    }

    pub(crate) fn watch(&mut self) {
        self.is_watched = true;
        self.take_changes();
    }

    /// The bottom source's tiles that have entered and left since the last call, once they are watched.
    pub(crate) fn take_changes(&mut self) -> Vec<(TileId, Change)> {
        if !self.is_watched {
            return Vec::new();
        }
        let store = self.store.as_mut();
        let (changes, key) = (store.map(Store::take_changes), SourceKey::of(&self.sources[0].0));
        let own = changes.into_iter().flatten().filter(|&((source, _), _)| source == key);
        own.map(|((_, id), change)| (id, change)).collect()
    }

    /// The bytes passed to the device, in closing too.
    pub(crate) fn written_bytes(&self) -> u64 {
        self.sources
            .iter()
            .find_map(|(_, reader)| reader.get())
            .map_or(0, |(reader, _)| reader.written_bytes())
    }

    /// Gives up the store, so that it can be closed with no lock held.
    pub(crate) fn take_store(&mut self) -> Option<Store> {
        self.store.take()
    }
}
