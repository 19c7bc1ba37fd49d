//! The parser, which holds nothing but passes on what it meets. Members may come in any order and
//! in any case, and numbers may be in quotes.

use std::fmt;
use std::io::BufRead;

use pocketmap_tile::LatLon;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::error::Category;

use crate::name::one_line;
use crate::read::error::{CUT_SHORT, GeoError};
use crate::read::limits::position;

/// What a file is read into. Every call is about the innermost object that has started and not
/// ended: a collection, a feature or a geometry. An error is a problem to tell the user.
pub(crate) trait Sink {
    fn start_object(&mut self);

    fn start_coordinates(&mut self) -> Result<(), String> {
        Ok(())
    }

    /// The numbers are as written, and may be out of range.
    fn position(&mut self, lat: f64, lon: f64) -> Result<(), String>;

    /// A list of positions has depth 1, a list of those 2, and so on. One with no position has 0.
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
    text: impl BufRead,
    lines_before: usize,
    sink: &mut dyn Sink,
) -> Result<(), GeoError> {
    let mut parser = Parser { sink, has_objects: false, has_known_type: false };
    let mut json = serde_json::Deserializer::from_reader(text);
    // Some files are a sequence of features, one on each line.
    while json.end().is_err() {
        Seed(Objects(&mut parser)).deserialize(&mut json).map_err(|error| {
            let (line, text) = (lines_before + error.line(), error.to_string());
            match error.classify() {
                Category::Io => GeoError::Io(error.into()),
                Category::Eof => GeoError::invalid(line, CUT_SHORT),
                _ => GeoError::invalid(line, &text.replace(&format!("line {} ", error.line()), "")),
            }
        })?;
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

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let Self(parser) = self;
        parser.has_objects = true;
        parser.sink.start_object();
        let mut kind = String::new();
        let mut name = String::new();
        while let Some(key) = members.next_key::<String>()? {
            match &*key.to_ascii_lowercase() {
                "type" => kind = members.next_value_seed(Seed(Text(None)))?.to_ascii_lowercase(),
                "features" | "geometry" | "geometries" => {
                    members.next_value_seed(Seed(Objects(parser)))?;
                }
                "coordinates" => {
                    parser.has_known_type = true;
                    parser.sink.start_coordinates().map_err(Error::custom)?;
                    members.next_value_seed(Seed(Coordinates(parser.sink)))?;
                }
                "properties" => name = members.next_value_seed(Seed(Text(Some(parser.sink))))?,
                _ => drop(members.next_value::<IgnoredAny>()?),
            }
        }
        parser.has_known_type |=
            matches!(&*kind, "feature" | "featurecollection" | "geometrycollection");
        parser.sink.end_object(&kind, &name).map_err(Error::custom)
    }
}

/// What a value among coordinates was.
enum Nest {
    Number(f64),
    /// Null, or a list with no position in it.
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

    fn visit_str<E: Error>(self, text: &str) -> Result<Nest, E> {
        text.trim().parse().map(Nest::Number).map_err(|_| E::custom("a coordinate is not a number"))
    }

    fn visit_unit<E>(self) -> Result<Nest, E> {
        Ok(Nest::Empty)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Nest, A::Error> {
        let Self(sink) = self;
        let half_a_position = || Error::invalid_length(1, &"a longitude and a latitude");
        let mut next = list.next_element_seed(Seed(Coordinates(sink)))?;
        if let Some(Nest::Number(lon)) = next {
            let Some(Nest::Number(lat)) = list.next_element_seed(Seed(Coordinates(sink)))? else {
                return Err(half_a_position());
            };
            while list.next_element::<IgnoredAny>()?.is_some() {}
            sink.position(lat, lon).map_err(Error::custom)?;
            return Ok(Nest::Depth(0));
        }
        let mut depth = 0;
        while let Some(inner) = next {
            match inner {
                Nest::Depth(inner_depth) => depth = depth.max(inner_depth + 1),
                Nest::Number(_) if depth == 0 => return Err(half_a_position()),
                Nest::Number(_) | Nest::Empty => {}
            }
            next = list.next_element_seed(Seed(Coordinates(sink)))?;
        }
        sink.end_list(depth).map_err(Error::custom)?;
        Ok(if depth == 0 { Nest::Empty } else { Nest::Depth(depth) })
    }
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
