//! `pocketmap sources check`

use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use clap::Args;
use pocketmap::search::Query;
use pocketmap::{Quality, RemoteSpec, TileId};
use pocketmap_tile::{Answer, Ask, Order};
use serde_json::json;

use crate::args::{PlaceArgs, SourceArgs, StoreArgs};
use crate::config::{self, Location};
use crate::output::{Exit, Output};
use crate::probe::Probe;
use crate::search::{Lookup, NOMINATIM};
use crate::world;

const GEOCODER: &str = "nominatim";

/// A check is given up after this long with no byte.
const TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Args, Debug)]
pub(super) struct Check {
    /// The sources to check, or nominatim [default: all of them, which contacts each one's hosts]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    places: PlaceArgs,
    #[command(flatten)]
    store: StoreArgs,
}

impl Check {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let (config, mut names) = (config::current(), Vec::new());
        for name in &self.names {
            match &**name {
                world::NAME if !config.has_own(name) => {
                    names.extend([world::ELSEWHERE, world::PLANET].map(String::from))
                }
                _ if name == GEOCODER || config.source(name).is_some() => names.push(name.clone()),
                _ => bail!("no source is called {name}; `pocketmap sources` lists the names"),
            }
        }
        if names.is_empty() {
            names.extend(config.sources().map(|source| source.name).chain([GEOCODER.into()]));
        }

        let mut exit = Exit::Done;
        let checks = names
            .iter()
            .flat_map(|name| self.check(name).map(move |(host, outcome)| (name, host, outcome)));
        let lines = checks.map(|(name, host, outcome)| {
            let (is_ok, said) =
                (outcome.is_ok(), outcome.unwrap_or_else(|error| format!("{error:#}")));
            exit = if is_ok { exit } else { Exit::Failed };
            let text =
                format!("{:<6} {name:<16} {host}: {said}", if is_ok { "ok" } else { "FAILED" });
            Ok::<_, anyhow::Error>((
                json!({ "name": name, "host": host, "ok": is_ok, "result": said }),
                text,
            ))
        });
        output.list("checks", lines)?;
        Ok(exit)
    }

    /// Each address of a source, and what came of asking it.
    fn check<'a>(&'a self, name: &str) -> Box<dyn Iterator<Item = (String, Result<String>)> + 'a> {
        let only = |host: &str, outcome| Box::new([(host.to_owned(), outcome)].into_iter());
        let Some(named) = config::current().source(name) else {
            let address = self.places.geocoder.as_deref().unwrap_or(NOMINATIM);
            return only(&RemoteSpec::new(address).host(), self.ask_geocoder(address));
        };
        let Location::Remote(mut spec) = named.location.clone() else {
            return only("on this machine", named.open().map(|_| "it opens".into()));
        };
        spec.patience_s.get_or_insert(TIMEOUT.as_secs() as u32);
        let others =
            [spec.mirror.take(), spec.bulk_address.take()].into_iter().flatten().map(|address| {
                let mut other = RemoteSpec::clone(&spec);
                (other.address, other.builds) = (address, None);
                other
            });
        let specs: Vec<_> = [RemoteSpec::clone(&spec)].into_iter().chain(others).collect();
        Box::new(specs.into_iter().map(|spec| (spec.host(), ask_source(&spec))))
    }

    fn ask_geocoder(&self, address: &str) -> Result<String> {
        let (places, store) = (self.places.clone(), self.store.clone());
        let lookup =
            Lookup { places, source: SourceArgs::default(), store, offline: false, map: None };
        let mut query = Query::new("Vaduz");
        query.limit = 1;
        let found = lookup.nominatim(address)?.search(&query)?.places.pop();
        Ok(found.map_or("it answers, and does not know Vaduz".into(), |place| {
            format!("it finds {}", place.name)
        }))
    }
}

/// Asks for a source's description or, where it has none to ask for, for its coarsest tile.
fn ask_source(spec: &RemoteSpec) -> Result<String> {
    let probe = Probe::new(spec)?;
    let (info, requests) = probe.describe()?;
    if requests > 0 {
        let kind = if info.vector { "vector tiles" } else { "images" };
        return Ok(format!("{kind}, zoom {}-{}", info.min_level, info.max_level));
    }
    let id = TileId::containing(info.centre.project(), info.min_level);
    let (answers, _) =
        probe.ask(&Order { version: None, asks: vec![Ask::new(id, Quality::Exact)] })?;
    let has_image =
        answers.iter().any(|it| matches!(it, Answer::Tile { tile, .. } if tile.image.is_some()));
    has_image
        .then(|| format!("it has tile {id}"))
        .ok_or(anyhow!("it has no tile {id}; check the address"))
}
