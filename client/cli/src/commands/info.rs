//! `pocketmap info`

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use pocketmap::{Bounds, SourceInfo};
use pocketmap_source::{ArchiveFacts, inspect_archive};
use serde_json::{Value, json};

use super::address::Address;
use crate::output::{Exit, Output};
use crate::probe::Probe;
use crate::units::show_bytes;

/// A file of these kinds must be downloaded to be read. Any other address is asked about itself.
const WHOLE_FILES: [&str; 7] =
    [".mbtiles", ".gpkg", ".sqlitedb", ".sqlite", ".gemf", ".zip", ".pack"];

#[derive(Args, Debug)]
pub(super) struct Info {
    /// An archive such as MBTiles or PMTiles, a z/x/y folder, a pack, or an address
    file: PathBuf,
    /// Taken so that scripts can give it to every command
    #[arg(id = "unused_cache", long = "cache", value_name = "CACHE", hide = true)]
    cache: Option<PathBuf>,
}

impl Info {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let (json, text) = match Address::of(&self.file) {
            None => of_file(&self.file, output)?,
            Some(address)
                if WHOLE_FILES
                    .iter()
                    .any(|end| address.file_name().to_lowercase().ends_with(end)) =>
            {
                address.with_copy(&std::env::temp_dir(), 1, |copy| of_file(copy, output))?
            }
            Some(Address(spec)) => of_source(&Probe::new(&spec)?.describe()?.0),
        };
        output.result(&json, text);
        Ok(Exit::Done)
    }
}

fn of_file(file: &Path, output: &Output) -> Result<(Value, String)> {
    let facts = inspect_archive(file)?;
    let (mut json, mut text) = (to_json(&facts), to_text(&facts));
    // `FILE#TABLE` is no file, and asks about that table alone.
    if file.exists() && !facts.tables.is_empty() {
        let mut tables = vec![json.clone()];
        for table in &facts.tables[1..] {
            match inspect_archive(Path::new(&format!("{}#{table}", file.display()))) {
                Ok(facts) => {
                    tables.push(to_json(&facts));
                    text += &format!("\n{}", to_text(&facts));
                }
                Err(error) => output.warn(&error.to_string()),
            }
        }
        json["tables"] = tables.into();
    }
    Ok((json, text))
}

fn of_source(info: &SourceInfo) -> (Value, String) {
    let SourceInfo { name, attribution, min_level, max_level, tile_px, bounds, .. } = info;
    let (kind, size) = (
        if info.vector { "vector" } else { "raster" },
        (!info.vector).then(|| format!("{tile_px}x{tile_px}")),
    );
    let json = json!({
        "kind": kind,
        "tile_px": size,
        "min_zoom": min_level,
        "max_zoom": max_level,
        "name": name,
        "attribution": attribution,
        "bounds": [bounds.west, bounds.south, bounds.east, bounds.north],
    });
    let rows = [
        ("name", Some(name.clone())),
        ("credit", Some(attribution.clone())),
        ("kind", Some(kind.into())),
        ("size", size),
        ("zooms", Some(format!("{min_level}-{max_level}"))),
        ("bounds", Some(show_bounds(*bounds))),
    ];
    (json, listing(rows))
}

fn show_bounds(Bounds { west, south, east, north }: Bounds) -> String {
    format!("{west:.5},{south:.5},{east:.5},{north:.5}")
}

fn encodings(facts: &ArchiveFacts) -> String {
    facts.encodings.keys().copied().collect::<Vec<_>>().join(",")
}

fn format_in_words(facts: &ArchiveFacts) -> String {
    match kind(facts) {
        "vector" if facts.encodings.contains_key("gzip") => "vector tiles (MVT), gzipped".into(),
        "vector" => "vector tiles (MVT)".into(),
        _ => encodings(facts),
    }
}

fn kind(facts: &ArchiveFacts) -> &'static str {
    let looks_so = ["pbf", "gzip"].iter().any(|name| facts.encodings.contains_key(name));
    let is_vector = facts.info.as_ref().map_or(looks_so, |info| info.vector);
    if is_vector { "vector" } else { "raster" }
}

fn size(facts: &ArchiveFacts) -> Option<String> {
    facts.size_px.map(|(width, height)| format!("{width}x{height}"))
}

fn to_json(facts: &ArchiveFacts) -> Value {
    let info = facts.info.as_ref().ok();
    json!({
        "archive": facts.format.to_string(),
        "table": facts.tables.first(),
        "tiles": facts.levels.values().sum::<u64>(),
        "tile_bytes": facts.tile_bytes,
        "skipped": facts.skipped,
        "format": encodings(facts),
        "kind": kind(facts),
        "schema": facts.schema,
        "tile_px": size(facts),
        "min_zoom": facts.levels.keys().next(),
        "max_zoom": facts.levels.keys().last(),
        "tiles_by_zoom": facts.levels,
        "name": info.map(|info| &info.name),
        "attribution": info.map(|info| &info.attribution),
        "bounds": info.map(|info| info.bounds).map(|it| [it.west, it.south, it.east, it.north]),
        "refusal": facts.info.as_ref().err().map(ToString::to_string),
    })
}

fn to_text(facts: &ArchiveFacts) -> String {
    let info = facts.info.as_ref().ok();
    let tiles: u64 = facts.levels.values().sum();
    let zooms = facts.levels.keys().next().zip(facts.levels.keys().last());
    let bounds = info.map(|info| info.bounds);
    let rows = [
        ("archive", Some(facts.format.to_string())),
        ("table", facts.tables.first().cloned()),
        ("name", info.map(|info| info.name.clone())),
        ("credit", info.map(|info| info.attribution.clone())),
        ("tiles", Some(format!("{tiles} ({})", show_bytes(facts.tile_bytes)))),
        ("skipped", (facts.skipped > 0).then(|| facts.skipped.to_string())),
        ("format", Some(format_in_words(facts))),
        ("kind", Some(kind(facts).into())),
        ("schema", facts.schema.map(String::from)),
        ("size", size(facts)),
        ("zooms", zooms.map(|(min, max)| format!("{min}-{max}"))),
        ("bounds", bounds.map(show_bounds)),
        ("refused", facts.info.as_ref().err().map(ToString::to_string)),
    ];
    listing(rows)
}

fn listing<const ROWS: usize>(rows: [(&str, Option<String>); ROWS]) -> String {
    let line = |(label, value): (&str, Option<String>)| {
        value.filter(|value| !value.is_empty()).map(|value| format!("{label:<9}{value}\n"))
    };
    rows.into_iter().filter_map(line).collect()
}
