//! A layer's requests in flight, and what it does when they fail.

use alloc::vec::Vec;

use pocketmap_fetch::Fetcher;
use pocketmap_tile::{Failure, FailureKind, Order, Rules, SourceTile, TileId};

use super::planner::{Planner, Stale};
use super::source::SourceState;
use crate::Request;
use crate::requests::Requests;
use crate::tiers::{Stage, Tiers};
use crate::time::{Alarm, MIN_REFRESH_MS};

/// The pause for all tiles after one that has failed before fails again.
const REPEAT_PAUSE_MS: u64 = 1_000;

/// Once the source has denied its canaries this often, some 15 seconds, a region's absences are
/// left for a later download.
const MAX_DENIALS: u32 = 5;

/// What a driver should do about downloads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Download {
    /// Send this request, and report its progress under this ticket. Then ask again.
    Start(u64, Order),
    /// Drop the request with this ticket. Then ask again.
    Cancel(u64),
    /// Nothing, until [`Jobs::download`](crate::Jobs::download) or until this time.
    Wait(Option<u64>),
}

/// What came of the last look at what to download.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Decision {
    /// Something has happened since.
    Outdated,
    /// Nothing, until something happens or until this time.
    Wait(Option<u64>),
    /// The source is read in place, or the driver has given up.
    Never,
}

#[derive(Debug)]
pub(crate) struct Downloads {
    pub fetcher: Fetcher,
    /// The metadata is not asked for again before this, however short its life.
    pub(super) next_info_ms: u64,
    decision: Decision,
}

impl Downloads {
    pub(super) fn new(source: &SourceState) -> Self {
        let fetcher = Fetcher::new(source.rules.unwrap_or(Rules::TILES));
        let decision = if source.is_remote() { Decision::Outdated } else { Decision::Never };
        Self { fetcher, next_info_ms: 0, decision }
    }

    pub(super) fn is_active(&self) -> bool {
        !self.fetcher.is_idle()
    }

    pub(crate) fn open_tiles(&self) -> impl Iterator<Item = TileId> {
        self.fetcher.requests().iter().flat_map(|request| request.open())
    }

    pub(super) fn reconsider(&mut self) {
        if self.decision != Decision::Never {
            self.decision = Decision::Outdated;
        }
    }

    pub(super) fn stop(&mut self) {
        self.decision = Decision::Never;
    }

    pub(super) fn is_undecided(&self) -> bool {
        self.decision == Decision::Outdated
    }

    /// The last decision to wait, if it still holds.
    pub(crate) fn standing_wait(&self, now_ms: u64) -> Option<Download> {
        match self.decision {
            Decision::Never => Some(Download::Wait(None)),
            Decision::Outdated => None,
            Decision::Wait(Some(until_ms)) if until_ms <= now_ms => None,
            Decision::Wait(until_ms) => Some(Download::Wait(until_ms)),
        }
    }

    pub(super) fn wait(&mut self, alarm: &Alarm) -> Download {
        self.decision = Decision::Wait(alarm.at_ms());
        Download::Wait(alarm.at_ms())
    }

    pub(super) fn start(&mut self, request: Order, tiers: &mut Tiers, now_ms: u64) -> Download {
        for ask in &request.asks {
            tiers.status(ask.id).stage = Stage::Downloading;
        }
        let ticket = self.fetcher.start(request.asks.iter().map(|ask| (ask.id, ())), now_ms);
        Download::Start(ticket, request)
    }

    /// A request that asks again about absences, unless the first of a new group is not due yet.
    pub(super) fn start_check(
        &mut self,
        max_tiles: usize,
        source: &SourceState,
        requests: &Requests,
        alarm: &mut Alarm,
    ) -> Download {
        let is_last = !requests.has_queued();
        match self.fetcher.start_check(source.quality, max_tiles, is_last, alarm.now_ms()) {
            Some((ticket, asks)) => {
                Download::Start(ticket, Order { version: source.version(), asks })
            }
            None => {
                if let Some(due_ms) = self.fetcher.check_due_ms(is_last) {
                    alarm.set(due_ms);
                }
                self.wait(alarm)
            }
        }
    }

    /// Whether a copy that a region wants must be confirmed before it goes to flash.
    pub(super) fn needs_check(&mut self, id: TileId, tile: &SourceTile, now_ms: u64) -> bool {
        if tile.image.is_some() {
            self.fetcher.absences.note_image(id, tile.image_bytes());
            return false;
        }
        if tile.is_confirmed_absence() {
            return false;
        }
        self.fetcher.absences.note_absence(id, tile, now_ms);
        self.reconsider();
        true
    }

    /// Closes the requests for absences that cannot be confirmed.
    pub(super) fn give_up_hopeless_checks(&mut self, requests: &mut Requests) {
        let absences = &self.fetcher.absences;
        let is_hopeless = absences.has_found_nothing() || absences.denials() >= MAX_DENIALS;
        let is_unwanted = requests.len() == 0 && !absences.is_empty();
        let is_checking = self.fetcher.requests().iter().any(|request| request.is_check());
        if (is_hopeless || is_unwanted) && !is_checking {
            for id in self.fetcher.absences.give_up() {
                requests.close(Request::Keep(id));
            }
        }
    }

    pub(super) fn cancel(&mut self, ticket: u64, tiers: &mut Tiers, planner: &mut Planner) {
        reopen(&self.fetcher.cancel(ticket), tiers, planner);
    }

    pub(super) fn end(
        &mut self,
        (ticket, outcome): (u64, Result<(), Failure>),
        source: &mut SourceState,
        tiers: &mut Tiers,
        planner: &mut Planner,
        now_ms: u64,
    ) {
        let lacks_info = outcome.is_ok() && source.info().is_none();
        let Some(ended) = self.fetcher.end(ticket, outcome, now_ms) else { return };
        reopen(&ended.unanswered, tiers, planner);
        if lacks_info {
            let failure = Failure::new(FailureKind::Faulty, "the server did not describe its map");
            self.note_failure(&[], failure, source, tiers, now_ms);
        } else if let Some(failure) = ended.failure {
            let tiles: Vec<_> = ended.unanswered.iter().map(|&(id, ())| id).collect();
            self.note_failure(&tiles, failure, source, tiers, now_ms);
        } else if ended.was_for_info {
            self.note_info(now_ms);
            self.note_success(source, now_ms);
        }
    }

    pub(super) fn note_info(&mut self, now_ms: u64) {
        self.next_info_ms = now_ms + MIN_REFRESH_MS;
    }

    pub(super) fn note_success(&mut self, source: &mut SourceState, now_ms: u64) {
        let is_paused = self.fetcher.ready_ms() > now_ms;
        self.fetcher.succeed();
        // A late answer does not end a pause that the source has asked for.
        source.last_error.take_if(|error| !is_paused || error.kind != FailureKind::Throttled);
    }

    /// Backs off from the source and, where the fault may lie with the tiles, from those too. A
    /// tile that keeps failing then holds the others back only for a moment.
    pub(super) fn note_failure(
        &mut self,
        tiles: &[TileId],
        failure: Failure,
        source: &mut SourceState,
        tiers: &mut Tiers,
        now_ms: u64,
    ) {
        let may_be_theirs = matches!(failure.kind, FailureKind::Faulty | FailureKind::Garbled)
            && failure.retry_after_s == 0;
        let suspects = if may_be_theirs { tiles } else { &[] };
        let seed = tiles.first().map_or(0, |tile| tile.key());
        let mut is_repeat = !suspects.is_empty();
        for &id in suspects {
            let backoff = &mut tiers.status(id).backoff;
            is_repeat &= backoff.is_failing();
            backoff.fail(&failure, seed, now_ms);
        }
        if is_repeat && self.fetcher.is_failing() {
            self.fetcher.pause_until(now_ms + REPEAT_PAUSE_MS);
        } else {
            self.fetcher.fail(&failure, seed, now_ms);
        }
        source.last_error = Some(failure);
    }
}

/// Lets the plan see again to the tiles that a request has left unanswered.
fn reopen(unanswered: &[(TileId, ())], tiers: &mut Tiers, planner: &mut Planner) {
    for &(id, ()) in unanswered {
        tiers.status(id).stage = Stage::Idle;
        planner.invalidate(Stale::Plan);
    }
}
