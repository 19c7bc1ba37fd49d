//! Places from GeoJSON features. A line or an area stands at the middle of its box.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::columns::{Column, heading, place};
use super::position::checked;
use super::{Place, PlacesError, one_line, push_within_limit};

pub(super) fn read(text: &str) -> Result<Vec<Place>, PlacesError> {
    let mut places = Vec::new();
    let mut objects = serde_json::Deserializer::from_str(text).into_iter::<Object>();
    // Several objects may follow each other, as in a file of one feature a line.
    let read = match text.trim_start().starts_with('[') {
        true => serde_json::from_str(text).map(|Features(all)| places = all),
        false => objects.try_for_each(|object| object?.add_to(&mut places).map_err(Error::custom)),
    };
    read.map_err(|error| {
        let message = error.to_string();
        let problem = message.rsplit_once(" at line ").map_or(&*message, |(problem, _)| problem);
        PlacesError::Invalid { line: error.line().max(1) as u64, problem: one_line(problem) }
    })?;
    Ok(places)
}

/// A feature, or a collection of them.
#[derive(Deserialize)]
struct Object {
    #[serde(rename = "type")]
    _kind: String,
    features: Option<Features>,
    geometry: Option<Geometry>,
    properties: Option<Map<String, Value>>,
}

#[derive(Deserialize)]
struct Geometry {
    coordinates: Option<Extent>,
}

impl Object {
    fn add_to(self, places: &mut Vec<Place>) -> Result<(), String> {
        for place in self.features.into_iter().flat_map(|features| features.0) {
            push_within_limit(places, Some(place))?;
        }
        let Some(Extent::Box([west, south, east, north])) =
            self.geometry.and_then(|it| it.coordinates)
        else {
            return Ok(());
        };
        let at =
            checked(south.midpoint(north), west.midpoint(east)).map_err(|it| it.to_string())?;
        let (headings, values): (Vec<_>, Vec<_>) = self
            .properties
            .into_iter()
            .flatten()
            .map(|(key, value)| (heading(&key), value))
            .unzip();
        let cell = |column: Column| match column.among(&headings).map(|index| &values[index]) {
            Some(Value::String(text)) => text.clone(),
            Some(Value::Number(number)) => number.to_string(),
            _ => String::new(),
        };
        push_within_limit(places, place(at, cell))
    }
}

/// Each feature becomes a place as it is read, so that only places are held.
struct Features(Vec<Place>);

impl<'de> Deserialize<'de> for Features {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Features {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of features")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(feature) = list.next_element::<Object>()? {
            feature.add_to(&mut self.0).map_err(Error::custom)?;
        }
        Ok(self)
    }
}

/// What is kept of coordinates, however deeply they are nested.
#[derive(Clone, Copy)]
enum Extent {
    Empty,
    Number(f64),
    /// West, south, east and north.
    Box([f64; 4]),
}

impl<'de> Deserialize<'de> for Extent {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Self::Empty)
    }
}

impl<'de> Visitor<'de> for Extent {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("coordinates, as [LON, LAT]")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self, E> {
        Ok(Self::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self, E> {
        Ok(Self::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self, E> {
        Ok(Self::Number(number as f64))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(next) = list.next_element()? {
            self = match (self, next) {
                (Self::Empty, next) => next,
                (Self::Number(lon), Self::Number(lat)) => Self::Box([lon, lat, lon, lat]),
                (Self::Box(a), Self::Box(b)) => {
                    Self::Box([a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
                }
                // A height, or an empty ring.
                (so_far, _) => so_far,
            };
        }
        match self {
            Self::Number(_) => Err(Error::invalid_length(1, &self)),
            _ => Ok(self),
        }
    }
}
