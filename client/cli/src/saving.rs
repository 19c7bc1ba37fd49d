//! Saving an area with good defaults, for `get` and for a window's key: find out what it costs, and
//! then add it, go on with it or bring it up to date.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Result, bail};
use pocketmap::region::{
    self, DownloadOptions, Downloader, Estimate, MAX_TILES, Outcome, Plan, RegionError, Shape,
    Store, Watch,
};
use pocketmap::{Layer, Source, SourceInfo};

use crate::setup::is_taken;
use crate::units::show_bytes;

/// Down to the planet's finest tiles, which are sharp at every deeper zoom.
pub(crate) const USUAL_ZOOMS: RangeInclusive<u8> = 12..=16;

/// Terrain has no overview: its coarse tiles would give false contours far around.
const COARSEST_TERRAIN_ZOOM: u8 = 10;

/// What the store adds to each tile, in its blocks and its catalog.
const TILE_OVERHEAD_BYTES: u64 = 40;

/// One region of a stack.
pub(crate) struct Part {
    pub name: String,
    pub source: Source,
    pub plan: Plan,
}

/// An area that is to be saved.
pub(crate) struct Area {
    pub name: Naming,
    pub shape: Shape,
    pub zooms: RangeInclusive<u8>,
    pub source: Source,
    pub terrain: Option<Layer>,
}

pub(crate) enum Naming {
    Given(String),
    /// With a number after it, if another area has it.
    After(String),
    Numbered,
}

impl Area {
    /// Its regions: the map's and then any terrain's. Those that are saved already keep their names
    /// and their very tiles.
    pub(crate) fn parts(&self, store: &Store) -> Result<Vec<Part>> {
        let mut plan = Plan::new(self.shape.clone(), self.zooms.clone());
        plan.overview_margin = false;
        let is_same = |name: &str| {
            let saved = store.region(name).zip(store.region_info(name));
            saved.is_some_and(|(it, info)| {
                it.source == self.source.identity() && it.cover == plan.cover(&info)
            })
        };
        let is_free = |name: &String| {
            region::parts(store, name).is_empty() && !is_taken(name) && name != crate::world::NAME
        };
        let same = store
            .regions()
            .iter()
            .map(|region| &region.name)
            .find(|it| !it.contains('#') && is_same(it));
        let numbered =
            |stem: &str, first: u32| (first..).map(|it| format!("{stem}-{it}")).find(is_free);
        let name = match (&self.name, same) {
            (Naming::Given(name), _) if store.region(name).is_none() || is_same(name) => {
                name.clone()
            }
            (Naming::Given(name), _) => bail!(RegionError::Taken(name.clone())),
            (_, Some(name)) => name.clone(),
            (Naming::After(stem), _) if is_free(stem) => stem.clone(),
            (Naming::After(stem), _) => numbered(stem, 2).unwrap_or_default(),
            (Naming::Numbered, _) => numbered("area", 1).unwrap_or_default(),
        };

        let mut parts =
            vec![Part { name: name.clone(), source: self.source.clone(), plan: plan.clone() }];
        for (layer, name) in
            self.terrain.iter().zip(region::part_names(&name, self.terrain.as_slice()))
        {
            (plan.overview, plan.zooms) =
                (false, COARSEST_TERRAIN_ZOOM.min(*plan.zooms.start())..=*plan.zooms.end());
            parts.push(Part { name, source: layer.source().clone(), plan: plan.for_layer(layer) });
        }
        for part in &mut parts {
            match store.region(&part.name) {
                Some(region) if region.source != part.source.identity() => {
                    bail!(RegionError::OtherSource {
                        name: part.name.clone(),
                        identity: region.source.clone()
                    });
                }
                Some(region) => (part.plan.shape, part.plan.zooms) = shape_and_zooms(store, region),
                None => {}
            }
        }
        Ok(parts)
    }
}

/// Those of a region that is saved.
pub(crate) fn shape_and_zooms(
    store: &Store,
    region: &region::Region,
) -> (Shape, RangeInclusive<u8>) {
    let info = store.region_info(&region.name).unwrap_or_default();
    let (first, last) = region.cover.detail_levels().into_inner();
    (Shape::Saved(region.cover.clone()), info.zoom_of(first)..=info.zoom_of(last))
}

/// How many tiles a plan has of a planet of vector tiles, before any source has been asked.
pub(crate) fn planet_tiles(plan: &Plan) -> u64 {
    let mut planet = SourceInfo::default();
    (planet.tile_px, planet.max_level) = (512, 15);
    plan.cover(&planet).count()
}

/// A downloader for the region of some name, be that a layer's or not.
pub(crate) fn downloader<'a>(
    store: &'a mut Store,
    name: &str,
    source: &Source,
    options: DownloadOptions,
) -> Result<Downloader<'a>, RegionError> {
    match region::as_layer(name, source.clone()) {
        Some(layer) => Downloader::of_layer(store, &layer, options),
        None => Downloader::new(store, source, options),
    }
}

/// A part whose cost is known.
pub(crate) struct Quote<'a> {
    pub name: &'a str,
    pub estimate: Estimate,
    /// Whether the part is saved and complete, so that only what has changed is wanted.
    pub is_update: bool,
    pub downloader: Downloader<'a>,
}

impl<'a> Quote<'a> {
    /// Each part has a handle of its own on the store, so that none forgets what it has read of its source.
    pub(crate) fn of(
        part: &'a Part,
        store: &'a mut Store,
        options: DownloadOptions,
        watch: Watch<'_>,
    ) -> Result<Self> {
        let tiles = planet_tiles(&part.plan);
        if tiles > MAX_TILES {
            bail!(RegionError::TooBig { tiles });
        }
        let is_update = store.region(&part.name).is_some_and(|region| region.complete);
        let mut downloader = downloader(store, &part.name, &part.source, options)?;
        let estimate = downloader.estimate(&part.plan, None, watch)?;
        Ok(Self { name: &part.name, estimate, is_update, downloader })
    }

    /// What it will download. Where that is not exact, an update may take anything up to this.
    pub(crate) fn bytes(&self) -> u64 {
        let Estimate { bytes, missing_bytes, outdated_bytes, is_exact, .. } = self.estimate;
        match self.is_update {
            true if is_exact => missing_bytes + outdated_bytes,
            true => bytes,
            false => missing_bytes,
        }
    }

    /// A mirror is months behind, so it never replaces what is saved.
    pub(crate) fn would_go_back(&self) -> bool {
        self.is_update && self.estimate.mirror.is_some() && self.estimate.outdated_bytes > 0
    }

    /// Adds its region, so that it can be resumed whenever the work is cut short.
    pub(crate) fn reserve(&mut self) -> Result<(), RegionError> {
        self.downloader.reserve(self.name, self.estimate.cover.clone())
    }

    /// An update that would take some of the map away changes nothing.
    pub(crate) fn save(&mut self, watch: Watch<'_>) -> Result<Outcome, RegionError> {
        match self.is_update {
            true => self.downloader.update(self.name, watch),
            false => self.downloader.add(self.name, self.estimate.cover.clone(), watch),
        }
    }
}

/// Fails unless the disk has room for some regions together.
pub(crate) fn check_room<'a>(
    estimates: impl IntoIterator<Item = &'a Estimate>,
    dir: &Path,
) -> Result<()> {
    let mut needed_bytes = 0;
    for estimate in estimates {
        if estimate.tiles > MAX_TILES {
            bail!(RegionError::TooBig { tiles: estimate.tiles });
        }
        needed_bytes += estimate.missing_bytes
            + estimate.outdated_bytes
            + estimate.missing_tiles * TILE_OVERHEAD_BYTES;
    }
    match free_bytes(dir) {
        Some(free_bytes) if free_bytes < needed_bytes => bail!(
            "the region does not fit: it needs about {} and the disk has {} free; choose a smaller \
             area or fewer zooms, or free some space",
            show_bytes(needed_bytes),
            show_bytes(free_bytes)
        ),
        _ => Ok(()),
    }
}

#[cfg(unix)]
pub(crate) fn free_bytes(dir: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(dir).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(windows)]
pub(crate) fn free_bytes(dir: &Path) -> Option<u64> {
    use std::os::windows::ffi::OsStrExt;
    use std::ptr::null_mut;

    use windows_sys::Win32::Storage::FileSystem::GetDiskFreeSpaceExW;

    // The name of a network share must end with a backslash.
    let name: Vec<u16> = dir.join("").as_os_str().encode_wide().chain([0]).collect();
    let mut bytes = 0;
    // SAFETY: the name ends with a zero, and the two counts that are not wanted may be null.
    #[expect(unsafe_code, reason = "the standard library does not tell a disk's free space")]
    let status = unsafe { GetDiskFreeSpaceExW(name.as_ptr(), &mut bytes, null_mut(), null_mut()) };
    (status != 0).then_some(bytes)
}
