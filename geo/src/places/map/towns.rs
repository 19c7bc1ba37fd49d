//! Which town a place is in. Tiles have no boundaries of towns, so it is the nearest, where a
//! city reaches further than a village.

use std::collections::HashMap;

use pocketmap_tile::{LatLon, TileId};

use crate::places::{Place, kinds};

/// Towns are filed under tiles of this level, which are 20 km wide at 60° north.
const LEVEL: u8 = 10;

/// How far a village reaches at most.
const MAX_DISTANCE_M: f64 = 8_000.0;

/// The most towns of one tile. The Netherlands has a tenth of this.
const MAX_TOWNS: usize = 1_000;

/// A capital or a city of less importance has under 50,000 people, and reaches as far as a town.
const LARGE_CITY: f64 = 0.647;

struct Town {
    name: Box<str>,
    at: LatLon,
    reach: f64,
}

#[derive(Default)]
pub(super) struct Towns(HashMap<TileId, Vec<Town>>);

impl Towns {
    pub(super) fn add(&mut self, place: &Place) {
        let is_small_city =
            place.importance > kinds::importance("city") && place.importance < LARGE_CITY;
        let Some(reach) = kinds::town_reach(&place.kind) else { return };
        let reach = kinds::town_reach("town").filter(|_| is_small_city).unwrap_or(reach);
        let towns = self.0.entry(TileId::containing(place.at.project(), LEVEL)).or_default();
        if towns.len() < MAX_TOWNS {
            towns.push(Town { name: place.name.as_str().into(), at: place.at, reach });
        }
    }

    /// Its name, or nothing.
    pub(super) fn nearest(&self, at: LatLon) -> &str {
        let own = TileId::containing(at.project(), LEVEL);
        let (x, y) = (i64::from(own.x()), i64::from(own.y()));
        let around =
            (0..9).filter_map(|step| TileId::wrapping(LEVEL, x + step % 3 - 1, y + step / 3 - 1));
        let towns = around.filter_map(|id| self.0.get(&id)).flatten();
        let distances = towns.map(|town| (town.at.distance_m(at) / town.reach, &*town.name));
        let nearest =
            distances.filter(|it| it.0 <= MAX_DISTANCE_M).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or("", |(_, name)| name)
    }

    /// A town, and anything larger, is in none.
    pub(super) fn with_town(&self, mut place: Place) -> Place {
        if place.importance < kinds::importance("village") {
            place.town = self.nearest(place.at).into();
        }
        place
    }
}
