//! `pocketmap region add`

use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use pocketmap::region::{self, Estimate, Outcome, RegionError, Store, Tally};
use serde_json::{Value, json};

use super::report::Report;
use super::shape::ShapeArgs;
use super::summary::{Summary, merged};
use super::{Fetch, stops_all, transfer_json};
use crate::args::SourceArgs;
use crate::layers::LayerArgs;
use crate::meter::Meter;
use crate::output::{Exit, Output};
use crate::question::{confirm, may_ask};
use crate::saving::{self, Part, check_room};
use crate::search::index;
use crate::units::show_bytes;

/// A download past either of these needs a yes.
const LARGE_BYTES: u64 = 20_000_000;
const LONG_TIME: Duration = Duration::from_secs(600);

#[derive(Args, Debug)]
pub(in crate::commands) struct Add {
    /// Show the size and the time, and stop
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    fetch: Fetch,
    #[command(flatten)]
    layers: LayerArgs,
}

impl Add {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let (plan, name) = (self.shape.plan(output)?, &self.fetch.region.name);
        let layers = self.layers.open(|text, _| SourceArgs::named(text).source())?;
        let mut parts = vec![Part {
            name: name.clone(),
            source: self.fetch.source.source()?,
            plan: plan.clone(),
        }];
        for (layer, name) in layers.iter().zip(region::part_names(name, &layers)) {
            parts.push(Part { name, source: layer.source().clone(), plan: plan.for_layer(layer) });
        }
        self.fetch.region.store.with(output, |store| match &parts[..] {
            [only] => Ok(self.add(store, only, output)?.print(output)),
            _ => Ok(self.add_stack(store, &parts, output)?.print(output)),
        })
    }

    /// Notes all layers as unsaved first, so that a stack which is cut short is not taken for whole.
    fn add_stack(&self, store: &mut Store, parts: &[Part], output: &Output) -> Result<Report> {
        let stack = &self.fetch.region.name;
        let mut rivals = parts.iter().flat_map(|part| region::rivals(store, stack, &part.name));
        if let Some(rival) = rivals.find(|region| !region::is_unsaved(region)) {
            bail!(RegionError::Taken(rival.name.clone()));
        }
        let mut notes = Vec::new();
        for Part { name, source, plan } in parts.iter().filter(|_| !self.dry_run) {
            notes.extend(region::note_unsaved(store, name, source, plan)?);
        }
        let report = self.add_layers(store, parts, output);
        for note in notes.iter().filter(|_| report.is_err()) {
            store.remove_region(note)?;
        }
        report
    }

    /// Saves each layer that can be saved, and names the others.
    fn add_layers(&self, store: &mut Store, parts: &[Part], output: &Output) -> Result<Report> {
        let (mut reports, mut left_out, mut has_failed) = (Vec::new(), Vec::new(), false);
        for part in parts {
            let added = match reports.iter().any(|it: &Report| it.was_stopped) {
                true => Err(RegionError::Interrupted.into()),
                false => self.add(store, part, output),
            };
            let error = match added {
                Ok(report) => {
                    reports.push(report);
                    self.settle(store, part)?;
                    continue;
                }
                Err(error) => error,
            };
            match error.downcast_ref() {
                Some(RegionError::Forbidden(_) | RegionError::Empty) => self.settle(store, part)?,
                Some(RegionError::Taken(_)) if reports.is_empty() => return Err(error),
                _ if reports.is_empty() && stops_all(&error) => return Err(error),
                _ => has_failed = true,
            }
            let source = part.source.identity();
            output.note(format_args!("{source} is left out: {error:#}"));
            left_out.push(json!({ "source": source, "reason": format!("{error:#}") }));
        }
        let Some(mut report) = Report::of_all(reports) else { bail!("no layer could be saved") };
        report.json["left_out"] = left_out.into();
        if has_failed {
            output.note("to save those that are left out, repeat this command");
            report.note_failure();
        }
        Ok(report)
    }

    /// Notes that a layer has its region, or can have none.
    fn settle(&self, store: &mut Store, part: &Part) -> Result<()> {
        if !self.dry_run {
            region::forget_unsaved(store, &self.fetch.region.name, &part.name)?;
        }
        Ok(())
    }

    fn add(&self, store: &mut Store, part: &Part, output: &Output) -> Result<Report> {
        let name = &part.name;
        let existed = store.region(name).is_some();
        let error = match self.save(store, part, output) {
            Ok(report) => return Ok(report),
            Err(error) => error,
        };
        let Some(region) = store.region(name).filter(|_| !self.dry_run) else { return Err(error) };
        let tally = region::tally(store, region)?;
        if error.downcast_ref().is_some_and(|error| can_be_resumed(error, &tally)) {
            return Ok(Summary::of(store, name, tally)?.report(
                error.downcast().ok(),
                json!({}),
                output,
            ));
        }
        if !existed {
            store.remove_region(name)?;
        }
        Err(error)
    }

    fn save(&self, store: &mut Store, part: &Part, output: &Output) -> Result<Report> {
        let Part { name, source, plan } = part;
        let may_ask = !self.fetch.yes && may_ask();
        let mut downloader = saving::downloader(store, name, source, self.fetch.options())?;
        let mut meter = Meter::new("sampling", output);
        let name_now = (!self.dry_run && !may_ask).then_some(&**name);
        let estimate = downloader.estimate(plan, name_now, &mut |tally| meter.watch(tally))?;
        drop(meter);

        let (json, text) = describe(name, &estimate);
        let finest_zoom = estimate.info.zoom_of(estimate.info.max_level);
        let is_terrain =
            region::as_layer(name, source.clone()).is_some_and(|layer| layer.is_terrain());
        if !estimate.info.vector && !is_terrain && finest_zoom < *plan.zooms.end() {
            output
                .warn(&format!("the source ends at zoom {finest_zoom}; deeper zooms magnify that"));
        }
        if !is_terrain && estimate.absent_tiles > estimate.tiles / 10 * 9 {
            output.warn(
                "the source has next to nothing there at those zooms; check --source, and that a \
                 box is WEST,SOUTH,EAST,NORTH",
            );
        }
        let room = check_room([&estimate], &self.fetch.region.store.dir()?);
        if self.dry_run {
            if let Err(refusal) = room {
                output.warn(&refusal.to_string());
            }
            return Ok(Report::new(json, text, Exit::Done));
        }
        output.note(text);
        room?;
        let is_large = estimate.missing_bytes > LARGE_BYTES || estimate.time > Some(LONG_TIME);
        if may_ask && is_large && !confirm("Download it?")? {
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
        index(&self.fetch.region.store, name, output);
        Ok(Summary::of(store, name, tally)?.report(last_error, json, output))
    }
}

/// A region whose download was cut short stays. One that was refused goes, as does one whose source
/// has given nothing, so that its name is free for the right address.
fn can_be_resumed(error: &RegionError, tally: &Tally) -> bool {
    use RegionError::{BudgetSpent, Interrupted, Source, Store, Unavailable};
    match error {
        BudgetSpent | Interrupted | Store(_) | Unavailable { .. } => true,
        Source(_) => tally.done > 0,
        _ => false,
    }
}

pub(super) fn describe(name: &str, estimate: &Estimate) -> (Value, String) {
    let Estimate { tiles, missing_tiles, bytes, missing_bytes, time, .. } = *estimate;
    let json = json!({
        "name": name,
        "tiles": tiles,
        "missing": missing_tiles,
        "estimated_bytes": bytes,
        "estimated_missing_bytes": missing_bytes,
        "estimated_seconds": time.map(|time| time.as_secs_f64().ceil() as u64),
    });
    let about = if estimate.is_exact { "" } else { "about " };
    let tiles = crate::units::counted(tiles, "tile", "tiles");
    let mut text = format!("{name}: {tiles}, {about}{}", show_bytes(bytes));
    if missing_tiles > 0 {
        text += &format!("; {} still to download", show_bytes(missing_bytes));
        text.extend(time.map(|time| format!(", in about {}", indicatif::HumanDuration(time))));
    }
    (json, text)
}
