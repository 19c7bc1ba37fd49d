//! `pocketmap export`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use pocketmap::Quality;
use pocketmap::region::{self, Store};
use pocketmap_source::Format;
use serde_json::json;

use crate::args::{SourceArgs, StoreArgs};
use crate::meter::Meter;
use crate::output::{Exit, Output, WrongUsage};
use crate::spelling::unknown_region;
use crate::units::{self, counted, show_bytes};

#[derive(Args, Debug)]
pub(super) struct Export {
    /// A region, an import, a source or an archive
    name: String,
    /// What to write: a file ending in .mbtiles or .pmtiles, or else a z/x/y folder, as Meshtastic and IceNav read
    out: PathBuf,
    /// What to write, whatever it is called
    #[arg(long)]
    format: Option<Kind>,
    /// Write a pack, for `import` on another device
    #[arg(long, conflicts_with = "format")]
    compact: bool,
    /// Recode the pack's tiles: exact, good, low or grey
    #[arg(id = "recode", long = "quality", value_name = "QUALITY", value_parser = units::quality, requires = "compact")]
    quality: Option<Quality>,
    #[cfg(feature = "vector")]
    #[command(flatten)]
    raster: RasterArgs,
    /// Replace what is there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    store: StoreArgs,
}

#[cfg(feature = "vector")]
#[derive(Args, Debug)]
struct RasterArgs {
    /// Draw a vector map into ordinary tiles, or with --compact into a pack for firmware
    #[arg(long, requires = "zooms")]
    raster: bool,
    /// The zooms to draw, such as 12-16
    #[arg(id = "zooms", long = "zoom", value_name = "A-B", value_parser = units::zooms, requires = "raster")]
    zooms: Option<std::ops::RangeInclusive<u8>>,
    #[command(flatten)]
    style: crate::styles::StyleArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Kind {
    Mbtiles,
    Pmtiles,
    Folder,
}

impl Export {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let is_mbtiles = self.out.extension().is_some_and(|it| it.eq_ignore_ascii_case("mbtiles"));
        let form = match self.compact {
            true if is_mbtiles => {
                bail!(WrongUsage("a pack is not MBTiles; end its name in .pack or .pmtiles".into()))
            }
            true => region::Output::Pack(self.quality),
            false => region::Output::Archive(self.format()?),
        };
        let store = self.store.open_to_read()?;
        let export = self.find(&store)?;
        for layer in region::parts(&store, &self.name).iter().filter(|it| it.name != self.name) {
            output.warn(&format!("{} is a layer of it; export that by its own name", layer.name));
        }
        #[cfg(feature = "vector")]
        let export = match self.raster.zooms.clone() {
            Some(zooms) => export.raster(self.raster.style.open(None, false)?, zooms),
            None => export,
        };
        let mut meter = Meter::new("exporting", output);
        let tally = export.write(&self.out, form, self.force, &mut |tally| meter.watch(tally))?;
        drop(meter);
        if tally.cannot_sync_folders {
            output.warn(
                "that file system cannot sync a directory, so a power cut may undo the export",
            );
        }
        if tally.skipped > 0 {
            let tiles = counted(tally.skipped, "tile was", "tiles were");
            output.warn(&format!("{tiles} damaged, and left out"));
        }
        let json = json!({ "tiles": tally.done, "tile_bytes": tally.tile_bytes, "skipped": tally.skipped });
        let text = format!(
            "Wrote {}, {}, to {}.",
            counted(tally.done, "tile", "tiles"),
            show_bytes(tally.tile_bytes),
            self.out.display()
        );
        output.result(&json, text);
        Ok(Exit::Done)
    }

    fn format(&self) -> Result<Format, WrongUsage> {
        let extension =
            self.out.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        let is_folder =
            self.out.is_dir() || self.out.to_string_lossy().ends_with(std::path::is_separator);
        match (self.format, extension.as_deref()) {
            (Some(Kind::Mbtiles), _) | (None, Some("mbtiles")) => Ok(Format::Mbtiles),
            (Some(Kind::Pmtiles), _) | (None, Some("pmtiles")) => Ok(Format::Pmtiles),
            (None, Some(_)) if !is_folder => Err(WrongUsage(
                "end the name in .mbtiles or .pmtiles, or give --format or --compact".into(),
            )),
            _ => Ok(Format::Folder),
        }
    }

    fn find(&self, store: &Store) -> Result<region::Export> {
        if store.region(&self.name).is_some() {
            return Ok(region::Export::of_region(store, &self.name)?);
        }
        match SourceArgs::named(&self.name).source() {
            Ok(source) => Ok(region::Export::of_source(store, &source)?),
            Err(error) if Path::new(&self.name).exists() => Err(error),
            Err(_) => Err(unknown_region(store, &self.name)),
        }
    }
}
