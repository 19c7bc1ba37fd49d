//! `pocketmap info`

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use pocketmap_source::{ArchiveFacts, inspect_archive};
use serde_json::{Value, json};

use crate::output::{Exit, Output};
use crate::units::show_bytes;

#[derive(Args, Debug)]
pub(super) struct Info {
    /// MBTiles, PMTiles, GeoPackage, a z/x/y folder or a pack
    file: PathBuf,
    /// Taken so that scripts can give it to every command
    #[arg(id = "unused_cache", long = "cache", value_name = "CACHE", hide = true)]
    cache: Option<PathBuf>,
}

impl Info {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let facts = inspect_archive(&self.file)?;
        let (mut json, mut text) = (to_json(&facts), to_text(&facts));
        // `FILE#TABLE` is no file, and asks about that table alone.
        if self.file.exists() && !facts.tables.is_empty() {
            let mut tables = vec![json.clone()];
            for table in &facts.tables[1..] {
                match inspect_archive(Path::new(&format!("{}#{table}", self.file.display()))) {
                    Ok(facts) => {
                        tables.push(to_json(&facts));
                        text += &format!("\n{}", to_text(&facts));
                    }
                    Err(error) => output.warn(&error.to_string()),
                }
            }
            json["tables"] = tables.into();
        }
        output.result(&json, text);
        Ok(Exit::Done)
    }
}

fn encodings(facts: &ArchiveFacts) -> String {
    facts.encodings.keys().copied().collect::<Vec<_>>().join(",")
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
        ("format", Some(encodings(facts))),
        ("kind", Some(kind(facts).into())),
        ("schema", facts.schema.map(String::from)),
        ("size", size(facts)),
        ("zooms", zooms.map(|(min, max)| format!("{min}-{max}"))),
        (
            "bounds",
            bounds
                .map(|it| format!("{:.5},{:.5},{:.5},{:.5}", it.west, it.south, it.east, it.north)),
        ),
        ("refused", facts.info.as_ref().err().map(ToString::to_string)),
    ];
    let line = |(label, value): (&str, Option<String>)| {
        value.filter(|value| !value.is_empty()).map(|value| format!("{label:<9}{value}\n"))
    };
    rows.into_iter().filter_map(line).collect()
}
