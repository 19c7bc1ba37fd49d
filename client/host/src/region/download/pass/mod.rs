//! One pass over some tiles: asks for those that need it, and stores what comes.

mod doubts;
mod ordering;
mod receiving;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Failure, FailureKind, Quality, SourceTile, TileId};

use self::doubts::Doubts;
use super::Downloader;
use crate::region::{RegionError, Tally, Watch, browse_only, watched};

/// The longest that the watcher goes without a call.
const TICK_MS: u64 = 100;

/// What has arrived is made durable this often, or sooner when there is this much of it.
const WRITE_INTERVAL_MS: u64 = 1000;
const MAX_UNWRITTEN_BYTES: usize = 1 << 20;
const MAX_UNWRITTEN_TILES: usize = 4096;

/// How often a tile is asked for, and a write is tried, before that is given up.
const MAX_TRIES: u8 = 3;

/// A source that has never answered is more likely a wrong address than a passing outage.
const FIRST_CONTACT: Duration = Duration::from_secs(10);

type Tiles<'a> = &'a mut dyn Iterator<Item = TileId>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    /// Have the metadata as the source has it now.
    Describe,
    /// Have every tile.
    Fill,
    /// Have every tile as the source has it now.
    Refresh,
    /// Have as many of the tiles as come in a short time.
    Sample,
}

/// A tile to ask for.
struct Want {
    id: TileId,
    /// The copy in the store, good or not.
    held: Option<SourceTile>,
    tries: u8,
    /// Whether it is asked for only to [test the source](doubts).
    is_witness: bool,
}

impl Want {
    fn new(id: TileId, held: Option<SourceTile>) -> Self {
        Self { id, held, tries: 0, is_witness: false }
    }
}

/// An order under way.
#[derive(Default)]
struct Flight {
    open: BTreeMap<TileId, Want>,
    has_delivered: bool,
}

pub(super) struct Pass<'d, 'a> {
    with: &'d mut Downloader<'a>,
    goal: Goal,
    quality: Quality,
    decoder: Decoder,
    flights: BTreeMap<u64, Flight>,
    /// Those to be asked for again come first.
    wanted: VecDeque<Want>,
    doubts: Doubts,
    /// Whether the metadata must be asked for before any tile.
    needs_info: bool,
    next_order_ms: u64,
    started_ms: u64,

    unwritten: Vec<(Want, SourceTile)>,
    unwritten_bytes: usize,
    next_write_ms: u64,
    failed_writes: u8,

    /// What the catalog listed at the start, and what has been added. It is known at once.
    listed: Tally,
    /// What has been read back or written. It is exact once every tile has been seen.
    checked: Tally,
    is_at_end: bool,
    has_seen_all: bool,
    given_up_tiles: u64,
    answered_tiles: u64,
    /// When the first tile came and the last.
    answer_times_ms: Option<(u64, u64)>,
    /// The last failure, and when those in a row began.
    failure: Option<(Failure, u64)>,
}

impl<'d, 'a> Pass<'d, 'a> {
    pub(super) fn new(
        with: &'d mut Downloader<'a>,
        goal: Goal,
        quality: Quality,
        listed: Tally,
    ) -> Self {
        let now_ms = with.wire.elapsed_ms();
        Self {
            needs_info: matches!(goal, Goal::Describe | Goal::Refresh) || with.info.is_none(),
            with,
            goal,
            quality,
            decoder: Decoder::default(),
            flights: BTreeMap::new(),
            wanted: VecDeque::new(),
            doubts: Doubts::default(),
            next_order_ms: now_ms,
            started_ms: now_ms,
            unwritten: Vec::new(),
            unwritten_bytes: 0,
            next_write_ms: now_ms + WRITE_INTERVAL_MS,
            failed_writes: 0,
            listed,
            checked: Tally { tiles: listed.tiles, ..Tally::default() },
            is_at_end: false,
            has_seen_all: false,
            given_up_tiles: 0,
            answered_tiles: 0,
            answer_times_ms: None,
            failure: None,
        }
    }

    /// However it ends, all that has come is stored, unless the store fails.
    pub(super) fn run(&mut self, tiles: Tiles<'_>, watch: Watch<'_>) -> Result<(), RegionError> {
        let ended = self.keep_going(tiles, watch);
        if !self.flights.is_empty() {
            self.with.wire.hang_up();
            while let Some((ticket, progress)) = self.with.wire.receive(0) {
                // It is ending already, for a reason that came first.
                let _ = self.receive(ticket, progress);
            }
        }
        let mut written = self.write();
        while written.is_ok() && self.failed_writes > 0 {
            written = self.write();
        }
        self.has_seen_all = ended.is_ok() && written.is_ok();
        ended.and(written)?;
        match self.given_up_tiles {
            0 => Ok(()),
            tiles => Err(RegionError::Unavailable { tiles }),
        }
    }

    fn keep_going(&mut self, tiles: Tiles<'_>, watch: Watch<'_>) -> Result<(), RegionError> {
        let mut next_watch_ms = 0;
        loop {
            if !self.needs_info && self.with.info.as_ref().is_some_and(|info| info.browse_only) {
                return Err(browse_only());
            }
            let now_ms = self.with.wire.elapsed_ms();
            if now_ms >= next_watch_ms {
                watched(watch, &self.progress(now_ms))?;
                next_watch_ms = now_ms + TICK_MS;
            }
            if now_ms >= self.next_write_ms || self.is_backed_up() {
                self.write()?;
            }
            let next_order_ms = self.order(tiles, now_ms)?;
            if self.is_at_end
                && !self.needs_info
                && self.wanted.is_empty()
                && self.flights.is_empty()
                && self.doubts.is_empty()
            {
                return Ok(());
            }
            if let Some((ticket, progress)) =
                self.with.wire.receive(next_order_ms.min(next_watch_ms))
            {
                self.receive(ticket, progress)?;
            }
        }
    }

    /// What has been read back or written, however far the pass came.
    pub(super) fn checked(&self) -> Tally {
        self.checked
    }

    pub(super) fn tally(&self) -> Tally {
        if self.has_seen_all || self.goal == Goal::Sample { self.checked } else { self.listed }
    }

    /// What the watcher is told. An update starts from nothing, since it must ask about every tile.
    fn progress(&self, now_ms: u64) -> Tally {
        let tally = if self.goal == Goal::Fill { self.listed } else { self.checked };
        let is_paused = now_ms < self.with.backoff.until_ms();
        let paused = self.failure.as_ref().map(|(failure, _)| failure.kind).filter(|_| is_paused);
        Tally { paused, bytes_down: self.with.transfer.bytes_down, ..tally }
    }

    /// How long a tile took, with the link as full as it will be.
    pub(super) fn time_per_tile(&self) -> Option<Duration> {
        let (first_ms, last_ms) = self.answer_times_ms?;
        Duration::from_millis(last_ms - first_ms)
            .checked_div(u32::try_from(self.answered_tiles - 1).ok()?)
    }

    fn is_backed_up(&self) -> bool {
        self.failed_writes == 0
            && (self.unwritten_bytes >= MAX_UNWRITTEN_BYTES
                || self.unwritten.len() >= MAX_UNWRITTEN_TILES)
    }

    /// Fails only when it has failed several times in a row. Until then nothing more is ordered.
    fn write(&mut self) -> Result<(), RegionError> {
        self.next_write_ms = self.with.wire.elapsed_ms() + WRITE_INTERVAL_MS;

        self.unwritten.sort_by_cached_key(|(want, _)| want.id.key());
        let tiles: Vec<_> =
            self.unwritten.iter().map(|(want, tile)| (want.id, tile.clone())).collect();
        if let Err(error) = self.with.write(&tiles) {
            self.failed_writes += 1;
            return if self.failed_writes < MAX_TRIES { Ok(()) } else { Err(error.into()) };
        }
        for (want, tile) in self.unwritten.drain(..) {
            let image_bytes = tile.image.map(|image| image.len() as u64);
            self.checked.count(image_bytes);
            if want.held.is_none() && self.listed.missing() > 0 {
                self.listed.count(image_bytes);
            }
        }
        if self.goal == Goal::Sample {
            self.with.sample.extend(tiles);
        }
        (self.unwritten_bytes, self.failed_writes) = (0, 0);
        Ok(())
    }

    /// Pauses the whole source, and gives up where waiting will not help or takes too long.
    fn fail(&mut self, failure: Failure) -> Result<(), RegionError> {
        let now_ms = self.with.wire.elapsed_ms();
        self.with.backoff.fail(&failure, std::process::id().into(), now_ms);
        let since_ms = self.failure.take().map_or(now_ms, |(_, since_ms)| since_ms);
        let waited = Duration::from_millis(self.with.backoff.until_ms().saturating_sub(since_ms));
        let patience = match self.with.transfer.bytes_down {
            0 => self.with.options.patience.min(FIRST_CONTACT),
            _ => self.with.options.patience,
        };
        if matches!(failure.kind, FailureKind::Refused | FailureKind::Unsupported)
            || waited > patience
        {
            return Err(failure.into());
        }
        self.failure = Some((failure, since_ms));
        Ok(())
    }
}
