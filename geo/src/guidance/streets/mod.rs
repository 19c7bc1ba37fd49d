//! What a vector map says of the bends ahead: whether each is at a junction, and the street's name.

mod junction;
mod roads;

use core::ops::RangeInclusive;

use pocketmap_tile::{Bytes, LatLon, TileId};

use self::roads::Roads;
use super::Guide;
use super::plane::Plane;
use super::turn::Check;

/// The levels at which the schemas have all their roads and paths.
const LEVELS: RangeInclusive<u8> = 14..=15;

/// The most work for one fix.
const MAX_BENDS: usize = 64;
const MAX_TILES: usize = 2;

/// A turn leads onto the street that the route is on between these distances after it.
const STREET_AFTER_M: [f64; 2] = [15.0, 35.0];

/// Checks a guide's turns against a vector map, a few at a time.
#[derive(Debug, Default)]
pub struct Streets {
    /// Those of the last tile that was read.
    roads: Option<Roads>,
}

impl Streets {
    /// Goes through the bends ahead, up to the first that is a turn. One whose tile `read` does not
    /// give stays a turn, and is asked about again.
    pub fn check(&mut self, guide: &mut Guide, mut read: impl FnMut(TileId) -> Option<Bytes>) {
        let mut tiles_read = 0;
        for _ in 0..MAX_BENDS {
            let Some(index) = guide.next_bend() else { return };
            let (line, bend) = (&guide.route.line, &mut guide.route.bends[index]);
            if bend.check != Check::NotAsked {
                return;
            }
            let at = line.at(bend.along_m).at;
            if !self.roads.as_ref().is_some_and(|roads| roads.holds(at)) {
                if tiles_read == MAX_TILES {
                    return;
                }
                tiles_read += 1;
                self.roads = read_roads(at, &mut read);
            }
            let Some(roads) = &self.roads else { return };

            let (plane, near) = (Plane::around(at), roads.near(at));
            let is_turn =
                bend.is_certain || !roads.is_street_map() || junction::is_at_origin(&near);
            bend.check = if is_turn { Check::Turn } else { Check::NoJunction };
            if is_turn && bend.street.is_empty() {
                let way_out =
                    STREET_AFTER_M.map(|it| plane.offset_of(line.at(bend.along_m + it).at));
                bend.street = junction::name_along(&near, way_out).into();
            }
        }
    }
}

fn read_roads(at: LatLon, mut read: impl FnMut(TileId) -> Option<Bytes>) -> Option<Roads> {
    let mut ids = LEVELS.rev().map(|level| TileId::containing(at.project(), level));
    ids.find_map(|id| Some(Roads::read(id, &read(id)?)))
}
