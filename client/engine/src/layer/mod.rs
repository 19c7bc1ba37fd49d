//! One source on the map. Each part owns its state. The layer hands out their jobs, and passes each
//! result to the parts that it concerns.

mod decodes;
mod downloads;
mod heap;
mod paints;
mod planner;
mod prefetcher;
mod reads;
mod scheduler;
mod snapshot;
mod source;
mod stacking;
mod visits;
mod writes;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_cache::Tier;
use pocketmap_fetch::Answered;
use pocketmap_render::{Pyramid, Role};
use pocketmap_tile::{
    Answer, Failure, FailureKind, Freshness, Progress, SourceInfo, SourceTile, TileId,
};

use self::decodes::DecodeQueue;
pub use self::downloads::Download;
use self::downloads::Downloads;
use self::heap::{Heap, InFlash};
use self::paints::Paints;
use self::planner::Planner;
pub(crate) use self::planner::Stale;
use self::reads::Reads;
use self::scheduler::{Scheduler, Step};
pub(crate) use self::snapshot::Snapshot;
use self::source::SourceState;
pub use self::source::Supply;
pub use self::stacking::Presence;
pub(crate) use self::stacking::Veil;
use self::visits::Visits;
pub use self::writes::WriteJob;
use crate::context::Context;
use crate::family::Family;
use crate::heap_layout::HeapLayout;
use crate::requests::Requests;
use crate::tiers::{Local, Stage, Stamped};
use crate::time::{Alarm, MIN_REFRESH_MS, millis, seconds};
use crate::viewport::Target;
use crate::{Counters, DecodeJob, Jobs, LoadError, News, Priority, Request, Settings};

#[derive(Debug)]
pub(crate) struct Layer {
    pub role: Role,
    pub is_shown: bool,
    /// It is kept up only in a stack of several.
    pub presence: Presence,
    pub source: SourceState,
    pub heap: Heap,
    pub planner: Planner,
    pub requests: Requests,
    pub downloads: Downloads,
    pub counters: Counters,
    pub paints: Paints,
    decodes: DecodeQueue,
    visits: Visits,
    reads: Reads,
}

impl Layer {
    pub(crate) fn new(settings: &Settings, supply: Supply, role: Role, family: Family) -> Self {
        let source = SourceState::new(supply, settings.quality);
        Self {
            role,
            is_shown: true,
            presence: Presence::default(),
            heap: Heap::new(settings, source.is_remote(), role, family),
            planner: Planner::new(settings),
            requests: Requests::default(),
            downloads: Downloads::new(&source),
            counters: Counters::default(),
            paints: Paints::default(),
            decodes: DecodeQueue::default(),
            visits: Visits::default(),
            reads: Reads::default(),
            source,
        }
    }

    pub(crate) fn snapshot<'a>(&'a self, context: Context<'a>) -> Snapshot<'a> {
        let Self { source, heap, planner, requests, reads, decodes, downloads, .. } = self;
        let Self { is_shown, presence, .. } = *self;
        Snapshot {
            source,
            heap,
            planner,
            requests,
            reads,
            decodes,
            downloads,
            is_shown,
            presence,
            context,
        }
    }

    pub(crate) fn resize(&mut self, layout: HeapLayout) {
        self.heap.resize(layout);
        self.visits.reserve(layout.cells);
        self.planner.scene.cells.reserve(layout.cells);
        self.planner.invalidate(Stale::Both);
    }

    pub(crate) fn set_info(&mut self, info: SourceInfo, freshness: Freshness) {
        let costs_a_request_a_tile = self.source.is_remote() && !self.source.takes_batches();
        let info = self.source.describe(info, freshness);
        self.heap.tiers.set_pyramid(Pyramid::new(info, costs_a_request_a_tile).in_role(self.role));
        self.source.objection =
            self.role.objection(info).map(|why| Failure::new(FailureKind::Unsupported, why));
        self.planner.prefetcher.invalidate();
        self.planner.invalidate(Stale::Both);
    }

    pub(crate) fn take_over(&mut self, earlier: &Self) {
        self.is_shown = earlier.is_shown;
        self.counters = earlier.counters;
        self.heap.peak_bytes = earlier.heap.peak_bytes;
        self.planner.prefetcher.forecast.take_route_from(&earlier.planner.prefetcher.forecast);
    }

    /// Notes what a frame wants, and what the one before did.
    pub(crate) fn note_target(
        &mut self,
        target: Option<Target>,
        before: Option<Target>,
        now_ms: u64,
    ) {
        if target != before {
            self.planner.invalidate(Stale::Plan);
        }
        let [screen, before] = [target, before].map(|it| it.unwrap_or_default().screen);
        if screen == before || !self.is_active() {
            return;
        }
        let is_remote = self.source.is_remote();
        visits::count_needs((before, screen), &mut self.heap, is_remote, &mut self.counters);
        self.visits.note(screen, &mut self.heap, now_ms);
        self.heap.out_of_memory = false;
        self.planner.invalidate(Stale::Scene);
    }

    pub(crate) fn update_scene(&mut self, context: Context<'_>) {
        self.planner.update_scene(&self.source, &self.heap.tiers, context);
    }

    /// Brings the plan up to date. All jobs follow from it.
    pub(crate) fn plan(&mut self, context: Context<'_>) {
        let Self { source, heap, planner, requests, downloads, is_shown, .. } = self;
        if planner.update_plan(
            (source, *is_shown),
            &heap.tiers,
            &downloads.fetcher.link,
            requests,
            context,
        ) {
            downloads.reconsider();
            heap.tiers.forget_idle(|id| planner.plan.sources.contains(&id), context.now_ms);
            heap.tiers.indexes.retain(|id, _| planner.plan.indexed.contains(id));
            heap.fit(planner, context.now_ms);
        }
    }

    pub(crate) fn jobs(&mut self, context: Context<'_>) -> Jobs {
        Jobs {
            read: self.next_to_read(context).is_some(),
            decode: self.decodes.has_job(&self.heap, &mut self.planner.plan)
                || self.paints.has_job(&self.heap, &mut self.planner.plan),
            trim: self.heap.needs_trim(&self.planner.plan),
            download: self.downloads.standing_wait(context.now_ms).is_none(),
        }
    }

    pub(crate) fn release_memory(&mut self, context: Context<'_>) {
        self.planner.update_forecast(&self.source, &self.downloads.fetcher.link, context);
        self.planner.prefetcher.forecast.tiles.clear();
        self.planner.invalidate(Stale::Both);
        self.plan(context);
        self.heap.free_what_can_be(&mut self.planner);
    }

    fn next_to_read(&mut self, context: Context<'_>) -> Option<TileId> {
        let index = self.snapshot(context).next_read_index();
        self.planner.plan.read_cursor = index;
        let (tile, tiers) = (self.planner.plan.wanted.get(index)?.tile, &self.heap.tiers);
        (!self.decodes.is_full(tiers)).then(|| tiers.pyramid.source_of(tile))
    }

    pub(crate) fn next_read(&mut self, context: Context<'_>) -> Option<Vec<TileId>> {
        let mut ids = Vec::new();
        while ids.len() < Reads::job_size(&self.heap.tiers)
            && let Some(id) = self.next_to_read(context)
        {
            self.reads.start(id, &mut self.heap.tiers);
            ids.push(id);
        }
        (!ids.is_empty()).then_some(ids)
    }

    pub(crate) fn read_done(
        &mut self,
        read: (TileId, Result<Option<SourceTile>, Failure>),
        now_ms: u64,
    ) {
        self.downloads.reconsider();
        let tiers = &mut self.heap.tiers;
        match self.reads.finish(read, &mut self.source, tiers, &mut self.counters) {
            Some(copy) if self.planner.plan.needs_decode_from(copy.id, tiers) => {
                return self.decodes.push(copy, Tier::Flash, tiers);
            }
            Some(copy) => self.keep(copy, InFlash::Already, now_ms),
            None => {}
        }
        self.planner.invalidate(Stale::Both);
    }

    pub(crate) fn read_again(&mut self, id: TileId) {
        if self.heap.tiers.stage(id) == Stage::Idle {
            self.heap.forget(id);
            if !self.source.is_remote() {
                self.source.last_error = None;
            }
            self.planner.invalidate(Stale::Both);
        }
    }

    pub(crate) fn next_decode(&mut self) -> Option<DecodeJob> {
        self.decodes.next_job(&mut self.heap, &mut self.planner)
    }

    pub(crate) fn decode_done(
        &mut self,
        mut job: DecodeJob,
        outcome: Result<(), &str>,
        now_ms: u64,
    ) {
        let DecodeJob { id, stamp, origin, is_restored, .. } = job;
        self.decodes.finish(&mut job, &mut self.heap.tiers, &mut self.planner.plan);
        self.heap.take_pixels(&mut job, outcome.is_ok());
        self.counters.tiles_decoded += u64::from(!is_restored);
        self.counters.tiles_restored += u64::from(is_restored);
        self.downloads.reconsider();
        self.planner.invalidate(Stale::Scene);
        if let Err(reason) = outcome {
            let failure = Failure::new(job.fault, format!("tile {id} is unusable: {reason}"));
            return self.reject(id, origin, failure, now_ms);
        }
        match job.to_keep.map(|tile| Stamped { id, tile, stamp }) {
            Some(copy) if origin == Tier::Network => self.accept(copy, now_ms),
            Some(copy) => self.keep(copy, InFlash::Already, now_ms),
            None => {}
        }
        // The cursors have passed this source tile, and placeholders may no longer need their room.
        if self.planner.plan.is_crowded || self.planner.plan.needs_decode_from(id, &self.heap.tiers)
        {
            self.planner.invalidate(Stale::Plan);
        }
    }

    /// A bad download never replaces what is held. A bad stored copy is forgotten, to be fetched again.
    fn reject(&mut self, id: TileId, origin: Tier, failure: Failure, now_ms: u64) {
        let tiers = &mut self.heap.tiers;
        if origin == Tier::Network {
            self.downloads.note_failure(&[id], failure, &mut self.source, tiers, now_ms);
        } else {
            tiers.status(id).local = Local::Missing;
            tiers.encoded.remove(id);
            if !self.source.is_remote() {
                self.source.last_error = Some(failure);
            }
        }
        self.planner.invalidate(Stale::Both);
    }

    pub(crate) fn next_download(&mut self, context: Context<'_>) -> Download {
        if let Some(wait) = self.downloads.standing_wait(context.now_ms) {
            return wait;
        }
        let mut alarm = Alarm::new(context.now_ms);
        // One request of a pan finds out if the link is still fast, before more are wasted on it.
        if let Some(moving_ms) = context.viewport.camera.moving_until_ms(context.now_ms)
            && let Some(trial_ms) = self.downloads.fetcher.link_trial_ends_ms()
        {
            if !alarm.has_come(trial_ms) {
                alarm.set(moving_ms);
                return self.downloads.wait(&alarm);
            }
            self.downloads.fetcher.link.forget();
        }
        let step = Scheduler::next_step(self.snapshot(context), &mut alarm);
        let Self { source, heap, planner, requests, downloads, .. } = self;
        match step {
            Step::Cancel(ticket) => {
                downloads.cancel(ticket, &mut heap.tiers, planner);
                Download::Cancel(ticket)
            }
            Step::Request(request) => downloads.start(request, &mut heap.tiers, context.now_ms),
            Step::Check(max_tiles) => {
                downloads.start_check(max_tiles, source, requests, &mut alarm)
            }
            Step::Wait => downloads.wait(&alarm),
        }
    }

    pub(crate) fn download_progress(&mut self, ticket: u64, progress: Progress, now_ms: u64) {
        let Self { source, heap, planner, downloads, counters, .. } = self;
        downloads.reconsider();
        match progress {
            Progress::Traffic(traffic) => {
                counters.count(traffic);
                downloads.fetcher.note_traffic(ticket, traffic, now_ms);
            }
            Progress::Answer(answer) => self.take_answer(ticket, answer, now_ms),
            Progress::Ended(outcome) => {
                downloads.end((ticket, outcome), source, &mut heap.tiers, planner, now_ms);
            }
        }
        self.review_absences(now_ms);
    }

    pub(crate) fn give_up(&mut self, failure: Failure) {
        while let Some(request) = self.downloads.fetcher.requests().first() {
            self.downloads.cancel(request.ticket(), &mut self.heap.tiers, &mut self.planner);
        }
        self.downloads.stop();
        self.source.last_error = Some(failure);
    }

    fn take_answer(&mut self, ticket: u64, answer: Answer, now_ms: u64) {
        let checked = |freshness| Freshness { checked_s: seconds(now_ms), ..freshness };
        match answer {
            Answer::Info(info, freshness) if info.is_valid() => {
                self.take_info(info, checked(freshness), now_ms);
            }
            Answer::InfoUnchanged(freshness) => {
                if let Some(info) = self.source.ageing_info(seconds(now_ms)) {
                    self.take_info(info, checked(freshness), now_ms);
                }
            }
            Answer::Tile { id, tile, absent_ancestors } => {
                let tile = SourceTile { freshness: checked(tile.freshness), ..tile };
                let image_bytes = tile.image.as_ref().map(|image| image.len());
                match self.downloads.fetcher.answer(ticket, id, image_bytes) {
                    Some(Answered::Requested(())) => {
                        self.heap.tiers.status(id).stage = Stage::Idle;
                        self.take_tile(Stamped::new(id, tile), absent_ancestors, now_ms);
                    }
                    Some(Answered::Found) => {
                        self.read_again(id);
                        self.requests.queue_again(Request::Keep(id));
                        if self.heap.tiers.stage(id) == Stage::Idle {
                            self.take_tile(Stamped::new(id, tile), 0, now_ms);
                        }
                    }
                    Some(Answered::Checked) => {
                        self.downloads.note_success(&mut self.source, now_ms)
                    }
                    None => {}
                }
            }
            Answer::Unchanged(id, freshness) => {
                let answered = self.downloads.fetcher.answer(ticket, id, Some(0));
                if answered == Some(Answered::Requested(())) {
                    self.renew(id, checked(freshness), now_ms);
                }
            }
            // An unavailable tile stays open, and is dealt with when its request ends.
            _ => {}
        }
    }

    fn take_info(&mut self, info: SourceInfo, freshness: Freshness, now_ms: u64) {
        self.set_info(info, freshness);
        self.downloads.note_info(now_ms);
        self.heap.writes.note_new_info(now_ms);
    }

    fn take_tile(&mut self, copy: Stamped, absent_ancestors: u8, now_ms: u64) {
        self.source.note_seen(copy.stamp);
        if copy.tile.image.is_some() {
            self.downloads.fetcher.link.note_tile(copy.tile.image_bytes());
            self.counters.tiles_downloaded += 1;
            if self.decodes.can_take(&copy.tile) {
                self.decodes.push(copy, Tier::Network, &mut self.heap.tiers);
            }
            return;
        }
        for id in copy.id.lineage().take(usize::from(absent_ancestors) + 1) {
            if self.heap.tiers.would_take_absence(id, copy.stamp) {
                self.accept(Stamped { id, ..copy.clone() }, now_ms);
            }
        }
        self.downloads.note_success(&mut self.source, now_ms);
        self.planner.invalidate(Stale::Both);
    }

    fn renew(&mut self, id: TileId, freshness: Freshness, now_ms: u64) {
        self.heap.tiers.status(id).stage = Stage::Idle;
        if let Some(held) = self.heap.tiers.encoded_copy(id) {
            self.accept(Stamped::new(id, SourceTile { freshness, ..held.tile }), now_ms);
        } else {
            // There is no copy to write the news on, so the tile is left alone for as long.
            let lifetime_ms = millis(freshness.lifetime_s).max(MIN_REFRESH_MS);
            self.heap.tiers.status(id).backoff.pause_until(now_ms + lifetime_ms);
        }
        self.planner.invalidate(Stale::Plan);
    }

    fn accept(&mut self, answer: Stamped, now_ms: u64) {
        self.replace(answer, now_ms);
        self.downloads.note_success(&mut self.source, now_ms);
    }

    /// Makes a new copy the one that is held, in place of any other.
    fn replace(&mut self, copy: Stamped, now_ms: u64) {
        self.heap.supersede(&copy, &mut self.planner, now_ms);
        self.keep(copy, InFlash::NotYet, now_ms);
    }

    /// Keeps a caller's copy, unless another is being read or decoded. Says whether it did.
    pub(crate) fn insert(&mut self, copy: Stamped, now_ms: u64) -> bool {
        if matches!(self.heap.tiers.stage(copy.id), Stage::Reading | Stage::Decoding) {
            return false;
        }
        self.downloads.fetcher.withdraw(copy.id);
        self.heap.tiers.status(copy.id).stage = Stage::Idle;
        self.replace(copy, now_ms);
        self.planner.invalidate(Stale::Both);
        true
    }

    /// Puts a copy in the heap. If it meets a request to keep its tile, it is offered to flash even
    /// if it came from there: flash may have declined it before a region pinned it.
    fn keep(&mut self, copy: Stamped, mut flash: InFlash, now_ms: u64) {
        let request = Request::Keep(copy.id);
        let is_good = match flash {
            InFlash::NotYet => copy.stamp.quality >= self.source.quality,
            InFlash::Already => self.source.is_worth_keeping(copy.stamp, now_ms),
        };
        if is_good && self.requests.set_aside(request) {
            if self.requests.has_too_few_active() {
                self.planner.invalidate(Stale::Plan);
            }
            let is_for_region = self.requests.get(request).is_some_and(|it| it.is_for_region);
            if !(is_for_region && self.downloads.needs_check(copy.id, &copy.tile, now_ms)) {
                self.requests.offered.push(copy.id);
                flash = InFlash::NotYet;
            }
        }
        self.heap.insert(copy, flash, &mut self.planner.plan, now_ms);
    }

    pub(crate) fn write_done(&mut self, job: &WriteJob, outcome: Result<(), String>, now_ms: u64) {
        let written = if outcome.is_ok() { &job.tiles[..] } else { &[] };
        let Heap { tiers, writes, .. } = &mut self.heap;
        writes.finish(job, outcome, &mut tiers.encoded, now_ms);
        let is_held = |id| tiers.encoded.peek(id).is_some() || writes.has_spilled(id);
        for lost in self.requests.note_written(written, is_held) {
            tiers.status(lost).local = Local::Missing;
            self.planner.invalidate(Stale::Plan);
        }
        self.downloads.reconsider();
    }

    pub(crate) fn request(
        &mut self,
        requests: &[Request],
        priority: Priority,
    ) -> Result<(), LoadError> {
        self.requests.add_all(requests, priority)?;
        self.heap.out_of_memory = false;
        self.planner.invalidate(Stale::Plan);
        Ok(())
    }

    pub(crate) fn next_news(&mut self, context: Context<'_>) -> Option<(TileId, News)> {
        self.review_requests(context);
        let (tile, news) = self.snapshot(context).news()?;
        if news == News::Started {
            self.requests.get_mut(Request::Pixels(tile))?.is_announced = true;
        } else {
            self.heap.tiers.pool.touch(tile);
            self.cancel(Request::Pixels(tile));
        }
        Some((tile, news))
    }

    /// Moves requests on, as far as the tiles that are here allow.
    pub(crate) fn review_requests(&mut self, context: Context<'_>) {
        self.review_absences(context.now_ms);
        while context.viewport.target.is_some() && self.requests.has_queued() {
            self.plan(context);
            self.review_active_requests(context);
            self.review_absences(context.now_ms);
            if !self.planner.is_plan_stale() {
                break;
            }
        }
    }

    fn review_active_requests(&mut self, context: Context<'_>) {
        for request in self.requests.active.clone() {
            let tiers = &self.heap.tiers;
            let source = tiers.pyramid.source_of(tiers.tile_for(request));
            let Some(entry) = self.requests.get_mut(request) else { continue };
            entry.was_sent |= tiers.stage(source) == Stage::Downloading;
            match request {
                Request::Pixels(tile) => {
                    if let Some(Err(error)) = self.snapshot(context).outcome(tile) {
                        self.requests.fail(tile, error);
                        self.planner.invalidate(Stale::Plan);
                    }
                }
                _ if !self.source.has_known_grid() || tiers.stage(source) != Stage::Idle => {}
                Request::Keep(id) if id != source || !tiers.pyramid.may_have(id) => {
                    self.cancel(request)
                }
                Request::Keep(id) => {
                    if let Some(held) = tiers.encoded_copy(id)
                        && self.source.is_worth_keeping(held.stamp, context.now_ms)
                    {
                        self.keep(held, InFlash::Already, context.now_ms);
                    }
                }
            }
        }
    }

    pub(crate) fn cancel(&mut self, request: Request) {
        self.requests.close(request);
        self.planner.invalidate(Stale::Plan);
    }

    /// Passes confirmed absences on to flash.
    fn review_absences(&mut self, now_ms: u64) {
        self.downloads.give_up_hopeless_checks(&mut self.requests);
        for (id, tile) in self.downloads.fetcher.absences.take_confirmed(seconds(now_ms)) {
            let stamp = self.source.stored_stamp(id, &tile);
            self.requests.queue_again(Request::Keep(id));
            self.replace(Stamped { id, tile, stamp }, now_ms);
        }
    }
}
