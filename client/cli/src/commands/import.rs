//! `pocketmap import`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use pocketmap::Quality;
use pocketmap::region::{self, ImportOptions, RegionError};
use serde_json::json;

use super::address::Address;
use crate::args::{SourceArgs, StoreArgs};
use crate::meter::Meter;
use crate::output::{Exit, Output, quoted};
use crate::search::index;
use crate::setup::is_taken;
use crate::units::{self, show_bytes};

#[derive(Args, Debug)]
pub(super) struct Import {
    /// An archive such as MBTiles or PMTiles, a z/x/y folder, a pack, or the address of a file
    file: PathBuf,
    /// What to call it, here and after --source [default: the file's name]
    #[arg(long)]
    name: Option<String>,
    /// Recode into compact tiles: exact, good, low or grey [default: keep the bytes]
    #[arg(id = "recode", long = "quality", value_name = "QUALITY", value_parser = units::quality)]
    quality: Option<Quality>,
    /// Take the tiles as those of a network source. They are pinned only with --name
    #[arg(long, value_name = "SOURCE")]
    into: Option<String>,
    /// Replace a region or an import of the same name
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    store: StoreArgs,
}

impl Import {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let Some(address) = Address::of(&self.file) else {
            return self.import(&self.file, &self.file, output);
        };
        ensure!(
            !address.file_name().contains('}') && !address.file_name().ends_with(".json"),
            "that is the address of a source, and not of a file; save an area of it with `pocketmap get PLACE --source`"
        );
        let name = self.name(address.file_name().as_ref())?;
        self.store.with(output, |store| match name.and_then(|name| store.region(&name)) {
            Some(old) if old.complete && !self.force => {
                bail!("{}, or replace it with --force", RegionError::Taken(old.name.clone()))
            }
            _ => Ok(()),
        })?;
        // The store takes as much again.
        address.with_copy(&self.store.dir()?, 2, |copy| {
            self.import(copy, address.file_name().as_ref(), output)
        })
    }

    fn name(&self, file: &Path) -> Result<Option<String>> {
        if self.name.is_some() || self.into.is_some() {
            return Ok(self.name.clone());
        }
        let stem = file.file_stem().context("name the import with --name")?;
        Ok(Some(stem.to_string_lossy().into()))
    }

    fn import(&self, file: &Path, known_as: &Path, output: &Output) -> Result<Exit> {
        let archive = pocketmap_source::open_archive(file)?;
        let mut options = ImportOptions::default();
        options.into =
            self.into.as_deref().map(|text| SourceArgs::named(text).source()).transpose()?;
        options.name = self.name(known_as)?;
        options.quality = self.quality;
        options.replace = self.force;

        let tally = self.store.with(output, |store| {
            let mut meter = Meter::new("importing", output);
            Ok(region::import(store, &archive, &options, &mut |tally| meter.watch(tally))?)
        })?;
        let (name, tiles) = (options.name.as_deref(), tally.done - tally.absent);
        if let Some(name) = name {
            index(&self.store, name, output);
        }
        if tally.skipped > 0 {
            output.warn(&format!(
                "skipped {}, damaged or off the grid",
                units::counted(tally.skipped, "tile", "tiles")
            ));
        }
        if let Some(name) = name.filter(|&name| is_taken(name)) {
            output.warn(&format!("`--source {name}` already means another map"));
        }
        let json = json!({ "name": name, "tiles": tiles, "tile_bytes": tally.tile_bytes, "skipped": tally.skipped });
        let cache = self.store.as_flag();
        let use_it = name
            .map(|name| format!(" See them with `pocketmap --source {}{cache}`.", quoted(name)));
        let text = format!(
            "Imported {}, {}.{}",
            units::counted(tiles, "tile", "tiles"),
            show_bytes(tally.tile_bytes),
            use_it.unwrap_or_default()
        );
        output.result(&json, text);
        Ok(Exit::Done)
    }
}
