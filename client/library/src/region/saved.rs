//! A region or an import as a map of its own, which needs no network.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pocketmap_cache::{Reader, Region, SourceKey, Store};
use pocketmap_source::{Archive, ArchiveError};
use pocketmap_tile::{Bytes, Cover, LatLon, MAX_ZOOM, SourceInfo, TileId};

use super::completeness::counts_as_absent;
use super::{is_import, tally};
use crate::{Size, View, lock};

/// A run of gaps does not each look whether another process has changed the region.
const REFRESH_INTERVAL: Duration = Duration::from_secs(1);

/// A start is for screens of any size. A region that is fitted to this about fills a window.
const START_SIZE: Size = Size::new(800, 800);

/// Among how many of its tiles a region's start is looked for.
const START_SAMPLES: u64 = 256;

/// The region or the import of a name as a map of its own, if there is one. A tile that it should
/// have and lacks is an error, so that a picture with such a hole is not complete.
pub fn open_saved(store: Store, name: &str) -> Option<Arc<dyn Archive>> {
    let region = store.region(name)?.clone();
    let mut info = store.region_info(name)?;
    if !is_import(&region) {
        start_on(&region.cover, &mut info);
        let finest = *region.cover.detail_levels().end();
        info.max_level = info.max_level.min(finest).max(info.min_level);
    }
    let reader = store.reader();
    let state = State { store, region, refreshed: Instant::now(), is_whole: None };
    Some(Arc::new(SavedMap { reader, info, state: Mutex::new(state) }))
}

/// Has a view of a source start on a region of it: at the zoom that fits the region, or else at the
/// nearest that it was saved for. The source's own start stays if that is a closer view of it.
pub(super) fn start_on(cover: &Cover, info: &mut SourceInfo) {
    let (coarsest, finest) = cover.detail_levels().into_inner();
    let with_detail = |zoom: u8| zoom.max(info.zoom_of(coarsest)).min(info.zoom_of(finest));
    let has = |place: LatLon| cover.contains(TileId::containing(place.project(), finest));
    let whole = View::of_bounds(cover.bounds(), MAX_ZOOM, START_SIZE);
    let (middle, fitting) = (whole.centre(), with_detail(whole.zoom() as u8));
    (info.centre, info.zoom) = if has(info.centre) && info.zoom >= fitting {
        (info.centre, with_detail(info.zoom))
    } else if has(middle) {
        (middle, fitting)
    } else {
        // Such as the middle of a round trip.
        let places = cover.sample(START_SAMPLES).into_iter().map(|id| id.centre().unproject());
        let nearest = places.filter(|&at| has(at)).min_by_key(|&at| middle.distance_m(at) as u64);
        (nearest.unwrap_or(middle), fitting)
    };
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

#[cfg(test)]
mod tests {
    use super::*;

    fn start(cover: &Cover, centre: LatLon, zoom: u8) -> (LatLon, u8) {
        let mut info = SourceInfo::default();
        (info.centre, info.zoom) = (centre, zoom);
        start_on(cover, &mut info);
        (info.centre, info.zoom)
    }

    #[test]
    fn a_small_region_starts_close_unless_its_source_starts_closer() {
        let (middle, aside) = (LatLon::new(47.0, 9.0), LatLon::new(47.005, 9.0));
        let cover = Cover::of_corridor([&[middle][..]], 1000, 10..=17);
        let (centre, zoom) = start(&cover, aside, 2);
        assert!(centre.distance_m(middle) < 50.0 && zoom == 15, "{centre} {zoom}");
        assert_eq!(start(&cover, aside, 19), (aside, 17));
    }

    #[test]
    fn a_long_round_trip_starts_on_its_way_at_a_zoom_that_was_saved() {
        let corners = [(47.0, 9.0), (48.0, 9.0), (48.0, 11.0), (47.0, 11.0), (47.0, 9.0)];
        let way = corners.map(|(lat, lon)| LatLon::new(lat, lon));
        let cover = Cover::of_corridor([&way[..]], 500, 12..=15).with_overview(0, 0);
        let (centre, zoom) = start(&cover, LatLon::default(), 2);
        assert!(cover.contains(TileId::containing(centre.project(), 15)) && zoom == 12);
    }
}
