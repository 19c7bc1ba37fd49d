//! Joining the pieces that tiles have cut a street, a river or a park into.

use std::collections::BTreeMap;

use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::{LatLon, Point};

use super::towns::Towns;
use crate::places::{Place, Sink};

/// Pieces of one name are of one street if no gap between them is wider.
const MAX_GAP_M: f64 = 500.0;

/// One that is longer is a road from town to town, and a result in each.
const MAX_STREET_M: f64 = 5_000.0;

/// Several times what the densest city has in a tile of the level at which they are joined.
const MAX_PIECES: usize = 100_000;
const MAX_PIECES_OF_ONE_NAME: usize = 2_000;

/// A box on the projected world.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    low: Point,
    high: Point,
}

impl Extent {
    const EMPTY: Self = Self {
        low: Point { x: f64::INFINITY, y: f64::INFINITY },
        high: Point { x: f64::NEG_INFINITY, y: f64::NEG_INFINITY },
    };

    pub(super) fn around(points: impl Iterator<Item = Point>) -> Self {
        points.map(|at| Self { low: at, high: at }).fold(Self::EMPTY, Self::with)
    }

    fn with(self, other: Self) -> Self {
        Self {
            low: Point { x: self.low.x.min(other.low.x), y: self.low.y.min(other.low.y) },
            high: Point { x: self.high.x.max(other.high.x), y: self.high.y.max(other.high.y) },
        }
    }

    pub(super) fn centre(self) -> Point {
        Point { x: self.low.x.midpoint(self.high.x), y: self.low.y.midpoint(self.high.y) }
    }

    fn gap_to(self, other: Self) -> f64 {
        let across = (self.low.x - other.high.x).max(other.low.x - self.high.x);
        across.max(self.low.y - other.high.y).max(other.low.y - self.high.y)
    }

    fn length(self) -> f64 {
        (self.high.x - self.low.x).hypot(self.high.y - self.low.y)
    }
}

/// Some pieces that hang together: their box, and a point on each.
struct Chain {
    extent: Extent,
    points: Vec<LatLon>,
}

#[derive(Default)]
pub(super) struct Lines {
    /// By name and kind.
    chains: BTreeMap<(String, String), (Place, Vec<Chain>)>,
    pieces: usize,
}

impl Lines {
    pub(super) fn add(&mut self, place: Place, extent: Extent) {
        if self.pieces >= 2 * MAX_PIECES {
            return;
        }
        self.pieces += 1;
        let (mut chain, world_m) = (Chain { extent, points: vec![place.at] }, world_m(place.at));
        let key = (place.name.clone(), place.kind.clone());
        let (_, chains) = self.chains.entry(key).or_insert((place, Vec::new()));
        for mut near in chains.extract_if(.., |it| it.extent.gap_to(extent) * world_m <= MAX_GAP_M)
        {
            near.points.append(&mut chain.points);
            chain = Chain { extent: near.extent.with(chain.extent), points: near.points };
        }
        if chains.len() < MAX_PIECES_OF_ONE_NAME {
            chains.push(chain);
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.pieces >= MAX_PIECES
    }

    /// Gives each street once, at the piece that is nearest its middle.
    pub(super) fn drain(&mut self, towns: &Towns, sink: Sink<'_>) {
        for (place, chains) in std::mem::take(self).chains.into_values() {
            for Chain { extent, points } in chains {
                let mut stretches = BTreeMap::<_, Vec<_>>::new();
                let is_long = extent.length() * world_m(place.at) > MAX_STREET_M;
                for at in points {
                    stretches.entry(is_long.then(|| towns.nearest(at))).or_default().push(at);
                }
                for points in stretches.into_values() {
                    let middle =
                        Extent::around(points.iter().map(|at| at.project())).centre().unproject();
                    let at = points
                        .into_iter()
                        .min_by(|a, b| a.distance_m(middle).total_cmp(&b.distance_m(middle)));
                    sink(towns.with_town(Place { at: at.unwrap_or(middle), ..place.clone() }));
                }
            }
        }
    }
}

/// The width of the projected world on the ground, at a place.
fn world_m(at: LatLon) -> f64 {
    EQUATOR_M * at.lat.to_radians().cos()
}
