//! `pocketmap sources`

mod check;

use std::fmt::Write;

use anyhow::Result;
use clap::{Args, Subcommand};
use pocketmap_source::Remote;
use serde::Serialize;
use serde_json::json;

use crate::config::{self, Location, Named};
use crate::output::{Exit, Output};
use crate::world;

#[derive(Args, Debug)]
pub(super) struct Sources {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Ask each source's servers for something small, to see that they answer as they should
    Check(check::Check),
}

impl Sources {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        match self.command {
            Some(Command::Check(check)) => check.run(output),
            None => list(output),
        }
    }
}

#[derive(Serialize)]
struct Row {
    name: String,
    /// Without keys.
    address: String,
    credit: Option<String>,
    allows_regions: bool,
}

impl Row {
    fn of(Named { name, location }: Named) -> Result<Self> {
        let (address, credit, allows_regions) = match location {
            #[cfg(feature = "demo")]
            Location::Demo => {
                ("built in: the world, and the middle of Helsinki".into(), None, true)
            }
            Location::File(path) => (path.display().to_string(), None, true),
            Location::Remote(spec) => (
                spec.address_without_keys(),
                spec.credit.clone(),
                Remote::for_regions(&spec)?.rules().bulk,
            ),
        };
        Ok(Self { name, address, credit, allows_regions })
    }
}

fn list(output: &Output) -> Result<Exit> {
    let config = config::current();
    let mut rows = config.sources().map(Row::of).collect::<Result<Vec<_>>>()?;
    if !config.has_own(world::NAME) {
        let address = format!("what `pocketmap get` has saved, over {}", world::ELSEWHERE);
        rows.push(Row { name: world::NAME.into(), address, credit: None, allows_regions: false });
    }
    let width = rows.iter().map(|row| row.name.chars().count()).max().unwrap_or(0);
    let mut text = String::new();
    for Row { name, address, allows_regions, .. } in &rows {
        let terms = if *allows_regions { "" } else { "  (no regions or export)" };
        writeln!(text, "{name:width$}  {address}{terms}")?;
    }
    let path = config.path.as_ref().map(|path| path.display().to_string());
    if let Some(path) = &path {
        write!(text, "\nName your own in {path}, each as [sources.NAME] with address = \"…\".")?;
    }
    output.result(&json!({ "sources": rows, "config": path }), text);
    Ok(Exit::Done)
}
