//! The styles of KML, as simplestyle has them.

use std::collections::HashMap;
use std::mem;
use std::ops::Range;

use super::Tag;
use crate::Properties;
use crate::name::one_line;
use crate::read::collector::{Collector, Mark};

/// Those past this count are not kept. Some programs write one for each placemark.
const MAX_STYLES: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
enum Element {
    /// A style, a map of styles for when it is pointed at and when not, or Google's wrapper of one.
    Whole,
    Line,
    Polygon,
    Icon,
    Pair,
    Colour,
    Width,
    Fill,
    Key,
    Url,
    Other,
}

#[derive(Default)]
struct Style {
    properties: Properties,
    /// The style that a map of styles stands for.
    other: Option<usize>,
}

#[derive(Default)]
pub(super) struct Styles {
    /// A style has its number from when it is first defined or used.
    numbers: HashMap<String, usize>,
    styles: Vec<Style>,
    uses: Vec<(Range<Mark>, usize)>,
    open: Vec<Element>,
    id: String,
    style: Style,
    is_unfilled: bool,
    is_highlight: bool,
}

impl Styles {
    /// Takes an element if it is part of a style, and says whether its text is wanted.
    pub(super) fn start(&mut self, tag: &Tag<'_>) -> Option<bool> {
        use Element::*;
        let element =
            tag.among(&[("Style", Whole), ("StyleMap", Whole), ("CascadingStyle", Whole)]);
        if self.open.is_empty() {
            self.id = one_line(&element.and(tag.attribute("id")).unwrap_or_default());
            element?;
        }
        let parts = [
            ("LineStyle", Line),
            ("PolyStyle", Polygon),
            ("IconStyle", Icon),
            ("Pair", Pair),
            ("color", Colour),
            ("width", Width),
            ("fill", Fill),
            ("key", Key),
            ("styleUrl", Url),
        ];
        let element = element.or(tag.among(&parts)).unwrap_or(Other);
        self.open.push(element);
        Some(matches!(element, Colour | Width | Fill | Key | Url))
    }

    /// Gives a style's properties when the whole of it has ended.
    pub(super) fn end(&mut self, text: &str) -> Option<Properties> {
        use Element::*;
        let text = one_line(text);
        match (self.open.pop()?, self.open.last()) {
            (_, None) => return Some(self.end_style()),
            (Key, Some(Pair)) => self.is_highlight = text == "highlight",
            (Pair, _) => self.is_highlight = false,
            _ if self.is_highlight => {}
            (Url, Some(Pair)) if self.style.other.is_none() => {
                self.style.other = self.number(&text)
            }
            (Width, Some(Line)) => self.style.properties.add("stroke-width", &text),
            (Fill, Some(Polygon)) => self.is_unfilled = text == "0" || text == "false",
            (Colour, Some(Line)) => self.add_colour(&text, "stroke", Some("stroke-opacity")),
            (Colour, Some(Polygon)) => self.add_colour(&text, "fill", Some("fill-opacity")),
            // An icon is tinted by its colour, so white leaves it as it is.
            (Colour, Some(Icon)) if !text.eq_ignore_ascii_case("ffffffff") => {
                self.add_colour(&text, "marker-color", None);
            }
            _ => {}
        }
        None
    }

    /// A colour is alpha, blue, green and red, in hexadecimal.
    fn add_colour(&mut self, text: &str, key: &str, opacity_key: Option<&str>) {
        let digits = text.trim_start_matches('#');
        let Ok(colour) = u32::from_str_radix(digits, 16) else { return };
        let [alpha, blue, green, red] = colour.to_be_bytes();
        self.style.properties.add(key, &format!("#{red:02x}{green:02x}{blue:02x}"));
        if let Some(key) = opacity_key.filter(|_| digits.len() > 6) {
            self.style.properties.add(key, &format!("{:.2}", f64::from(alpha) / 255.0));
        }
    }

    fn end_style(&mut self) -> Properties {
        let (Style { properties: all, other }, mut properties) =
            (mem::take(&mut self.style), Properties::default());
        if mem::take(&mut self.is_unfilled) {
            properties.add("fill-opacity", "0");
        }
        all.iter().for_each(|(key, value)| properties.add(key, value));
        let id = mem::take(&mut self.id);
        if let Some(number) = self.number(&id) {
            self.styles[number] = Style { properties: properties.clone(), other };
        }
        properties
    }

    fn number(&mut self, url: &str) -> Option<usize> {
        let id = url.rsplit('#').next().filter(|id| !id.is_empty())?;
        if !self.numbers.contains_key(id) && self.styles.len() < MAX_STYLES {
            self.numbers.insert(id.into(), self.styles.len());
            self.styles.push(Style::default());
        }
        self.numbers.get(id).copied()
    }

    pub(super) fn note_use(&mut self, features: Range<Mark>, url: &str) {
        if let Some(number) = self.number(url).filter(|_| features.start != features.end) {
            self.uses.push((features, number));
        }
    }

    pub(super) fn apply(self, into: &mut Collector) -> Result<(), String> {
        self.uses.into_iter().try_for_each(|(features, number)| {
            let style = &self.styles[self.styles[number].other.unwrap_or(number)];
            into.describe(features, "", &style.properties)
        })
    }
}
