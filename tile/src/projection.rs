//! Web Mercator: between places on the Earth and points of the square world.

use core::f64::consts::PI;
use core::fmt;
use core::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::earth::MEAN_RADIUS_M;

/// The latitude at which the square world ends.
const EDGE_LATITUDE: f64 = 85.051_128_779_806_59;

/// A place, in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LatLon {
    /// North of the equator.
    pub lat: f64,
    /// East of Greenwich.
    pub lon: f64,
}

/// A point of the world, which runs from (0, 0) in the north-west to (1, 1) in the south-east.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// Eastward.
    pub x: f64,
    /// Southward.
    pub y: f64,
}

/// A box in degrees. It crosses the antimeridian when `west` is greater than `east`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    /// The western longitude.
    pub west: f64,
    /// The southern latitude.
    pub south: f64,
    /// The eastern longitude.
    pub east: f64,
    /// The northern latitude.
    pub north: f64,
}

/// Why some text is not a place or a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PositionError {
    /// It is not two numbers.
    #[error("write a place as LAT,LON in degrees, such as 60.17,24.94")]
    NotAPlace,
    /// It is not four numbers, or its south is above its north.
    #[error("write a box as WEST,SOUTH,EAST,NORTH in degrees, such as 24.9,60.1,25.0,60.2")]
    NotABox,
    /// A latitude is past a pole.
    #[error("a latitude runs from -90 to 90; check the order of the numbers")]
    Latitude,
    /// A longitude is past the antimeridian.
    #[error("a longitude runs from -180 to 180")]
    Longitude,
    /// It has the form of UTM or MGRS, and is no place on that grid.
    #[error(
        "that is no place in UTM or MGRS; write it as 32T 539427 5220860 or 32T NT 39427 20860"
    )]
    Grid,
}

impl LatLon {
    /// The place at a latitude and a longitude.
    pub const fn new(lat: f64, lon: f64) -> Self {
        Self { lat, lon }
    }

    /// Where this place is drawn. One beyond the world's northern or southern edge is on the edge.
    pub fn project(self) -> Point {
        let lat = self.lat.clamp(-EDGE_LATITUDE, EDGE_LATITUDE).to_radians();
        Point { x: (self.lon + 180.0) / 360.0, y: (1.0 - libm::asinh(libm::tan(lat)) / PI) / 2.0 }
    }

    /// The distance to another place along a great circle, in metres.
    pub fn distance_m(self, to: Self) -> f64 {
        let haversine = |degrees: f64| libm::pow(libm::sin(degrees.to_radians() / 2.0), 2.0);
        let shrinking = libm::cos(self.lat.to_radians()) * libm::cos(to.lat.to_radians());
        let sum = haversine(to.lat - self.lat) + shrinking * haversine(to.lon - self.lon);
        2.0 * MEAN_RADIUS_M * libm::asin(libm::sqrt(sum).min(1.0))
    }

    /// The same place, if its latitude and longitude are in range.
    pub fn checked(self) -> Result<Self, PositionError> {
        if !(-90.0..=90.0).contains(&self.lat) {
            Err(PositionError::Latitude)
        } else if !(-180.0..=180.0).contains(&self.lon) {
            Err(PositionError::Longitude)
        } else {
            Ok(self)
        }
    }
}

impl Point {
    /// The place drawn at this point, in whichever repeat of the world the point lies.
    pub fn unproject(self) -> LatLon {
        LatLon {
            lat: libm::atan(libm::sinh(PI * (1.0 - 2.0 * self.y))).to_degrees(),
            lon: (self.x - libm::floor(self.x)) * 360.0 - 180.0,
        }
    }
}

impl Bounds {
    /// A box that holds this one and another.
    #[doc(hidden)]
    #[must_use]
    pub fn around(self, other: Self) -> Self {
        let (south, north) = (self.south.min(other.south), self.north.max(other.north));
        let crosses_antimeridian = self.west > self.east || other.west > other.east;
        if crosses_antimeridian && (self.west, self.east) != (other.west, other.east) {
            return Self { south, north, ..Self::WORLD };
        }
        Self { west: self.west.min(other.west), south, east: self.east.max(other.east), north }
    }

    /// All of the square world.
    pub const WORLD: Self =
        Self { west: -180.0, south: -EDGE_LATITUDE, east: 180.0, north: EDGE_LATITUDE };

    /// The box that a tile covers.
    pub fn of(tile: crate::TileId) -> Self {
        let side = f64::from(1u32 << tile.level());
        let lat = |row: u32| Point { x: 0.0, y: f64::from(row) / side }.unproject().lat;
        let lon = |column: u32| f64::from(column) / side * 360.0 - 180.0;
        let (x, y) = (tile.x(), tile.y());
        Self { west: lon(x), south: lat(y + 1), east: lon(x + 1), north: lat(y) }
    }

    /// Whether the box and a tile share more than an edge.
    pub fn touches(&self, tile: crate::TileId) -> bool {
        let tile = Self::of(tile);
        let (east_of_west, west_of_east) = (tile.east > self.west, tile.west < self.east);
        let in_longitude = if self.west <= self.east {
            east_of_west && west_of_east
        } else {
            east_of_west || west_of_east
        };
        in_longitude && tile.north > self.south && tile.south < self.north
    }

    /// The middle of the box as it is drawn.
    pub fn centre(&self) -> LatLon {
        let north_west = LatLon::new(self.north, self.west).project();
        let south_east = LatLon::new(self.south, self.east).project();
        let lap = if self.west > self.east { 1.0 } else { 0.0 };
        let x = (north_west.x + south_east.x + lap) / 2.0;
        Point { x, y: (north_west.y + south_east.y) / 2.0 }.unproject()
    }
}

fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let mut parts = text.split(',').map(|part| part.trim().parse::<f64>().ok());
    let mut numbers = [0.0; N];
    for number in &mut numbers {
        *number = parts.next()?.filter(|number| number.is_finite())?;
    }
    parts.next().is_none().then_some(numbers)
}

impl FromStr for LatLon {
    type Err = PositionError;

    fn from_str(text: &str) -> Result<Self, PositionError> {
        let [lat, lon] = numbers(text).ok_or(PositionError::NotAPlace)?;
        Self { lat, lon }.checked()
    }
}

impl FromStr for Bounds {
    type Err = PositionError;

    fn from_str(text: &str) -> Result<Self, PositionError> {
        let [west, south, east, north] = numbers(text).ok_or(PositionError::NotABox)?;
        LatLon::new(south, west).checked()?;
        LatLon::new(north, east).checked()?;
        if south > north {
            return Err(PositionError::NotABox);
        }
        Ok(Self { west, south, east, north })
    }
}

impl fmt::Display for LatLon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.7},{:.7}", self.lat, self.lon)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::TileId;

    #[test]
    fn a_place_comes_back_from_its_point() {
        let back = LatLon::new(-33.86, 151.21).project().unproject();
        assert!((back.lat + 33.86).abs() < 1e-9 && (back.lon - 151.21).abs() < 1e-9);
    }

    #[test]
    fn text_that_is_no_place_says_why() {
        assert_eq!(" -1.5, 2 ".parse(), Ok(LatLon::new(-1.5, 2.0)));
        assert_eq!("151.2,-33.8".parse::<LatLon>(), Err(PositionError::Latitude));
        assert_eq!("0,181".parse::<LatLon>(), Err(PositionError::Longitude));
        for text in ["", "1", "1,2,3", "nan,0", "north,east"] {
            assert_eq!(text.parse::<LatLon>(), Err(PositionError::NotAPlace));
        }
    }

    #[test]
    fn a_box_across_the_antimeridian_touches_both_ends_of_the_world() {
        let fiji: Bounds = "175,-17,-175,-16".parse().unwrap();
        let touched = TileId::WORLD.descendants(5).filter(|&tile| fiji.touches(tile));
        assert!(touched.map(|tile| (tile.x(), tile.y())).eq([(0, 17), (31, 17)]));
        assert_eq!(fiji.centre().lon.abs(), 180.0);
    }
}
