//! Downloading regions.

mod estimate;
mod pass;
#[cfg(all(test, feature = "server"))]
mod tests;
mod warm;
mod wire;

use std::fmt;
use std::time::Duration;

use pocketmap_cache::{Reader, Region, SourceKey, Store, StoreError};
use pocketmap_engine::{Backoff, Budget};
use pocketmap_tile::{Cover, Quality, SourceInfo, SourceTile, TileId};

pub use self::estimate::Estimate;
use self::pass::{Goal, Pass};
use self::wire::{Http, Wire};
use super::{RegionError, Tally, Watch, new_region, tally};
use crate::Source;

/// How a [`Downloader`] goes about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DownloadOptions {
    /// What new regions ask of our own server.
    pub quality: Quality,
    /// The most bytes that may cross the link in each period. The count is kept in the store.
    pub budget: Option<(u64, Duration)>,
    /// For how long a failing source is tried again. Two minutes by default.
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
    pub trouble: Option<RegionError>,
}

/// What has crossed the link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// Tiles that came with an image.
    pub tiles: u64,
    /// Requests sent.
    pub requests: u64,
    /// Bytes of HTTP heads sent.
    pub bytes_up: u64,
    /// Bytes of HTTP heads and bodies received.
    pub bytes_down: u64,
}

/// Saves regions of one source, within the source's rules. It blocks, so keep it off async threads.
pub struct Downloader<'a> {
    store: &'a mut Store,
    wire: Box<dyn Wire>,
    reader: Reader,
    identity: String,
    source: SourceKey,
    info: Option<SourceInfo>,
    options: DownloadOptions,
    budget: Option<Budget>,
    backoff: Backoff,
    last_ticket: u64,
    transfer: Transfer,
    /// An estimate's sample, which a full store may not have admitted before it was pinned.
    sample: Vec<(TileId, SourceTile)>,
}

impl<'a> Downloader<'a> {
    /// Fails for a source whose policy forbids regions. An archive is served from this process.
    pub fn new(
        store: &'a mut Store,
        source: &Source,
        options: DownloadOptions,
    ) -> Result<Self, RegionError> {
        let wire = Http::new(source)?;
        match wire.bulk_refusal() {
            Some(refusal) => Err(RegionError::Forbidden(refusal)),
            None => Ok(Self::on(store, Box::new(wire), source.identity(), options)?),
        }
    }

    fn on(
        store: &'a mut Store,
        wire: Box<dyn Wire>,
        identity: &str,
        options: DownloadOptions,
    ) -> Result<Self, StoreError> {
        let source = store.source(identity)?;
        let budget = options.budget.map(|(bytes, period)| {
            let period_s = period.as_secs().try_into().unwrap_or(u32::MAX);
            Budget::new(bytes, period_s, store.spending(), store.clock_s())
        });
        Ok(Self {
            reader: store.reader(),
            info: store.info(source).map(|(info, _)| info),
            store,
            wire,
            identity: identity.into(),
            source,
            options,
            budget,
            backoff: Backoff::default(),
            last_ticket: 0,
            transfer: Transfer::default(),
            sample: Vec::new(),
        })
    }

    /// What has crossed the link so far.
    pub fn transfer(&self) -> Transfer {
        self.transfer
    }

    /// Adds a region and downloads it. If there is one of that name and cover, it goes on with that.
    pub fn add(
        &mut self,
        name: &str,
        cover: Cover,
        watch: Watch<'_>,
    ) -> Result<Outcome, RegionError> {
        new_region(self.store, Region::new(name, &self.identity, cover, self.options.quality))?;
        // If this fails, the download meets the same trouble, and says what it cost.
        let _ = self.store.write(self.source, &std::mem::take(&mut self.sample), self.now_s());
        self.resume(name, watch)
    }

    /// Downloads what a region lacks, or has in a damaged state.
    pub fn resume(&mut self, name: &str, watch: Watch<'_>) -> Result<Outcome, RegionError> {
        self.download(name, Goal::Fill, watch)
    }

    /// As [`resume`](Self::resume), and also downloads what has changed.
    pub fn update(&mut self, name: &str, watch: Watch<'_>) -> Result<Outcome, RegionError> {
        self.download(name, Goal::Refresh, watch)
    }

    fn download(
        &mut self,
        name: &str,
        goal: Goal,
        watch: Watch<'_>,
    ) -> Result<Outcome, RegionError> {
        let mut region =
            self.store.region(name).ok_or_else(|| RegionError::Unknown(name.into()))?.clone();
        if region.source != self.identity {
            return Err(RegionError::OtherSource { name: name.into(), identity: region.source });
        }
        let listed = tally(self.store, &region)?;
        let mut pass = Pass::new(self, goal, region.quality, listed);
        let mut trouble = pass.run(&mut region.cover.tiles(), watch).err();
        let tally = pass.tally();
        if trouble.is_none() && tally.absent == tally.tiles {
            // A wrong address, too, says of every tile that there is none.
            trouble = Some(RegionError::Empty);
        }
        let complete = tally.missing() == 0
            && match trouble {
                None => true,
                Some(RegionError::Empty) => false,
                Some(_) => region.complete,
            };
        if complete != region.complete {
            (region.complete, region.tiles) = (complete, tally.tiles);
            trouble = trouble.or(self.store.put_region(region).err().map(Into::into));
        }
        Ok(Outcome { tally, trouble })
    }

    fn now_s(&self) -> u32 {
        self.store.clock_s().saturating_add((self.wire.elapsed_ms() / 1000) as u32)
    }

    fn write(&mut self, tiles: &[(TileId, SourceTile)]) -> Result<(), StoreError> {
        self.store.write(self.source, tiles, self.now_s())?;
        self.budget.map_or(Ok(()), |budget| self.store.set_spending(budget.spending()))
    }
}

impl fmt::Debug for Downloader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Downloader").field("source", &self.identity).finish_non_exhaustive()
    }
}
