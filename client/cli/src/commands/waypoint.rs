//! `pocketmap waypoint`

use std::convert::Infallible;

use anyhow::{Result, bail, ensure};
use clap::Subcommand;
use pocketmap::LatLon;
use serde_json::{Value, json};

use crate::args::{NotationArgs, StoreArgs};
use crate::output::{Exit, Output};

#[derive(Debug, Subcommand)]
pub(super) enum Waypoint {
    /// Add a waypoint, or move the one of that name
    Add {
        /// What to call it
        name: String,
        /// Where it is
        #[arg(
            value_name = "LAT,LON",
            allow_hyphen_values = true,
            value_parser = crate::units::position,
            required_unless_present = "place_flag"
        )]
        place: Option<LatLon>,
        /// Where it is, as other commands take it
        #[arg(
            id = "place_flag",
            long = "at",
            value_name = "LAT,LON",
            allow_hyphen_values = true,
            value_parser = crate::units::position,
            conflicts_with = "place"
        )]
        at: Option<LatLon>,
        #[command(flatten)]
        store: StoreArgs,
    },
    /// List the waypoints
    List {
        #[command(flatten)]
        notation: NotationArgs,
        #[command(flatten)]
        store: StoreArgs,
    },
    /// Remove a waypoint
    Remove {
        /// Its name
        name: String,
        #[command(flatten)]
        store: StoreArgs,
    },
}

impl Waypoint {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        match self {
            Self::Add { name, place, at, store } => {
                let Some(at) = place.or(at) else { bail!("say where the waypoint is, as LAT,LON") };
                let waypoint = pocketmap_cache::Waypoint::new(name, at);
                store.with(output, |store| Ok(store.add_waypoint(waypoint.clone())?))?;
                output.result(&to_json(&waypoint), format_args!("{} is at {at}", waypoint.name));
            }
            Self::List { notation, store } => {
                let store = store.open_to_read()?;
                let waypoints = store.waypoints().iter().map(|it| {
                    let at = notation.show(it.at).unwrap_or(it.at.to_string());
                    (to_json(it), format!("{at}\t{}", it.name))
                });
                output.list("waypoints", waypoints.map(Ok::<_, Infallible>))?;
            }
            Self::Remove { name, store } => {
                let was_there = store.with(output, |store| Ok(store.remove_waypoint(&name)?))?;
                ensure!(was_there, "there is no waypoint {name}; see `pocketmap waypoint list`");
                output.result(&json!({ "removed": name }), format_args!("removed {name}"));
            }
        }
        Ok(Exit::Done)
    }
}

fn to_json(pocketmap_cache::Waypoint { name, at, .. }: &pocketmap_cache::Waypoint) -> Value {
    json!({ "name": name, "lat": at.lat, "lon": at.lon })
}
