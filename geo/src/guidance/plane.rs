//! Geometry in metres, on a flat Earth around one place.

use core::f64::consts::PI;

use pocketmap_tile::LatLon;
use pocketmap_tile::earth::MEAN_RADIUS_M;

const M_PER_DEGREE: f64 = MEAN_RADIUS_M * PI / 180.0;

/// Metres east and north.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Offset(pub f64, pub f64);

impl Offset {
    pub(super) fn length(self) -> f64 {
        libm::sqrt(self.dot(self))
    }

    pub(super) fn to(self, other: Self) -> Self {
        Self(other.0 - self.0, other.1 - self.1)
    }

    pub(super) fn dot(self, other: Self) -> f64 {
        self.0 * other.0 + self.1 * other.1
    }

    /// It is positive where the other lies to the right of this one.
    pub(super) fn cross(self, other: Self) -> f64 {
        self.1 * other.0 - self.0 * other.1
    }

    /// The turn from this direction to another, from -180 to 180. Right is positive.
    pub(super) fn degrees_to(self, other: Self) -> f64 {
        libm::atan2(self.cross(other), self.dot(other)).to_degrees()
    }

    pub(super) fn towards(self, other: Self, share: f64) -> Self {
        Self(self.0 + share * (other.0 - self.0), self.1 + share * (other.1 - self.1))
    }

    /// The share of the way from one end of a line to the other that is nearest to here, and how far
    /// off that is.
    pub(super) fn nearest_on(self, from: Self, to: Self) -> (f64, f64) {
        let line = from.to(to);
        let share =
            (from.to(self).dot(line) / line.dot(line).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (share, self.to(from.towards(to, share)).length())
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    origin: LatLon,
    m_per_degree_east: f64,
}

impl Plane {
    pub(super) fn around(origin: LatLon) -> Self {
        Self { origin, m_per_degree_east: M_PER_DEGREE * libm::cos(origin.lat.to_radians()) }
    }

    pub(super) fn offset_of(&self, place: LatLon) -> Offset {
        let east = wrapped(place.lon - self.origin.lon);
        Offset(east * self.m_per_degree_east, (place.lat - self.origin.lat) * M_PER_DEGREE)
    }
}

/// The same angle, from -180 to 180.
fn wrapped(degrees: f64) -> f64 {
    if degrees.abs() <= 180.0 { degrees } else { degrees - 360.0 * libm::round(degrees / 360.0) }
}

/// The place at some share of the short way from one to another.
#[doc(hidden)]
pub fn between(from: LatLon, to: LatLon, share: f64) -> LatLon {
    let lon = wrapped(from.lon + share * wrapped(to.lon - from.lon));
    LatLon::new(from.lat + share * (to.lat - from.lat), lon)
}

/// The direction from one place to a near one, clockwise from north.
#[doc(hidden)]
pub fn course_degrees(from: LatLon, to: LatLon) -> f64 {
    let degrees = Offset(0.0, 1.0).degrees_to(Plane::around(from).offset_of(to));
    if degrees < 0.0 { degrees + 360.0 } else { degrees }
}
