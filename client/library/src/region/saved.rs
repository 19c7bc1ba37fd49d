//! A region or an import as a map of its own, which needs no network.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pocketmap_cache::{Reader, Region, SourceKey, Store};
use pocketmap_source::{Archive, ArchiveError};
use pocketmap_tile::{Bytes, SourceInfo, TileId};

use super::completeness::counts_as_absent;
use super::{is_import, tally};
use crate::lock;

/// A run of gaps does not each look whether another process has changed the region.
const REFRESH_INTERVAL: Duration = Duration::from_secs(1);

/// The region or the import of a name as a map of its own, if there is one. A tile that it should
/// have and lacks is an error, so that a picture with such a hole is not complete.
pub fn open_saved(store: Store, name: &str) -> Option<Arc<dyn Archive>> {
    let region = store.region(name)?.clone();
    let mut info = store.region_info(name)?;
    if !is_import(&region) {
        let (coarsest, finest) = region.cover.detail_levels().into_inner();
        if !region.cover.contains(TileId::containing(info.centre.project(), finest)) {
            info.centre = region.cover.bounds().centre();
        }
        info.zoom = info.zoom.max(info.zoom_of(coarsest)).min(info.zoom_of(finest));
        info.max_level = info.max_level.min(finest).max(info.min_level);
    }
    let reader = store.reader();
    let state = State { store, region, refreshed: Instant::now(), is_whole: None };
    Some(Arc::new(SavedMap { reader, info, state: Mutex::new(state) }))
}

struct SavedMap {
    reader: Reader,
    info: SourceInfo,
    state: Mutex<State>,
}

struct State {
    store: Store,
    region: Region,
    refreshed: Instant,
    /// Whether an import has all the tiles that it came with, once a gap has raised the question.
    is_whole: Option<bool>,
}

impl Archive for SavedMap {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let mut state = lock(&self.state);
        if let Some(image) = state.read(&self.reader, id) {
            return Ok(image);
        }
        if state.refreshed.elapsed() >= REFRESH_INTERVAL
            && state.refresh(self.info.tile_px)
            && let Some(image) = state.read(&self.reader, id)
        {
            return Ok(image);
        }
        let (name, source) = (state.region.name.clone(), SourceKey::of(&state.region.source));
        let hint = if !is_import(&state.region) {
            "resume it"
        } else if state.is_whole() && !self.reader.was_saved(source, id) {
            return Ok(None);
        } else {
            "import it again"
        };
        Err(ArchiveError::other(format_args!("{name:?} has tiles missing or damaged; {hint}")))
    }

    fn revision(&self) -> Option<u64> {
        lock(&self.state).refresh(self.info.tile_px);
        Some(self.reader.revision())
    }
}

impl State {
    /// The image of a tile, or that there rightly is none; or else `None`.
    fn read(&self, reader: &Reader, id: TileId) -> Option<Option<Bytes>> {
        if !self.region.cover.contains(id) {
            return Some(None);
        }
        let tile = reader.read(SourceKey::of(&self.region.source), id)?;
        (tile.image.is_some() || counts_as_absent(&tile, &self.region)).then_some(tile.image)
    }

    /// Follows the region as it is now, and says whether it has changed.
    fn refresh(&mut self, tile_px: u32) -> bool {
        if self.store.refresh().is_err() {
            return false;
        }
        self.refreshed = Instant::now();
        let name = &self.region.name;
        let is_drawable = self.store.region_info(name).is_some_and(|info| info.tile_px == tile_px);
        let (Some(region), true) = (self.store.region(name), is_drawable) else {
            self.is_whole = Some(false);
            return false;
        };
        let has_changed = *region != self.region;
        if has_changed {
            self.region = region.clone();
            self.is_whole = None;
        }
        has_changed
    }

    fn is_whole(&mut self) -> bool {
        let count = || tally(&self.store, &self.region).is_ok_and(|tally| tally.complete);
        *self.is_whole.get_or_insert_with(count)
    }
}
