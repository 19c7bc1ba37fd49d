//! GPX of any version, with or without a namespace.

use std::mem;

use pocketmap_tile::LatLon;

use super::gpx_style::Trait;
use super::{Dialect, Tag};
use crate::Properties;
use crate::guidance::Cue;
use crate::name::one_line;
use crate::read::collector::{Collector, number, time_ms};

/// The elements that matter. One of the same name in another place, such as a link, is `Other`.
#[derive(Clone, Copy, PartialEq)]
enum Element {
    Root,
    Waypoint,
    Line,
    Segment,
    LinePoint,
    /// The extensions of a route's stop, where Garmin has the road to the next.
    Onward,
    RoadPoint,
    Name,
    Time,
    Height,
    /// Any text of a line's point, which may be an instruction.
    Remark,
    /// What is kept as a property of this key.
    Fact(&'static str),
    /// The extensions of the file, a line or a waypoint, and whatever they group their elements in.
    Extension,
    Style(Trait),
    Other,
}

#[derive(Default)]
pub(super) struct Gpx {
    open: Vec<Element>,
    /// Those of the waypoint or the line that is being read.
    name: String,
    properties: Properties,
    /// The point that is being read, unless it is a bad one.
    point: Option<Point>,
    /// The instruction on the point before. Some routers repeat one on each point up to the next.
    last_cue: Option<Cue>,
    /// The look that the file gives to all of its lines.
    common: Properties,
    /// How many lines came before this file, where several have been joined or zipped.
    earlier_lines: usize,
}

#[derive(Default)]
struct Point {
    at: LatLon,
    time_ms: Option<i64>,
    height_m: Option<f64>,
    cue: Option<Cue>,
}

impl Dialect for Gpx {
    fn unnested(&self) -> &'static [&'static str] {
        &["trkpt", "rtept", "rpt", "wpt", "trkseg", "trk", "rte", "gpx"]
    }

    fn start(&mut self, tag: &Tag<'_>, into: &mut Collector) -> Result<bool, String> {
        use Element::*;
        let children: &[(&str, Element)] = match self.open.last() {
            // Some loggers go on writing after they have closed the file.
            None | Some(Root) => &[
                ("gpx", Root),
                ("wpt", Waypoint),
                ("rte", Line),
                ("trk", Line),
                ("trkseg", Segment),
                ("trkpt", LinePoint),
            ],
            Some(Waypoint) => &[
                ("name", Name),
                ("ele", Fact("elevation")),
                ("time", Fact("time")),
                ("sym", Fact("symbol")),
            ],
            // Some loggers leave out the segment.
            Some(Line) => {
                &[("trkseg", Segment), ("trkpt", LinePoint), ("rtept", LinePoint), ("name", Name)]
            }
            Some(Segment) => &[("trkpt", LinePoint)],
            Some(LinePoint) => &[
                ("time", Time),
                ("ele", Height),
                ("extensions", Onward),
                ("name", Remark),
                ("desc", Remark),
                ("cmt", Remark),
                ("sym", Remark),
            ],
            Some(Onward) => &[("RoutePointExtension", Onward), ("rpt", RoadPoint)],
            Some(
                RoadPoint | Name | Time | Height | Remark | Fact(_) | Extension | Style(_) | Other,
            ) => &[],
        };
        let element = tag.among(children).unwrap_or_else(|| self.descriptive(tag));
        self.open.push(element);
        match element {
            Waypoint | LinePoint | RoadPoint => {
                self.end_point(into)?;
                let degrees = |name| number(&tag.attribute(name)?);
                let place = into.place(degrees("lat"), degrees("lon"));
                self.point = place.map(|at| Point { at, ..Point::default() });
            }
            Line => into.end_line()?,
            Segment => into.end_segment()?,
            Root => self.earlier_lines = into.features.lines.len(),
            _ => {}
        }
        Ok(matches!(element, Name | Time | Height | Remark | Fact(_) | Style(_)))
    }

    fn end(&mut self, text: &str, into: &mut Collector) -> Result<(), String> {
        match self.open.pop().unwrap_or(Element::Other) {
            Element::Name => self.name = one_line(text),
            element @ (Element::Time | Element::Height | Element::Remark) => {
                if let Some(point) = &mut self.point {
                    point.take_text(element, text);
                }
            }
            Element::Fact(key) => self.properties.add(key, &one_line(text)),
            Element::Style(own) => match self.open.get(1) {
                Some(Element::Waypoint) => own.add_to(&mut self.properties, &one_line(text), true),
                Some(Element::Line) => own.add_to(&mut self.properties, &one_line(text), false),
                _ => own.add_to(&mut self.common, &one_line(text), false),
            },
            Element::LinePoint | Element::RoadPoint => self.end_point(into)?,
            Element::Segment => into.end_segment()?,
            Element::Line => {
                into.end_named_line(&mem::take(&mut self.name), &mem::take(&mut self.properties))?
            }
            Element::Waypoint => {
                let (name, properties) =
                    (mem::take(&mut self.name), mem::take(&mut self.properties));
                self.point
                    .take()
                    .map_or(Ok(()), |point| into.add_point(point.at, &name, &properties))?;
            }
            Element::Root => self.style_lines(into),
            _ => {}
        }
        Ok(())
    }
}

impl Point {
    fn take_text(&mut self, element: Element, text: &str) {
        match element {
            Element::Time => self.time_ms = time_ms(text),
            Element::Height => self.height_m = number(text),
            _ => self.cue = Cue::fuller(self.cue.take(), Cue::read(self.at, &one_line(text))),
        }
    }
}

impl Gpx {
    /// What an element is that says more of the file, a line or a waypoint.
    fn descriptive(&self, tag: &Tag<'_>) -> Element {
        use Element::*;
        const FACTS: [(&str, &str); 3] =
            [("desc", "description"), ("cmt", "comment"), ("type", "type")];
        match self.open.last() {
            Some(Root | Waypoint | Line) if tag.is("extensions") => Extension,
            Some(Waypoint | Line) => tag.among(&FACTS).map_or(Other, Fact),
            // The colours in these are not the line's.
            Some(Extension) if ["fill", "text", "points_groups"].iter().any(|it| tag.is(it)) => {
                Other
            }
            Some(Extension) => tag.among(&Trait::NAMES).map_or(Extension, Style),
            _ => Other,
        }
    }

    fn end_point(&mut self, into: &mut Collector) -> Result<(), String> {
        let Some(Point { at, time_ms, height_m, cue }) = self.point.take() else { return Ok(()) };
        into.extend_path(at, time_ms)?;
        into.note_height(height_m);
        let before = mem::replace(&mut self.last_cue, cue.clone());
        match cue {
            Some(cue) if !before.is_some_and(|before| cue.repeats(&before)) => into.add_cue(cue),
            _ => Ok(()),
        }
    }

    fn style_lines(&mut self, into: &mut Collector) {
        let (common, lines) = (mem::take(&mut self.common), &mut into.features.lines);
        for line in &mut lines[self.earlier_lines..] {
            for (key, value) in into.allowance.take_properties(&common).iter() {
                line.properties.add(key, value);
            }
        }
    }
}
