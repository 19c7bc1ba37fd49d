//! GPX of any version, with or without a namespace.

use std::mem;

use pocketmap_tile::LatLon;

use super::gpx_style::Trait;
use super::{Dialect, Tag};
use crate::Properties;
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
    /// The point that is being read, unless it is a bad one, and its time.
    point: Option<(LatLon, Option<i64>)>,
    /// The look that the file gives to all of its lines.
    common: Properties,
    /// How many lines came before this file, where several have been joined.
    earlier_lines: usize,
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
            Some(LinePoint) => &[("time", Time), ("extensions", Onward)],
            Some(Onward) => &[("RoutePointExtension", Onward), ("rpt", RoadPoint)],
            Some(RoadPoint | Name | Time | Fact(_) | Extension | Style(_) | Other) => &[],
        };
        let element = tag.among(children).unwrap_or_else(|| self.descriptive(tag));
        self.open.push(element);
        match element {
            Waypoint | LinePoint | RoadPoint => {
                self.end_point(into)?;
                let degrees = |name| number(&tag.attribute(name)?);
                self.point = into.place(degrees("lat"), degrees("lon")).map(|at| (at, None));
            }
            Line => into.end_line()?,
            Segment => into.end_segment()?,
            _ => {}
        }
        Ok(matches!(element, Name | Time | Fact(_) | Style(_)))
    }

    fn end(&mut self, text: &str, into: &mut Collector) -> Result<(), String> {
        match self.open.pop().unwrap_or(Element::Other) {
            Element::Name => self.name = one_line(text),
            Element::Time => self.point = self.point.map(|(at, _)| (at, time_ms(text))),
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
                    .map_or(Ok(()), |(at, _)| into.add_point(at, &name, &properties))?;
            }
            Element::Root => self.style_lines(into),
            _ => {}
        }
        Ok(())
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
        self.point.take().map_or(Ok(()), |(at, time_ms)| into.extend_path(at, time_ms))
    }

    fn style_lines(&mut self, into: &mut Collector) {
        let (common, lines) = (mem::take(&mut self.common), &mut into.features.lines);
        let earlier = mem::replace(&mut self.earlier_lines, lines.len());
        for line in &mut lines[earlier..] {
            for (key, value) in into.allowance.take_properties(&common).iter() {
                line.properties.add(key, value);
            }
        }
    }
}
