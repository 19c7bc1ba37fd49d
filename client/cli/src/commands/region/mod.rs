//! `pocketmap region`

mod add;
mod get;
mod report;
mod shape;
mod summary;

use std::time::Duration;

use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use pocketmap::region::{
    self, DownloadOptions, Outcome, Region, RegionError, Store, Tally, Transfer,
};
use serde_json::{Value, json};

pub(super) use self::get::Get;
use self::report::Report;
use self::summary::Summary;
use crate::args::{SourceArgs, StoreArgs};
use crate::meter::Meter;
use crate::output::{Exit, Output, quoted};
use crate::question::{confirm, may_ask};
use crate::search::index;
use crate::spelling::unknown_region;
use crate::units::counted;
use crate::{saving, units};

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
    #[arg(id = "retry_time", long = "timeout", value_name = "TIME", value_parser = units::duration, help_heading = "Source")]
    timeout: Option<Duration>,
    /// Ask nothing: download whatever the size, and update even if some of the saved map would go
    #[arg(short, long, help_heading = None)]
    yes: bool,
}

impl Command {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        match self {
            Self::Add(add) => add.run(output),
            Self::List(store) => list(&store.open_to_read()?, output),
            Self::Resume(fetch) => {
                fetch.region.each(output, |store, name| fetch.run(store, name, false, output))
            }
            Self::Update(fetch) => {
                fetch.region.each(output, |store, name| fetch.run(store, name, true, output))
            }
            Self::Verify(named) => named.each(output, |store, name| verify(store, name, output)),
            Self::Remove(named) => named.each(output, |store, name| remove(store, name, output)),
        }
    }
}

impl Named {
    /// Does some work on the region, and on that of each of its layers. One that fails holds up no other.
    fn each(
        &self,
        output: &Output,
        work: impl Fn(&mut Store, &str) -> Result<Report>,
    ) -> Result<Exit> {
        self.store.with(output, |store| {
            let names: Vec<_> =
                region::parts(store, &self.name).iter().map(|it| it.name.clone()).collect();
            let (mut reports, mut has_failed) = (Vec::new(), false);
            for name in &names {
                if reports.last().is_some_and(|last: &Report| last.was_stopped) {
                    break;
                }
                region::forget_unsaved(store, &self.name, name)?;
                match work(store, name) {
                    Ok(report) => reports.push(report),
                    Err(error) if names.len() == 1 || stops_all(&error) => return Err(error),
                    Err(error) => {
                        output.note(format_args!("{name}: {error:#}"));
                        has_failed = true;
                    }
                }
            }
            let mut report = match Report::of_all(reports) {
                Some(report) => report,
                None if has_failed => bail!("that failed for every layer of {}", self.name),
                None => return Err(unknown_region(store, &self.name)),
            };
            if has_failed {
                report.note_failure();
            }
            Ok(report.print(output))
        })
    }
}

/// Whether an error would be the same for the next layer.
fn stops_all(error: &anyhow::Error) -> bool {
    use RegionError::{BudgetSpent, Interrupted, Store};
    error.downcast_ref().is_none_or(|it| matches!(it, BudgetSpent | Interrupted | Store(_)))
        && !error.is::<pocketmap::Error>()
}

impl Fetch {
    fn options(&self) -> DownloadOptions {
        let mut options = DownloadOptions::default();
        options.quality = self.source.quality();
        options.budget = self.source.budget;
        options.patience = self.timeout.unwrap_or(options.patience);
        options
    }

    fn run(
        &self,
        store: &mut Store,
        name: &str,
        refreshes: bool,
        output: &Output,
    ) -> Result<Report> {
        let region = store.region(name).ok_or_else(|| RegionError::Unknown(name.into()))?;
        check_saved(region)?;
        if region::is_import(region) {
            bail!("{name:?} was imported, and has no source to ask; import its file again");
        }
        let mut source = SourceArgs::named(&region.source);
        if name == self.region.name {
            source = SourceArgs {
                source: self.source.source.clone().or(source.source),
                ..self.source.clone()
            };
        }
        let mut downloader = saving::downloader(store, name, &source.source()?, self.options())?;
        let mut meter = Meter::new(if refreshes { "updating" } else { "saving" }, output);
        let watch = &mut |tally: &Tally| meter.watch(tally);
        let outcome = if refreshes {
            let accepts = |loss| {
                self.yes
                    || (may_ask()
                        && confirm(&format!("{name}: {loss}.\nUpdate it?")).unwrap_or(false))
            };
            downloader.update_asking(name, watch, accepts)
        } else {
            downloader.resume(name, watch)
        };
        drop(meter);
        let Outcome { tally, trouble: last_error, .. } = outcome?;
        let transfer = transfer_json(downloader.transfer());
        drop(downloader);
        index(&self.region.store, name, output);
        let mut report = Summary::of(store, name, tally)?.report(last_error, transfer, output);
        if refreshes {
            report.json["tiles_changed"] = tally.changed.into();
            report.text += &match tally.changed {
                0 if report.exit == Exit::Done => "  no tile has changed\n".into(),
                0 => "  it was not updated\n".into(),
                tiles => format!("  {tiles} of them changed\n"),
            };
        }
        Ok(report)
    }
}

fn check_saved(region: &Region) -> Result<()> {
    if region::is_unsaved(region) {
        let why = "this layer was never saved; repeat the `pocketmap region add` of its stack, or remove it";
        bail!(pocketmap::Error::Unsupported(why.into()));
    }
    Ok(())
}

fn transfer_json(Transfer { tiles, requests, bytes_down, bytes_up, .. }: Transfer) -> Value {
    json!({ "tiles_downloaded": tiles, "requests": requests, "bytes_down": bytes_down, "bytes_up": bytes_up })
}

fn list(store: &Store, output: &Output) -> Result<Exit> {
    let (mut regions, mut text) = (Vec::new(), String::new());
    for region in store.regions() {
        let Region { name, cover, quality, .. } = region;
        let summary = Summary::of(store, name, region::tally(store, region)?)?;
        let info = store.region_info(name).unwrap_or_default();
        let (source, levels, bounds) = if region::is_import(region) {
            (format!("import:{name}"), (info.min_level, info.max_level), info.bounds)
        } else {
            (region.source.clone(), cover.detail_levels().into_inner(), cover.bounds())
        };
        let is_sharp_at_any_zoom = info.vector && levels.1 >= info.max_level;
        let (min_zoom, last_zoom) = (info.zoom_of(levels.0), info.zoom_of(levels.1));
        let (max_zoom, closer) = match is_sharp_at_any_zoom {
            true => (pocketmap_tile::MAX_ZOOM, ", and sharp closer in"),
            false => (last_zoom, ""),
        };
        regions.push(summary.json(json!({
            "source": source,
            "quality": quality.name(),
            "min_zoom": min_zoom,
            "max_zoom": max_zoom,
            "bounds": [bounds.west, bounds.south, bounds.east, bounds.north],
        })));
        text += &summary.text(&format!(", zoom {min_zoom}-{last_zoom} of {source}{closer}"));
        if region::is_import(region) && !region.complete {
            text += "  import its file again to finish it\n";
        }
    }
    let none = "There are no regions. Save one with `pocketmap get`.";
    output.result(&json!({ "regions": regions }), if text.is_empty() { none } else { &text });
    Ok(Exit::Done)
}

fn verify(store: &mut Store, name: &str, output: &Output) -> Result<Report> {
    store.region(name).map(check_saved).transpose()?;
    let mut meter = Meter::new("checking", output);
    let tally = region::verify(store, name, &mut |tally| meter.watch(tally))?;
    drop(meter);
    if !tally.complete {
        let is_import = store.region(name).is_some_and(region::is_import);
        let resume = format!("`pocketmap region resume {}`", quoted(name));
        let tiles = counted(tally.missing(), "tile is", "tiles are");
        output.note(match tally.missing() {
            0 if is_import => "its import never ended; import its file again".into(),
            0 => format!("it has no map at its zooms; see {resume}"),
            _ if is_import => {
                format!("{tiles} missing or damaged; import its file again")
            }
            _ => format!("{tiles} missing or damaged; mend that with {resume}"),
        });
    }
    let summary = Summary::of(store, name, tally)?;
    let exit = if tally.complete { Exit::Done } else { Exit::Incomplete };
    Ok(Report::new(summary.json(json!({})), summary.text(""), exit))
}

fn remove(store: &mut Store, name: &str, output: &Output) -> Result<Report> {
    let erased = store.remove_region(name)?.ok_or_else(|| RegionError::Unknown(name.into()))?;
    if store.has_tiles_to_erase() {
        output.warn(
            "the disk is too full to part some of its tiles from others in the same file; they \
             will be erased once a few megabytes are free",
        );
    }
    let tiles = counted(erased, "tile", "tiles");
    let text = format!("Removed {name}, and {tiles} that no other region needs.");
    Ok(Report::new(json!({ "name": name, "removed_tiles": erased }), text, Exit::Done))
}
