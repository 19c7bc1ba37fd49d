//! What `get` is to save: a file, coordinates, an area that is saved already, or a place by its name.

use std::ffi::OsStr;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use clap::{ArgGroup, Args};
use pocketmap::geo::{Features, NamedPoint};
use pocketmap::region::{self, Shape};
use pocketmap::search::{Place, Query, parse_position};
use pocketmap::{Bounds, LatLon, RemoteSpec};

use super::super::shape::{metres, read_features};
use crate::args::{PlaceArgs, SourceArgs, StoreArgs};
use crate::countries::Country;
use crate::output::{Output, WrongUsage};
use crate::question::{ask, confirm};
use crate::saving::{Naming, shape_and_zooms};
use crate::search::{Lookup, NOMINATIM};
use crate::{config, tracks, world};

const USUAL_RADIUS_M: u32 = 10_000;
const USUAL_WIDTH_M: u32 = 2_000;

/// A place whose box is smaller than this across is a point.
const MIN_EXTENT_M: f64 = 3_000.0;

/// Less important places of a saved map are streets and shops, which nobody means to save.
const MIN_IMPORTANCE: f64 = 0.25;

const MAX_CHOICES: usize = 8;

const MAP_EXTENSIONS: [&str; 4] = ["pmtiles", "mbtiles", "gpkg", "pack"];

#[derive(Args, Debug)]
#[command(group(ArgGroup::new("what").required(true)))]
pub(super) struct TargetArgs {
    /// A file of a track or an area, the name of a place, or its coordinates
    #[arg(value_name = "FILE|PLACE", allow_hyphen_values = true, group = "what")]
    #[arg(value_parser = crate::commands::search::not_an_option)]
    text: Option<String>,
    /// More words of it
    #[arg(hide = true, allow_negative_numbers = true)]
    more: Vec<String>,
    /// A box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, group = "what")]
    bbox: Option<Bounds>,
    /// How far around a point to save [default: 10km; for a country, all of it]
    #[arg(long, value_name = "DISTANCE", value_parser = reach, conflicts_with = "bbox")]
    radius: Option<u32>,
    /// How far on either side of a track to save [default: 2km]
    #[arg(long, value_name = "DISTANCE", value_parser = reach, conflicts_with = "bbox")]
    width: Option<u32>,
    #[command(flatten)]
    places: PlaceArgs,
}

pub(super) struct Target {
    pub name: Naming,
    pub shape: Shape,
    /// The name and the zooms of the area, if it is one that is saved.
    pub saved: Option<String>,
    pub zooms: Option<RangeInclusive<u8>>,
    /// The file that it was read from.
    pub file: Option<String>,
}

impl Target {
    fn new(name: &str, shape: Shape) -> Self {
        // A layer's region has this in its name.
        let name = Naming::After(
            pocketmap_geo::one_line(name).replace('#', "-").chars().take(100).collect(),
        );
        Self { name, shape, saved: None, zooms: None, file: None }
    }
}

impl TargetArgs {
    /// With `is_plain`, no other option says how it is to be saved.
    pub(super) fn resolve(
        &self,
        store: &StoreArgs,
        is_plain: bool,
        yes: bool,
        output: &Output,
    ) -> Result<Target> {
        if let Some(bounds) = self.bbox {
            return Ok(Target { name: Naming::Numbered, ..Target::new("", Shape::Box(bounds)) });
        }
        let words: Vec<_> = self.text.iter().chain(&self.more).map(String::as_str).collect();
        let text = words.join(" ");
        let path = Path::new(&text);
        let is_file = path.exists() && !path.is_dir();
        if !is_file {
            if is_plain
                && self.radius.or(self.width).is_none()
                && let Some(saved) = of_saved(&text, store)?
            {
                return Ok(saved);
            }
            check_words(&words)?;
        }
        // A file that is not there is no name to look up.
        if is_file || tracks::has_extension(path) {
            return Ok(Target { file: Some(text.clone()), ..self.of_file(path, output)? });
        }
        if let Some(at) = parse_position(&text).map_err(|error| WrongUsage(error.to_string()))? {
            return Ok(Target::new(&name_of(at), self.around(at)));
        }
        ensure!(text.contains(char::is_alphanumeric), WrongUsage("name a file or a place".into()));
        match Country::named(&text) {
            Some(country) if self.radius.is_none() => {
                Ok(Target::new(&text, Shape::Areas(country.outline())))
            }
            _ => Ok(Target::new(&text, self.shape_of(&self.find(&text, store, yes, output)?))),
        }
    }

    /// A file with lines is a track, whatever else it has.
    fn of_file(&self, path: &Path, output: &Output) -> Result<Target> {
        let features = read_features(path, output)?;
        let shape = if !features.lines.is_empty() {
            Shape::Corridor {
                features,
                reach_m: self.width.or(self.radius).unwrap_or(USUAL_WIDTH_M),
            }
        } else if !features.areas.is_empty() {
            Shape::Areas(features)
        } else if !features.points.is_empty() {
            Shape::Corridor {
                features,
                reach_m: self.radius.or(self.width).unwrap_or(USUAL_RADIUS_M),
            }
        } else {
            bail!("{} has no track, area or point", path.display());
        };
        Ok(Target::new(&path.file_stem().unwrap_or_default().to_string_lossy(), shape))
    }

    fn around(&self, at: LatLon) -> Shape {
        let mut features = Features::default();
        features.points.push(NamedPoint::new("", at));
        Shape::Corridor { features, reach_m: self.radius.or(self.width).unwrap_or(USUAL_RADIUS_M) }
    }

    fn shape_of(&self, place: &Place) -> Shape {
        let is_wide = |it: &Bounds| {
            LatLon::new(it.south, it.west).distance_m(LatLon::new(it.north, it.east))
                >= MIN_EXTENT_M
        };
        match place.bounds.filter(|bounds| self.radius.is_none() && is_wide(bounds)) {
            Some(bounds) => Shape::Box(bounds),
            None => self.around(place.at),
        }
    }

    fn find(&self, text: &str, store: &StoreArgs, yes: bool, output: &Output) -> Result<Place> {
        let lookup = Lookup {
            places: self.places.clone(),
            source: SourceArgs::default(),
            store: store.clone(),
            offline: true,
            map: Some(world::preset(world::ELSEWHERE)?),
        };
        let mut query = Query::new(text);
        query.limit = MAX_CHOICES;
        let mut finder = lookup.open()?;
        lookup
            .add_map_places(&mut finder)
            .unwrap_or_else(|error| output.warn(&format!("{error:#}")));
        let mut found = finder.local(&query);
        // A street of the saved map that has the name is not the place that is meant.
        found.retain(|place| {
            place.is_called(text) && place.town.is_empty() && place.importance >= MIN_IMPORTANCE
        });
        for place in found.iter_mut().filter(|place| place.kind != "country") {
            // The outlines are too rough to tell near a border.
            if let [country] = Country::around(place.at).collect::<Vec<_>>()[..] {
                place.town = country.name().into();
            }
        }

        if found.is_empty() {
            let address = self.places.geocoder.as_deref().unwrap_or(NOMINATIM);
            let host = RemoteSpec::new(address).host();
            if !yes
                && !confirm(&format!(
                    "{text} is not among the built-in places. Ask Nominatim, at {host}?"
                ))?
            {
                bail!("nothing was saved; give the place as LAT,LON instead");
            }
            let answer = lookup.nominatim(address)?.search(&query);
            let answer = answer.map_err(|failure| anyhow!("cannot look up {text}: {failure}"))?;
            if !answer.credit.is_empty() {
                output.note(&answer.credit);
            }
            found = answer.places;
            found.dedup_by(|next, kept| next.name == kept.name);
        }
        let place = choose(text, found, yes)?;
        output.note(format_args!("{text} is {}", describe(&place)));
        Ok(place)
    }
}

/// A place may be sent to a geocoder, so it must not take in a source, as it would after `--terrain`
/// and a space. The message quotes none of it, since an address may hold a key.
fn check_words(words: &[&str]) -> Result<(), WrongUsage> {
    let is_source = |word: &&str| {
        let is_map = |it: &OsStr| MAP_EXTENSIONS.iter().any(|own| it.eq_ignore_ascii_case(own));
        word.contains("://") || Path::new(word).extension().is_some_and(is_map)
    };
    // Alone, these may be a track, or a place after which the user has named something.
    let is_stray = |word: &&str| {
        let path = Path::new(word);
        config::current().source(word).is_some()
            || path.exists()
            || path.is_absolute()
            || word.starts_with("./")
            || tracks::has_extension(path)
    };
    if words.iter().any(|word| is_source(word) || words.len() > 1 && is_stray(word)) {
        return Err(WrongUsage(
            "an address, a file or a source is no part of a place; give a source as --terrain=SOURCE \
             or --source SOURCE, and put a name of several words in quotes"
                .into(),
        ));
    }
    Ok(())
}

fn of_saved(text: &str, store: &StoreArgs) -> Result<Option<Target>> {
    let store = store.open_to_read()?;
    let alike = || store.regions().iter().find(|it| it.name.to_lowercase() == text.to_lowercase());
    let saved = store.region(text).or_else(alike);
    let Some(region) = saved.filter(|it| !region::is_import(it) && !it.name.contains('#')) else {
        return Ok(None);
    };
    let ((shape, zooms), name) = (shape_and_zooms(&store, region), region.name.clone());
    Ok(Some(Target {
        name: Naming::Given(name.clone()),
        shape,
        saved: Some(name),
        zooms: Some(zooms),
        file: None,
    }))
}

/// A bare number could be meant as metres or as kilometres.
fn reach(text: &str) -> Result<u32, String> {
    match metres(text)? {
        reach_m if reach_m > 0 && text.contains(char::is_alphabetic) => Ok(reach_m),
        _ => Err("write a distance above zero with its unit, such as 500m, 5km or 1mi".into()),
    }
}

/// It starts with no minus sign, which would make it an option to every other command.
fn name_of(LatLon { lat, lon }: LatLon) -> String {
    if lat.is_sign_positive() {
        return format!("{lat:.3},{lon:.3}");
    }
    format!("{:.3}S,{:.3}{}", lat.abs(), lon.abs(), if lon < 0.0 { 'W' } else { 'E' })
}

fn describe(place: &Place) -> String {
    format!("{} ({}, at {:.4},{:.4})", place.full_name(), place.kind, place.at.lat, place.at.lon)
}

/// Nobody but the user can choose among several, even with `--yes`.
fn choose(text: &str, mut found: Vec<Place>, yes: bool) -> Result<Place> {
    found.truncate(MAX_CHOICES);
    if found.len() <= 1 {
        let hint = "check its spelling, or give it as LAT,LON";
        return Ok(found.pop().ok_or(WrongUsage(format!("no place is called {text}; {hint}")))?);
    }
    let lines: String =
        (1..).zip(&found).map(|(number, it)| format!("  {number}. {}\n", describe(it))).collect();
    let list = format!("several places are called {text}:\n{lines}");
    let answer =
        if yes { None } else { ask(&format!("pocketmap: {list}Which one? [1-{}]", found.len())) };
    let chosen = answer.and_then(|answer| found.get(answer.parse::<usize>().ok()?.checked_sub(1)?));
    let hint = "choose by its number, or give it as LAT,LON";
    Ok(chosen.cloned().ok_or(WrongUsage(if yes {
        format!("{list}give one of them as LAT,LON")
    } else {
        hint.into()
    }))?)
}
