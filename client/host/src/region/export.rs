//! From the store, or from an archive, into an archive.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use pocketmap_cache::{SourceKey, Store};

use pocketmap_source::{Archive, ArchiveWriter, Format, PackLabel};
use pocketmap_tile::pmtiles::tile_number;
use pocketmap_tile::{Bytes, Cover, FailureKind, Quality, TILE_PX, TileId, Validator};

use super::recut::{Recut, recut};
use super::saved::{Saved, everything, listed};
use super::{IMPORT_PREFIX, RegionError, Tally, Watch, parallel, watched};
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

/// Some tiles to export. It holds their names, at 12 bytes each.
pub struct Export {
    archive: Arc<dyn Archive>,
    ids: Vec<TileId>,
    label: PackLabel,
    skipped: u64,
}

impl Export {
    /// A complete region or import. Keep the store open until it is written.
    pub fn of_region(store: &Store, name: &str) -> Result<Self, RegionError> {
        let region = store.region(name).ok_or_else(|| RegionError::Unknown(name.into()))?;
        let incomplete = || RegionError::Incomplete(name.into());
        let (mut export, sound) =
            Self::of_stored(store, &region.source, &region.cover)?.ok_or_else(incomplete)?;
        if !region.complete || sound < region.tiles {
            return Err(incomplete());
        }
        export.label.cover = export.label.source.is_some().then(|| region.cover.clone());
        Ok(export)
    }

    /// All of an archive, which is read through once; or whatever the store holds of a network source.
    pub fn of_source(store: &Store, source: &Source) -> Result<Self, RegionError> {
        let stored = || {
            let found = Self::of_stored(store, source.identity(), &everything())?;
            Ok(found.ok_or(RegionError::NothingStored)?.0)
        };
        match &source.kind {
            Kind::Slow(_) => stored(),
            Kind::InPlace(archive) => Self::of_archive(Arc::clone(archive)),
            #[cfg(feature = "server")]
            Kind::Served(archive, _) => Self::of_archive(Arc::clone(archive)),
            #[cfg(feature = "http")]
            Kind::Remote(..) => match source.connect()?.remote.bulk_refusal() {
                Some(refusal) => Err(RegionError::Forbidden(refusal)),
                None => stored(),
            },
        }
    }

    fn of_archive(archive: Arc<dyn Archive>) -> Result<Self, RegionError> {
        let (ids, skipped) = super::list_archive(&*archive)?;
        let plain = || PackLabel::new(archive.info().clone(), Quality::Exact);
        let label = archive.label().cloned().unwrap_or_else(plain);
        Ok(Self { archive, ids, label, skipped })
    }

    /// Also gives how many tiles are sound, absent ones included.
    fn of_stored(
        store: &Store,
        identity: &str,
        cover: &Cover,
    ) -> Result<Option<(Self, u64)>, RegionError> {
        let Some(saved) = Saved::new(store, identity, cover.clone()) else { return Ok(None) };
        if saved.info().browse_only {
            return Err(super::browse_only());
        }
        let mut label = PackLabel::new(saved.info().clone(), Quality::Exact);
        label.source = (!identity.starts_with(IMPORT_PREFIX)).then(|| identity.to_owned());
        label.is_versioned = label.source.is_some();
        let (reader, source) = (store.reader(), SourceKey::of(identity));
        let (mut ids, mut sound, mut skipped) = (Vec::new(), 0, 0);
        for listed in listed(store, identity, cover) {
            let id = listed?.id;
            let Some(tile) = reader.read(source, id) else {
                skipped += 1;
                continue;
            };
            sound += 1;
            label.quality = label.quality.min(tile.quality);
            label.is_versioned &=
                tile.freshness.validator == Validator::Version(label.info.version);
            ids.extend(tile.image.map(|_| id));
        }
        Ok(Some((Self { archive: Arc::new(saved), ids, label, skipped }, sound)))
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
        let Self { archive, mut ids, label, skipped } = self;
        let is_small = archive.info().tile_px == TILE_PX;
        let (recut, mut writer) = match output {
            Output::Archive(format) => (
                is_small.then(|| recut(&archive, None)).transpose()?,
                ArchiveWriter::create(path, format, replace)?,
            ),
            Output::Pack(None) if is_small || label.source.is_some() => {
                (None, ArchiveWriter::create_pack(path, label, replace)?)
            }
            Output::Pack(quality) => {
                let quality = quality.unwrap_or_default();
                let recut = recut(&archive, Some(quality))?;
                let label = PackLabel::new(recut.info().clone(), quality.min(label.quality));
                (Some(recut), ArchiveWriter::create_pack(path, label, replace)?)
            }
        };
        if let Some(recut) = &recut {
            ids = ids.into_iter().flat_map(|id| recut.made_from(id)).collect();
        }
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
}

impl fmt::Debug for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("tiles", &self.ids.len()).finish_non_exhaustive()
    }
}
