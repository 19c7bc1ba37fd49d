//! What a store holds of a region: reading it, counting it and checking it, with no network.

use std::sync::{Arc, Mutex};

use pocketmap_cache::{Reader, Region, Selection, SourceKey, Store, StoreError, StoredTile};
use pocketmap_source::{Archive, ArchiveError};
use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Bounds, Bytes, Cover, MAX_LEVEL, SourceInfo, TileId};

use super::{RegionError, Tally, Watch, is_import, watched};

/// The stored tiles of a source that a cover has.
pub(super) struct Saved {
    reader: Reader,
    source: SourceKey,
    cover: Cover,
    info: SourceInfo,
    /// A store that is open for the sake of this alone.
    _store: Option<Mutex<Store>>,
}

impl Saved {
    pub(super) fn new(store: &Store, identity: &str, cover: Cover) -> Option<Self> {
        let source = SourceKey::of(identity);
        Some(Self {
            reader: store.reader(),
            source,
            cover,
            info: store.info(source)?.0,
            _store: None,
        })
    }
}

impl Archive for Saved {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let tile = self.cover.contains(id).then(|| self.reader.read(self.source, id));
        Ok(tile.flatten().and_then(|tile| tile.image))
    }
}

/// The region or the import of a name as a map of its own, if there is one. The store stays open
/// while the map is in use.
pub fn open_saved(store: Store, name: &str) -> Option<Arc<dyn Archive>> {
    let region = store.region(name)?;
    let mut saved = Saved::new(&store, &region.source, region.cover.clone())?;
    if region.cover != everything() {
        let (info, levels) = (&mut saved.info, region.cover.detail_levels());
        let zoom = |level: u8| super::zoom_of(info, level);
        let start_zoom = info.zoom.max(zoom(*levels.start())).min(zoom(*levels.end()));
        if !region.cover.contains(TileId::containing(info.centre.project(), *levels.end())) {
            info.centre = region.cover.bounds().centre();
        }
        info.zoom = start_zoom;
        info.max_level = info.max_level.min(*levels.end()).max(info.min_level);
    }
    Some(Arc::new(Saved { _store: Some(Mutex::new(store)), ..saved }))
}

/// The cover that pins all of a source.
pub(super) fn everything() -> Cover {
    Cover::of_box(Bounds::WORLD, 0..=MAX_LEVEL)
}

/// What the catalog lists of a source within a cover, word of absent tiles included.
pub(super) fn listed<'a>(
    store: &'a Store,
    identity: &str,
    cover: &'a Cover,
) -> impl Iterator<Item = Result<StoredTile, StoreError>> + 'a {
    let mut selection = Selection::default();
    selection.source = Some(SourceKey::of(identity));
    store.list(&selection).filter(|tile| tile.as_ref().map_or(true, |tile| cover.contains(tile.id)))
}

/// How many tiles a region should have. An import has those that it came with.
fn expected_tiles(region: &Region) -> u64 {
    if is_import(region) { region.tiles } else { region.cover.count() }
}

/// How much of a region is stored, as the catalog has it. No tile is read.
pub fn tally(store: &Store, region: &Region) -> Result<Tally, StoreError> {
    let mut tally = Tally { tiles: expected_tiles(region), ..Tally::default() };
    for tile in listed(store, &region.source, &region.cover) {
        tally.count(tile?.image_bytes.map(u64::from));
    }
    tally.tiles = tally.tiles.max(tally.done);
    Ok(tally)
}

/// Reads and decodes every tile of a region. One that is missing, damaged or of too low a quality
/// is not [done](Tally::done), and then the region is no longer called complete.
pub fn verify(store: &mut Store, name: &str, watch: Watch<'_>) -> Result<Tally, RegionError> {
    let mut region = store.region(name).ok_or_else(|| RegionError::Unknown(name.into()))?.clone();
    let (reader, source) = (store.reader(), SourceKey::of(&region.source));
    let side_px = store.info(source).map_or(pocketmap_tile::TILE_PX, |(info, _)| info.tile_px);
    let mut decoder = Decoder::default();
    let mut tally = Tally { tiles: expected_tiles(&region), ..Tally::default() };
    for listed in listed(store, &region.source, &region.cover) {
        let sound = reader.read(source, listed?.id).filter(|tile| {
            let decodes = |image: &Bytes| decoder.decode_rows(image, side_px, |_, _| {}).is_ok();
            tile.quality >= region.quality && tile.image.as_ref().is_none_or(decodes)
        });
        if let Some(tile) = sound {
            tally.count(tile.image.map(|image| image.len() as u64));
        }
        watched(watch, &tally)?;
    }
    tally.tiles = tally.tiles.max(tally.done);
    if region.complete && tally.missing() > 0 {
        region.complete = false;
        // The holes are the news, and they must be told even where the disk cannot be written.
        let _ = store.put_region(region);
    }
    Ok(tally)
}
