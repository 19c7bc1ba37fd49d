//! `pocketmap region add`

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use pocketmap::Source;
use pocketmap::region::{
    self, Downloader, Estimate, MAX_TILES, Outcome, Plan, RegionError, Store, Tally,
};
use serde_json::{Value, json};

use super::shape::ShapeArgs;
use super::summary::{Summary, merged};
use super::{Fetch, confirm, may_ask, transfer_json};
use crate::meter::Meter;
use crate::output::{Exit, Output};
use crate::units::show_bytes;

/// A download past either of these needs a yes.
const LARGE_BYTES: u64 = 20_000_000;
const LONG_TIME: Duration = Duration::from_secs(600);

/// What the store adds to each tile, in its blocks and its catalog.
const TILE_OVERHEAD_BYTES: u64 = 40;

#[derive(Args, Debug)]
pub(in crate::commands) struct Add {
    /// Show the size and the time, and stop
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    fetch: Fetch,
}

impl Add {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let (plan, source) = (self.shape.plan()?, self.fetch.source.source()?);
        let name = &self.fetch.region.name;
        self.fetch.region.store.with(output, |store| {
            let existed = store.region(name).is_some();
            let error = match self.save(store, &source, &plan, output) {
                Ok(exit) => return Ok(exit),
                Err(error) => error,
            };
            if self.dry_run {
                return Err(error);
            }
            let Some(region) = store.region(name) else {
                return Err(error);
            };
            let tally = region::tally(store, region)?;
            if error.downcast_ref().is_some_and(|last_error| can_be_resumed(last_error, &tally)) {
                return Summary::of(store, name, tally)?.report(
                    error.downcast().ok(),
                    json!({}),
                    output,
                );
            }
            if !existed {
                store.remove_region(name)?;
            }
            Err(error)
        })
    }

    fn save(
        &self,
        store: &mut Store,
        source: &Source,
        plan: &Plan,
        output: &Output,
    ) -> Result<Exit> {
        let name = &self.fetch.region.name;
        let may_ask = !self.fetch.yes && may_ask();
        let mut downloader = Downloader::new(store, source, self.fetch.options())?;
        let mut meter = Meter::new("sampling", output);
        let name_now = (!self.dry_run && !may_ask).then_some(&**name);
        let estimate = downloader.estimate(plan, name_now, &mut |tally| meter.watch(tally))?;
        drop(meter);

        let (json, text) = describe(name, &estimate);
        let finest_zoom = estimate.info.zoom_of(estimate.info.max_level);
        if !estimate.info.vector && finest_zoom < *plan.zooms.end() {
            output
                .warn(&format!("the source ends at zoom {finest_zoom}; deeper zooms magnify that"));
        }
        if estimate.absent_tiles > estimate.tiles / 10 * 9 {
            output.warn(
                "the source has next to nothing there at those zooms; check --source, and that a \
                 box is WEST,SOUTH,EAST,NORTH",
            );
        }
        let room = check_room(&estimate, &self.fetch.region.store.dir()?);
        if self.dry_run {
            if let Err(refusal) = room {
                output.warn(&refusal.to_string());
            }
            output.result(&json, text);
            return Ok(Exit::Done);
        }
        output.note(text);
        room?;
        let is_large = estimate.missing_bytes > LARGE_BYTES || estimate.time > Some(LONG_TIME);
        if may_ask && is_large && !confirm("Download it?") {
            bail!("nothing more was downloaded");
        }

        let mut meter = Meter::new("saving", output);
        let Outcome { tally, trouble: last_error, .. } =
            downloader.add(name, estimate.cover, &mut |tally| meter.watch(tally))?;
        drop(meter);
        if let Some(RegionError::Empty) = last_error {
            bail!(RegionError::Empty);
        }
        let json = merged(json, transfer_json(downloader.transfer()));
        drop(downloader);
        Summary::of(store, name, tally)?.report(last_error, json, output)
    }
}

/// A region whose download was cut short stays. One that was refused goes, as does one whose source
/// has given nothing, so that its name is free for the right address.
fn can_be_resumed(last_error: &RegionError, tally: &Tally) -> bool {
    use RegionError::{BudgetSpent, Interrupted, Source, Store, Unavailable};
    match last_error {
        BudgetSpent | Interrupted | Store(_) | Unavailable { .. } => true,
        Source(_) => tally.done > 0,
        _ => false,
    }
}

fn describe(name: &str, estimate: &Estimate) -> (Value, String) {
    let Estimate { tiles, missing_tiles, bytes, missing_bytes, time, .. } = *estimate;
    let json = json!({
        "name": name,
        "tiles": tiles,
        "missing": missing_tiles,
        "estimated_bytes": bytes,
        "estimated_missing_bytes": missing_bytes,
        "estimated_seconds": time.map(|time| time.as_secs_f64().ceil() as u64),
    });
    let mut text = format!("{name}: {tiles} tiles, about {}", show_bytes(bytes));
    if missing_tiles > 0 {
        text += &format!("; {} still to download", show_bytes(missing_bytes));
        text.extend(time.map(|time| format!(", in about {}", indicatif::HumanDuration(time))));
    }
    (json, text)
}

fn check_room(estimate: &Estimate, dir: &Path) -> Result<()> {
    if estimate.tiles > MAX_TILES {
        bail!(RegionError::TooBig { tiles: estimate.tiles });
    }
    let needed_bytes = estimate.missing_bytes + estimate.missing_tiles * TILE_OVERHEAD_BYTES;
    match free_bytes(dir) {
        Some(free_bytes) if free_bytes < needed_bytes => bail!(
            "the region does not fit: it needs about {} and the disk has {} free; choose a smaller \
             area or fewer zooms, or free some space",
            show_bytes(needed_bytes),
            show_bytes(free_bytes)
        ),
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn free_bytes(dir: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(dir).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<u64> {
    None
}
