//! The commands.

mod address;
mod cache;
mod export;
#[cfg(feature = "vector")]
mod height;
mod import;
mod info;
#[cfg(feature = "manuals")]
mod manuals;
mod opening;
mod play;
mod region;
mod render;
mod replay;
mod route;
mod search;
mod sources;
mod stage;
#[cfg(feature = "vector")]
mod style;
mod view;
mod waypoint;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Arg, Parser, Subcommand};

use crate::output::{Exit, Output};

const EXAMPLES: &str = "\
Examples:
  pocketmap                                          the map, in a window
  pocketmap get ride.gpx                             save the map along a track
  pocketmap get Liechtenstein                        or of a place
  pocketmap ride.gpx                                 see the track on it, with no network
  pocketmap render --source map.mbtiles -o map.png   one picture

With no command, the options are those of `pocketmap view -h`.";

/// An offline-first map for small devices and bad links.
#[derive(Debug, Parser)]
#[command(name = "pocketmap", version, args_conflicts_with_subcommands = true)]
#[command(after_help = EXAMPLES, mut_args = only_if_global)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long, global = true)]
    pub json: bool,
    /// The file of settings and named sources [default: see `pocketmap sources`]
    // It is read before the arguments are parsed.
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    view: view::View,
}

/// Leaves the many options of `view` out of the first help that anyone sees.
fn only_if_global(option: Arg) -> Arg {
    let is_shown = option.is_global_set() || option.is_positional();
    option.hide(!is_shown)
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Show the map on a display (the default)
    #[command(
        after_help = "Example:\n  pocketmap view --source ride.pmtiles --overlay route.gpx --gps gpsd --heading-up"
    )]
    View(view::View),
    /// Save the map of any place on Earth, for use offline
    #[command(after_help = "\
Examples:
  pocketmap get ride.gpx --terrain
  pocketmap get Liechtenstein
  pocketmap get 47.14,9.52 --radius 15km

It asks Protomaps, and with --terrain Mapterhorn, for the size, and then asks you.
Run it again to bring an area up to date, or to go on with one that was cut short.")]
    Get(Box<region::Get>),
    /// Write one complete picture
    #[command(
        after_help = "Example:\n  pocketmap render --at 60.17,24.94 --zoom 15 --size 640x480 -o map.png"
    )]
    Render(render::Render),
    /// Play a trace, and report what it cost
    #[command(
        after_help = "Example:\n  pocketmap replay walk.trace --link 2g --cache scratch --json"
    )]
    Replay(replay::Replay),
    /// Find a place, a waypoint or coordinates
    #[command(after_help = "Example:\n  pocketmap search kluuvi")]
    Search(search::Search),
    /// Ask a router for directions, and write them as GPX
    #[command(
        after_help = "Example:\n  pocketmap route kluuvi 60.16,24.93 --router URL -o route.gpx"
    )]
    Route(route::Directions),
    /// Say how high the ground is at a place
    #[cfg(feature = "vector")]
    #[command(after_help = "Example:\n  pocketmap height 42.6175,1.4945 --terrain andorra.pmtiles")]
    Height(height::Height),
    /// List the sources that have a name, or check that they answer
    Sources(sources::Sources),
    /// Print a built-in style of vector maps, to copy and change
    #[cfg(feature = "vector")]
    #[command(after_help = "Example:\n  pocketmap style day > mine.toml")]
    Style(style::Style),
    /// List, update and remove saved areas, or save one in any way
    #[command(subcommand)]
    #[command(
        after_help = "Example:\n  pocketmap region add centre --bbox 24.92,60.16,24.96,60.18 --zoom 12-16"
    )]
    Region(region::Command),
    /// Copy an archive or a pack into the store
    #[command(after_help = "Example:\n  pocketmap import alps.mbtiles --name alps --quality good")]
    Import(import::Import),
    /// Write a region or a source as an archive or a pack
    #[command(after_help = "Example:\n  pocketmap export alps alps.pmtiles --compact")]
    Export(export::Export),
    /// Say what an archive or an address holds
    Info(info::Info),
    /// Look into the store, check it, or erase from it
    #[command(subcommand)]
    #[command(after_help = "Example:\n  pocketmap cache evict --older-than 90d")]
    Cache(cache::Cache),
    /// Mark places whose surroundings the store should keep
    #[command(subcommand)]
    #[command(after_help = "Example:\n  pocketmap waypoint add home 60.17,24.94")]
    Waypoint(waypoint::Waypoint),
    /// Write manual pages and shell completions
    #[cfg(feature = "manuals")]
    #[command(hide = true)]
    Manuals(manuals::Manuals),
}

impl Cli {
    pub(crate) fn run(self, output: &Output) -> Result<Exit> {
        match self.command.unwrap_or(Command::View(self.view)) {
            Command::View(view) => view.run(output),
            Command::Get(get) => get.run(output),
            Command::Render(render) => render.run(output),
            Command::Replay(replay) => replay.run(output),
            Command::Search(search) => search.run(output),
            Command::Route(route) => route.run(output),
            #[cfg(feature = "vector")]
            Command::Height(height) => height.run(output),
            Command::Sources(sources) => sources.run(output),
            #[cfg(feature = "vector")]
            Command::Style(style) => style.run(output),
            Command::Region(region) => region.run(output),
            Command::Import(import) => import.run(output),
            Command::Export(export) => export.run(output),
            Command::Info(info) => info.run(output),
            Command::Cache(cache) => cache.run(output),
            Command::Waypoint(waypoint) => waypoint.run(output),
            #[cfg(feature = "manuals")]
            Command::Manuals(manuals) => manuals.run(output),
        }
    }
}
