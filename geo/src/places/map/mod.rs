//! The places of a vector map: its towns, streets, peaks and points of interest.

mod features;
mod lines;
mod towns;

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::{Bytes, LatLon, TileId};

use self::features::{Shape, for_each_place};
use self::lines::Lines;
use self::towns::Towns;
use super::{Place, Sink};

/// The most tiles of a map that are indexed: a large country. Past it, the finest levels are left out.
pub const MAX_INDEXED_TILES: usize = 2_000_000;

/// Every schema has its villages by this level, whose tiles reach some kilometres past a small area.
const TOWN_LEVEL: u8 = 12;

/// The pieces of a street are joined within a tile of this level, so that few are held at a time.
const JOINING_LEVEL: u8 = 11;

/// Gives each place of some vector tiles once. A tile that is damaged gives what can be read of it.
pub fn places_of_map<E>(
    mut ids: Vec<TileId>,
    mut read: impl FnMut(TileId) -> Result<Option<Bytes>, E>,
    sink: Sink<'_>,
) -> Result<(), E> {
    ids.sort_unstable_by_key(|id| id.key());
    if let Some(too_fine) = ids.get(MAX_INDEXED_TILES).map(|id| id.level()) {
        ids.retain(|id| id.level() < too_fine);
    }
    let finest = ids.last().map_or(0, |id| id.level());
    let has = |id: TileId| ids.binary_search_by_key(&id.key(), |it| it.key()).is_ok();
    let mut each_place = |id: TileId, each: &mut dyn FnMut(Place, Shape)| {
        read(id).map(|tile| for_each_place(id, tile.as_deref().unwrap_or_default(), each))
    };

    let (mut towns, mut seen) = (Towns::default(), Seen::default());
    for &id in ids.iter().rev().filter(|id| id.level() <= TOWN_LEVEL.max(ids[0].level())) {
        each_place(id, &mut |place, shape| {
            if matches!(shape, Shape::Label) && seen.is_new(&place, id) {
                towns.add(&place);
            }
        })?;
    }

    // The finest tiles come first, since they say best where a place is.
    let (mut seen, mut lines) = (Seen::default(), Lines::default());
    let group = |id: &TileId| (id.level(), id.ancestor(id.level().saturating_sub(JOINING_LEVEL)));
    for neighbours in ids.chunk_by(|a, b| group(a) == group(b)).rev() {
        for &id in neighbours {
            each_place(id, &mut |place, shape| match shape {
                Shape::Label if seen.is_new(&place, id) => sink(towns.with_town(place)),
                Shape::Point if !has(TileId::containing(place.at.project(), id.level() + 1)) => {
                    sink(towns.with_town(place));
                }
                Shape::Piece(extent) if id.level() == finest => lines.add(place, extent),
                _ => {}
            })?;
            if lines.is_full() {
                lines.drain(&towns, sink);
            }
        }
        lines.drain(&towns, sink);
    }
    Ok(())
}

/// The labels of towns and the like, which come again at every level.
#[derive(Default)]
struct Seen {
    hasher: RandomState,
    /// Where each name has been, by its hash.
    places: HashMap<u64, Vec<LatLon>>,
}

impl Seen {
    /// A name that has been in this many places is a word, such as Neudorf. Only the last are kept.
    const MAX_NAMESAKES: usize = 256;

    fn is_new(&mut self, place: &Place, id: TileId) -> bool {
        // A coarse tile rounds a position, and may have a label of its own for the same town.
        let reach_m = (EQUATOR_M / f64::from(1u32 << id.level()) / 256.0).max(1000.0);
        let earlier =
            self.places.entry(self.hasher.hash_one((&place.name, &place.kind))).or_default();
        let is_new = earlier
            .iter()
            .rev()
            .take(Self::MAX_NAMESAKES)
            .all(|at| at.distance_m(place.at) > reach_m);
        earlier.extend(is_new.then_some(place.at));
        is_new
    }
}
