//! `pocketmap region`

mod add;
mod shape;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use pocketmap::region::{
    self, DownloadOptions, Downloader, Outcome, Region, RegionError, Store, Tally, Transfer,
};
use pocketmap_cache::SourceKey;
use serde_json::{Value, json};

use crate::args::{SourceArgs, StoreArgs};
use crate::meter::Meter;
use crate::output::{Exit, Output};
use crate::units::{self, show_bytes};

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Save an area for use offline
    Add(Box<add::Add>),
    /// Show the regions and the imports
    List(StoreArgs),
    /// Download what a region lacks
    Resume(Fetch),
    /// Download what has changed
    Update(Fetch),
    /// Check every tile of a region, offline
    Verify(Named),
    /// Delete a region, and the tiles that no other needs
    Remove(Named),
}

#[derive(Args, Debug)]
pub(super) struct Named {
    /// The region's name
    name: String,
    #[command(flatten)]
    store: StoreArgs,
}

#[derive(Args, Debug)]
pub(super) struct Fetch {
    #[command(flatten)]
    region: Named,
    #[command(flatten)]
    source: SourceArgs,
    /// How long to keep trying a source that fails [default: 2m]
    #[arg(long, value_name = "TIME", value_parser = units::duration, help_heading = "Source")]
    timeout: Option<Duration>,
    /// Ask nothing
    #[arg(short, long, help_heading = None)]
    yes: bool,
}

impl Command {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        match self {
            Self::Add(add) => add.run(output),
            Self::List(store) => list(&store.open_to_read()?, output),
            Self::Resume(fetch) => fetch.run(false, output),
            Self::Update(fetch) => fetch.run(true, output),
            Self::Verify(named) => {
                with_store(&named.store, |store| verify(store, &named.name, output))
            }
            Self::Remove(named) => {
                with_store(&named.store, |store| remove(store, &named.name, output))
            }
        }
    }
}

/// Opens the store for some work, and closes it however that ends.
pub(super) fn with_store<T>(
    args: &StoreArgs,
    work: impl FnOnce(&mut Store) -> Result<T>,
) -> Result<T> {
    let (mut store, opened) = (args.open()?, Instant::now());
    let result = work(&mut store);
    // All that was written is durable already. Closing only makes the next opening quicker.
    let now_s = store.clock_s().saturating_add(opened.elapsed().as_secs() as u32);
    let _ = store.close(now_s);
    result
}

impl Fetch {
    fn options(&self) -> DownloadOptions {
        let mut options = DownloadOptions::default();
        (options.quality, options.budget) = (self.source.quality(), self.source.budget);
        options.patience = self.timeout.unwrap_or(options.patience);
        options
    }

    fn run(mut self, refreshes: bool, output: &Output) -> Result<Exit> {
        let (name, options) = (self.region.name.clone(), self.options());
        with_store(&self.region.store, |store| {
            let region = store.region(&name).ok_or_else(|| RegionError::Unknown(name.clone()))?;
            if region::is_import(region) {
                bail!("{name:?} was imported, and has no source to ask; import its file again");
            }
            self.source.source.get_or_insert_with(|| region.source.clone());
            let mut downloader = Downloader::new(store, &self.source.source()?, options)?;
            let mut meter = Meter::new(if refreshes { "updating" } else { "saving" }, output);
            let watch = &mut |tally: &Tally| meter.watch(tally);
            let outcome = if refreshes {
                downloader.update(&name, watch)
            } else {
                downloader.resume(&name, watch)
            };
            drop(meter);
            let Outcome { tally, trouble, .. } = outcome?;
            Ok(report(&name, &tally, trouble, transfer_json(downloader.transfer()), output))
        })
    }
}

fn transfer_json(Transfer { tiles, requests, bytes_down, bytes_up, .. }: Transfer) -> Value {
    json!({ "tiles_downloaded": tiles, "requests": requests, "bytes_down": bytes_down, "bytes_up": bytes_up })
}

fn tally_json(name: &str, tally: &Tally, complete: bool) -> Value {
    json!({
        "name": name,
        "complete": complete,
        "tiles": tally.tiles,
        "done": tally.done,
        "missing": tally.missing(),
        "absent": tally.absent,
        "tile_bytes": tally.tile_bytes,
    })
}

fn tally_text(name: &str, tally: &Tally, complete: bool) -> String {
    let state = if complete { "complete" } else { "incomplete" };
    let Tally { done, tiles, absent, .. } = *tally;
    let absent = if absent > 0 { format!(" (the source lacks {absent})") } else { String::new() };
    format!("{name}: {state}, {done}/{tiles} tiles{absent}, {}", show_bytes(tally.tile_bytes))
}

fn merged(mut json: Value, more: Value) -> Value {
    if let (Value::Object(json), Value::Object(more)) = (&mut json, more) {
        json.extend(more);
    }
    json
}

/// Says how a download ended.
fn report(
    name: &str,
    tally: &Tally,
    trouble: Option<RegionError>,
    more: Value,
    output: &Output,
) -> Exit {
    let is_whole = tally.missing() == 0 && tally.absent < tally.tiles;
    let mut json = merged(more, tally_json(name, tally, is_whole));
    if let Some(trouble) = &trouble {
        let cure = match tally.missing() {
            0 if is_whole => {
                format!("all that was saved is kept; run `pocketmap region update {name}` again")
            }
            0 => format!("remove it with `pocketmap region remove {name}`"),
            tiles => {
                format!("{tiles} tiles are missing; go on with `pocketmap region resume {name}`")
            }
        };
        output.note(format_args!("{trouble}\n{cure}"));
        json["error"] = trouble.to_string().into();
    }
    output.result(&json, tally_text(name, tally, is_whole));
    if trouble.is_none() { Exit::Done } else { Exit::Incomplete }
}

fn list(store: &Store, output: &Output) -> Result<Exit> {
    let (mut regions, mut text) = (Vec::new(), String::new());
    for region in store.regions() {
        let Region { name, source, cover, quality, .. } = region;
        let tally = region::tally(store, region)?;
        let complete = region.complete && tally.missing() == 0;
        let info = store.info(SourceKey::of(source)).map(|(info, _)| info).unwrap_or_default();
        let (levels, bounds) = match region::is_import(region) {
            true => ((info.min_level, info.max_level), info.bounds),
            false => (cover.detail_levels().into_inner(), cover.bounds()),
        };
        let [min_zoom, max_zoom] = [levels.0, levels.1].map(|level| region::zoom_of(&info, level));
        let more = json!({
            "source": source,
            "quality": quality.name(),
            "min_zoom": min_zoom,
            "max_zoom": max_zoom,
            "bounds": [bounds.west, bounds.south, bounds.east, bounds.north],
        });
        regions.push(merged(tally_json(name, &tally, complete), more));
        text += &format!(
            "{}, zoom {min_zoom}-{max_zoom} of {source}\n",
            tally_text(name, &tally, complete)
        );
    }
    let none = "There are no regions. Save one with `pocketmap region add`.";
    output.result(&json!({ "regions": regions }), if text.is_empty() { none } else { &text });
    Ok(Exit::Done)
}

fn verify(store: &mut Store, name: &str, output: &Output) -> Result<Exit> {
    let mut meter = Meter::new("checking", output);
    let tally = region::verify(store, name, &mut |tally| meter.watch(tally))?;
    drop(meter);
    let complete = store.region(name).is_some_and(|region| region.complete) && tally.missing() == 0;
    if !complete {
        let cure = match store.region(name).is_some_and(region::is_import) {
            true => "import its file again".into(),
            false => format!("fetch them with `pocketmap region resume {name}`"),
        };
        output.note(match tally.missing() {
            0 => format!("its download never ended well; run `pocketmap region resume {name}`"),
            tiles => format!("{tiles} tiles are missing or damaged; {cure}"),
        });
    }
    output.result(&tally_json(name, &tally, complete), tally_text(name, &tally, complete));
    Ok(if complete { Exit::Done } else { Exit::Incomplete })
}

fn remove(store: &mut Store, name: &str, output: &Output) -> Result<Exit> {
    let erased = store.remove_region(name)?.ok_or_else(|| RegionError::Unknown(name.into()))?;
    let text = format!("Removed {name}, and {erased} tiles that no other region needs.");
    output.result(&json!({ "name": name, "removed_tiles": erased }), text);
    Ok(Exit::Done)
}
