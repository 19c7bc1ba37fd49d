//! `pocketmap search`

use anyhow::{Result, bail};
use clap::Args;
use pocketmap::search::{Place, Query, merged, show_distance};
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use crate::args::{PlaceArgs, SourceArgs, StoreArgs, Where};
use crate::output::{Exit, Output, WrongUsage};
use crate::search::Lookup;
use crate::world;

#[derive(Args, Debug)]
pub(super) struct Search {
    /// A name or the start of one, a need such as water or camping, or coordinates
    #[arg(allow_hyphen_values = true, value_parser = not_an_option)]
    text: String,
    /// More words of it
    #[arg(hide = true, allow_negative_numbers = true)]
    more: Vec<String>,
    /// Prefer places near this one [default: where the map was last closed]
    #[arg(long, alias = "at", value_name = "PLACE", allow_hyphen_values = true)]
    near: Option<Where>,
    /// The most results
    #[arg(long, default_value_t = 10, value_parser = 1..=Query::MAX_LIMIT as i64)]
    limit: i64,
    #[command(flatten)]
    lookup: LookupArgs,
}

/// A southern latitude starts with a hyphen, but a mistyped option must not pass for a name.
pub(super) fn not_an_option(text: &str) -> Result<String, &'static str> {
    if text.starts_with("--") { Err("there is no such option") } else { Ok(text.into()) }
}

/// The options of a command that looks places up and shows no map.
#[derive(Args, Debug)]
pub(super) struct LookupArgs {
    #[command(flatten)]
    places: PlaceArgs,
    #[command(flatten)]
    source: SourceArgs,
    /// Download nothing
    #[arg(long)]
    offline: bool,
    #[command(flatten)]
    store: StoreArgs,
}

impl LookupArgs {
    /// A map that cannot be opened costs only its own places.
    pub(super) fn into_lookup(self, output: &Output) -> Lookup {
        let Self { places, source, offline, store } = self;
        let open = |text: &str| match store.means_world(text) {
            true => world::preset(world::ELSEWHERE),
            false => store.source_or_saved(text, false),
        };
        let map = source.source.as_deref().map(open);
        let map =
            map.and_then(|map| map.inspect_err(|error| output.warn(&format!("{error:#}"))).ok());
        Lookup { places, source, store, offline, map }
    }
}

impl Search {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let text = [vec![self.text], self.more].concat().join(" ");
        let is_name = matches!(text.parse().map_err(WrongUsage)?, Where::Name(_));
        let lookup = self.lookup.into_lookup(output);
        let near = self.near.map(|near| lookup.resolve(&near, None)).transpose()?;
        let mut finder = lookup.open()?;
        if is_name && let Err(error) = lookup.add_map_places(&mut finder) {
            output.warn(&format!("{error:#}"));
        }
        let mut query = finder.query(&text, near.map(|near| near.at));
        query.limit = self.limit as usize;

        let mut found = finder.local(&query);
        let mut attribution = String::new();
        if is_name && let Some(geocoder) = finder.geocoder() {
            match geocoder.search(&query) {
                Ok(answer) => {
                    attribution.clone_from(&answer.credit);
                    found = merged(&query, found, answer);
                }
                Err(failure) if found.is_empty() => bail!(failure.message),
                Err(failure) => output.warn(&failure.message),
            }
        }

        let distance_m = |place: &Place| query.near.map(|near| near.distance_m(place.at));
        let describe = |it: &Place| {
            json!({
                "name": it.name,
                "kind": it.kind,
                "lat": it.at.lat,
                "lon": it.at.lon,
                "town": Some(&it.town).filter(|town| !town.is_empty()),
                "distance_m": distance_m(it).map(f64::round),
            })
        };
        let results: Vec<_> = found.iter().map(describe).collect();
        let kind_columns = found.iter().map(|place| place.kind.width()).max().unwrap_or(0);
        let lines = found.iter().map(|place| {
            let at = lookup.places.notation.show(place.at);
            let at = at.unwrap_or(format!("{:.5},{:.5}", place.at.lat, place.at.lon));
            let distance = distance_m(place).map(|it| format!("  ({})", show_distance(it)));
            let (kind, name) = (&place.kind, place.full_name());
            format!("{at:<21} {kind:<kind_columns$}  {name}{}\n", distance.unwrap_or_default())
        });
        let listing = match found[..] {
            [] => format!("No place matches {}.", query.text),
            _ => lines.chain([attribution.clone()]).collect(),
        };
        output.result(&json!({ "results": results, "credit": attribution }), listing);
        Ok(Exit::Done)
    }
}
