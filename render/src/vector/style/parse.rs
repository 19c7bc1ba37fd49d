//! Reading a style's TOML. `docs/styles.md` describes it.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;
use core::ops::RangeInclusive;
use std::io::{self, Read};
use std::path::Path;

use pocketmap_geo::{Utf8Reader, open_within};
use pocketmap_tile::{MAX_ZOOM, Rgba};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::ink::PATTERNS;
use super::rules::{ByZoom, Rule, Rules};
use super::{Style, built_in_names};
use crate::text::Face;
use crate::vector::class::Class;

const MAX_FILE_BYTES: u64 = 1 << 20;
const WIDTHS_PX: RangeInclusive<f32> = 0.1..=128.0;
const DASHES_PX: RangeInclusive<f32> = 1.0..=128.0;
const SIZES_PX: RangeInclusive<f32> = 6.0..=48.0;
const INTERVALS_M: RangeInclusive<f32> = 1.0..=2000.0;

#[rustfmt::skip]
const SETTINGS: [&str; 10] = [
    "base", "background", "halo", "bridge", "smooth", "four_greys", "hillshade", "shadow",
    "sunlight", "contour_interval",
];
#[rustfmt::skip]
const RULE_KEYS: [&str; 16] = [
    "from", "to", "fill", "pattern", "marks", "line", "width", "dash", "casing", "casing_width",
    "arrows", "icon", "text", "text_from", "size", "font",
];
const FONTS: [(&str, Face); 3] =
    [("regular", Face::Regular), ("bold", Face::Bold), ("italic", Face::Italic)];

/// Why a style or a font cannot be used. It names the line of a mistake.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct StyleError(String);

impl StyleError {
    /// It may quote a file, which must not be able to steer a terminal.
    fn new(message: impl Display) -> Self {
        Self(message.to_string().replace(pocketmap_tile::is_unprintable, " "))
    }

    pub(super) fn of_file(path: &Path, why: impl Display) -> Self {
        Self::new(format_args!("{}: {why}", path.display()))
    }
}

pub(super) fn read_file(path: &Path) -> Result<Style, StyleError> {
    let mut text = String::new();
    let read = open_within(path, MAX_FILE_BYTES)
        .and_then(|file| Utf8Reader::new(file, MAX_FILE_BYTES)?.read_to_string(&mut text));
    let why = match read {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            format!("there is no such style or file; the built-in styles are {}", built_in_names())
        }
        Err(error) => error.to_string(),
        Ok(_) if text.trim_start().starts_with('{') => {
            "it is JSON, such as a MapLibre style; start from the TOML of a built-in style".into()
        }
        Ok(_) => return text.parse().map_err(|error| StyleError::of_file(path, error)),
    };
    Err(StyleError::of_file(path, why))
}

/// Where in the text something is wrong, and what.
struct Mistake(usize, String);

pub(super) fn rules(text: &str) -> Result<Rules, StyleError> {
    read_rules(text).map_err(|Mistake(offset, what)| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        StyleError::new(format_args!("line {line}: {what}"))
    })
}

fn read_rules(text: &str) -> Result<Rules, Mistake> {
    let document = DeTable::parse(text)
        .map_err(|error| Mistake(error.span().map_or(0, |it| it.start), error.message().into()))?;
    let entries = Entry::all_of(document.get_ref());
    let mut rules = match entries.iter().find(|entry| entry.key == "base") {
        Some(base) => {
            let wrong = || base.mistake(format_args!("write one of {}", built_in_names()));
            read_rules(base.value.as_str().and_then(Style::built_in_text).ok_or_else(wrong)?)?
        }
        None if entries.iter().all(|entry| SETTINGS.contains(&entry.key)) => {
            return Err(Mistake(0, "it would draw nothing; begin it with base = \"day\"".into()));
        }
        None => Rules::default(),
    };
    for entry in entries {
        let solid = || entry.colour()?.ok_or_else(|| entry.mistake("it must have a colour"));
        match entry.key {
            "base" => {}
            "background" => rules.background = solid()?,
            "halo" => rules.halo = solid()?,
            "bridge" => rules.bridge = solid()?,
            "smooth" => rules.is_smooth = entry.switch()?,
            "four_greys" => rules.has_four_greys = entry.switch()?,
            "hillshade" => rules.hillshade.strength = entry.number(0.0..=1.0)?,
            "shadow" => rules.hillshade.shadow = solid()?,
            "sunlight" => rules.hillshade.sunlight = solid()?,
            "contour_interval" => {
                rules.contour_intervals_m = entry.by_zoom(|entry| entry.number(INTERVALS_M))?;
            }
            key => {
                let names = || Class::ALL.iter().map(|class| class.name());
                let unknown = || entry.unknown("a class or a setting", names().chain(SETTINGS));
                let place = names().position(|name| name == key).ok_or_else(unknown)?;
                let wrong = || entry.mistake("write a table, such as { fill = \"#aad3df\" }");
                let keys = Entry::all_of(entry.value.as_table().ok_or_else(wrong)?);
                let rule = &mut rules.classes[place];
                for key in &keys {
                    key.apply_to(rule)?;
                }
                let sets_end = keys.iter().any(|it| it.key == "to");
                if sets_end && rule.to.is_some_and(|to| to < rule.from) {
                    return Err(entry.mistake("its `to` is before its `from`"));
                }
            }
        }
    }
    Ok(rules)
}

/// A key and its value.
#[derive(Clone, Copy)]
struct Entry<'a> {
    key: &'a str,
    offset: usize,
    value: &'a DeValue<'a>,
}

impl<'a> Entry<'a> {
    /// In the order in which they were written.
    fn all_of(table: &'a DeTable<'a>) -> Vec<Self> {
        let entry = |(key, value): (&'a Spanned<_>, &'a Spanned<_>)| Self {
            key: AsRef::<str>::as_ref(key.get_ref()),
            offset: key.span().start,
            value: value.get_ref(),
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.offset);
        entries
    }

    fn apply_to(self, rule: &mut Rule) -> Result<(), Mistake> {
        let colours = || self.by_zoom(Self::colour);
        let widths = || self.by_zoom(|entry| entry.number(WIDTHS_PX));
        match self.key {
            "from" => rule.from = self.zoom()?,
            "to" => rule.to = Some(self.zoom()?),
            "fill" => rule.fill = colours()?,
            "pattern" if self.is_none() => rule.pattern = None,
            "pattern" => rule.pattern = Some(self.one_of(&PATTERNS)?),
            "marks" => rule.marks = colours()?,
            "line" => rule.line = colours()?,
            "width" => rule.width = widths()?,
            "dash" if self.is_none() => rule.dash = None,
            "dash" => rule.dash = Some(self.dash()?),
            "casing" => rule.casing = colours()?,
            "casing_width" => rule.casing_width = widths()?,
            "arrows" => rule.arrows = colours()?,
            "icon" => rule.icon = colours()?,
            "text" => rule.text = colours()?,
            "text_from" => rule.text_from = self.zoom()?,
            "size" => rule.size = self.by_zoom(|entry| entry.number(SIZES_PX))?,
            "font" => rule.font = self.one_of(&FONTS)?,
            _ => return Err(self.unknown("a key of a class", RULE_KEYS.into_iter())),
        }
        Ok(())
    }

    fn mistake(self, what: impl Display) -> Mistake {
        Mistake(self.offset, format!("{}: {what}", self.key))
    }

    fn unknown(self, what: &str, known: impl Iterator<Item = &'static str>) -> Mistake {
        let known: Vec<_> = known.collect();
        self.mistake(format_args!("this is not {what}; those are {}", known.join(", ")))
    }

    fn is_none(self) -> bool {
        self.value.as_str() == Some("none")
    }

    fn switch(self) -> Result<bool, Mistake> {
        self.value.as_bool().ok_or_else(|| self.mistake("write true or false"))
    }

    fn one_of<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Mistake> {
        let chosen = choices.iter().find(|(name, _)| self.value.as_str() == Some(name));
        chosen.map(|&(_, value)| value).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            self.mistake(format_args!("write one of {}", names.join(", ")))
        })
    }

    fn number(self, range: RangeInclusive<f32>) -> Result<f32, Mistake> {
        let number = match self.value {
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().parse().ok(),
            DeValue::Float(number) => number.as_str().parse().ok(),
            _ => None,
        };
        let (low, high) = (range.start(), range.end());
        let wrong = || self.mistake(format_args!("write a number from {low} to {high}"));
        number.filter(|number| range.contains(number)).ok_or_else(wrong)
    }

    fn zoom(self) -> Result<u8, Mistake> {
        Ok(self.number(0.0..=MAX_ZOOM.into())?.ceil() as u8)
    }

    fn dash(self) -> Result<[f32; 2], Mistake> {
        let Some([dash, gap]) = self.value.as_array().map(|items| &items[..]) else {
            return Err(self.mistake("write the lengths of a dash and a gap, such as [4, 2]"));
        };
        let length =
            |item: &'a Spanned<_>| Self { value: item.get_ref(), ..self }.number(DASHES_PX);
        Ok([length(dash)?, length(gap)?])
    }

    fn colour(self) -> Result<Option<Rgba>, Mistake> {
        let digits = self.value.as_str().and_then(|text| text.strip_prefix('#'));
        let digits = digits
            .and_then(|it| it.chars().map(|digit| digit.to_digit(16)).collect::<Option<Vec<_>>>());
        let [r, g, b] = match digits.as_deref() {
            Some(&[r, g, b]) => [r, g, b].map(|digit| digit * 0x11),
            Some(&[r, r2, g, g2, b, b2]) => [r << 4 | r2, g << 4 | g2, b << 4 | b2],
            _ if self.is_none() => return Ok(None),
            _ => return Err(self.mistake("write a colour such as \"#aad3df\", or \"none\"")),
        };
        Ok(Some([r as u8, g as u8, b as u8, 0xff]))
    }

    /// One value, or a table of them by zoom.
    fn by_zoom<T>(self, read: impl Fn(Self) -> Result<T, Mistake>) -> Result<ByZoom<T>, Mistake> {
        let Some(table) = self.value.as_table() else {
            return Ok(ByZoom([(0, read(self)?)].into()));
        };
        let mut values = Vec::new();
        for entry in Self::all_of(table) {
            let named = Self { key: self.key, ..entry };
            let Ok(zoom @ ..=MAX_ZOOM) = entry.key.parse() else {
                return Err(
                    named.mistake(format_args!("a zoom is a whole number up to {MAX_ZOOM}"))
                );
            };
            values.push((zoom, read(named)?));
        }
        if values.is_empty() {
            return Err(self.mistake("give a value for at least one zoom, as in { 15 = … }"));
        }
        values.sort_by_key(|&(zoom, _)| zoom);
        Ok(ByZoom(values))
    }
}
