//! Tiles and stores for tests.

use std::ops::Range;

use pocketmap_cache::{Limit, SourceKey, Store, StoreOptions};
use pocketmap_tile::{Freshness, Quality, SourceTile, TileId, Validator};

pub(crate) const MAP: &str = "map";
pub(crate) const LEVEL: u8 = 16;

pub(crate) fn map() -> SourceKey {
    SourceKey::of(MAP)
}

/// The nth tile along the Z curve.
pub(crate) fn id(n: u64) -> TileId {
    TileId::from_key(u64::from(LEVEL) << 56 | n).unwrap()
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
