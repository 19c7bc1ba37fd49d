//! Downloading regions.

mod allowance;
mod buffer;
mod destination;
mod direct;
mod estimate;
mod goal;
mod link;
mod pass;
mod permit;
mod queue;
#[cfg(all(test, feature = "server"))]
mod tests;
mod timing;
mod warm;
mod wire;

use std::fmt;
use std::time::Duration;

use pocketmap_cache::{Region, Store, StoreError};
use pocketmap_fetch::Budget;
use pocketmap_tile::{Cover, Quality, SourceTile, TileId};

use self::destination::Destination;
pub use self::estimate::Estimate;
use self::goal::Goal;
use self::link::Link;
pub use self::link::Transfer;
use self::pass::{Report, Task};
use self::wire::{Http, Wire};
use super::completeness::{Depth, assess, record};
use super::draft::Draft;
use super::{Loss, RegionError, Tally, Watch, named, new_region, tally};
use crate::{Layer, Source};

/// How a [`Downloader`] goes about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DownloadOptions {
    /// What new regions ask of our own server.
    pub quality: Quality,
    /// The most bytes that may cross the link in each period. The count is kept in the store.
    pub budget: Option<(u64, Duration)>,
    /// For how long a failing source is tried again. Two minutes by default.
    #[doc(alias = "timeout")]
    pub patience: Duration,
}

impl Default for DownloadOptions {
    fn default() -> Self {
        Self { quality: Quality::default(), budget: None, patience: Duration::from_secs(120) }
    }
}

/// How a download ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What the store now has of the region.
    pub tally: Tally,
    /// Why some tiles were not fetched, or not checked for changes.
    #[doc(alias = "error")]
    pub trouble: Option<RegionError>,
}

/// Saves regions of one source, within the source's rules. It blocks, so keep it off async threads.
pub struct Downloader<'a> {
    destination: Destination<'a>,
    link: Link,
    quality: Quality,
    /// An estimate's sample, which a full store may not have admitted before it was pinned.
    sample: Vec<(TileId, SourceTile)>,
}

impl<'a> Downloader<'a> {
    /// Fails for a source whose policy forbids regions. An archive of images is served from this
    /// process.
    pub fn new(
        store: &'a mut Store,
        source: &Source,
        options: DownloadOptions,
    ) -> Result<Self, RegionError> {
        if let Some(archive) = source.in_place().filter(|archive| archive.info().vector) {
            let wire = Box::new(direct::Direct::new(archive.clone()));
            return Ok(Self::on(store, wire, source.identity(), options)?);
        }
        let wire = Http::new(source)?;
        match wire.bulk_refusal() {
            Some(refusal) => Err(RegionError::Forbidden(refusal)),
            None => Ok(Self::on(store, Box::new(wire), source.identity(), options)?),
        }
    }

    /// The same for a layer of a stack. An archive's tiles are saved as they are, since heights and
    /// transparency must stay exact.
    pub fn of_layer(
        store: &'a mut Store,
        layer: &Layer,
        options: DownloadOptions,
    ) -> Result<Self, RegionError> {
        let Layer { source, role } = layer;
        let Some(archive) = source.in_place() else { return Self::new(store, source, options) };
        if let Some(why) = role.objection(archive.info()) {
            return Err(crate::Error::Unsupported(why).into());
        }
        Ok(Self::on(
            store,
            Box::new(direct::Direct::new(archive.clone())),
            source.identity(),
            options,
        )?)
    }

    fn on(
        store: &'a mut Store,
        wire: Box<dyn Wire>,
        identity: &str,
        options: DownloadOptions,
    ) -> Result<Self, StoreError> {
        let budget = options.budget.map(|(bytes, period)| {
            let period_s = period.as_secs().try_into().unwrap_or(u32::MAX);
            Budget::new(bytes, period_s, store.spending(), store.clock_s())
        });
        Ok(Self {
            destination: Destination::new(store, identity)?,
            link: Link::new(wire, budget, options.patience),
            quality: options.quality,
            sample: Vec::new(),
        })
    }

    /// What has crossed the link so far.
    pub fn transfer(&self) -> Transfer {
        self.link.transfer
    }

    /// Adds a region and downloads it. If there is one of that name and cover, it goes on with that.
    pub fn add(
        &mut self,
        name: &str,
        cover: Cover,
        watch: Watch<'_>,
    ) -> Result<Outcome, RegionError> {
        let destination = &mut self.destination;
        let region = Region::new(name, &destination.identity, cover, self.quality);
        let is_new = new_region(destination.store, region, destination.info.as_ref())?;
        if is_new && destination.info.is_none() {
            destination.unsized_region = Some(name.into());
        } else {
            destination.fix_tile_size();
        }
        // If this fails, the download meets the same error, and says what it cost.
        let now_s = destination.store.clock_s();
        let _ = destination.write(&std::mem::take(&mut self.sample), None, now_s);
        let region = self.own_region(name)?;
        let goal = if region.complete { Goal::Resume } else { Goal::Add };
        let outcome = self.fill(region, goal, watch);
        self.destination.fix_tile_size();
        outcome
    }

    /// Adds a region that has been [estimated](Self::estimate), and downloads nothing yet.
    pub fn reserve(&mut self, name: &str, cover: Cover) -> Result<(), RegionError> {
        let destination = &mut self.destination;
        let region = Region::new(name, &destination.identity, cover, self.quality);
        new_region(destination.store, region, destination.info.as_ref()).map(drop)
    }

    /// Downloads what a region lacks or has in a damaged state, and asks again about each "not found"
    /// that has not been confirmed.
    pub fn resume(&mut self, name: &str, watch: Watch<'_>) -> Result<Outcome, RegionError> {
        let region = self.own_region(name)?;
        self.fill(region, Goal::Resume, watch)
    }

    /// As [`resume`](Self::resume), and also downloads what has changed. The saved tiles stay as they
    /// are until all of that is durable. If some of the map would be lost, nothing changes, and the
    /// error is [`RegionError::WouldLose`].
    pub fn update(&mut self, name: &str, watch: Watch<'_>) -> Result<Outcome, RegionError> {
        self.update_asking(name, watch, |_| false)
    }

    /// As [`update`](Self::update), but if some of the map would be lost, `accepts` decides.
    pub fn update_asking(
        &mut self,
        name: &str,
        watch: Watch<'_>,
        accepts: impl FnOnce(Loss) -> bool,
    ) -> Result<Outcome, RegionError> {
        let region = self.own_region(name)?;
        let before = tally(self.destination.store, &region)?;
        let tally = Tally { tiles: before.tiles, ..Tally::default() };
        let mut task = Task::new(Goal::Update, region.quality, tally);
        task.is_permitted = self.permit(&region.cover)?;
        self.destination.begin_update(name);
        let mut report = self.run(task, &mut region.cover.tiles(), watch);
        // After any failure the draft stays, so that the next update need not pay for it again.
        let draft = self.destination.end_update();
        let mut changed_tiles = 0;
        report.ended = match report.ended {
            Ok(()) => self
                .commit(&region, draft, before.done - before.absent, accepts)
                .map(|tiles| changed_tiles = tiles),
            Err(RegionError::Empty) if before.done > before.absent => Err(denies_everything()),
            failed => failed,
        };
        let mut outcome = self.conclude(&region, report)?;
        outcome.tally.changed = changed_tiles;
        Ok(outcome)
    }

    fn own_region(&mut self, name: &str) -> Result<Region, RegionError> {
        self.destination.store.refresh()?;
        let region = named(self.destination.store, name)?;
        if region.source != self.destination.identity {
            return Err(RegionError::OtherSource { name: name.into(), identity: region.source });
        }
        Ok(region)
    }

    fn run(
        &mut self,
        task: Task,
        tiles: &mut dyn Iterator<Item = TileId>,
        watch: Watch<'_>,
    ) -> Report {
        pass::run(&mut self.destination, &mut self.link, task, tiles, watch)
    }

    fn fill(
        &mut self,
        region: Region,
        goal: Goal,
        watch: Watch<'_>,
    ) -> Result<Outcome, RegionError> {
        let is_permitted = self.permit(&region.cover)?;
        let store = &*self.destination.store;
        let mut task =
            Task { is_permitted, ..Task::new(goal, region.quality, tally(store, &region)?) };
        // Another version may be another map altogether, whose gaps are not this one's.
        task.version = store.region_info(&region.name).map(|info| info.version);
        let stored = store.list_cover(self.destination.source, &region.cover).flatten();
        task.known_tile = stored.filter_map(|(id, image_bytes)| image_bytes.and(Some(id))).last();
        let report = self.run(task, &mut region.cover.tiles(), watch);
        let mut outcome = self.conclude(&region, report)?;
        if outcome.tally.complete && !region.complete {
            // The budget may have ended with the last tile.
            outcome.trouble.take_if(|trouble| matches!(trouble, RegionError::BudgetSpent));
        }
        Ok(outcome)
    }

    /// Puts an update's tiles in the place of the saved ones, of which so many are images. Gives
    /// how many differ.
    fn commit(
        &mut self,
        region: &Region,
        draft: Option<Draft>,
        images: u64,
        accepts: impl FnOnce(Loss) -> bool,
    ) -> Result<u64, RegionError> {
        let store = &mut *self.destination.store;
        let Some(draft) = draft else { return Ok(0) };
        let (loss, placeholders) = draft.loss(store, region, images)?;
        if loss.absent + loss.placeholders > 0 && !accepts(loss) {
            draft.discard(store)?;
            return Err(RegionError::WouldLose(loss));
        }
        let changed_tiles = draft.copy_to(store, region, &placeholders)?;
        store.exclusively(|store| {
            draft.check(store)?;
            if let Some(said) = &self.destination.said_info
                && let Some(saved) = store.region_info(&region.name)
            {
                let mut info = said.clone().including(&saved);
                info.attribution.clone_from(&said.attribution);
                store.put_described_region(named(store, &region.name)?, Some(info))?;
            }
            draft.discard(store)?;
            Ok(changed_tiles)
        })
    }

    /// Finds out whether the region is complete now, and writes that down.
    fn conclude(&mut self, region: &Region, report: Report) -> Result<Outcome, RegionError> {
        let store = &mut *self.destination.store;
        let mut trouble = report.ended.err();
        if self.link.transfer.tiles > 0 {
            // At worst a search misses the new tiles, until the region next changes.
            let _ = store.remove_index(&region.name);
        }
        // Nobody who has pressed Ctrl-C wants to wait while all the tiles are read.
        let may_have_all = matches!(
            trouble,
            None | Some(RegionError::Unavailable { .. } | RegionError::BudgetSpent)
        );
        let may_have_broken = region.complete && report.met_gap;
        let depth = if may_have_all || may_have_broken { Depth::Records } else { Depth::Catalog };
        let tally = assess(store, region, depth)?;
        if let Err(error) = record(store, region, &tally) {
            trouble.get_or_insert(error);
        }
        if !tally.complete {
            trouble.get_or_insert(match tally.missing() {
                0 => RegionError::Empty,
                tiles => RegionError::Unavailable { tiles },
            });
        }
        Ok(Outcome { tally, trouble })
    }
}

fn denies_everything() -> RegionError {
    let what = "the server says \"not found\" of every tile, so it is not believed";
    crate::Failure::new(crate::FailureKind::Faulty, what).into()
}

impl fmt::Debug for Downloader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = &self.destination.identity;
        f.debug_struct("Downloader").field("source", source).finish_non_exhaustive()
    }
}
