//! Tiles and stores for tests.

use std::ops::Range;
use std::sync::Arc;

use pocketmap_cache::disk::{Disk, Simulated};
use pocketmap_cache::{Limit, Region, SourceKey, Store, StoreOptions};
use pocketmap_tile::{Bounds, Cover, Freshness, Quality, SourceTile, TileId, Validator};

pub(crate) const MAP: &str = "map";
pub(crate) const LEVEL: u8 = 16;
pub(crate) const DAY_S: u32 = 24 * 3600;
pub(crate) const CATALOG: &str = "pocketmap-catalog-";
pub(crate) const BLOCK: &str = "pocketmap-block-";

pub(crate) fn map() -> SourceKey {
    SourceKey::of(MAP)
}

/// The nth tile along the Z curve, from a place in the Pacific.
pub(crate) fn id(n: u64) -> TileId {
    TileId::from_key(u64::from(LEVEL) << 56 | 1 << 29 | n).unwrap()
}

/// A tile whose bytes follow from its number and its edition.
pub(crate) fn tile(n: u64, edition: u32, bytes: usize) -> SourceTile {
    let mut random = fastrand::Rng::with_seed(n << 20 | u64::from(edition));
    let mut image = vec![0; bytes];
    random.fill(&mut image);
    let freshness =
        Freshness { checked_s: 0, lifetime_s: 60, validator: Validator::Version(edition) };
    SourceTile { image: Some(image.into()), quality: Quality::Good, freshness }
}

pub(crate) fn tiles(numbers: Range<u64>, bytes: usize) -> Vec<(TileId, SourceTile)> {
    numbers.map(|n| (id(n), tile(n, 0, bytes))).collect()
}

pub(crate) fn limited(limit: Limit) -> StoreOptions {
    let mut options = StoreOptions::default();
    options.limit = Some(limit);
    options
}

/// Looks at tiles and stores them, as a map does.
pub(crate) fn browse(store: &mut Store, numbers: Range<u64>, bytes: usize, now_s: u32) {
    store.visit(map(), &numbers.clone().map(id).collect::<Vec<_>>(), now_s);
    store.write(map(), &tiles(numbers, bytes), now_s).unwrap();
}

/// How many of some tiles the store has. Each must be right.
pub(crate) fn count_stored(store: &Store, numbers: Range<u64>) -> usize {
    let reader = store.reader();
    let found = numbers.filter_map(|n| Some((n, reader.read(map(), id(n))?)));
    found.inspect(|(n, found)| assert_eq!(*found, tile(*n, 0, found.image_bytes()))).count()
}

/// A region of the tiles from `first`, a multiple of `count`, which is a power of four.
pub(crate) fn region(name: &str, first: u64, count: u64) -> Region {
    let (corner, far_corner) =
        (id(first).centre().unproject(), id(first + count - 1).centre().unproject());
    let bounds =
        Bounds { west: corner.lon, north: corner.lat, east: far_corner.lon, south: far_corner.lat };
    let cover = Cover::of_box(bounds, LEVEL..=LEVEL);
    assert_eq!(cover.count(), count);
    Region::new(name, MAP, cover, Quality::Good)
}

pub(crate) fn open(disk: &Arc<Simulated>, options: &StoreOptions) -> Store {
    Store::open_on(disk.clone(), options, 0).unwrap()
}

pub(crate) fn reopen(disk: &Arc<Simulated>) -> Store {
    open(disk, &StoreOptions::default())
}

pub(crate) fn new_store(options: &StoreOptions) -> (Arc<Simulated>, Store) {
    let disk = Arc::default();
    let store = open(&disk, options);
    (disk, store)
}

pub(crate) fn copy_of(disk: &Simulated) -> Arc<Simulated> {
    let copy = Simulated::default();
    for name in disk.names().unwrap() {
        copy.write(&name, 0, &contents(disk, &name)).unwrap();
    }
    Arc::new(copy)
}

pub(crate) fn names(disk: &Simulated, prefix: &str) -> Vec<String> {
    disk.names().unwrap().into_iter().filter(|name| name.starts_with(prefix)).collect()
}

pub(crate) fn contents(disk: &Simulated, name: &str) -> Vec<u8> {
    let mut bytes = vec![0; disk.length(name).unwrap() as usize];
    disk.read(name, 0, &mut bytes).unwrap();
    bytes
}

pub(crate) fn flip_bit(disk: &Simulated, name: &str, offset: u64) {
    let mut byte = [0];
    disk.read(name, offset, &mut byte).unwrap();
    disk.write(name, offset, &[byte[0] ^ 1 << (offset % 8)]).unwrap();
}

pub(crate) fn remove_catalog(disk: &Simulated) {
    names(disk, CATALOG).iter().for_each(|name| disk.remove(name).unwrap());
}
