//! GPX of any version, with or without a namespace.

use std::io::{self, BufRead};
use std::mem;

use pocketmap_tile::LatLon;
use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::error::{CUT_SHORT, GeoError};
use super::gpx_style::Trait;
use super::limits::{Allowance, position};
use crate::Properties;
use crate::features::{Features, Line, NamedPoint, Segment};
use crate::name::one_line;

/// The longest tag or text. Some programs embed photographs.
const MAX_EVENT_BYTES: u64 = 16 << 20;
/// The most that is looked at of a name or any other text, and the longest name of an element.
const MAX_TEXT_BYTES: usize = 4096;
const MAX_DEPTH: usize = 64;

/// The elements that matter. One of the same name in another place, such as a link, is `Other`.
#[derive(Clone, Copy, PartialEq)]
enum Element {
    Gpx,
    Waypoint,
    Route,
    Track,
    TrackSegment,
    LinePoint,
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
struct Builder {
    features: Features,
    allowance: Allowance,
    open: Vec<Element>,
    line: Line,
    segment: Segment,
    waypoint: NamedPoint,
    text: String,
    /// The look that the file gives to all of its lines.
    common: Properties,
}

pub(super) fn read(text: impl BufRead, lines_before: usize) -> Result<Features, GeoError> {
    let mut reader = Reader::from_reader(text.take(0));
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let mut builder = Builder::default();
    let (mut buffer, mut line, mut has_root) = (Vec::new(), lines_before + 1, false);
    loop {
        line += buffer.drain(..).filter(|&byte| byte == b'\n').count();
        reader.get_mut().set_limit(MAX_EVENT_BYTES);
        let outcome = match reader.read_event_into(&mut buffer) {
            _ if reader.get_ref().limit() == 0 => Err("a tag or a text is over 16 MiB".into()),
            Ok(Event::Start(tag)) if !has_root && !is_named(&tag, "gpx") => {
                return Err(GeoError::OtherFormat);
            }
            Ok(Event::Start(tag)) => {
                has_root = true;
                builder.start(&tag)
            }
            Ok(Event::End(_)) => builder.end(),
            Ok(Event::Text(text)) => builder.add_text(&text),
            Ok(Event::CData(text)) => builder.add_text(&text),
            Ok(Event::GeneralRef(name)) => match name.resolve_char_ref() {
                Ok(Some(numbered)) => builder.add_text(numbered.to_string().as_bytes()),
                _ => {
                    let named = resolve_predefined_entity(&String::from_utf8_lossy(&name));
                    builder.add_text(named.unwrap_or(" ").as_bytes())
                }
            },
            Ok(Event::Eof) if has_root && builder.open.is_empty() => return Ok(builder.finish()),
            Ok(Event::Eof)
            | Err(Error::Syntax(_) | Error::IllFormed(IllFormedError::MissingEndTag(_))) => {
                Err(CUT_SHORT.into())
            }
            Ok(_) => Ok(()),
            Err(Error::Io(error)) => return Err(io::Error::new(error.kind(), error).into()),
            Err(error) => Err(error.to_string()),
        };
        outcome.map_err(|problem| GeoError::invalid(line, &problem))?;
    }
}

fn is_named(tag: &BytesStart<'_>, name: &str) -> bool {
    tag.local_name().as_ref().eq_ignore_ascii_case(name.as_bytes())
}

impl Builder {
    fn start(&mut self, tag: &BytesStart<'_>) -> Result<(), String> {
        use Element::*;
        if self.open.len() == MAX_DEPTH || tag.name().as_ref().len() > MAX_TEXT_BYTES {
            return Err("its elements are nested too deeply, or their names too long".into());
        }
        let children: &[(&str, Element)] = match self.open.last() {
            None => &[("gpx", Gpx)],
            Some(Gpx) => &[("wpt", Waypoint), ("rte", Route), ("trk", Track)],
            Some(Waypoint) => &[
                ("name", Name),
                ("ele", Fact("elevation")),
                ("time", Fact("time")),
                ("sym", Fact("symbol")),
            ],
            Some(Route) => &[("rtept", LinePoint), ("name", Name)],
            // Some loggers leave out the segment.
            Some(Track) => &[("trkseg", TrackSegment), ("trkpt", LinePoint), ("name", Name)],
            Some(TrackSegment) => &[("trkpt", LinePoint)],
            Some(LinePoint) => &[("time", Time)],
            Some(Name | Time | Fact(_) | Extension | Style(_) | Other) => &[],
        };
        let element = children.iter().find(|(name, _)| is_named(tag, name));
        let element = element.map_or_else(|| self.descriptive(tag), |&(_, element)| element);
        match element {
            Waypoint => self.waypoint.at = place(tag)?,
            LinePoint => self.segment.points.push(place(tag)?),
            TrackSegment => self.end_segment(),
            Name | Time | Fact(_) | Style(_) => self.text.clear(),
            _ => {}
        }
        self.open.push(element);
        match element {
            LinePoint => self.allowance.take(1),
            Waypoint | Route | Track | TrackSegment => {
                self.allowance.take(Allowance::LIST_POSITIONS)
            }
            _ => Ok(()),
        }
    }

    /// What an element is that says more of the file, a line or a waypoint.
    fn descriptive(&self, tag: &BytesStart<'_>) -> Element {
        use Element::*;
        const FACTS: [(&str, &str); 3] =
            [("desc", "description"), ("cmt", "comment"), ("type", "type")];
        match self.open.last() {
            Some(Gpx | Waypoint | Route | Track) if is_named(tag, "extensions") => Extension,
            Some(Waypoint | Route | Track) => FACTS
                .iter()
                .find(|(name, _)| is_named(tag, name))
                .map_or(Other, |&(_, key)| Fact(key)),
            // The colours in these are not the line's.
            Some(Extension)
                if ["fill", "text", "points_groups"].iter().any(|it| is_named(tag, it)) =>
            {
                Other
            }
            Some(Extension) => Trait::NAMES
                .iter()
                .find(|(name, _)| is_named(tag, name))
                .map_or(Extension, |&(_, it)| Style(it)),
            _ => Other,
        }
    }

    /// Those of what is being read, and whether that is a waypoint.
    fn properties(&mut self) -> (&mut Properties, bool) {
        match self.open.get(1) {
            Some(Element::Waypoint) => (&mut self.waypoint.properties, true),
            Some(Element::Route | Element::Track) => (&mut self.line.properties, false),
            _ => (&mut self.common, false),
        }
    }

    fn finish(mut self) -> Features {
        for line in &mut self.features.lines {
            for (key, value) in self.allowance.take_properties(&self.common).iter() {
                line.properties.add(key, value);
            }
        }
        self.features
    }

    fn add_text(&mut self, text: &[u8]) -> Result<(), String> {
        if matches!(
            self.open.last(),
            Some(Element::Name | Element::Time | Element::Fact(_) | Element::Style(_))
        ) {
            let room_bytes = MAX_TEXT_BYTES.saturating_sub(self.text.len());
            self.text += &String::from_utf8_lossy(&text[..text.len().min(room_bytes)]);
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), String> {
        match self.open.pop() {
            Some(Element::Waypoint) => {
                self.waypoint.properties =
                    self.allowance.take_properties(&self.waypoint.properties);
                self.features.points.push(mem::take(&mut self.waypoint));
            }
            Some(Element::Fact(key)) => {
                let text = one_line(&self.text);
                self.properties().0.add(key, &text);
            }
            Some(Element::Style(own)) => {
                let (text, (properties, is_point)) = (one_line(&self.text), self.properties());
                own.add_to(properties, &text, is_point);
            }
            Some(Element::TrackSegment) => self.end_segment(),
            Some(Element::Route | Element::Track) => {
                self.end_segment();
                self.line.segments.shrink_to_fit();
                self.line.properties = self.allowance.take_properties(&self.line.properties);
                let line = mem::take(&mut self.line);
                if !line.segments.is_empty() {
                    self.features.lines.push(line);
                }
            }
            Some(Element::Name) => {
                let name = one_line(&self.text);
                self.allowance.take_name(&name)?;
                match self.open.last() {
                    Some(Element::Waypoint) => self.waypoint.name = name,
                    _ => self.line.name = name,
                }
            }
            Some(Element::Time) => {
                if let Some(time_ms) = time_ms(self.text.trim()) {
                    self.segment.times_ms.resize(self.segment.points.len() - 1, None);
                    self.segment.times_ms.push(Some(time_ms));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn end_segment(&mut self) {
        let mut segment = mem::take(&mut self.segment);
        segment.points.shrink_to_fit();
        segment.times_ms.shrink_to_fit();
        if !segment.points.is_empty() {
            self.line.segments.push(segment);
        }
    }
}

fn place(tag: &BytesStart<'_>) -> Result<LatLon, String> {
    let degrees = |name: &str| {
        let mut attributes = tag.attributes();
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        let found =
            attributes.find(|found| found.key.as_ref().eq_ignore_ascii_case(name.as_bytes()))?;
        // Some programs write the decimal mark of their locale.
        str::from_utf8(&found.value).ok()?.trim().replace(',', ".").parse().ok()
    };
    let (lat, lon) =
        degrees("lat").zip(degrees("lon")).ok_or("a point lacks a number for lat or lon")?;
    position(lat, lon).ok_or_else(|| format!("lat {lat}, lon {lon} is not a place on the Earth"))
}

/// GPX times are UTC unless they say otherwise.
fn time_ms(text: &str) -> Option<i64> {
    let parse = |text: &str| OffsetDateTime::parse(text, &Rfc3339).ok();
    let time = parse(text).or_else(|| parse(&format!("{text}Z")))?;
    Some(time.unix_timestamp() * 1000 + i64::from(time.millisecond()))
}
