//! The commands.

mod cache;
mod export;
mod import;
mod info;
#[cfg(feature = "manuals")]
mod manuals;
mod play;
mod region;
mod render;
mod replay;
mod route;
mod search;
mod sources;
mod stage;
mod view;
mod waypoint;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::output::{Exit, Output};

const EXAMPLES: &str = "\
Examples:
  pocketmap                                          the demo map, in a window
  pocketmap --source osm --at 48.8584,2.2945         your own town
  pocketmap --link 2g                                the demo over a slow link
  pocketmap render --source map.mbtiles -o map.png   one picture";

/// An offline-first map for small devices and bad links.
#[derive(Debug, Parser)]
#[command(name = "pocketmap", version, args_conflicts_with_subcommands = true)]
#[command(after_help = EXAMPLES)]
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

#[derive(Debug, Subcommand)]
enum Command {
    /// Show the map on a display (the default)
    View(view::View),
    /// Write one complete picture
    Render(render::Render),
    /// Play a trace, and report what it cost
    Replay(replay::Replay),
    /// Find a place, a waypoint or coordinates
    Search(search::Search),
    /// Ask a router for directions, and write them as GPX
    Route(route::Directions),
    /// List the sources that have a name
    Sources,
    /// Save areas for use offline
    #[command(subcommand)]
    Region(region::Command),
    /// Copy an archive or a pack into the store
    Import(import::Import),
    /// Write a region or a source as an archive or a pack
    Export(export::Export),
    /// Say what an archive holds
    Info(info::Info),
    /// Look into the store, check it, or erase from it
    #[command(subcommand)]
    Cache(cache::Cache),
    /// Mark places whose surroundings the store should keep
    #[command(subcommand)]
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
            Command::Render(render) => render.run(output),
            Command::Replay(replay) => replay.run(output),
            Command::Search(search) => search.run(output),
            Command::Route(route) => route.run(output),
            Command::Sources => sources::run(output),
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
