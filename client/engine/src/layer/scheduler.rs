//! Deciding what to download, how much of it at once, and when.

use alloc::vec::Vec;

use hashbrown::HashSet;
use pocketmap_fetch::{Fetcher, LinkEstimate};
use pocketmap_tile::{Ask, Order, Quality, Rules, TileId};

use super::snapshot::Snapshot;
use crate::grid::Span;
use crate::plan::Purpose;
use crate::requests::{MAX_ACTIVE, Ranking};
use crate::tiers::{Local, Stage};
use crate::time::{Alarm, millis};
use crate::{Mode, Prefetch, Priority, Request};

/// A screen that would take longer than this to come gets a coarse preview first.
const LONG_WAIT_MS: u64 = 2_000;

/// A preview is worth its bytes when each of its tiles takes the place of this many.
const MIN_TILES_PER_PREVIEW: usize = 3;

/// Bytes that are asked for cannot be taken back, so requests that may turn out useless keep only
/// this many round trips' worth in flight.
const ROUND_TRIPS_IN_FLIGHT: u64 = 2;

/// A request that has become useless is cut off if it would go on for this many more round trips.
/// A new connection costs one, or three with TLS.
const ROUND_TRIPS_TO_CANCEL: u64 = 3;

/// What is in flight is meant to take this part of what is left of a budget, since tiles can be
/// that many times larger than those before them.
const REQUESTS_PER_BUDGET: u64 = 4;

/// An absence takes a byte or two of a batch, where an image takes hundreds.
const ABSENCES_PER_IMAGE: usize = 100;

/// A user is looking from this long after a move, and has gone away after this long.
const LOOKING_MS: u64 = 100;
const IDLE_MS: u64 = 30_000;

/// What to do next about downloads.
pub(super) enum Step {
    /// Drop the request with this ticket.
    Cancel(u64),
    /// Request these tiles, or with none the metadata.
    Request(Order),
    /// Ask again about up to this many unconfirmed absences.
    Check(usize),
    Wait,
}

/// Why a wanted tile should be downloaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lack {
    Missing,
    /// It is stale, or of less than the asked quality.
    Outdated,
}

/// One look at a layer. Whatever must wait sets the alarm for the next.
pub(super) struct Scheduler<'a, 'b> {
    layer: Snapshot<'a>,
    fetcher: &'a Fetcher,
    link: &'a LinkEstimate,
    rules: Rules,
    mode: Mode,
    alarm: &'b mut Alarm,
}

impl<'a, 'b> Scheduler<'a, 'b> {
    pub(super) fn next_step(layer: Snapshot<'a>, alarm: &'b mut Alarm) -> Step {
        let Some(rules) = layer.source.rules else { return Step::Wait };
        let (fetcher, mode) = (&layer.downloads.fetcher, layer.context.mode());
        let mut scheduler = Self { layer, fetcher, link: &fetcher.link, rules, mode, alarm };
        if let Some(ticket) = scheduler.useless_request() {
            Step::Cancel(ticket)
        } else if layer.context.viewport.target.is_none() {
            Step::Wait
        } else if let Some(asks) = scheduler.next_request() {
            Step::Request(Order { version: layer.source.version(), asks })
        } else {
            scheduler.next_check().map_or(Step::Wait, Step::Check)
        }
    }

    fn useless_request(&self) -> Option<u64> {
        let (link, plan) = (self.link, &self.layer.planner.plan);
        let useless = self.fetcher.requests().iter().find(|request| {
            let left_ms = link.wait_ms(request.open().len());
            let is_long = !link.is_fast() && left_ms > (1 + ROUND_TRIPS_TO_CANCEL) * link.rtt_ms();
            let is_wanted =
                || request.is_check() || request.open().any(|id| plan.sources.contains(&id));
            self.mode == Mode::Offline || (is_long && !is_wanted())
        });
        useless.map(|request| request.ticket())
    }

    /// Whether the source, the decoders and flash are all ready for another request.
    fn may_start(&mut self) -> bool {
        let Snapshot { source, heap, decodes, .. } = self.layer;
        // A source that has yet to describe itself gets one request at a time.
        let awaits_info = source.info().is_none() && !self.rules.batches && !self.fetcher.is_idle();
        self.fetcher.has_free_connection()
            && !awaits_info
            && !decodes.is_full(&heap.tiers)
            && self.alarm.has_come(self.fetcher.ready_ms())
            && self.alarm.has_come(heap.writes.holds_downloads_until_ms())
    }

    /// A request in the background leaves a connection for the screen.
    fn has_spare_connection(&self) -> bool {
        self.fetcher.requests().len() + 1 < self.rules.connections.max(2).into()
    }

    fn next_request(&mut self) -> Option<Vec<Ask>> {
        let allowance = self.layer.context.allowance;
        if let Some(budget) = allowance.budget
            && self.mode < allowance.mode
        {
            self.alarm.set(millis(budget.renews_s()));
        }
        if self.mode == Mode::Offline || !self.may_start() {
            return None;
        }
        // The misses of a frame go together, so all of its reads come first.
        let mut pressing = self.layer.planner.plan.pressing().iter();
        if pressing.any(|wanted| self.layer.tiers().local(wanted.tile) == Local::Unknown) {
            return None;
        }

        let mut asks = self.tiles_for_view();
        self.add_named_tiles(&mut asks);
        let checks_info = self.fetcher.is_idle()
            && self.layer.info_due_ms().is_some_and(|due_ms| self.alarm.has_come(due_ms));
        (!asks.is_empty() || checks_info).then_some(asks)
    }

    fn tiles_for_view(&mut self) -> Vec<Ask> {
        let Snapshot { planner, .. } = self.layer;
        let (link, in_flight) = (self.link, self.fetcher.open_tiles());
        let ahead = self.spans_ahead_of_a_pan();
        // Around a screen on which a server has nothing, each guess would cost a request in vain.
        let is_promising = self.rules.batches || planner.scene.tiles().next().is_some();
        let may_prefetch = self.rules.margin && is_promising && self.may_prefetch();

        let mut asks = self.tiles_for(Purpose::Screen, Lack::Missing, ahead);
        if self.mode == Mode::Online {
            let is_long_wait = link.wait_ms(in_flight + asks.len()) > LONG_WAIT_MS;
            if is_long_wait && planner.prefetcher.level != Prefetch::Off && self.rules.margin {
                let preview = self.tiles_for(Purpose::Preview, Lack::Missing, ahead);
                if preview.len() * MIN_TILES_PER_PREVIEW <= asks.len() {
                    asks.splice(..0, preview);
                }
            }
            asks.extend(self.tiles_for(Purpose::Screen, Lack::Outdated, ahead));
            if asks.is_empty() && may_prefetch {
                asks = self.tiles_for(Purpose::Prefetch, Lack::Missing, ahead);
                if !link.is_fast() {
                    asks.truncate(self.small_batch());
                }
            }
        }
        if ahead.is_some() {
            asks.truncate(self.small_batch().saturating_sub(in_flight));
        }
        asks.truncate(self.max_tiles());
        asks
    }

    /// During a pan on a slow link, where the screen may be by the time that a request is answered.
    fn spans_ahead_of_a_pan(&mut self) -> Option<[Span; 2]> {
        let (camera, now_ms) = (&self.layer.context.viewport.camera, self.layer.context.now_ms);
        let has_stopped = self.alarm.has_come(camera.moving_until_ms(now_ms)?);
        if has_stopped || self.link.is_fast() {
            return None;
        }
        let wait_ms = self.link.wait_ms(self.fetcher.open_tiles() + 1);
        Some(camera.expected(now_ms, wait_ms).map(|view| view.grid().span))
    }

    /// The tiles that are wanted for a purpose and can be requested now, of those `within` any span.
    fn tiles_for(&mut self, purpose: Purpose, lack: Lack, within: Option<[Span; 2]>) -> Vec<Ask> {
        let tiers = self.layer.tiers();
        let mut asks: Vec<Ask> = Vec::new();
        for wanted in self.layer.planner.plan.wanted.iter().filter(|it| it.purpose == purpose) {
            let (tile, id) = (wanted.tile, tiers.pyramid.source_of(wanted.tile));
            if asks.len() < Order::MAX_ASKS
                && tiers.stage(id) == Stage::Idle
                && self.lack(tile) == Some(lack)
                && within.is_none_or(|spans| spans.iter().any(|span| span.overlaps(tile)))
                && self.alarm.has_come(tiers.paused_until_ms(id))
                && asks.iter().all(|ask| ask.id != id)
            {
                asks.push(self.ask(tile, purpose));
            }
        }
        asks
    }

    fn lack(&mut self, tile: TileId) -> Option<Lack> {
        match self.layer.tiers().local(tile) {
            Local::Unknown => None,
            Local::Missing => Some(Lack::Missing),
            Local::Held(stamp) => {
                let from_ms = self.layer.source.outdated_from_ms(stamp)?;
                self.alarm.has_come(from_ms).then_some(Lack::Outdated)
            }
        }
    }

    fn ask(&self, tile: TileId, purpose: Purpose) -> Ask {
        let (tiers, asked) = (self.layer.tiers(), self.layer.source.quality);
        let id = tiers.pyramid.source_of(tile);
        let quality = if purpose == Purpose::Preview { asked.min(Quality::Low) } else { asked };
        let mut ask = Ask::holding(id, quality, tiers.encoded.peek(id).map(|(tile, _)| tile));
        // Flash may have what the heap has let go.
        ask.holds_image |= tiers.local(tile).has_image();
        ask
    }

    /// Prefetch runs while the user looks, and overlaps another request only by the round trip that
    /// keeps the link busy.
    fn may_prefetch(&mut self) -> bool {
        let forecast = &self.layer.planner.prefetcher.forecast;
        self.fetcher.open_tiles() <= self.link.tiles_in_ms(self.link.rtt_ms())
            && !self.layer.context.is_link_needed
            && self.layer.context.now_ms < forecast.moved_ms() + IDLE_MS
            && (forecast.is_creeping() || self.alarm.has_come(forecast.moved_ms() + LOOKING_MS))
    }

    /// As many tiles as soon free the link again.
    fn small_batch(&self) -> usize {
        self.link.tiles_in_ms(ROUND_TRIPS_IN_FLIGHT * self.link.rtt_ms()).max(1)
    }

    /// How many tiles a request may hold, for the source, the heap and the budget.
    fn max_tiles(&self) -> usize {
        if !self.rules.batches {
            return 1;
        }
        let heap_bytes = self.layer.tiers().encoded.limit_bytes() as u64 / 2;
        let budget_bytes = self.layer.context.budget_left_bytes() / REQUESTS_PER_BUDGET;
        let in_budget = self.link.tiles_in_bytes(budget_bytes);
        let in_budget = in_budget.saturating_sub(self.fetcher.open_tiles());
        self.link.tiles_in_bytes(heap_bytes).min(in_budget).clamp(1, Order::MAX_ASKS)
    }

    /// Puts the tiles that callers have asked for by name in their places among those of the view.
    fn add_named_tiles(&mut self, asks: &mut Vec<Ask>) {
        let Snapshot { source, requests, planner, .. } = self.layer;
        let tiers = self.layer.tiers();
        // Their misses go together, as a frame's do.
        let is_unread = |&request: &Request| {
            let tile = tiers.tile_for(request);
            tiers.local(tile) == Local::Unknown
                && planner.plan.sources.contains(&tiers.pyramid.source_of(tile))
        };
        let active = &requests.active;
        if active.is_empty() || !source.has_known_grid() || active.iter().any(is_unread) {
            return;
        }
        let pressing = planner.plan.pressing().iter();
        let pressing: HashSet<_> = pressing.map(|it| tiers.pyramid.source_of(it.tile)).collect();
        let pressing_asks = asks.iter().take_while(|ask| pressing.contains(&ask.id)).count();
        let mut ranking = Ranking::after(pressing_asks);
        let max_with_background = if !asks.is_empty() || !self.has_spare_connection() {
            0
        } else if self.link.is_fast() {
            MAX_ACTIVE
        } else {
            self.small_batch()
        };
        for &request in active {
            let Some((priority, ask)) = self.ask_for(request) else { continue };
            if asks.iter().any(|other| other.id == ask.id) {
                continue;
            }
            if priority == Priority::Background && asks.len() >= max_with_background {
                break;
            }
            ranking.insert(asks, priority, ask);
        }
        asks.truncate(self.max_tiles());
    }

    fn ask_for(&mut self, request: Request) -> Option<(Priority, Ask)> {
        let Snapshot { source, heap, requests, context, .. } = self.layer;
        let (entry, tile) = (requests.get(request)?, heap.tiers.tile_for(request));
        let id = heap.tiers.pyramid.source_of(tile);
        let is_lacking = match (heap.tiers.local(tile), request) {
            (_, Request::Keep(_)) if heap.writes.is_behind() => false,
            (Local::Unknown, _) => false,
            (Local::Missing, _) => true,
            (Local::Held(stamp), Request::Keep(_)) => {
                !source.is_worth_keeping(stamp, context.now_ms)
            }
            (Local::Held(stamp), Request::Pixels(_)) => {
                source.is_of_another_version(stamp) || self.layer.awaits_refresh(tile, stamp, entry)
            }
        };
        let is_due = is_lacking
            && entry.priority.may_download(self.mode)
            && heap.tiers.stage(id) == Stage::Idle
            && self.alarm.has_come(heap.tiers.paused_until_ms(id));
        is_due.then(|| (entry.priority, self.ask(tile, Purpose::Requested)))
    }

    /// How many absences a request may check, if one should go now.
    fn next_check(&mut self) -> Option<usize> {
        let due_ms = self.fetcher.check_due_ms(!self.layer.requests.has_queued())?;
        let may_go = self.mode == Mode::Online
            && self.has_spare_connection()
            && self.may_start()
            && self.alarm.has_come(due_ms);
        may_go.then(|| (ABSENCES_PER_IMAGE * self.small_batch()).min(self.max_tiles()))
    }
}
