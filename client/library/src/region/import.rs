//! From an archive into the store.

use std::ops::ControlFlow;
use std::sync::{Arc, mpsc};
use std::{mem, panic, thread};

use pocketmap_cache::{Region, SourceKey, Store, StoreError};
use pocketmap_engine::Supply;
use pocketmap_render::{Cartography, Form, Recut};
use pocketmap_source::Archive;
use pocketmap_tile::content::is_whole;
use pocketmap_tile::{
    Cover, FailureKind, Freshness, Quality, SourceInfo, SourceTile, TILE_PX, TileId, Validator,
};

use super::completeness::{Depth, assess, record};
use super::draft::{Draft, free_identity};
use super::placeholders::Placeholders;
use super::{
    BATCH_BYTES, BATCH_TILES, IMPORT_PREFIX, MAX_TILES, RegionError, Tally, Watch, everything,
    is_import, is_same_area, parallel, recut, watched,
};
use crate::Source;

/// Three are in memory at most.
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
    /// Whether a region that has the name already is replaced. It stays as it is until the new one
    /// is whole and durable.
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
    if quality.is_some() && archive.info().vector {
        return Err(super::not_drawn());
    }
    let options = &ImportOptions { quality, ..options.clone() };
    let recut =
        quality.map(|quality| recut(archive, Form::Compact(quality), &Cartography::default()));
    store.refresh()?;
    let destination = Destination::new(store, &**archive, recut.as_ref(), options)?;
    let tiles = Tiles { archive: &**archive, recut: recut.as_ref() };
    let old = destination.region.as_ref().and_then(|region| store.region(&region.name)).cloned();
    match (destination.region.clone(), old) {
        (Some(region), Some(old)) if options.replace => {
            let draft = Draft::begin(store, IMPORT_PREFIX, &region.name)?;
            let replaced = replace(store, tiles, &destination, (&old, &draft), region, watch);
            // If this fails, the next import or `cache clear` does it.
            let _ = draft.discard(store);
            replaced
        }
        _ => add(store, tiles, &destination, watch),
    }
}

/// An archive's tiles, as they are or recoded.
#[derive(Clone, Copy)]
struct Tiles<'a> {
    archive: &'a dyn Archive,
    recut: Option<&'a Recut>,
}

/// Fills the gaps of a source, and changes nothing that is saved.
fn add(
    store: &mut Store,
    tiles: Tiles<'_>,
    destination: &Destination,
    watch: Watch<'_>,
) -> Result<Tally, RegionError> {
    store.exclusively(|store| {
        if let Some(region) = &destination.region {
            claim_name(store, region, destination)?;
        }
        Ok::<_, RegionError>(destination.describe(store, &destination.identity)?)
    })?;
    let source = SourceKey::of(&destination.identity);
    let tally = Sink::new(store, source, destination, watch).take(tiles, destination)?;
    if let Some(region) = &destination.region {
        let mut region = region.clone();
        let found = conclude(store, &mut region)?;
        record(store, &region, &found)?;
    }
    Ok(tally)
}

/// Reads all of the archive into a draft, and only then lets it take the old region's place.
fn replace(
    store: &mut Store,
    tiles: Tiles<'_>,
    destination: &Destination,
    (old, draft): (&Region, &Draft),
    mut region: Region,
    watch: Watch<'_>,
) -> Result<Tally, RegionError> {
    let tally = Sink::new(store, draft.source(), destination, watch).take(tiles, destination)?;
    if tally.skipped > 0 {
        check_nothing_is_lost(store, old, draft, &destination.info)?;
    }
    if is_import(&region) {
        region.source.clone_from(&draft.region.source);
    } else {
        // Until the new region is in place, this keeps its tiles from being evicted.
        store.add_draft(region.clone())?;
        draft.copy_to(store, &region, &Placeholders::default())?;
    }
    let found = conclude(store, &mut region)?;
    region.complete = found.complete;
    region.tiles = found.tiles;
    store.exclusively(|store| {
        draft.check(store)?;
        destination.describe(store, &region.source)?;
        let info = destination.region_info(store);
        Ok(store.put_described_region(region, Some(info)).map(|()| tally)?)
    })
}

/// Fails if the draft, whose tiles are so described, lacks a map anywhere that the old region has one.
fn check_nothing_is_lost(
    store: &Store,
    old: &Region,
    draft: &Draft,
    info: &SourceInfo,
) -> Result<(), RegionError> {
    let reader = store.reader();
    let old_cut_levels = store.region_info(&old.name).unwrap_or_default().cut_levels();
    let mut tiles = 0;
    for listed in store.list_cover(SourceKey::of(&old.source), &old.cover) {
        let (id, image_bytes) = listed?;
        let level = (id.level() + old_cut_levels).saturating_sub(info.cut_levels());
        let same_ground = TileId::containing(id.centre(), level);
        tiles +=
            u64::from(image_bytes.is_some() && reader.read(draft.source(), same_ground).is_none());
    }
    if tiles > 0 { Err(RegionError::Damaged { name: old.name.clone(), tiles }) } else { Ok(()) }
}

/// Assesses a region whose archive has been read to its end.
fn conclude(store: &Store, region: &mut Region) -> Result<Tally, StoreError> {
    if !is_import(region) {
        return assess(store, region, Depth::Records);
    }
    // It has whatever it came with.
    region.complete = true;
    region.tiles = 0;
    assess(store, region, Depth::Catalog)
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
        let label = if recut.is_none() { archive.label() } else { None };
        let info =
            recut.map(Recut::info).or(label.map(|label| &label.info)).unwrap_or(archive.info());
        let min_quality = quality.min(options.quality.unwrap_or(quality));
        let labelled_source = label.and_then(|label| label.source.as_deref());
        let network_source = options.into.as_ref().map(Source::identity).or(labelled_source);
        let name = options.name.as_ref().or(network_source.is_none().then_some(&info.name));
        let identity = match network_source {
            Some(identity) => identity.to_owned(),
            None => own_identity(store, name.map_or("", String::as_str)),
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
            region: name.map(|name| Region::new(name, &identity, cover, min_quality)),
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

    /// Gives the store the metadata of the source that the tiles are filed under.
    fn describe(&self, store: &mut Store, identity: &str) -> Result<(), StoreError> {
        let source = store.source(identity)?;
        if store.info(source).is_none() || identity.starts_with(IMPORT_PREFIX) {
            // Stale from the start, so that a network source is asked for its own when it can be.
            store.set_info(source, &self.info, &Freshness::default())?;
        }
        Ok(())
    }

    fn region_info(&self, store: &Store) -> SourceInfo {
        match store.info(SourceKey::of(&self.identity)) {
            Some((known, _)) if !self.identity.starts_with(IMPORT_PREFIX) => {
                self.info.clone().including(&known)
            }
            _ => self.info.clone(),
        }
    }
}

/// What an import's tiles are filed under: the same as before, if it is going on.
fn own_identity(store: &Store, name: &str) -> String {
    match store.region(name).filter(|old| is_import(old)) {
        Some(old) => old.source.clone(),
        None => free_identity(store, IMPORT_PREFIX, name),
    }
}

/// Puts a region in the store, unless that would mix its tiles with those of another map.
fn claim_name(store: &mut Store, region: &Region, to: &Destination) -> Result<(), RegionError> {
    let info = to.region_info(store);
    let Some(old) = store.region(&region.name) else {
        return Ok(store.put_described_region(region.clone(), Some(info))?);
    };
    let is_same_map = !is_import(old) || store.region_info(&old.name).is_none_or(|old| old == info);
    if is_same_area(old, region) && old.quality == region.quality && is_same_map {
        Ok(())
    } else {
        Err(RegionError::Taken(region.name.clone()))
    }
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

impl<'a, 'w> Sink<'a, 'w> {
    fn new(store: &'a mut Store, source: SourceKey, to: &Destination, watch: Watch<'w>) -> Self {
        let freshness = Freshness {
            checked_s: store.clock_s(),
            lifetime_s: Freshness::DEFAULT_LIFETIME_S,
            validator: to.validator.clone(),
        };
        Self { store, source, freshness, quality: to.quality, tally: Tally::default(), watch }
    }

    fn take(mut self, tiles: Tiles<'_>, to: &Destination) -> Result<Tally, RegionError> {
        match tiles.recut {
            Some(recut) => self.recode(tiles.archive, recut)?,
            None => self.copy(tiles.archive)?,
        }
        if let Some(region) = &to.region
            && to.claims_absence
            && self.tally.skipped == 0
        {
            self.note_absent(&region.cover)?;
        }
        Ok(Tally { tiles: self.tally.done, ..self.tally })
    }

    /// One thread reads while this one writes.
    fn copy(&mut self, archive: &dyn Archive) -> Result<(), RegionError> {
        let (sender, batches) = mpsc::sync_channel(0);
        let read = move || {
            let (mut gatherer, mut broken) = (Gatherer::default(), 0);
            let skipped = archive.scan(&mut |id, image| {
                if !is_whole(image, archive.info().vector) {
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

    /// Stores the absence of each tile of a cover that the store has no image of.
    fn note_absent(&mut self, cover: &Cover) -> Result<(), RegionError> {
        let (reader, source) = (self.store.reader(), self.source);
        let mut gatherer = Gatherer::default();
        for id in
            cover.tiles().filter(|&id| reader.read(source, id).is_none_or(|it| it.image.is_none()))
        {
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
            } else {
                // A pack is made only of a complete region.
                tile.freshness.lifetime_s = Freshness::CONFIRMED_LIFETIME_S;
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
        self.store.offer(self.source, &batch, self.freshness.checked_s)?;
        self.tally = tally;
        watched(self.watch, &self.tally)
    }
}
