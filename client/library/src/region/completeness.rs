//! Whether a region is complete. Everything that says so asks [`assess_each`].

use pocketmap_cache::{Region, SourceKey, Store, StoreError};
use pocketmap_tile::image::Decoder;
use pocketmap_tile::{SourceTile, TileId, content};

use super::{RegionError, Tally, Watch, is_import, is_same_area, named, watched};

/// How closely the tiles are looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Depth {
    /// The catalog is believed. That can show a region to have lost tiles, but not make it complete.
    Catalog,
    /// Each tile is read, which checks its checksum and its quality.
    Records,
    /// Each image is decoded too.
    Pixels,
}

/// How much of a region is stored, as the catalog has it. No image is read.
pub fn tally(store: &Store, region: &Region) -> Result<Tally, StoreError> {
    assess(store, region, Depth::Catalog)
}

/// Reads and decodes every tile of a region. One that is missing, damaged or of too low a quality
/// is not [done](Tally::done), and then the region is no longer called complete.
pub fn verify(store: &mut Store, name: &str, watch: Watch<'_>) -> Result<Tally, RegionError> {
    let region = named(store, name)?;
    let tally = assess_each(store, &region, Depth::Pixels, |tally, _| watched(watch, tally))?;
    match record(store, &region, &tally) {
        // What was found must be told even where the disk cannot be written.
        Ok(()) | Err(RegionError::Store(_)) => Ok(tally),
        Err(error) => Err(error),
    }
}

pub(super) fn assess(store: &Store, region: &Region, depth: Depth) -> Result<Tally, StoreError> {
    assess_each(store, region, depth, |_, _| Ok(()))
}

/// Counts a region's tiles, and decides whether it is complete. `each` is given the count so far
/// after every tile, with the tile if it was read and counts.
pub(super) fn assess_each<E: From<StoreError>>(
    store: &Store,
    region: &Region,
    depth: Depth,
    mut each: impl FnMut(&Tally, Option<(TileId, &SourceTile)>) -> Result<(), E>,
) -> Result<Tally, E> {
    let (reader, source) = (store.reader(), SourceKey::of(&region.source));
    let mut decoder = Decoder::default();
    let is_vector = store.region_info(&region.name).is_some_and(|info| info.vector);
    let mut is_sound = |tile: &SourceTile| match &tile.image {
        Some(_) if tile.quality < region.quality => false,
        Some(image) if depth == Depth::Pixels => {
            content::check(image, is_vector, &mut decoder).is_ok()
        }
        Some(_) => true,
        None => counts_as_absent(tile, region),
    };

    // An import has the tiles that it came with, which are known once it has been read to its end.
    let tiles = if is_import(region) { region.tiles } else { region.cover.count() };
    let mut tally = Tally { tiles, ..Tally::default() };
    let mut has_map = false;
    for listed in store.list_cover(source, &region.cover) {
        let (id, image_bytes) = listed?;
        let is_believed = depth == Depth::Catalog && (image_bytes.is_some() || region.complete);
        let tile = if is_believed { None } else { reader.read(source, id).filter(&mut is_sound) };
        if is_believed || tile.is_some() {
            tally.count(image_bytes.map(u64::from));
            has_map |= image_bytes.is_some() && region.cover.detail_levels().contains(&id.level());
        }
        each(&tally, tile.as_ref().map(|tile| (id, tile)))?;
    }
    tally.tiles = tally.tiles.max(tally.done);
    let can_become_complete = depth != Depth::Catalog && !is_import(region);
    tally.complete = tally.missing() == 0 && has_map && (region.complete || can_become_complete);
    Ok(tally)
}

/// Whether a stored "not found" is one that a region may count on. Those of a complete region
/// were when it became so, though a store of format 1, or a rebuilt catalog, may not say so.
pub(super) fn counts_as_absent(tile: &SourceTile, region: &Region) -> bool {
    tile.is_confirmed_absence() || region.complete
}

/// Writes down whether a region is complete.
pub(super) fn record(store: &mut Store, region: &Region, tally: &Tally) -> Result<(), RegionError> {
    store.exclusively(|store| {
        let stored = store.region(&region.name);
        let stored = stored.filter(|it| is_same_area(it, region) && it.quality == region.quality);
        let Some(mut stored) = stored.cloned() else {
            return Err(RegionError::Superseded(region.name.clone()));
        };
        if stored.complete != tally.complete {
            stored.complete = tally.complete;
            stored.tiles = tally.tiles;
            store.put_region(stored)?;
        }
        Ok(())
    })
}
