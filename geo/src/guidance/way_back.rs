//! The way back to a route. All of the route is searched only now and then, since a rider who is far
//! from it cannot be near it with the next fix.

use pocketmap_tile::LatLon;

use super::line::Polyline;

/// The nearest point of a route that has been left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WayBack {
    /// Where it is.
    pub to: LatLon,
    /// How far it is in a straight line.
    pub distance_m: f64,
}

/// What a search of all the route found from some place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clearing {
    middle: LatLon,
    radius_m: f64,
    /// Where the route touches it.
    along_m: f64,
}

impl Clearing {
    pub(super) fn around(middle: LatLon, line: &Polyline, guess_m: f64) -> Self {
        let nearest = line.nearest(middle, 0.0..=f64::INFINITY, guess_m);
        Self { middle, radius_m: nearest.at.distance_m(middle), along_m: nearest.along_m }
    }

    /// Whether a fix is well within it, and so at least `clear_m` from the route.
    pub(super) fn holds(&self, fix: LatLon, clear_m: f64) -> bool {
        self.middle.distance_m(fix) < (self.radius_m - clear_m) / 2.0
    }

    pub(super) fn way_back(&self, fix: LatLon, line: &Polyline) -> WayBack {
        let reach_m = 2.0 * self.middle.distance_m(fix);
        let to =
            line.nearest(fix, self.along_m - reach_m..=self.along_m + reach_m, self.along_m).at;
        WayBack { to, distance_m: to.distance_m(fix) }
    }
}
