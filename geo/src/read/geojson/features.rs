//! GeoJSON as lines, areas and points.

use std::io::BufRead;
use std::mem;

use pocketmap_tile::LatLon;

use super::parser::{Sink, parse, position_in_degrees};
use crate::Properties;
use crate::features::{Area, Features, Line, NamedPoint, Segment};
use crate::name::one_line;
use crate::read::error::GeoError;
use crate::read::limits::Allowance;

pub(crate) fn read_features(text: impl BufRead, lines_before: usize) -> Result<Features, GeoError> {
    let mut builder = Builder::default();
    parse(text, lines_before, &mut builder)?;
    Ok(builder.features)
}

#[derive(Default)]
struct Builder {
    features: Features,
    allowance: Allowance,
    object: Object,
    /// The objects that `object` is inside.
    outer: Vec<Object>,
}

/// An object that has not ended. Its type may be its last member, so its coordinates wait here.
#[derive(Default)]
struct Object {
    lines_before: usize,
    areas_before: usize,
    points_before: usize,
    /// The positions since the last list ended.
    path: Vec<LatLon>,
    /// The paths since the last list of paths ended.
    group: Vec<Vec<LatLon>>,
    groups: Vec<Vec<Vec<LatLon>>>,
    depth: usize,
    properties: Properties,
}

enum Shape {
    Points,
    Line,
    Areas,
}

impl Object {
    fn end_path(&mut self) {
        if !self.path.is_empty() {
            self.path.shrink_to_fit();
            self.group.push(mem::take(&mut self.path));
        }
    }

    fn end_group(&mut self) {
        self.end_path();
        if !self.group.is_empty() {
            self.group.shrink_to_fit();
            self.groups.push(mem::take(&mut self.group));
        }
    }

    /// What its type says that it is, or with no known type, what the depth of its lists says.
    fn shape(&self, kind: &str) -> Shape {
        match (kind, self.depth) {
            ("point" | "multipoint", _) => Shape::Points,
            ("linestring" | "multilinestring", _) => Shape::Line,
            ("polygon" | "multipolygon", _) => Shape::Areas,
            (_, 0) => Shape::Points,
            (_, 1 | 2) => Shape::Line,
            _ => Shape::Areas,
        }
    }
}

impl Builder {
    fn add(&mut self, shape: Shape, groups: Vec<Vec<Vec<LatLon>>>) {
        let Features { lines, areas, points } = &mut self.features;
        let groups = groups.into_iter();
        match shape {
            Shape::Points => {
                points.extend(groups.flatten().flatten().map(|at| NamedPoint::new("", at)))
            }
            Shape::Line => {
                let segment = |points| Segment { points, times_ms: Vec::new() };
                let mut segments: Vec<_> = groups.flatten().map(segment).collect();
                segments.shrink_to_fit();
                if !segments.is_empty() {
                    lines.push(Line { segments, ..Line::default() });
                }
            }
            Shape::Areas => areas.extend(groups.map(|rings| Area { rings, ..Area::default() })),
        }
    }

    /// Gives an object's name and properties to all that was added since it started.
    fn describe_contents(&mut self, object: &Object, name: &str) -> Result<(), String> {
        let Features { lines, areas, points } = &mut self.features;
        let lines =
            lines[object.lines_before..].iter_mut().map(|it| (&mut it.name, &mut it.properties));
        let areas =
            areas[object.areas_before..].iter_mut().map(|it| (&mut it.name, &mut it.properties));
        let points =
            points[object.points_before..].iter_mut().map(|it| (&mut it.name, &mut it.properties));
        for (own_name, properties) in lines.chain(areas).chain(points) {
            self.allowance.take_name(name)?;
            name.clone_into(own_name);
            *properties = self.allowance.take_properties(&object.properties);
        }
        Ok(())
    }
}

impl Sink for Builder {
    fn start_object(&mut self) {
        let object = Object {
            lines_before: self.features.lines.len(),
            areas_before: self.features.areas.len(),
            points_before: self.features.points.len(),
            ..Object::default()
        };
        self.outer.push(mem::replace(&mut self.object, object));
    }

    fn start_coordinates(&mut self) -> Result<(), String> {
        self.allowance.take(Allowance::LIST_POSITIONS)
    }

    fn position(&mut self, lat: f64, lon: f64) -> Result<(), String> {
        self.object.path.push(position_in_degrees(lat, lon)?);
        self.allowance.take(1)
    }

    fn end_list(&mut self, depth: usize) -> Result<(), String> {
        match depth {
            0 => {}
            1 => self.object.end_path(),
            _ => self.object.end_group(),
        }
        self.object.depth = self.object.depth.max(depth);
        self.allowance.take(Allowance::LIST_POSITIONS)
    }

    fn wants_property(&self, key: &str) -> bool {
        !key.eq_ignore_ascii_case("name")
    }

    fn property(&mut self, key: String, text: String) {
        self.object.properties.add(&one_line(&key), &text);
    }

    fn end_object(&mut self, kind: &str, name: &str) -> Result<(), String> {
        let mut object = mem::replace(&mut self.object, self.outer.pop().unwrap_or_default());
        object.end_group();
        self.add(object.shape(kind), mem::take(&mut object.groups));
        // A collection's name is not that of each feature.
        if kind == "featurecollection"
            || (name.is_empty() && object.properties == Properties::default())
        {
            return Ok(());
        }
        self.describe_contents(&object, name)
    }
}
