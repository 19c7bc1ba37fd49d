//! Maps taken offline: regions saved from a source, and archives imported and exported.
//!
//! A region is a name and a [`Cover`] in the [`Store`], which pins the
//! tiles that the cover has. An import is a region of a source of its own.

mod completeness;
mod coverage;
#[cfg(feature = "http")]
mod download;
#[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only an update looks for losses"))]
mod draft;
mod drawn;
mod error;
mod export;
mod import;
pub(crate) mod on_map;
mod parallel;
#[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only an update looks for losses"))]
mod placeholders;
mod plan;
mod saved;
mod stack;

use std::ops::ControlFlow;
use std::sync::Arc;

use pocketmap_cache::SourceKey;
pub use pocketmap_cache::{Region, Store};
use pocketmap_render::{Cartography, Form, Recut};
use pocketmap_source::Archive;
pub use pocketmap_tile::Cover;
use pocketmap_tile::content::is_whole;
use pocketmap_tile::{Bounds, FailureKind, MAX_LEVEL, SourceInfo, TileId};

pub use self::completeness::{tally, verify};
pub use self::coverage::{Coverage, coverage};
#[cfg(feature = "http")]
pub use self::download::{DownloadOptions, Downloader, Estimate, Outcome, Transfer};
pub use self::draft::Loss;
pub use self::error::RegionError;
pub use self::export::{Export, Output};
pub use self::import::{ImportOptions, import};
use self::plan::count;
#[expect(deprecated, reason = "it is released")]
pub use self::plan::zoom_of;
pub use self::plan::{MAX_TILES, Plan, Shape};
pub use self::saved::open_saved;
pub use self::stack::{
    as_layer, forget_unsaved, is_unsaved, note_unsaved, part_names, parts, rivals,
};

/// How the identity of an import's source starts.
const IMPORT_PREFIX: &str = "import:";

/// Tiles go to the store in batches of this size, each in one turn.
const BATCH_BYTES: usize = 2 << 20;
const BATCH_TILES: usize = 8192;

/// Told how far some work has come, often. It can break the work off.
pub type Watch<'a> = &'a mut dyn FnMut(&Tally) -> ControlFlow<()>;

/// How far some work has come, in source tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// How many there are in all, or zero while that is not known.
    pub tiles: u64,
    /// How many are safely stored, or known not to exist.
    pub done: u64,
    /// How many of those do not exist.
    pub absent: u64,
    /// The size of the images of the others.
    pub tile_bytes: u64,
    /// Whether the region that these are of is complete: every tile is stored or confirmed absent,
    /// and there is some map at the zooms that were asked for. It is never set while work goes on.
    pub complete: bool,
    /// How many an update has replaced, added or taken away, once it is over.
    pub changed: u64,
    /// How many entries of an archive were no use.
    pub skipped: u64,
    /// Whether an export is on a file system that cannot sync a directory, so that a power cut may
    /// undo it.
    pub cannot_sync_folders: bool,
    /// What a download has received so far.
    pub bytes_down: u64,
    /// Why a download is waiting before it asks again, if it is.
    pub paused: Option<FailureKind>,
}

impl Tally {
    /// How many are not done.
    pub fn missing(&self) -> u64 {
        self.tiles.saturating_sub(self.done)
    }

    fn count(&mut self, image_bytes: Option<u64>) {
        self.done += 1;
        self.absent += u64::from(image_bytes.is_none());
        self.tile_bytes += image_bytes.unwrap_or(0);
    }
}

/// Whether a region's tiles came from an archive and belong to no network source.
pub fn is_import(region: &Region) -> bool {
    region.source.starts_with(IMPORT_PREFIX)
}

/// The cover that pins all of a source.
fn everything() -> Cover {
    Cover::of_box(Bounds::WORLD, 0..=MAX_LEVEL)
}

fn named(store: &Store, name: &str) -> Result<Region, RegionError> {
    store.region(name).cloned().ok_or_else(|| RegionError::Unknown(name.into()))
}

/// Adds a region unless it is there already, and says whether it did. It replaces no other. `info`
/// is the description of the source that its cover was planned for, if there was one.
fn new_region(
    store: &mut Store,
    region: Region,
    info: Option<&SourceInfo>,
) -> Result<bool, RegionError> {
    let tiles = count(&region.cover)?;
    if tiles > MAX_TILES {
        return Err(RegionError::TooBig { tiles });
    } else if tiles == 0 {
        return Err(RegionError::Empty);
    }
    store.exclusively(|store| {
        let old = store.region(&region.name);
        let is_new = old.is_none();
        match old {
            Some(old) if !is_same_area(old, &region) => {
                return Err(RegionError::Taken(region.name));
            }
            Some(old) if old.quality >= region.quality => {}
            Some(_) => store.put_region(region)?,
            None => {
                // The regions of a source share their tiles, and so their tile size.
                let saved = store.saved_info(SourceKey::of(&region.source));
                if info.zip(saved.as_ref()).is_some_and(|(new, saved)| new.tile_px != saved.tile_px)
                {
                    return Err(RegionError::Superseded(region.name));
                }
                store.put_described_region(region, info.cloned().or(saved))?;
            }
        }
        Ok(is_new)
    })
}

fn is_same_area(a: &Region, b: &Region) -> bool {
    a.source == b.source && a.cover == b.cover
}

fn watched(watch: Watch<'_>, tally: &Tally) -> Result<(), RegionError> {
    watch(tally).continue_value().ok_or(RegionError::Interrupted)
}

fn browse_only() -> RegionError {
    RegionError::Forbidden(
        "the provider behind this server forbids saving its tiles; use a source that allows it"
            .into(),
    )
}

fn not_drawn() -> RegionError {
    let why = "vector tiles are kept as they are, and have no quality; to make images of them, \
               export the map as raster tiles";
    crate::Error::Unsupported(why.into()).into()
}

/// An archive in another tile size and encoding.
fn recut(archive: &Arc<dyn Archive>, form: Form, cartography: &Cartography) -> Recut {
    let archive = Arc::clone(archive);
    Recut::new(archive.info().clone(), form, cartography, move |id| archive.read(id))
}

/// An archive's tiles, and how many of its entries are no use.
fn list_archive(archive: &dyn Archive) -> Result<(Vec<TileId>, u64), RegionError> {
    let mut ids = Vec::new();
    let mut broken = 0;
    let skipped = archive.scan(&mut |id, image| {
        if is_whole(image, archive.info().vector) {
            ids.push(id)
        } else {
            broken += 1
        }
        if ids.len() as u64 > MAX_TILES {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    match ids.len() as u64 {
        ..=MAX_TILES => Ok((ids, skipped + broken)),
        tiles => Err(RegionError::TooBig { tiles }),
    }
}
