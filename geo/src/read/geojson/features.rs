//! GeoJSON as lines, areas and points.

use std::io::Read;
use std::mem;

use pocketmap_tile::LatLon;

use super::parser::{Sink, from_mercator, is_mercator, parse, position_in_degrees};
use crate::Properties;
use crate::features::{Line, Segment};
use crate::name::one_line;
use crate::read::collector::{Collector, Mark};
use crate::read::error::GeoError;
use crate::read::limits::position;

pub(crate) fn read_features(
    text: &mut dyn Read,
    lines_before: usize,
    into: &mut Collector,
) -> Result<(), GeoError> {
    let mut builder =
        Builder { into, object: Object::default(), outer: Vec::new(), crs: String::new() };
    parse(text, lines_before, &mut builder)?;
    builder.put_on_earth();
    Ok(())
}

/// It keeps positions as they are written until the end, when their coordinate system is known.
struct Builder<'a> {
    into: &'a mut Collector,
    object: Object,
    /// The objects that `object` is inside.
    outer: Vec<Object>,
    crs: String,
}

/// An object that has not ended. Its type may be its last member, so its coordinates wait here.
#[derive(Default)]
struct Object {
    before: Mark,
    /// The paths since the last list of paths ended.
    group: Vec<Segment>,
    groups: Vec<Vec<Segment>>,
    depth: usize,
    properties: Properties,
}

impl Builder<'_> {
    fn end_path(&mut self) -> Result<(), String> {
        self.into.take_path().map(|path| self.object.group.extend(path))
    }

    fn end_group(&mut self) -> Result<(), String> {
        self.end_path()?;
        let group = mem::take(&mut self.object.group);
        self.object.groups.extend((!group.is_empty()).then_some(group));
        Ok(())
    }

    /// Adds what the object's type says that it is, or with no known type, what the depth of its lists says.
    fn add_shape(&mut self, kind: &str) {
        let groups = mem::take(&mut self.object.groups).into_iter();
        let depth = match kind {
            "point" | "multipoint" => 0,
            "linestring" | "multilinestring" => 1,
            "polygon" | "multipolygon" => 3,
            _ => self.object.depth,
        };
        match depth {
            0 => {
                let places = groups.flatten().flat_map(|path| path.points);
                let points = places.map(|at| crate::NamedPoint::new("", at));
                self.into.features.points.extend(points);
            }
            1 | 2 => {
                let mut segments: Vec<_> = groups.flatten().collect();
                segments.shrink_to_fit();
                self.into
                    .features
                    .lines
                    .extend((!segments.is_empty()).then(|| Line { segments, ..Line::default() }));
            }
            _ => {
                for rings in groups {
                    self.into.add_area(rings.into_iter().map(|ring| ring.points).collect());
                }
            }
        }
    }

    /// Turns what was written into places, and leaves out what is none.
    fn put_on_earth(self) {
        let Self { into, crs, .. } = self;
        let mut features = mem::take(&mut into.features);
        into.features.flaws = features.flaws;
        // Some files say Mercator and have degrees. In metres they would lie within a stone's throw of 0,0.
        let is_number = |at: &LatLon| !at.lat.is_nan() && !at.lon.is_nan();
        let is_in_metres = is_mercator(&crs)
            && features.positions().filter(is_number).any(|at| position(at.lat, at.lon).is_none());
        let mut is_place = |at: &mut LatLon| {
            let written = if is_in_metres { from_mercator(at.lat, at.lon) } else { *at };
            if is_number(&written)
                && let Err(problem) = position_in_degrees(written.lat, written.lon)
            {
                into.note_flaw(|| {
                    if crs.is_empty() { problem } else { format!("it is in {crs}: {problem}") }
                });
            }
            into.place(Some(written.lat), Some(written.lon)).map(|place| *at = place).is_some()
        };
        features.points.retain_mut(|point| is_place(&mut point.at));
        features.lines.retain_mut(|line| {
            line.segments.retain_mut(|segment| {
                let are_places: Vec<_> = segment.points.iter_mut().map(&mut is_place).collect();
                segment.retain(|index| are_places[index]);
                !segment.points.is_empty()
            });
            !line.segments.is_empty()
        });
        features.areas.retain_mut(|area| {
            area.rings.retain_mut(|ring| {
                ring.retain_mut(&mut is_place);
                !ring.is_empty()
            });
            !area.rings.is_empty()
        });
        features.flaws = into.features.flaws;
        into.features = features;
    }
}

impl Sink for Builder<'_> {
    fn start_object(&mut self) {
        let object = Object { before: self.into.mark(), ..Object::default() };
        self.outer.push(mem::replace(&mut self.object, object));
    }

    fn crs(&mut self, name: &str) {
        name.clone_into(&mut self.crs);
    }

    fn end_early(&mut self) -> bool {
        let has_any = self.into.features.positions().next().is_some();
        self.into.end_early();
        has_any
    }

    fn position(&mut self, lat: f64, lon: f64) -> Result<(), String> {
        self.into.extend_path(LatLon::new(lat, lon), None)
    }

    fn height(&mut self, metres: f64) {
        self.into.note_height(Some(metres));
    }

    fn end_list(&mut self, depth: usize) -> Result<(), String> {
        self.object.depth = self.object.depth.max(depth);
        if depth == 1 { self.end_path() } else { self.end_group() }
    }

    fn wants_property(&self, key: &str) -> bool {
        !key.eq_ignore_ascii_case("name")
    }

    fn property(&mut self, key: String, text: String) {
        self.object.properties.add(&one_line(&key), &text);
    }

    fn end_object(&mut self, kind: &str, name: &str) -> Result<(), String> {
        let ended = self.end_group();
        self.add_shape(kind);
        let Object { before, properties, .. } =
            mem::replace(&mut self.object, self.outer.pop().unwrap_or_default());
        // A collection's name is not that of each feature.
        if kind == "featurecollection" || name.is_empty() && properties == Properties::default() {
            return ended;
        }
        ended.and(self.into.describe(before..self.into.mark(), name, &properties))
    }
}
