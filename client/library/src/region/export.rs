//! From the store, or from an archive, into an archive.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use pocketmap_cache::{Reader, SourceKey, Store, StoreError};
use pocketmap_render::{Cartography, Form, Recut};
use pocketmap_source::{Archive, ArchiveError, ArchiveWriter, Format, PackLabel};
use pocketmap_tile::pmtiles::tile_number;
use pocketmap_tile::{
    Bounds, Bytes, FailureKind, Quality, SourceInfo, SourceTile, TILE_PX, TileId, Validator,
};

use super::completeness::{Depth, assess_each};
use super::saved::start_on;
use super::{
    IMPORT_PREFIX, RegionError, Tally, Watch, drawn, everything, is_import, named, parallel, recut,
    watched,
};
use crate::source::{Kind, Source};

/// What [`Export::write`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// An archive for any program. Tiles of 64 px are joined into PNG of 256 px, and all others
    /// keep their bytes.
    Archive(Format),
    /// A pack for another pocketmap. Tiles stay as they are stored if they are of 64 px or belong
    /// to a network source, unless a quality is given; otherwise they are recoded.
    Pack(Option<Quality>),
}

/// Some tiles to export. It holds their names, at up to 24 bytes each.
pub struct Export {
    archive: Arc<dyn Archive>,
    ids: Vec<TileId>,
    label: PackLabel,
    skipped: u64,
    /// What a region was saved for, or else all of the map.
    bounds: Bounds,
    /// How vector tiles are to be made into images, and at which zooms.
    drawing: Option<(Cartography, RangeInclusive<u8>)>,
}

impl Export {
    /// A complete region or import.
    pub fn of_region(store: &Store, name: &str) -> Result<Self, RegionError> {
        let region = named(store, name)?;
        let incomplete = || RegionError::Incomplete(name.into());
        let mut info = store.region_info(name).ok_or_else(incomplete)?;
        if !is_import(&region) {
            start_on(&region.cover, &mut info);
        }
        let mut listing = Listing::new(&region.source, info)?;
        let tally = assess_each(store, &region, Depth::Records, |_, found| {
            if let Some((id, tile)) = found {
                listing.add(id, tile);
            }
            Ok::<_, StoreError>(())
        })?;
        if !tally.complete {
            return Err(incomplete());
        }
        let bounds =
            if is_import(&region) { listing.label.info.bounds } else { region.cover.bounds() };
        listing.label.cover = listing.label.source.is_some().then_some(region.cover);
        Ok(Self { bounds, ..listing.into_export(store, 0) })
    }

    /// All of an archive, which is read through once; or whatever the store holds of a network source.
    pub fn of_source(store: &Store, source: &Source) -> Result<Self, RegionError> {
        let stored = || Self::of_stored(store, source.identity());
        match &source.kind {
            Kind::Slow(_) => stored(),
            Kind::InPlace(archive) => Self::of_archive(Arc::clone(archive)),
            #[cfg(feature = "server")]
            Kind::Served(archive, _) => Self::of_archive(Arc::clone(archive)),
            #[cfg(feature = "http")]
            Kind::Remote(..) => match source.connect_for_regions()?.remote.bulk_refusal() {
                Some(refusal) => Err(RegionError::Forbidden(refusal)),
                None => stored(),
            },
        }
    }

    fn of_archive(archive: Arc<dyn Archive>) -> Result<Self, RegionError> {
        let (ids, skipped) = super::list_archive(&*archive)?;
        let plain = || PackLabel::new(archive.info().clone(), Quality::Exact);
        let label = archive.label().cloned().unwrap_or_else(plain);
        Ok(Self { bounds: archive.info().bounds, archive, ids, label, skipped, drawing: None })
    }

    fn of_stored(store: &Store, identity: &str) -> Result<Self, RegionError> {
        let (reader, source) = (store.reader(), SourceKey::of(identity));
        let (info, _) = store.info(source).ok_or(RegionError::NothingStored)?;
        let mut listing = Listing::new(identity, info)?;
        let mut skipped = 0;
        for listed in store.list_cover(source, &everything()) {
            let (id, _) = listed?;
            match reader.read(source, id) {
                Some(tile) => listing.add(id, &tile),
                None => skipped += 1,
            }
        }
        Ok(listing.into_export(store, skipped))
    }

    /// Has a vector map drawn in a style at some zooms, as PNG of 256 px or as a pack's compact tiles.
    /// Of a map of images, it leaves only those zooms.
    #[cfg(feature = "vector")]
    #[must_use]
    pub fn raster(mut self, style: crate::Style, zooms: RangeInclusive<u8>) -> Self {
        let info = self.archive.info();
        if info.vector {
            self.drawing = Some((Cartography { style }, zooms));
        } else {
            self.ids.retain(|id| zooms.contains(&info.zoom_of(id.level())));
            self.label.cover = None;
        }
        self
    }

    /// Writes the whole file or folder, or else nothing. A tile that cannot be decoded where it must
    /// be is [skipped](Tally::skipped).
    pub fn write(
        self,
        path: &Path,
        output: Output,
        replace: bool,
        watch: Watch<'_>,
    ) -> Result<Tally, RegionError> {
        let form = self.form(output)?;
        let Self { archive, mut ids, mut label, skipped, bounds, drawing } = self;
        let (cartography, zooms) = drawing.unzip();
        let recut = form.map(|form| recut(&archive, form, &cartography.unwrap_or_default()));
        if let Some(recut) = &recut {
            let mut info = recut.info().clone();
            if let Some(zooms) = zooms {
                ids = drawn::tiles(archive.info(), &ids, bounds, &info, zooms)?;
                let levels = || ids.iter().map(|id| id.level());
                let levels = levels().min().zip(levels().max()).ok_or(RegionError::Empty)?;
                (info.min_level, info.max_level) = levels;
                info.zoom = info.zoom.clamp(info.zoom_of(levels.0), info.zoom_of(levels.1));
            } else {
                ids = ids.into_iter().flat_map(|id| recut.made_from(id)).collect();
            }
            if let Some(Form::Compact(quality)) = form {
                label = PackLabel::new(info, quality.min(label.quality));
            }
        }
        let mut writer = match output {
            Output::Archive(format) => ArchiveWriter::create(path, format, replace)?,
            Output::Pack(_) => ArchiveWriter::create_pack(path, label, replace)?,
        };
        ids.sort_by_cached_key(|&id| tile_number(id));
        ids.dedup();

        let read = |&id: &TileId| -> Result<Option<Bytes>, RegionError> {
            match recut.as_ref().map(|recut| recut.read(id)) {
                None => Ok(archive.read(id)?),
                Some(Err(failure)) if failure.kind == FailureKind::Garbled => Ok(None),
                Some(tile) => Ok(tile?.image),
            }
        };
        let mut tally = Tally { tiles: ids.len() as u64, skipped, ..Tally::default() };
        tally.cannot_sync_folders = !writer.syncs_folders();
        for (&id, image) in ids.iter().zip(parallel::map(&ids, read)) {
            match image? {
                Some(image) => {
                    writer.add(id, &image)?;
                    tally.count(Some(image.len() as u64));
                }
                None => (tally.tiles, tally.skipped) = (tally.tiles - 1, tally.skipped + 1),
            }
            watched(watch, &tally)?;
        }
        writer.finish(recut.as_ref().map_or(archive.info(), Recut::info))?;
        Ok(tally)
    }

    /// What the tiles are made into, unless they stay as they are.
    fn form(&self, output: Output) -> Result<Option<Form>, RegionError> {
        let (info, is_drawn) = (self.archive.info(), self.drawing.is_some());
        let is_small = info.tile_px == TILE_PX;
        Ok(match output {
            Output::Archive(_) => (is_small || is_drawn).then_some(Form::ORDINARY),
            Output::Pack(Some(_)) if info.vector && !is_drawn => return Err(super::not_drawn()),
            Output::Pack(None)
                if !is_drawn && (is_small || info.vector || self.label.source.is_some()) =>
            {
                None
            }
            Output::Pack(quality) => Some(Form::Compact(quality.unwrap_or_default())),
        })
    }
}

/// The stored tiles that are to be exported, as they are found.
struct Listing {
    source: SourceKey,
    /// Those that have an image, in the order of their keys.
    ids: Vec<TileId>,
    label: PackLabel,
}

impl Listing {
    fn new(identity: &str, info: SourceInfo) -> Result<Self, RegionError> {
        if info.browse_only {
            return Err(super::browse_only());
        }
        let mut label = PackLabel::new(info, Quality::Exact);
        label.source = (!identity.starts_with(IMPORT_PREFIX)).then(|| identity.to_owned());
        label.is_versioned = label.source.is_some();
        Ok(Self { source: SourceKey::of(identity), ids: Vec::new(), label })
    }

    fn add(&mut self, id: TileId, tile: &SourceTile) {
        let label = &mut self.label;
        label.quality = label.quality.min(tile.quality);
        label.is_versioned &= tile.freshness.validator == Validator::Version(label.info.version);
        if tile.image.is_some() {
            self.ids.push(id);
        }
    }

    fn into_export(self, store: &Store, skipped: u64) -> Export {
        let Self { source, ids, label } = self;
        let info = label.info.clone();
        let archive = Arc::new(Listed { reader: store.reader(), source, ids: ids.clone(), info });
        Export { bounds: label.info.bounds, archive, ids, label, skipped, drawing: None }
    }
}

/// The tiles of a [`Listing`]. One that has gone since is an error, and never a hole in the export.
struct Listed {
    reader: Reader,
    source: SourceKey,
    ids: Vec<TileId>,
    info: SourceInfo,
}

impl Archive for Listed {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        if self.ids.binary_search_by_key(&id.key(), |listed| listed.key()).is_err() {
            return Ok(None);
        }
        match self.reader.read(self.source, id).and_then(|tile| tile.image) {
            Some(image) => Ok(Some(image)),
            None => Err(ArchiveError::other(format_args!(
                "tile {id} has left the store meanwhile; export again"
            ))),
        }
    }
}

impl fmt::Debug for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("tiles", &self.ids.len()).finish_non_exhaustive()
    }
}
