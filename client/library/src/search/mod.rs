//! Finding a place: among coordinates, waypoints, maps, a table and a service, in that order.
//!
//! ```
//! use pocketmap::search::{Finder, Places};
//!
//! let places = Places::read("name,lat,lon\nOslo,59.91,10.75".as_bytes())?;
//! let found = Finder::new(places, None).resolve("oslo", None)?;
//! assert_eq!(found.map(|place| place.at.lat), Some(59.91));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg_attr(not(feature = "http"), path = "no_geocoder.rs")]
mod geocoder;
mod maps;

use std::path::Path;

use pocketmap_cache::{Store, StoreError};
pub use pocketmap_geo::parse_position;
pub use pocketmap_geo::places::{Place, Places, PlacesError, Query};
pub use pocketmap_source::places::nominatim::Answer;

pub use self::geocoder::Geocoder;
pub use self::maps::{archive_places, saved_places};
use crate::geo::Notation;
use crate::{Failure, LatLon};

/// The kind of a place that is only its coordinates.
const POSITION: &str = "position";

/// A place that is only its coordinates.
#[doc(hidden)]
pub fn position(at: LatLon) -> Place {
    Place::new(&Notation::Decimal.show(at), POSITION, at)
}

/// A place that the user has marked. It comes before any other of its name.
pub(crate) fn own_place(name: &str, at: LatLon) -> Place {
    let mut place = Place::new(name, "waypoint", at);
    place.importance = 1.0;
    place
}

/// A distance as people say it.
#[doc(hidden)]
pub fn show_distance(metres: f64) -> String {
    crate::Units::Metric.distance(metres, 1.0)
}

/// The zoom that shows a place whole, unless it is only a position.
pub fn zoom_for(place: &Place) -> Option<f64> {
    Some(match place.kind.to_ascii_lowercase().as_str() {
        POSITION => return None,
        "continent" | "ocean" => 3.0,
        "country" | "sea" => 5.0,
        "state" | "province" | "region" => 7.0,
        "capital" | "city" | "county" | "municipality" => 11.0,
        "town" | "borough" | "island" => 13.0,
        "village" | "district" | "suburb" | "quarter" | "peak" | "lake" | "river" => 14.0,
        _ => 16.0,
    })
}

/// Finds places by name or by coordinates.
#[derive(Debug)]
pub struct Finder {
    /// The table, and the waypoints.
    local: Places,
    geocoder: Option<Geocoder>,
    /// Where the map was last closed.
    last_centre: Option<LatLon>,
    pub(crate) caveat: String,
}

impl Finder {
    /// Looks in a table, which may be empty, and asks a service if there is one.
    pub fn new(places: Places, geocoder: Option<Geocoder>) -> Self {
        Self { local: places, geocoder, last_centre: None, caveat: String::new() }
    }

    /// Also finds the waypoints of the store in a directory, and prefers places near its last view.
    /// The store may be in use.
    pub fn with_store(mut self, dir: &Path) -> Result<Self, StoreError> {
        let (waypoints, last_view) = Store::peek(dir)?;
        self.local.extend(waypoints.iter().map(|waypoint| own_place(&waypoint.name, waypoint.at)));
        self.last_centre = last_view.map(|view| view.centre);
        Ok(self)
    }

    /// Also finds some more places.
    pub fn add(&mut self, places: Places) {
        self.local.append(places);
    }

    /// Has a search box say why some places may not be found.
    #[doc(hidden)]
    pub fn set_caveat(&mut self, caveat: &str) {
        self.caveat = caveat.into();
    }

    /// The service that it asks.
    pub fn geocoder(&self) -> Option<&Geocoder> {
        self.geocoder.as_ref()
    }

    /// The one place that is meant. The service is asked, which blocks, only for a name that no
    /// local place has in full. If it fails so does this: a part of a name would be a poor guess.
    pub fn resolve(&self, text: &str, near: Option<LatLon>) -> Result<Option<Place>, Failure> {
        let query = self.query(text, near);
        let mut found = self.local(&query);
        let is_certain = found.first().is_some_and(|it| it.kind == POSITION || it.is_called(text));
        if !is_certain && let Some(geocoder) = &self.geocoder {
            found = merged(&query, found, geocoder.search(&query)?);
        }
        Ok(found.into_iter().next())
    }

    /// A query near a place, or else near where the map last was.
    pub fn query(&self, text: &str, near: Option<LatLon>) -> Query {
        let mut query = Query::new(text);
        query.near = near.or(self.last_centre);
        query
    }

    /// What can be found with no network.
    pub fn local(&self, query: &Query) -> Vec<Place> {
        match parse_position(&query.text) {
            Ok(Some(at)) => vec![position(at)],
            _ => self.local.search(query),
        }
    }
}

/// Local places of just that name or that meet that need, then the service's in its own order, then
/// the other local ones.
pub fn merged(query: &Query, local: Vec<Place>, mut answer: Answer) -> Vec<Place> {
    answer.places.retain(|new| !local.iter().any(|it| (&it.name, it.at) == (&new.name, new.at)));
    let is_meant = |place: &Place| place.is_called(&query.text) || place.is_needed_as(&query.text);
    let (meant, partial): (Vec<_>, Vec<_>) = local.into_iter().partition(is_meant);
    meant.into_iter().chain(answer.places).chain(partial).take(query.limit).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_local_place_that_meets_a_need_comes_before_those_of_a_service() {
        let place = |name, kind| Place::new(name, kind, LatLon::default());
        let local = vec![place("Tap", "drinking_water"), place("Water Street", "street")];
        let mut answer = Answer::default();
        answer.places.push(place("Waterbury", "city"));
        let found = merged(&Query::new("water"), local, answer);
        let names: Vec<_> = found.iter().map(|place| &place.name).collect();
        assert_eq!(names, ["Tap", "Waterbury", "Water Street"]);
    }
}
