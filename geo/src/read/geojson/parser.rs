//! The parser, which holds nothing but passes on what it meets. Members may come in any order and
//! in any case, and numbers may be in quotes.

use std::fmt;
use std::io::{BufReader, Read};

use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::{LatLon, Point};
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::error::Category;

use super::strict::StrictJson;
use crate::name::one_line;
use crate::read::error::{CUT_SHORT, GeoError};
use crate::read::limits::position;

/// What a file is read into. Every call is about the innermost object that has started and not
/// ended: a collection, a feature or a geometry. An error is a problem to tell the user.
pub(crate) trait Sink {
    fn start_object(&mut self);

    /// The name of the file's coordinate system, which may come after its positions.
    fn crs(&mut self, name: &str);

    /// Says whether the sink can do with a file that ends early. Its objects have been ended.
    fn end_early(&mut self) -> bool {
        false
    }

    /// The numbers are as written, and may be out of range. One that is missing is NaN.
    fn position(&mut self, lat: f64, lon: f64) -> Result<(), String>;

    /// That of the last position, if it has one.
    fn height(&mut self, _metres: f64) {}

    /// A list of positions has depth 1, a list of those 2, and so on.
    fn end_list(&mut self, _depth: usize) -> Result<(), String> {
        Ok(())
    }

    /// Properties that are not wanted are skipped without being held.
    fn wants_property(&self, _key: &str) -> bool {
        false
    }

    fn property(&mut self, _key: String, _text: String) {}

    /// `kind` is the object's type in lower case, and `name` its name or title. Either may be empty.
    fn end_object(&mut self, kind: &str, name: &str) -> Result<(), String>;
}

struct Parser<'a> {
    sink: &'a mut dyn Sink,
    has_objects: bool,
    has_known_type: bool,
}

pub(crate) fn parse(
    text: &mut dyn Read,
    lines_before: usize,
    sink: &mut dyn Sink,
) -> Result<(), GeoError> {
    let mut parser = Parser { sink, has_objects: false, has_known_type: false };
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(StrictJson::new(text)));
    // Some files are a sequence of features, one on each line.
    while json.end().is_err() {
        let Err(error) = Seed(Objects(&mut parser)).deserialize(&mut json) else { continue };
        let (line, text) = (lines_before + error.line(), error.to_string());
        return Err(match error.classify() {
            Category::Io => GeoError::Io(error.into()),
            Category::Eof if parser.sink.end_early() => return Ok(()),
            Category::Eof => GeoError::invalid(line, CUT_SHORT),
            _ => GeoError::invalid(line, &text.replace(&format!("line {} ", error.line()), "")),
        });
    }
    if parser.has_objects && !parser.has_known_type {
        return Err(GeoError::OtherFormat);
    }
    Ok(())
}

/// The place that a position stands for, or what to tell the user.
pub(crate) fn position_in_degrees(lat: f64, lon: f64) -> Result<LatLon, String> {
    position(lat, lon).ok_or_else(|| {
        format!(
            "[{lon:?}, {lat:?}] is not [longitude, latitude] in degrees; check the order, or \
             convert the file with `ogr2ogr -t_srs EPSG:4326`"
        )
    })
}

/// Whether a `crs` is Web Mercator, under any code that it has had.
pub(crate) fn is_mercator(crs: &str) -> bool {
    let code = crs.rsplit(|it: char| !it.is_ascii_digit()).next();
    matches!(code, Some("3857" | "900913" | "3785" | "102100" | "102113"))
}

/// The latitude and the longitude of some metres north and east.
pub(crate) fn from_mercator(north_m: f64, east_m: f64) -> LatLon {
    let lat = Point { x: 0.5, y: 0.5 - north_m / EQUATOR_M }.unproject().lat;
    LatLon::new(if north_m.is_nan() { north_m } else { lat }, east_m / EQUATOR_M * 360.0)
}

/// Hands whatever value comes next to a visitor.
struct Seed<V>(V);

impl<'de, V: Visitor<'de>> DeserializeSeed<'de> for Seed<V> {
    type Value = V::Value;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<V::Value, D::Error> {
        from.deserialize_any(self.0)
    }
}

/// A collection, a feature or a geometry; a list of them; or null.
struct Objects<'a, 'b>(&'a mut Parser<'b>);

impl<'de> Visitor<'de> for Objects<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a GeoJSON object")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(Seed(Objects(self.0)))?.is_some() {}
        Ok(())
    }

    /// The object ends for the sink even where the file does so within it.
    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let Self(parser) = self;
        parser.has_objects = true;
        parser.sink.start_object();
        let (mut kind, mut name) = (String::new(), String::new());
        let mut read_members = || {
            while let Some(key) = members.next_key::<String>()? {
                match &*key.to_ascii_lowercase() {
                    "type" => {
                        kind = members.next_value_seed(Seed(Text(None)))?.to_ascii_lowercase()
                    }
                    "features" | "geometry" | "geometries" => {
                        members.next_value_seed(Seed(Objects(parser)))?;
                    }
                    "coordinates" => {
                        parser.has_known_type = true;
                        members.next_value_seed(Seed(Coordinates(parser.sink)))?;
                    }
                    "properties" => {
                        name = members.next_value_seed(Seed(Text(Some(parser.sink))))?
                    }
                    "crs" => parser.sink.crs(&members.next_value_seed(Seed(Crs))?),
                    _ => drop(members.next_value::<IgnoredAny>()?),
                }
            }
            Ok(())
        };
        let read = read_members();
        parser.has_known_type |=
            matches!(&*kind, "feature" | "featurecollection" | "geometrycollection");
        read.and(parser.sink.end_object(&kind, &name).map_err(Error::custom))
    }
}

/// The name or the code in a `crs` member, or nothing.
struct Crs;

impl<'de> Visitor<'de> for Crs {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a coordinate system")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<String, A::Error> {
        let mut name = String::new();
        while let Some(key) = members.next_key::<String>()? {
            match &*key.to_ascii_lowercase() {
                "properties" => name = members.next_value_seed(Seed(Crs))?,
                "name" | "code" => name = members.next_value_seed(Seed(Text(None)))?,
                _ => drop(members.next_value::<IgnoredAny>()?),
            }
        }
        Ok(name)
    }

    fn visit_str<E>(self, text: &str) -> Result<String, E> {
        Ok(one_line(text))
    }

    fn visit_unit<E>(self) -> Result<String, E> {
        Ok(String::new())
    }
}

/// What a value among coordinates was.
enum Nest {
    /// NaN for anything else that is no list.
    Number(f64),
    /// A list with no position in it.
    Empty,
    /// A position at depth 0, or lists round positions.
    Depth(usize),
}

struct Coordinates<'a>(&'a mut dyn Sink);

impl<'de> Visitor<'de> for Coordinates<'_> {
    type Value = Nest;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("coordinates such as [24.94, 60.17]")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Nest, E> {
        Ok(Nest::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Nest, E> {
        Ok(Nest::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Nest, E> {
        Ok(Nest::Number(number as f64))
    }

    fn visit_str<E>(self, text: &str) -> Result<Nest, E> {
        Ok(Nest::Number(text.trim().parse().unwrap_or(f64::NAN)))
    }

    fn visit_unit<E>(self) -> Result<Nest, E> {
        Ok(Nest::Number(f64::NAN))
    }

    fn visit_bool<E>(self, _: bool) -> Result<Nest, E> {
        Ok(Nest::Number(f64::NAN))
    }

    fn visit_map<A: MapAccess<'de>>(self, members: A) -> Result<Nest, A::Error> {
        IgnoredAny.visit_map(members).map(|_| Nest::Number(f64::NAN))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Nest, A::Error> {
        let Self(sink) = self;
        let (mut first_two, mut count, mut numbers, mut depth) = ([f64::NAN; 2], 0, 0, 0);
        let mut height_m = None;
        let read = loop {
            if count == 2 && numbers == 2 && !first_two.iter().any(|it| it.is_nan()) {
                break height_among(list).map(|found| height_m = found);
            }
            match list.next_element_seed(Seed(Coordinates(sink))) {
                Ok(Some(Nest::Number(number))) => {
                    first_two.get_mut(count).into_iter().for_each(|slot| *slot = number);
                    numbers += 1;
                }
                Ok(Some(Nest::Depth(inner))) => depth = depth.max(inner + 1),
                Ok(Some(Nest::Empty)) => {}
                ended => break ended.map(drop),
            }
            count += 1;
        };
        if depth > 0 {
            // Each stands where a position should.
            (0..numbers)
                .try_for_each(|_| sink.position(f64::NAN, f64::NAN))
                .map_err(Error::custom)?;
            return read
                .and(sink.end_list(depth).map_err(Error::custom))
                .map(|()| Nest::Depth(depth));
        }
        read?;
        if numbers == 0 && count < 2 {
            return Ok(Nest::Empty);
        }
        sink.position(first_two[1], first_two[0]).map_err(Error::custom)?;
        if let Some(metres) = height_m {
            sink.height(metres);
        }
        Ok(Nest::Depth(0))
    }
}

/// Reads what follows the longitude and the latitude of a position.
fn height_among<'de, A: SeqAccess<'de>>(mut rest: A) -> Result<Option<f64>, A::Error> {
    let Some(text) = rest.next_element_seed(Seed(Text(None)))? else { return Ok(None) };
    IgnoredAny.visit_seq(rest)?;
    Ok(text.parse().ok())
}

/// A value as one line of text, which is empty for what is no text. An object gives its `name`, or
/// else its `title`, and offers its members to the sink if there is one.
struct Text<'a>(Option<&'a mut dyn Sink>);

impl<'de> Visitor<'de> for Text<'_> {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<String, A::Error> {
        let mut name = String::new();
        while let Some(key) = members.next_key::<String>()? {
            let is_title = name.is_empty() && key.eq_ignore_ascii_case("title");
            let is_name = is_title || key.eq_ignore_ascii_case("name");
            let sink = self.0.as_mut().filter(|sink| sink.wants_property(&key));
            if !is_name && sink.is_none() {
                members.next_value::<IgnoredAny>()?;
                continue;
            }
            let text = members.next_value_seed(Seed(Text(None)))?;
            if is_name {
                name.clone_from(&text);
            }
            if let Some(sink) = sink {
                sink.property(key, text);
            }
        }
        Ok(name)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<String, A::Error> {
        IgnoredAny.visit_seq(list).map(|_| String::new())
    }

    fn visit_str<E>(self, text: &str) -> Result<String, E> {
        Ok(one_line(text))
    }

    fn visit_u64<E>(self, number: u64) -> Result<String, E> {
        Ok(number.to_string())
    }

    fn visit_i64<E>(self, number: i64) -> Result<String, E> {
        Ok(number.to_string())
    }

    fn visit_f64<E>(self, number: f64) -> Result<String, E> {
        Ok(one_line(&number.to_string()))
    }

    fn visit_bool<E>(self, truth: bool) -> Result<String, E> {
        Ok(truth.to_string())
    }

    fn visit_unit<E>(self) -> Result<String, E> {
        Ok(String::new())
    }
}
