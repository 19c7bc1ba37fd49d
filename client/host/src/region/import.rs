//! From an archive into the store.

use std::ops::ControlFlow;
use std::sync::{Arc, mpsc};
use std::{mem, panic, thread};

use pocketmap_cache::{Region, SourceKey, Store};
use pocketmap_engine::Supply;
use pocketmap_source::Archive;
use pocketmap_tile::{
    Cover, FailureKind, Freshness, Quality, SourceInfo, SourceTile, TILE_PX, TileId, Validator,
};

use super::recut::{Recut, recut};
use super::saved::{everything, listed};
use super::whole::is_whole;
use super::{IMPORT_PREFIX, MAX_TILES, RegionError, Tally, Watch, parallel, watched};
use crate::Source;

/// Tiles go to the store in batches of this size. Three are in memory at most.
const BATCH_BYTES: usize = 2 << 20;
const BATCH_TILES: usize = 8192;

type Batch = Vec<(TileId, SourceTile)>;

/// Where [`import`] puts an archive's tiles, and in what form.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The name of the region that pins the tiles. Without one, the tiles of a network source are
    /// ordinary cached tiles, and any others take the archive's own name.
    pub name: Option<String>,
    /// The network source whose tiles these are. A pack may know it by itself. For our own server,
    /// tiles that are not 64 px are recoded.
    pub into: Option<Source>,
    /// The quality of the compact tiles to recode them into, instead of keeping their bytes.
    pub quality: Option<Quality>,
    /// Whether a region that has the name already is removed first.
    pub replace: bool,
}

/// Copies an archive's tiles into the store. A bad tile is [skipped](Tally::skipped). After any
/// error, the same call goes on with the import.
pub fn import(
    store: &mut Store,
    archive: &Arc<dyn Archive>,
    options: &ImportOptions,
    watch: Watch<'_>,
) -> Result<Tally, RegionError> {
    let tile_px = archive.info().tile_px;
    let quality = match options.into.as_ref().map(Source::supply) {
        None => options.quality,
        Some(Supply::Remote(rules)) if !rules.batches => match options.quality {
            Some(_) => {
                return Err(RegionError::TileSize { found_px: TILE_PX, expected_px: tile_px });
            }
            None => None,
        },
        Some(_) => options.quality.or((tile_px != TILE_PX).then(Quality::default)),
    };
    let options = &ImportOptions { quality, ..options.clone() };
    let recut = quality.map(|quality| recut(archive, Some(quality))).transpose()?;
    let Destination { identity, info, quality, validator, region, claims_absence } =
        Destination::new(store, &**archive, recut.as_ref(), options)?;
    if let Some(region) = &region {
        claim_name(store, region, &info, options.replace)?;
    }
    let source = store.source(&identity)?;
    let now_s = store.clock_s();
    if store.info(source).is_none() || identity.starts_with(IMPORT_PREFIX) {
        // Stale from the start, so that a network source is asked for its own when it can be.
        store.set_info(source, &info, &Freshness::default())?;
    }
    let freshness =
        Freshness { checked_s: now_s, lifetime_s: Freshness::DEFAULT_LIFETIME_S, validator };
    let mut sink = Sink { store, source, freshness, quality, tally: Tally::default(), watch };
    match &recut {
        Some(recut) => sink.recode(&**archive, recut)?,
        None => sink.copy(&**archive)?,
    }
    let Some(mut region) = region else { return Ok(sink.finished()) };
    if claims_absence && sink.tally.skipped == 0 {
        sink.note_absent(&region.cover)?;
    }
    let tally = sink.finished();
    region.tiles = listed(store, &identity, &region.cover)
        .try_fold(0, |count, tile| tile.map(|_| count + 1))?;
    region.complete = super::is_import(&region) || region.tiles == region.cover.count();
    store.put_region(region)?;
    Ok(tally)
}

/// Whose tiles an archive's become.
struct Destination {
    identity: String,
    info: SourceInfo,
    /// What the tiles keep, at the most, of their first source's pixels.
    quality: Quality,
    validator: Validator,
    region: Option<Region>,
    /// Whether the source is known to lack what the region has and the archive has not.
    claims_absence: bool,
}

impl Destination {
    fn new(
        store: &Store,
        archive: &dyn Archive,
        recut: Option<&Recut>,
        options: &ImportOptions,
    ) -> Result<Self, RegionError> {
        let quality = archive.label().map_or(Quality::Exact, |label| label.quality);
        // Recoded tiles are no longer the ones that a label speaks of.
        let label = archive.label().filter(|_| recut.is_none());
        let info =
            recut.map(Recut::info).or(label.map(|label| &label.info)).unwrap_or(archive.info());
        let least_quality = quality.min(options.quality.unwrap_or(quality));
        let labelled_source = label.and_then(|label| label.source.as_deref());
        let network_source = options.into.as_ref().map(Source::identity).or(labelled_source);
        let name = options.name.as_ref().or(network_source.is_none().then_some(&info.name));
        let identity = match network_source {
            Some(identity) => identity.to_owned(),
            None => format!("{IMPORT_PREFIX}{}", name.map_or("", String::as_str)),
        };

        let known = network_source.and_then(|identity| store.info(SourceKey::of(identity)));
        let known = known.map(|(known, _)| known);
        if let Some(known) = known.as_ref().filter(|known| known.tile_px != info.tile_px) {
            return Err(RegionError::TileSize {
                found_px: info.tile_px,
                expected_px: known.tile_px,
            });
        }
        let is_versioned = label.is_some_and(|label| label.is_versioned)
            || known.is_some_and(|known| known.version == info.version && info.version != 0);
        let labelled_cover = label.and_then(|label| label.cover.clone());
        let labelled_cover = labelled_cover
            .filter(|cover| super::count(cover).is_ok_and(|tiles| tiles <= MAX_TILES));
        let claims_absence = network_source.is_some() && labelled_cover.is_some();
        let cover = match network_source {
            Some(_) => labelled_cover
                .unwrap_or_else(|| Cover::of_box(info.bounds, info.min_level..=info.max_level)),
            None => everything(),
        };
        Ok(Self {
            region: name.map(|name| Region::new(name, &identity, cover, least_quality)),
            identity,
            info: info.clone(),
            quality,
            validator: if is_versioned {
                Validator::Version(info.version)
            } else {
                Validator::None
            },
            claims_absence,
        })
    }
}

/// Puts a region in the store, unless that would mix its tiles with those of another map.
fn claim_name(
    store: &mut Store,
    region: &Region,
    info: &SourceInfo,
    replace: bool,
) -> Result<(), RegionError> {
    if let Some(old) = store.region(&region.name) {
        let has_same_info =
            || store.info(SourceKey::of(&old.source)).is_none_or(|(old, _)| old == *info);
        let is_same = (&old.source, &old.cover, old.quality)
            == (&region.source, &region.cover, region.quality)
            && (!super::is_import(old) || has_same_info());
        if replace {
            store.remove_region(&region.name)?;
        } else if !is_same {
            return Err(RegionError::Taken(region.name.clone()));
        } else if old.complete {
            return Ok(());
        }
    }
    Ok(store.put_region(region.clone())?)
}

struct Sink<'a, 'w> {
    store: &'a mut Store,
    source: SourceKey,
    freshness: Freshness,
    quality: Quality,
    tally: Tally,
    watch: Watch<'w>,
}

/// Gathers tiles until there are enough to write.
#[derive(Default)]
struct Gatherer {
    batch: Batch,
    bytes: usize,
}

impl Gatherer {
    fn add(&mut self, id: TileId, tile: SourceTile) -> Option<Batch> {
        self.bytes += tile.image_bytes();
        self.batch.push((id, tile));
        (self.bytes >= BATCH_BYTES || self.batch.len() == BATCH_TILES)
            .then(|| mem::take(self).batch)
    }
}

impl Sink<'_, '_> {
    /// One thread reads while this one writes.
    fn copy(&mut self, archive: &dyn Archive) -> Result<(), RegionError> {
        let (sender, batches) = mpsc::sync_channel(0);
        let read = move || {
            let (mut gatherer, mut broken) = (Gatherer::default(), 0);
            let skipped = archive.scan(&mut |id, image| {
                if !is_whole(image) {
                    broken += 1;
                    return ControlFlow::Continue(());
                }
                let tile = SourceTile {
                    image: Some(image.into()),
                    ..SourceTile::absent(Freshness::default())
                };
                match gatherer.add(id, tile).map(|batch| sender.send(batch)) {
                    Some(Err(_)) => ControlFlow::Break(()),
                    _ => ControlFlow::Continue(()),
                }
            });
            // The writer has gone only if it has an error of its own to report.
            let _ = sender.send(gatherer.batch);
            skipped.map(|skipped| skipped + broken)
        };
        thread::scope(|scope| {
            let reader = scope.spawn(read);
            batches.into_iter().try_for_each(|batch| self.write(batch))?;
            self.tally.skipped =
                reader.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?;
            Ok(())
        })
    }

    fn recode(&mut self, archive: &dyn Archive, recut: &Recut) -> Result<(), RegionError> {
        let (mut ids, skipped) = super::list_archive(archive)?;
        ids.sort_unstable_by_key(|id| id.key());
        self.tally.skipped = skipped;
        self.tally.tiles = ids.iter().map(|&id| recut.made_from(id).len() as u64).sum();
        let cut = |&id: &TileId| -> Result<Batch, _> {
            recut
                .made_from(id)
                .into_iter()
                .map(|id| recut.read(id).map(|tile| (id, tile)))
                .collect()
        };
        let mut gatherer = Gatherer::default();
        for tiles in parallel::map(&ids, cut) {
            match tiles {
                Err(failure) if failure.kind == FailureKind::Garbled => self.tally.skipped += 1,
                tiles => {
                    for (id, tile) in tiles?.into_iter().filter(|(_, tile)| tile.image.is_some()) {
                        gatherer.add(id, tile).map_or(Ok(()), |batch| self.write(batch))?;
                    }
                }
            }
            watched(self.watch, &self.tally)?;
        }
        self.write(gatherer.batch)
    }

    /// Stores word that the source lacks each tile of a cover that the store lacks.
    fn note_absent(&mut self, cover: &Cover) -> Result<(), RegionError> {
        let (reader, source) = (self.store.reader(), self.source);
        let mut gatherer = Gatherer::default();
        for id in cover.tiles().filter(|&id| reader.read(source, id).is_none()) {
            let absent = SourceTile::absent(Freshness::default());
            gatherer.add(id, absent).map_or(Ok(()), |batch| self.write(batch))?;
        }
        self.write(gatherer.batch)
    }

    fn write(&mut self, mut batch: Batch) -> Result<(), RegionError> {
        batch.sort_by_cached_key(|(id, _)| id.key());
        batch.dedup_by_key(|(id, _)| *id);
        for (_, tile) in &mut batch {
            tile.freshness = self.freshness.clone();
            if tile.image.is_some() {
                tile.quality = tile.quality.min(self.quality);
            }
        }
        let mut tally = self.tally;
        batch
            .iter()
            .for_each(|(_, tile)| tally.count(tile.image.as_ref().map(|image| image.len() as u64)));
        // Another region may need the better copy that is there.
        let reader = self.store.reader();
        batch.retain(|(id, tile)| {
            let is_better = |held: SourceTile| held.image.is_some() && held.quality > tile.quality;
            tile.quality == Quality::Exact || !reader.read(self.source, *id).is_some_and(is_better)
        });
        self.store.write(self.source, &batch, self.freshness.checked_s)?;
        self.tally = tally;
        watched(self.watch, &self.tally)
    }

    fn finished(self) -> Tally {
        Tally { tiles: self.tally.done, ..self.tally }
    }
}
