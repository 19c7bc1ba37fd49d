//! Places from GeoJSON features. A line or an area stands at the middle of its box.

use std::collections::BTreeMap;
use std::io::Read;
use std::mem;

use pocketmap_tile::Bounds;

use super::Limited;
use super::row::place;
use crate::read::GeoError;
use crate::read::geojson::{Sink, from_mercator, is_mercator, parse, position_in_degrees};
use crate::table::{Column, heading};

pub(super) fn read(text: &mut dyn Read, places: &mut Limited<'_>) -> Result<(), GeoError> {
    let object = Object::default();
    parse(text, 0, &mut Builder { places, object, outer: Vec::new(), is_mercator: false })
}

/// Each feature becomes a place as it ends, so that none is held.
struct Builder<'a, 's> {
    places: &'a mut Limited<'s>,
    object: Object,
    /// The objects that `object` is inside.
    outer: Vec<Object>,
    is_mercator: bool,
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

    fn crs(&mut self, name: &str) {
        self.is_mercator = is_mercator(name);
    }

    fn position(&mut self, lat: f64, lon: f64) -> Result<(), String> {
        if lat.is_nan() || lon.is_nan() {
            return Err("a position is not a longitude and a latitude".into());
        }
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
        let (lat, lon) = (south.midpoint(north), west.midpoint(east));
        let at = position_in_degrees(lat, lon).or_else(|problem| {
            let at = self.is_mercator.then(|| from_mercator(lat, lon)).ok_or(problem)?;
            position_in_degrees(at.lat, at.lon)
        })?;
        let (headings, texts): (Vec<_>, Vec<_>) =
            object.properties.iter().map(|(key, text)| (heading(key), text.as_str())).unzip();
        let cell = |column: Column| column.among(&headings).map_or("", |index| texts[index]);
        self.places.push(place(at, cell))
    }
}
