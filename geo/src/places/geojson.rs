//! Places from GeoJSON features. A line or an area stands at the middle of its box.

use std::collections::BTreeMap;
use std::io::{BufReader, Read};
use std::mem;

use pocketmap_tile::Bounds;

use super::columns::{Column, heading, place};
use super::{Limited, PlacesError};
use crate::read::GeoError;
use crate::read::geojson::{Sink, parse, position_in_degrees};

pub(super) fn read(text: impl Read, places: &mut Limited<'_>) -> Result<(), PlacesError> {
    let mut builder = Builder { places, object: Object::default(), outer: Vec::new() };
    match parse(BufReader::new(text), 0, &mut builder) {
        Ok(()) => Ok(()),
        Err(GeoError::Io(error)) => Err(error.into()),
        Err(GeoError::OtherFormat) => Err(PlacesError::OtherFormat),
        Err(GeoError::Invalid { line, problem }) => {
            Err(PlacesError::Invalid { line: line as u64, problem })
        }
    }
}

/// Each feature becomes a place as it ends, so that none is held.
struct Builder<'a, 's> {
    places: &'a mut Limited<'s>,
    object: Object,
    /// The objects that `object` is inside.
    outer: Vec<Object>,
}

#[derive(Default)]
struct Object {
    /// Of its positions as they are written, which may run on past the antimeridian.
    bounds: Option<Bounds>,
    properties: BTreeMap<String, String>,
}

impl Object {
    fn include(&mut self, more: Bounds) {
        let bounds = self.bounds.get_or_insert(more);
        bounds.west = bounds.west.min(more.west);
        bounds.south = bounds.south.min(more.south);
        bounds.east = bounds.east.max(more.east);
        bounds.north = bounds.north.max(more.north);
    }
}

impl Sink for Builder<'_, '_> {
    fn start_object(&mut self) {
        self.outer.push(mem::take(&mut self.object));
    }

    fn position(&mut self, lat: f64, lon: f64) -> Result<(), String> {
        self.object.include(Bounds { west: lon, south: lat, east: lon, north: lat });
        Ok(())
    }

    fn wants_property(&self, key: &str) -> bool {
        Column::is_known(&heading(key))
    }

    fn property(&mut self, key: String, text: String) {
        self.object.properties.insert(key, text);
    }

    fn end_object(&mut self, kind: &str, _name: &str) -> Result<(), String> {
        let object = mem::replace(&mut self.object, self.outer.pop().unwrap_or_default());
        let Some(bounds) = object.bounds else { return Ok(()) };
        if kind == "featurecollection" {
            return Ok(());
        }
        // A geometry is named by the feature that it is in.
        if kind != "feature" {
            self.object.include(bounds);
        }
        if object.properties.is_empty() {
            return Ok(());
        }
        let Bounds { west, south, east, north } = bounds;
        let at = position_in_degrees(south.midpoint(north), west.midpoint(east))?;
        let (headings, texts): (Vec<_>, Vec<_>) =
            object.properties.iter().map(|(key, text)| (heading(key), text.as_str())).unzip();
        let cell = |column: Column| column.among(&headings).map_or("", |index| texts[index]);
        self.places.push(place(at, cell))
    }
}
