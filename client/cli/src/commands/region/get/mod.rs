//! `pocketmap get`

mod target;

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Args;
use pocketmap::region::{self, DownloadOptions, Outcome, Store};
use pocketmap::{Layer, Quality, RemoteSpec, Size, Source, View, World};
use pocketmap_cache::LastView;
use serde_json::json;

use self::target::{Target, TargetArgs};
use super::add::describe;
use super::report::Report;
use super::shape::warn_of_far_side;
use super::summary::{Summary, merged};
use super::transfer_json;
use crate::args::{SourceArgs, StoreArgs};
use crate::config::{self, Location};
use crate::meter::Meter;
use crate::output::{Exit, Output, quoted};
use crate::question::confirm;
use crate::remembered::Remembered;
use crate::saving::{self, Area, Naming, Part, Quote, check_room};
use crate::search::index;
use crate::units::{self, counted, show_bytes};
use crate::{signal, world};

#[derive(Args, Debug)]
pub(in crate::commands) struct Get {
    /// What to call the area [default: the name of the file or the place]
    #[arg(long)]
    name: Option<String>,
    /// The zooms to save; end sooner, as in 10-13, to save less [default: 12-16; a vector map then stays sharp closer in, and one of images does not]
    #[arg(id = "zooms", long = "zoom", value_name = "A-B", value_parser = units::zooms)]
    zoom: Option<RangeInclusive<u8>>,
    /// Save hillshade and contours too [default source: mapterhorn]
    #[cfg(feature = "vector")]
    #[arg(id = "terrain_source", long = "terrain", value_name = "SOURCE")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = world::TERRAIN)]
    terrain: Option<String>,
    /// Show the size, and stop
    #[arg(long)]
    dry_run: bool,
    /// Ask nothing
    #[arg(short, long)]
    yes: bool,
    /// Where to save from [default: protomaps]
    #[arg(id = "saved_source", long = "source", value_name = "S", help_heading = "Source")]
    source: Option<String>,
    /// What is asked of a pocketmap server: exact, good, low or grey [default: good; for the demo, exact]
    #[arg(long, value_parser = units::quality, help_heading = "Source")]
    quality: Option<Quality>,
    /// Stop downloading at this much data, such as 5MB/day or 100MB/month
    #[arg(long, value_name = "SIZE/PERIOD", value_parser = pocketmap_source::parse_budget, help_heading = "Source")]
    budget: Option<(u64, Duration)>,
    /// How long to keep trying a source that fails [default: 2m]
    #[arg(id = "retry_time", long = "timeout", value_name = "TIME", value_parser = units::duration, help_heading = "Source")]
    timeout: Option<Duration>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    store: StoreArgs,
}

impl Get {
    pub(in crate::commands) fn run(self, output: &Output) -> Result<Exit> {
        let is_plain = self.zoom.is_none() && self.source.is_none() && self.name.is_none();
        let target = self.target.resolve(&self.store, is_plain, self.yes, output)?;
        warn_of_far_side(&target.shape, output);
        let file = target.file.clone();
        let parts = {
            let store = self.store.open_to_read()?;
            let area = self.area(target, &store)?;
            let parts = area.parts(&store)?;
            if let (Naming::After(stem), None) = (&area.name, store.region(&parts[0].name))
                && let Some(old) =
                    store.regions().iter().find(|it| it.name.to_lowercase() == stem.to_lowercase())
            {
                let (old, new) = (&old.name, &parts[0].name);
                output.note(format_args!(
                    "{old} has another shape or other zooms, so this is a second area, {new}; \
                     `pocketmap region remove {}` frees the first",
                    quoted(old)
                ));
            }
            parts
        };
        let mut stores = parts.iter().map(|_| self.store.open()).collect::<Result<Vec<_>>>()?;
        let report = self.save(&parts, &mut stores, output);
        for store in stores {
            self.store.close(store, output);
        }
        let mut report = report?;
        if report.exit == Exit::Done && !self.dry_run {
            report.text += &self.point_to(&parts[0].name, file)?;
        }
        Ok(report.print(output))
    }

    fn area(&self, target: Target, store: &Store) -> Result<Area> {
        let saved = |name: &str| store.region(name).map(|region| region.source.clone());
        let source = self.source.clone().filter(|text| !self.store.means_world(text));
        let source = source.or(target.saved.as_deref().and_then(saved));
        let mut area = Area {
            name: self.name.clone().map_or(target.name, Naming::Given),
            shape: target.shape,
            zooms: self.zoom.clone().or(target.zooms).unwrap_or(saving::USUAL_ZOOMS),
            source: source.map_or_else(
                || world::preset(world::PLANET),
                |it| SourceArgs::named(&it).source(),
            )?,
            terrain: None,
        };
        // Terrain that was saved with it is brought up to date too.
        let terrain = saved(&format!("{}#terrain", area.parts(store)?[0].name));
        area.terrain = self.terrain(terrain)?;
        Ok(area)
    }

    #[cfg_attr(not(feature = "vector"), expect(unused_variables))]
    fn terrain(&self, saved: Option<String>) -> Result<Option<Layer>> {
        #[cfg(feature = "vector")]
        if let Some(text) = self.terrain.clone().or(saved) {
            return Ok(Some(Layer::terrain(SourceArgs::named(&text).source()?)));
        }
        Ok(None)
    }

    fn options(&self) -> DownloadOptions {
        let mut options = DownloadOptions::default();
        options.quality = self.quality.unwrap_or_default();
        options.budget = self.budget;
        options.patience = self.timeout.unwrap_or(options.patience);
        options
    }

    fn save(&self, parts: &[Part], stores: &mut [Store], output: &Output) -> Result<Report> {
        let (mut quotes, mut previews) = (Vec::new(), Vec::new());
        for (part, store) in parts.iter().zip(stores) {
            let mut meter = Meter::new("measuring", output);
            let quote = Quote::of(part, store, self.options(), &mut |tally| meter.watch(tally));
            let quote = match quotes.is_empty() || signal::is_stopped() {
                true => quote?,
                false => quote.with_context(|| {
                    format!(
                        "nothing was saved: leave out --terrain, or mend {}",
                        part.source.identity()
                    )
                })?,
            };
            drop(meter);
            previews.push(preview(&quote, &part.source));
            quotes.push(quote);
        }
        let dir = self.store.dir()?;
        let room = check_room(quotes.iter().map(|quote| &quote.estimate), &dir);
        if self.dry_run {
            room.unwrap_or_else(|refusal| output.warn(&refusal.to_string()));
            return Ok(Report::of_all(previews).expect("an area has a map"));
        }
        previews.iter().for_each(|preview| output.note(&preview.text));
        room?;
        if let Some(Quote { name, .. }) = quotes.iter().find(|quote| quote.would_go_back()) {
            bail!(
                "only the mirror answers, and it may be months older than {name}, which is kept; try again \
                 later, or take it with `pocketmap region update {}`",
                quoted(name)
            );
        }
        let bytes: u64 = quotes.iter().map(Quote::bytes).sum();
        if bytes > 0 && !self.yes && !confirm(&format!("Download {}?", show_bytes(bytes)))? {
            bail!("nothing was saved");
        }

        quotes.iter_mut().try_for_each(Quote::reserve)?;
        let mut reports: Vec<Report> = Vec::new();
        for (mut quote, preview) in quotes.into_iter().zip(previews) {
            if reports.iter().all(|report| !report.was_stopped) {
                let mut meter =
                    Meter::new(if quote.is_update { "updating" } else { "saving" }, output);
                let Outcome { tally, trouble, .. } = quote.save(&mut |tally| meter.watch(tally))?;
                let (name, json) =
                    (quote.name, merged(preview.json, transfer_json(quote.downloader.transfer())));
                drop((meter, quote));
                index(&self.store, name, output);
                reports.push(
                    Summary::of(&self.store.open_to_read()?, name, tally)?
                        .report(trouble, json, output),
                );
            }
        }
        Ok(Report::of_all(reports).expect("the first part is always begun"))
    }

    /// Has the next window open on an area of the world, and says how to see it.
    fn point_to(&self, name: &str, file: Option<String>) -> Result<String> {
        let dir = self.store.dir()?;
        let regions = World::open(&dir)?.regions();
        let arguments = match (regions.iter().find(|region| region.name == name), file) {
            (Some(region), file) => {
                let view = View::of_bounds(region.cover.bounds(), 15, Size::new(800, 600));
                let mut store = self.store.open()?;
                store.set_last_view(LastView::new(world::ELSEWHERE, view.centre(), view.zoom()))?;
                // It is only a convenience.
                let _ = Remembered::change(&dir, |it| (it.is_world, it.source) = (true, None));
                file.map(|file| format!(" {}", quoted(&file))).unwrap_or_default()
            }
            (None, Some(file)) => format!(" {}", quoted(&file)),
            (None, None) => format!(" {}", quoted(name)),
        };
        Ok(format!("See it, with no network: pocketmap{arguments}{}", self.store.as_flag()))
    }
}

/// What a part will cost, and who it comes from.
fn preview(quote: &Quote<'_>, source: &Source) -> Report {
    let (json, _) = describe(quote.name, &quote.estimate);
    let region::Estimate { tiles, bytes, is_exact, info, mirror, .. } = &quote.estimate;
    let host = match config::current().source(source.identity()).map(|named| named.location) {
        Some(Location::Remote(spec)) => Some(spec.for_regions().host()),
        _ => Some(RemoteSpec::new(source.identity()).host()).filter(|host| !host.is_empty()),
    };
    let provider = match (mirror, &host) {
        (Some(mirror), _) => {
            format!("the mirror of {} at {mirror}, which may be months old", source.identity())
        }
        (_, Some(host)) if !source.identity().contains(host) => {
            format!("{} at {host}", source.identity())
        }
        _ => source.identity().into(),
    };
    let about = if *is_exact { "" } else { "about " };
    let tiles = counted(*tiles, "tile", "tiles");
    let mut text =
        format!("{}: {tiles}, {about}{}, from {provider}", quote.name, show_bytes(*bytes));
    if !info.attribution.is_empty() {
        text += &format!(" ({})", info.attribution);
    }
    match quote.bytes() {
        0 if quote.is_update => text += "; it is up to date",
        left if left < *bytes => text += &format!("; {} to download", show_bytes(left)),
        _ => {}
    }
    let more = json!({ "source": source.identity(), "host": mirror.as_ref().or(host.as_ref()), "download_bytes": quote.bytes() });
    Report::new(merged(json, more), text, Exit::Done)
}
