//! All the saved areas of a store as one map, whichever sources they came from.

use alloc::sync::Arc;
use alloc::vec::Vec;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pocketmap_tile::mvt::{self, Schema};
use pocketmap_tile::{Bounds, Cover, Freshness, LatLon, SourceInfo, SourceTile, TileId, Validator};

use super::{Reader, Region, Store};
use crate::SourceKey;

/// What is saved never grows stale. Its lifetime is for those whom it is passed on to.
const SAVED: Freshness = Freshness {
    checked_s: u32::MAX,
    lifetime_s: Freshness::DEFAULT_LIFETIME_S,
    validator: Validator::None,
};

/// Where the planets that may be looked at end. Protomaps', which may be saved, has one level more.
const LAST_LEVEL_ELSEWHERE: u8 = 14;

/// Bounds are rounded, and a planet's may stop just short of the poles' edge of the map.
const SLACK: f64 = 1e-6;
const POLAR_DEGREES: f64 = 85.0;

/// The regions and imports that are street maps in vector tiles, or else those that are terrain.
#[doc(hidden)]
pub struct SavedAreas {
    reader: Reader,
    is_terrain: bool,
    state: Mutex<State>,
    /// The newest first. They have a lock of their own, so that a read waits for no refresh.
    areas: Mutex<Arc<[Area]>>,
}

struct State {
    store: Store,
    /// Those that `areas` were chosen from.
    regions: Vec<Region>,
}

struct Area {
    region: Region,
    info: SourceInfo,
}

impl SavedAreas {
    /// The street maps.
    pub fn of_maps(store: Store) -> Self {
        Self::new(store, false)
    }

    /// The terrain that was saved with any map.
    pub fn of_terrain(store: Store) -> Self {
        Self::new(store, true)
    }

    fn new(store: Store, is_terrain: bool) -> Self {
        let reader = store.reader();
        let state = Mutex::new(State { store, regions: Vec::new() });
        let areas = Self { reader, is_terrain, state, areas: Mutex::default() };
        areas.choose(&mut lock(&areas.state));
        areas
    }

    fn areas(&self) -> Arc<[Area]> {
        Arc::clone(&lock(&self.areas))
    }

    fn choose(&self, state: &mut State) {
        let store = &state.store;
        let area = |region: &Region| {
            Some(Area { region: region.clone(), info: store.region_info(&region.name)? })
        };
        let mut areas: Vec<_> = store.regions().iter().rev().filter_map(area).collect();
        areas.retain(|Area { region, info }| match self.is_terrain {
            true => region.name.ends_with("#terrain"),
            false => {
                info.vector
                    && !region.name.contains("#layer")
                    && self.has_known_schema(store, region)
            }
        });
        // One map has tiles of one size.
        let tile_px = areas.first().map(|newest| newest.info.tile_px);
        areas.retain(|area| Some(area.info.tile_px) == tile_px);
        state.regions = store.regions().into();
        *lock(&self.areas) = areas.into();
    }

    /// Other vector tiles are meant to go over a map. One that has no tile yet may well be a map.
    fn has_known_schema(&self, store: &Store, region: &Region) -> bool {
        let source = SourceKey::of(&region.source);
        let first =
            store.list_cover(source, &region.cover).flatten().find(|(_, bytes)| bytes.is_some());
        let Some(image) = first.and_then(|(id, _)| self.reader.read(source, id)?.image) else {
            return true;
        };
        let tile = mvt::unpack(&image).unwrap_or_default();
        let layers: Vec<_> =
            mvt::layers(&tile).unwrap_or_default().iter().map(|it| it.name).collect();
        Schema::of(&layers).is_some()
    }

    /// Takes in what other processes have saved, and gives a number that changes when they have.
    pub fn revision(&self) -> u64 {
        let mut state = lock(&self.state);
        if state.store.refresh().is_ok() && state.store.regions() != state.regions {
            self.choose(&mut state);
        }
        self.reader.revision()
    }

    /// The regions, the newest first.
    pub fn regions(&self) -> Vec<Region> {
        self.areas().iter().map(|area| area.region.clone()).collect()
    }

    /// What each area has, within the bounds of its source.
    pub fn covers(&self) -> Vec<Cover> {
        self.areas().iter().map(|it| it.region.cover.clone().within(it.info.bounds)).collect()
    }

    /// A description that takes in every area and starts on the newest, if there is any.
    pub fn info(&self) -> Option<SourceInfo> {
        let infos = self.areas().iter().map(Area::info).collect::<Vec<_>>();
        let mut info = infos.into_iter().reduce(|newer, older| newer.including(&older))?;
        (info.bounds, info.version, info.browse_only) = (Bounds::WORLD, 0, false);
        Some(info)
    }

    /// A saved tile.
    pub fn read(&self, id: TileId) -> Option<SourceTile> {
        self.find(id).map(|(tile, _)| tile)
    }

    /// A tile of the map that these areas make over another, of which `copy` reads what is kept. Where
    /// there is none or it is stale, that other map is to be asked.
    pub fn read_over(
        &self,
        id: TileId,
        copy: impl FnOnce() -> Option<SourceTile>,
    ) -> Option<SourceTile> {
        match self.find(id) {
            Some((tile, is_whole)) if is_whole || id.level() > LAST_LEVEL_ELSEWHERE => Some(tile),
            None if id.level() > LAST_LEVEL_ELSEWHERE => Some(SourceTile::absent(SAVED)),
            None => copy(),
            Some((part, _)) => Some(match copy() {
                Some(copy) if copy.image.is_some() => copy,
                lack => SourceTile {
                    freshness: lack.map(|it| it.freshness).unwrap_or_default(),
                    ..part
                },
            }),
        }
    }

    /// A saved image, and whether it is whole: an extract's tiles have nothing outside its bounds.
    fn find(&self, id: TileId) -> Option<(SourceTile, bool)> {
        let areas = self.areas();
        [true, false].into_iter().find_map(|is_whole| {
            let mut those = areas
                .iter()
                .filter(|it| it.holds_all_of(id) == is_whole && it.region.cover.contains(id));
            let tile = those.find_map(|it| {
                self.reader
                    .read(SourceKey::of(&it.region.source), id)
                    .filter(|it| it.image.is_some())
            })?;
            Some((SourceTile { freshness: SAVED, ..tile }, is_whole))
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Area {
    fn info(&self) -> SourceInfo {
        let (mut info, cover) = (self.info.clone(), &self.region.cover);
        if cover.bounds().west > -180.0 {
            info.centre = cover.bounds().centre();
            info.zoom = info.zoom_of(*cover.detail_levels().start());
        }
        info
    }

    fn holds_all_of(&self, id: TileId) -> bool {
        let Bounds { west, south, east, north } = self.info.bounds;
        let [first, last] =
            [(north, west), (south, east)].map(|(lat, lon)| LatLon::new(lat, lon).project());
        let (centre, reach) = (id.centre(), 0.5 / f64::from(1u32 << id.level()) - SLACK);
        (west > east || first.x <= centre.x - reach && centre.x + reach <= last.x)
            && (north >= POLAR_DEGREES || first.y <= centre.y - reach)
            && (south <= -POLAR_DEGREES || centre.y + reach <= last.y)
    }
}

impl core::fmt::Debug for SavedAreas {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("SavedAreas").finish_non_exhaustive()
    }
}
