//! Garmin's TCX: activities, and courses with their cues.

use std::mem;

use super::{Dialect, Tag};
use crate::Properties;
use crate::name::one_line;
use crate::read::collector::{Collector, number, time_ms};

#[derive(Clone, Copy, PartialEq)]
enum Element {
    /// An activity or a course.
    Line,
    Lap,
    Track,
    Trackpoint,
    Cue,
    Position,
    Text(Field),
    Other,
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    LineName,
    Lat,
    Lon,
    Time,
    Height,
    CueName,
    CueType,
    Notes,
}

#[derive(Default)]
pub(super) struct Tcx {
    open: Vec<Element>,
    name: String,
    point: Point,
    /// Whether this lap has had a track. Laps join up, and a second track in one follows a pause.
    has_track: bool,
}

#[derive(Default)]
struct Point {
    /// One that has none was recorded with no fix, and is no mistake.
    has_position: bool,
    lat: Option<f64>,
    lon: Option<f64>,
    time_ms: Option<i64>,
    height_m: Option<f64>,
    name: String,
    properties: Properties,
}

impl Dialect for Tcx {
    fn unnested(&self) -> &'static [&'static str] {
        &["Trackpoint", "CoursePoint", "Track", "Lap", "Activity", "Course"]
    }

    fn start(&mut self, tag: &Tag<'_>, into: &mut Collector) -> Result<bool, String> {
        use {Element::*, Field::*};
        let children: &[(&str, Element)] = match self.open.last() {
            Some(Line) => {
                &[("Lap", Lap), ("Track", Track), ("CoursePoint", Cue), ("Name", Text(LineName))]
            }
            Some(Lap) => &[("Track", Track)],
            Some(Track) => &[("Trackpoint", Trackpoint)],
            Some(Trackpoint) => {
                &[("Position", Position), ("Time", Text(Time)), ("AltitudeMeters", Text(Height))]
            }
            Some(Cue) => &[
                ("Position", Position),
                ("Name", Text(CueName)),
                ("PointType", Text(CueType)),
                ("Notes", Text(Notes)),
            ],
            Some(Position) => &[("LatitudeDegrees", Text(Lat)), ("LongitudeDegrees", Text(Lon))],
            // The first version of the format has runs.
            _ => &[("Activity", Line), ("Course", Line), ("Run", Line)],
        };
        let element = tag.among(children).unwrap_or(Other);
        self.open.push(element);
        match element {
            Line | Lap => self.has_track = false,
            Track if mem::replace(&mut self.has_track, true) => into.end_segment()?,
            Position => self.point.has_position = true,
            _ => {}
        }
        Ok(matches!(element, Text(_)))
    }

    fn end(&mut self, text: &str, into: &mut Collector) -> Result<(), String> {
        match self.open.pop().unwrap_or(Element::Other) {
            Element::Text(Field::LineName) => self.name = one_line(text),
            Element::Text(Field::Lat) => self.point.lat = number(text),
            Element::Text(Field::Lon) => self.point.lon = number(text),
            Element::Text(Field::Time) => self.point.time_ms = time_ms(text),
            Element::Text(Field::Height) => self.point.height_m = number(text),
            Element::Text(Field::CueName) => self.point.name = one_line(text),
            Element::Text(Field::CueType) => {
                self.point.properties.add("cue", &one_line(text).to_lowercase())
            }
            Element::Text(Field::Notes) => {
                self.point.properties.add("description", &one_line(text))
            }
            element @ (Element::Trackpoint | Element::Cue) => {
                let Point { has_position, lat, lon, time_ms, height_m, name, properties } =
                    mem::take(&mut self.point);
                match has_position.then(|| into.place(lat, lon)).flatten() {
                    Some(at) if element == Element::Cue => {
                        into.add_point(at, &name, &properties)?
                    }
                    Some(at) => {
                        into.extend_path(at, time_ms)?;
                        into.note_height(height_m);
                    }
                    None => {}
                }
            }
            Element::Line => {
                into.end_named_line(&mem::take(&mut self.name), &Properties::default())?
            }
            _ => {}
        }
        Ok(())
    }
}
