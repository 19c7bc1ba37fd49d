//! KML: placemarks with their points, lines, polygons and tracks. Nothing that it links to is fetched.

use std::mem;

use pocketmap_tile::LatLon;

use super::kml_style::Styles;
use super::{Dialect, Tag};
use crate::Properties;
use crate::name::one_line;
use crate::read::MAX_POSITIONS;
use crate::read::collector::{Collector, Mark, number, time_ms};

#[derive(Clone, Copy, PartialEq)]
enum Element {
    Placemark,
    Name,
    Description,
    StyleUrl,
    /// A property, whose key has been noted.
    Value,
    Point,
    Line,
    Polygon,
    OuterRing,
    Ring,
    Coordinates,
    Track,
    When,
    Coord,
    /// One that [`Styles`] reads.
    OfStyle,
    Other,
}

#[derive(Default)]
pub(super) struct Kml {
    open: Vec<Element>,
    styles: Styles,
    placemark: Placemark,
    rings: Vec<Vec<LatLon>>,
    /// A track lists its times apart from its places.
    times_ms: Vec<Option<i64>>,
    places: Vec<Option<(LatLon, Option<f64>)>>,
}

#[derive(Default)]
struct Placemark {
    before: Mark,
    name: String,
    properties: Properties,
    key: String,
    style_url: String,
}

impl Dialect for Kml {
    fn unnested(&self) -> &'static [&'static str] {
        &["Placemark", "coord", "when"]
    }

    fn start(&mut self, tag: &Tag<'_>, into: &mut Collector) -> Result<bool, String> {
        use Element::*;
        if let Some(wants_text) = self.styles.start(tag) {
            self.open.push(OfStyle);
            return Ok(wants_text);
        }
        let children: &[(&str, Element)] = match self.open.last() {
            Some(Placemark) => {
                &[("name", Name), ("description", Description), ("styleUrl", StyleUrl)]
            }
            Some(Point | Line | Ring) => &[("coordinates", Coordinates)],
            Some(Track) => &[("when", When), ("coord", Coord)],
            _ => &[],
        };
        let at_any_depth: &[(&str, Element)] = match self.open.contains(&Placemark) {
            true if self.open.contains(&Polygon) => {
                &[("outerBoundaryIs", OuterRing), ("LinearRing", Ring)]
            }
            true => &[
                ("Point", Point),
                ("LineString", Line),
                ("LinearRing", Line),
                ("Polygon", Polygon),
                ("Track", Track),
                ("value", Value),
                ("SimpleData", Value),
            ],
            false => &[("Placemark", Placemark)],
        };
        let element = tag.among(children).or(tag.among(at_any_depth)).unwrap_or(Other);
        self.open.push(element);
        if element == Placemark {
            self.placemark.before = into.mark();
        } else if tag.is("Data") || tag.is("SimpleData") {
            self.placemark.key = one_line(&tag.attribute("name").unwrap_or_default());
        } else if tag.is("NetworkLink") {
            into.note_flaw(|| {
                "it only links to another file; export it again with its data in it".into()
            });
        } else if tag.is("GroundOverlay") {
            into.note_flaw(|| "it holds pictures and no track; make a map of them with `gdal_translate -of MBTiles`".into());
        }
        Ok(matches!(element, Name | Description | StyleUrl | Value | Coordinates | When | Coord))
    }

    fn end(&mut self, text: &str, into: &mut Collector) -> Result<(), String> {
        let placemark = &mut self.placemark;
        match self.open.pop().unwrap_or(Element::Other) {
            Element::OfStyle => {
                let own =
                    self.styles.end(text).filter(|_| self.open.last() == Some(&Element::Placemark));
                own.iter()
                    .flat_map(Properties::iter)
                    .for_each(|(key, it)| placemark.properties.add(key, it));
            }
            Element::Name => placemark.name = one_line(text),
            Element::Description => {
                placemark.properties.add("description", &one_line(&without_tags(text)))
            }
            Element::StyleUrl => placemark.style_url = one_line(text),
            Element::Value => {
                let key = mem::take(&mut placemark.key);
                placemark.properties.add(&key, &one_line(if key.is_empty() { "" } else { text }));
            }
            Element::Coordinates => self.add_coordinates(text, into)?,
            Element::Line => into.end_segment()?,
            Element::Ring => {
                if let Some(ring) = into.take_path()? {
                    let last = self.rings.len();
                    self.rings.push(ring.points);
                    if self.open.last() == Some(&Element::OuterRing) {
                        self.rings.swap(0, last);
                    }
                }
            }
            Element::Polygon => into.add_area(mem::take(&mut self.rings)),
            Element::When if self.times_ms.len() <= MAX_POSITIONS => {
                self.times_ms.push(time_ms(text))
            }
            Element::Coord if self.places.len() <= MAX_POSITIONS => {
                // An empty one stands for a time with no fix.
                let is_given = !text.trim().is_empty();
                self.places.push(is_given.then(|| place(text.split_whitespace(), into)).flatten());
            }
            Element::Track => self.end_track(into)?,
            Element::Placemark => {
                let Placemark { before, name, properties, style_url, .. } = mem::take(placemark);
                into.end_line()?;
                into.describe(before..into.mark(), &name, &properties)?;
                self.styles.note_use(before..into.mark(), &style_url);
            }
            _ => {}
        }
        // A style may stand after those that use it.
        if self.open.is_empty() { mem::take(&mut self.styles).apply(into) } else { Ok(()) }
    }
}

impl Kml {
    fn add_coordinates(&self, text: &str, into: &mut Collector) -> Result<(), String> {
        for numbers in tuples(text) {
            match place(numbers.split_terminator(','), into) {
                Some((at, _)) if self.open.last() == Some(&Element::Point) => {
                    into.add_point(at, "", &Properties::default())?;
                }
                Some((at, height_m)) => {
                    into.extend_path(at, None)?;
                    into.note_height(height_m);
                }
                None => {}
            }
        }
        Ok(())
    }

    fn end_track(&mut self, into: &mut Collector) -> Result<(), String> {
        let mut times_ms = mem::take(&mut self.times_ms).into_iter();
        for place in mem::take(&mut self.places) {
            let time_ms = times_ms.next().flatten();
            if let Some((at, height_m)) = place {
                into.extend_path(at, time_ms)?;
                into.note_height(height_m);
            }
        }
        into.end_segment()
    }
}

/// Spaces part the places, but people put them around commas too, and programs leave out the height.
fn tuples(text: &str) -> impl Iterator<Item = String> {
    let mut words = text.split_whitespace().peekable();
    std::iter::from_fn(move || {
        let mut tuple = words.next()?.to_owned();
        while let Some(word) = words.next_if(|word| match tuple.matches(',').take(3).count() {
            3 => false,
            commas => {
                word.starts_with(',')
                    || tuple.ends_with(',') && (commas == 1 || !word.contains(','))
            }
        }) {
            tuple += word;
        }
        Some(tuple)
    })
}

/// A longitude, a latitude and perhaps a height.
fn place<'a>(
    mut numbers: impl Iterator<Item = &'a str>,
    into: &mut Collector,
) -> Option<(LatLon, Option<f64>)> {
    let (lon, lat) = (numbers.next().and_then(number), numbers.next().and_then(number));
    // Most programs write zero where they know no height.
    let height_m = numbers.next().and_then(number).filter(|&height_m| height_m != 0.0);
    Some((into.place(lat.filter(|_| numbers.next().is_none()), lon)?, height_m))
}

/// A description is HTML.
fn without_tags(html: &str) -> String {
    let mut parts = html.split('<');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| {
        text + " " + part.split_once('>').map_or(part, |(_, after)| after)
    })
}
