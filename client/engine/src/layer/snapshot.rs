//! Questions about a layer that take several of its parts to answer. Nothing here changes anything.

use pocketmap_cache::Stamp;
use pocketmap_tile::{FailureKind, TileId};

use super::decodes::DecodeQueue;
use super::downloads::Downloads;
use super::heap::Heap;
use super::planner::Planner;
use super::reads::Reads;
use super::source::SourceState;
use crate::context::Context;
use crate::frame::LayerSigns;
use crate::requests::{Entry, Requests};
use crate::tiers::{Local, Stage, Tiers};
use crate::time::millis;
use crate::{LoadError, Mode, News, Presence, Request, Status};

#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub(super) source: &'a SourceState,
    pub(super) heap: &'a Heap,
    pub(super) planner: &'a Planner,
    pub(super) requests: &'a Requests,
    pub(super) decodes: &'a DecodeQueue,
    pub(super) downloads: &'a Downloads,
    pub(super) reads: &'a Reads,
    pub(super) is_shown: bool,
    pub(super) presence: Presence,
    pub(super) context: Context<'a>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn tiers(&self) -> &'a Tiers {
        &self.heap.tiers
    }

    /// Whether the screen is blank, and the source has said "not found" of every tile so far.
    pub(crate) fn finds_nothing(&self) -> bool {
        self.source.has_only_denied() && self.is_shown && self.planner.scene.is_blank()
    }

    pub(crate) fn status(&self) -> Status {
        Status {
            mode: self.context.mode(),
            over_budget: self.context.budget_left_bytes() == 0,
            finds_nothing: self.finds_nothing(),
            downloading: self.downloads.is_active(),
            flash_busy: self.reads.is_active() || self.heap.writes.is_writing(),
            trouble: self.source.error().cloned(),
            flash_trouble: self.heap.writes.last_error.clone(),
            out_of_memory: self.heap.out_of_memory,
        }
    }

    pub(crate) fn signs(&self) -> LayerSigns {
        LayerSigns {
            source_error: self.source.error().map(|error| error.kind),
            has_flash_error: self.heap.writes.last_error.is_some(),
            is_downloading: self.downloads.is_active(),
            is_out_of_memory: self.heap.out_of_memory,
            has_info: self.source.info().is_some(),
            is_shown: self.is_shown,
            presence: self.presence,
            open_requests: self.requests.len() as u16,
        }
    }

    /// Whether a frame has changed what is wanted, so that there may be new jobs.
    pub(crate) fn has_moved(&self) -> bool {
        self.planner.is_plan_stale()
            || self.planner.prefetcher.new_resting_view(self.context).is_some()
            || self.downloads.is_undecided()
    }

    /// The place in the plan of the next tile to look for in flash, or else the plan's length.
    pub(super) fn next_read_index(&self) -> usize {
        let plan = &self.planner.plan;
        let rest = plan.wanted.iter().skip(plan.read_cursor);
        plan.read_cursor + rest.take_while(|wanted| !self.needs_read(wanted.tile)).count()
    }

    fn needs_read(&self, tile: TileId) -> bool {
        let tiers = self.tiers();
        let source = tiers.pyramid.source_of(tile);
        if tiers.stage(source) != Stage::Idle {
            return false;
        }
        match tiers.local(tile) {
            Local::Unknown => true,
            Local::Missing => false,
            Local::Held(_) if tiers.encoded.peek(source).is_some() => false,
            Local::Held(stamp) => {
                // That its pixels are in the pool does not show that flash has it.
                let is_to_be_kept = self.requests.is_queued(Request::Keep(source))
                    && self.source.is_worth_keeping(stamp, self.context.now_ms);
                is_to_be_kept || self.awaits_decode(tile)
            }
        }
    }

    fn awaits_decode(&self, tile: TileId) -> bool {
        !self.heap.out_of_memory && self.planner.plan.needs_decode(tile, self.tiers())
    }

    /// Whether nothing that the screen needs is being read, decoded or downloaded, and nothing will
    /// be tried again.
    pub(crate) fn is_settled(&self) -> bool {
        let mut pressing = self.planner.plan.pressing().iter();
        let awaits_paint = !self.heap.out_of_memory && self.planner.plan.awaits_paint(self.tiers());
        !pressing.any(|wanted| self.has_local_work(wanted.tile))
            && !awaits_paint
            && !self.awaits_download()
    }

    /// Whether a read or a decode for this tile is under way or yet to start.
    fn has_local_work(&self, tile: TileId) -> bool {
        match self.tiers().stage_of(tile) {
            Stage::Reading | Stage::Decoding => true,
            Stage::Downloading => false,
            Stage::Idle => self.tiers().local(tile) == Local::Unknown || self.awaits_decode(tile),
        }
    }

    /// Whether the screen waits for something that may yet be downloaded. A missing tile is waited
    /// for through an outage; a stale one only while the source seems well.
    fn awaits_download(&self) -> bool {
        let (mode, now_ms) = (self.context.mode(), self.context.now_ms);
        let error = self.source.last_error.as_ref().map(|error| error.kind);
        let is_final = matches!(
            error,
            Some(FailureKind::Refused | FailureKind::Unsupported | FailureKind::RelayBudgetSpent)
        );
        let is_hopeless = is_final && !self.downloads.is_active();
        if !self.source.is_remote() || mode == Mode::Offline || is_hopeless {
            return false;
        }
        let may_refresh = mode == Mode::Online && error.is_none();
        let is_info_due = self.info_due_ms().is_some_and(|due_ms| due_ms <= now_ms);
        if is_info_due && (may_refresh || self.source.info().is_none()) {
            return true;
        }
        let tiers = self.tiers();
        self.planner.plan.screen().any(|tile| match tiers.local(tile) {
            Local::Unknown | Local::Missing => true,
            Local::Held(stamp) if stamp.is_saved => false,
            Local::Held(stamp) if stamp.quality < self.source.quality => mode == Mode::Online,
            Local::Held(stamp) => may_refresh && self.is_due_for_refresh(tile, stamp),
        })
    }

    fn is_due_for_refresh(&self, tile: TileId, stamp: Stamp) -> bool {
        let (tiers, now_ms) = (self.tiers(), self.context.now_ms);
        !self.source.is_current(stamp, now_ms)
            && tiers.paused_until_ms(tiers.pyramid.source_of(tile)) <= now_ms
    }

    /// When the metadata should be asked for.
    pub(super) fn info_due_ms(&self) -> Option<u64> {
        let expires_ms = match self.source.description() {
            _ if self.planner.is_unseen && self.requests.len() == 0 => return None,
            None => 0,
            Some((_, held)) if self.context.mode() == Mode::Online => millis(held.expires_s()),
            Some(_) => return None,
        };
        Some(expires_ms.max(self.downloads.next_info_ms))
    }

    /// The next thing to tell of a request for pixels.
    pub(crate) fn news(&self) -> Option<(TileId, News)> {
        if let Some((tile, error)) = self.requests.failed.first() {
            return Some((*tile, News::Ended(Err(error.clone()))));
        }
        self.requests.active.iter().find_map(|&request| match request {
            Request::Keep(_) => None,
            Request::Pixels(tile) if self.requests.get(request)?.is_announced => {
                Some((tile, News::Ended(self.outcome(tile)?)))
            }
            Request::Pixels(tile) => Some((tile, News::Started)),
        })
    }

    /// How a request for pixels ends, once it does. A stale copy will do if no better can be had.
    pub(super) fn outcome(&self, tile: TileId) -> Option<Result<(), LoadError>> {
        let (tiers, entry) = (self.tiers(), self.requests.get(Request::Pixels(tile))?);
        let obstacle = || self.obstacle(entry).map(Err);
        if !self.source.has_known_grid() {
            return obstacle();
        } else if !tiers.pyramid.may_have(tiers.pyramid.source_of(tile)) {
            return Some(Err(LoadError::Absent));
        } else if tiers.stage_of(tile) != Stage::Idle {
            return None;
        }
        match tiers.local(tile) {
            Local::Unknown => None,
            Local::Missing => obstacle(),
            Local::Held(stamp) if self.source.is_of_another_version(stamp) => obstacle(),
            Local::Held(stamp) if self.awaits_refresh(tile, stamp, entry) => None,
            Local::Held(Stamp { digest: None, .. }) => Some(Err(LoadError::Absent)),
            Local::Held(_) if tiers.is_decoded(tile) => Some(Ok(())),
            Local::Held(_) => self.heap.out_of_memory.then_some(Err(LoadError::OutOfMemory)),
        }
    }

    /// Whether a request for pixels waits for a newer copy than the one that is held.
    pub(super) fn awaits_refresh(&self, tile: TileId, stamp: Stamp, entry: Entry) -> bool {
        self.source.is_remote()
            && self.context.mode() == Mode::Online
            && !entry.was_sent
            && self.is_due_for_refresh(tile, stamp)
            && self.obstacle(entry).is_none()
    }

    /// Why a request should not wait for a download.
    fn obstacle(&self, entry: Entry) -> Option<LoadError> {
        if self.source.is_remote() && !entry.priority.may_download(self.context.mode()) {
            return Some(LoadError::Offline);
        }
        let error = self.source.last_error.as_ref()?;
        let is_paused = self.downloads.fetcher.ready_ms() > self.context.now_ms;
        let is_in_the_way = match error.kind {
            _ if !self.source.is_remote() => true,
            FailureKind::Throttled => false,
            FailureKind::Unsupported => true,
            FailureKind::Unreachable | FailureKind::Refused => is_paused,
            _ => entry.was_sent || (is_paused && self.source.info().is_none()),
        };
        is_in_the_way.then(|| LoadError::Source(error.clone()))
    }
}
