//! The requests in flight to one source, and when the next may go.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use pocketmap_tile::{Ask, Failure, FailureKind, Quality, Rules, TileId, Traffic};

use crate::{AbsenceCheck, Backoff, LinkEstimate};

/// What a tile is taken to weigh before any has come: one of our server's, and an ordinary one.
const COMPACT_TILE_BYTES: u32 = 400;
const ORDINARY_TILE_BYTES: u32 = 20_000;

/// A request in flight. `T` is whatever its maker wants back with each tile.
#[derive(Debug)]
pub struct Request<T> {
    ticket: u64,
    open: VecDeque<(TileId, T)>,
    tiles: usize,
    sent_ms: u64,
    bytes_down: u64,
    /// Whether it is the [`AbsenceCheck`]'s.
    is_check: bool,
}

impl<T> Request<T> {
    /// The number under which its progress is reported.
    pub fn ticket(&self) -> u64 {
        self.ticket
    }

    /// The tiles that have yet to be answered.
    pub fn open(&self) -> impl ExactSizeIterator<Item = TileId> {
        self.open.iter().map(|&(id, _)| id)
    }

    /// Whether it was made by [`Fetcher::start_check`].
    pub fn is_check(&self) -> bool {
        self.is_check
    }

    fn place_of(&self, id: TileId) -> Option<usize> {
        self.open.iter().position(|&(open, _)| open == id)
    }
}

/// What the answer about one tile amounts to.
#[derive(Debug, PartialEq, Eq)]
pub enum Answered<T> {
    /// It is the tile that was requested with this.
    Requested(T),
    /// It is an image of a tile that the source had said it lacks.
    Found,
    /// It served only to check absences.
    Checked,
}

/// A request that is over.
#[derive(Debug)]
pub struct Ended<T> {
    /// The tiles that got no answer, in their order. Those of a check are not among them.
    pub unanswered: Vec<(TileId, T)>,
    /// What went wrong, if anything did. Pass it to [`Fetcher::fail`].
    pub failure: Option<Failure>,
    /// Whether it asked for the metadata alone.
    pub was_for_info: bool,
}

/// The downloads from one source. Every `now_ms` is a monotonic time in milliseconds.
#[derive(Debug)]
pub struct Fetcher<T = ()> {
    rules: Rules,
    requests: Vec<Request<T>>,
    last_ticket: u64,
    /// When the source's interval between requests is over.
    next_start_ms: u64,
    backoff: Backoff,
    /// When the failures in a row began, and the kind of the last.
    failing: Option<(u64, FailureKind)>,
    /// What the link is like.
    pub link: LinkEstimate,
    /// The absences that must be confirmed, because a region is to count on them.
    pub absences: AbsenceCheck,
}

impl<T> Fetcher<T> {
    /// A fetcher that keeps to a source's rules.
    pub fn new(rules: Rules) -> Self {
        let tile_bytes = if rules.batches { COMPACT_TILE_BYTES } else { ORDINARY_TILE_BYTES };
        Self {
            rules,
            requests: Vec::new(),
            last_ticket: 0,
            next_start_ms: 0,
            backoff: Backoff::default(),
            failing: None,
            link: LinkEstimate::new(tile_bytes),
            absences: AbsenceCheck::default(),
        }
    }

    /// What the source can do and what it allows.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    /// The requests in flight, the oldest first.
    pub fn requests(&self) -> &[Request<T>] {
        &self.requests
    }

    /// Whether no request is in flight.
    pub fn is_idle(&self) -> bool {
        self.requests.is_empty()
    }

    /// How many tiles have been requested and not answered.
    pub fn open_tiles(&self) -> usize {
        self.requests.iter().map(|request| request.open.len()).sum()
    }

    /// Whether another request may be in flight. One at a time finds out if a failing source is back.
    pub fn has_free_connection(&self) -> bool {
        let connections = if self.backoff.is_failing() { 1 } else { self.rules.connections.max(1) };
        self.requests.len() < connections.into()
    }

    /// While a link that was fast has yet to answer after a pause: when that will have taken too long.
    pub fn link_trial_ends_ms(&self) -> Option<u64> {
        self.link.trial_ends_ms(self.requests.first()?.sent_ms)
    }

    /// The time before which no request may start.
    pub fn ready_ms(&self) -> u64 {
        self.next_start_ms.max(self.backoff.until_ms())
    }

    /// When the pause after a failure is over.
    pub fn paused_until_ms(&self) -> u64 {
        self.backoff.until_ms()
    }

    /// Why the source is being left alone, if it is.
    pub fn pause_cause(&self, now_ms: u64) -> Option<FailureKind> {
        let (_, kind) = self.failing?;
        (now_ms < self.backoff.until_ms()).then_some(kind)
    }

    /// Whether the last request failed.
    pub fn is_failing(&self) -> bool {
        self.backoff.is_failing()
    }

    /// For how long the source will have been failing when the pause is over.
    pub fn failing_ms(&self) -> u64 {
        self.failing.map_or(0, |(since_ms, _)| self.backoff.until_ms().saturating_sub(since_ms))
    }

    /// Notes that a request has gone out, and gives its ticket. With no tiles, it is for the metadata.
    pub fn start(&mut self, tiles: impl IntoIterator<Item = (TileId, T)>, now_ms: u64) -> u64 {
        self.push(tiles.into_iter().collect(), false, now_ms)
    }

    fn push(&mut self, open: VecDeque<(TileId, T)>, is_check: bool, now_ms: u64) -> u64 {
        self.last_ticket += 1;
        self.next_start_ms = now_ms + u64::from(self.rules.interval_ms);
        let (ticket, tiles) = (self.last_ticket, open.len());
        self.requests.push(Request {
            ticket,
            open,
            tiles,
            sent_ms: now_ms,
            bytes_down: 0,
            is_check,
        });
        ticket
    }

    /// When [`start_check`](Self::start_check) will have a request, if nothing else happens.
    /// `is_last` says that no more absences are to come.
    pub fn check_due_ms(&self, is_last: bool) -> Option<u64> {
        self.absences.due_ms(is_last)
    }

    /// Starts a request that checks absences, if one is due, and gives its ticket and its tiles.
    pub fn start_check(
        &mut self,
        quality: Quality,
        max_tiles: usize,
        is_last: bool,
        now_ms: u64,
    ) -> Option<(u64, Vec<Ask>)>
    where
        T: Default,
    {
        let ids = self.absences.next(max_tiles, is_last, now_ms);
        if ids.is_empty() {
            return None;
        }
        let ticket = self.push(ids.iter().map(|&id| (id, T::default())).collect(), true, now_ms);
        let from_origin = |id| {
            let mut ask = Ask::new(id, quality);
            ask.from_origin = true;
            ask
        };
        Some((ticket, ids.into_iter().map(from_origin).collect()))
    }

    /// Whether a request is in flight. News of any other should be ignored.
    pub fn has(&self, ticket: u64) -> bool {
        self.place_of(ticket).is_some()
    }

    fn place_of(&self, ticket: u64) -> Option<usize> {
        self.requests.iter().position(|request| request.ticket == ticket)
    }

    /// Learns what the link is like from bytes that a request has moved.
    pub fn note_traffic(&mut self, ticket: u64, traffic: Traffic, now_ms: u64) {
        let Some(place) = self.place_of(ticket) else { return };
        let request = &mut self.requests[place];
        match (request.bytes_down, traffic.bytes_down) {
            (_, 0) => {}
            (0, _) => self.link.note_first_bytes(now_ms.saturating_sub(request.sent_ms), now_ms),
            (_, bytes) => self.link.note_more_bytes(bytes, now_ms),
        }
        request.bytes_down += u64::from(traffic.bytes_down);
    }

    /// What a tile was requested with, while it is unanswered.
    pub fn requested(&self, ticket: u64, id: TileId) -> Option<&T> {
        let request = &self.requests[self.place_of(ticket)?];
        Some(&request.open[request.place_of(id)?].1)
    }

    /// Notes that a tile has been answered, with an image of some size or with "not found". It
    /// gives `None` for one that was not requested.
    pub fn answer(
        &mut self,
        ticket: u64,
        id: TileId,
        image_bytes: Option<usize>,
    ) -> Option<Answered<T>> {
        let place = self.place_of(ticket)?;
        let request = &mut self.requests[place];
        let (_, with) = request.open.remove(request.place_of(id)?)?;
        if !request.is_check {
            Some(Answered::Requested(with))
        } else if self.absences.note_answer(id, image_bytes) {
            Some(Answered::Found)
        } else {
            Some(Answered::Checked)
        }
    }

    /// Stops waiting for a tile that has come by another way.
    pub fn withdraw(&mut self, id: TileId) {
        for request in self.requests.iter_mut().filter(|request| !request.is_check) {
            request.open.retain(|&(open, _)| open != id);
        }
    }

    /// Forgets a request, and gives the tiles that it had yet to answer.
    pub fn cancel(&mut self, ticket: u64) -> Vec<(TileId, T)> {
        let Some(place) = self.place_of(ticket) else { return Vec::new() };
        let request = self.requests.remove(place);
        if !request.is_check {
            return request.open.into();
        }
        for id in request.open() {
            self.absences.note_no_answer(id);
        }
        Vec::new()
    }

    /// Judges a request that is over. It gives `None` for one that was cancelled.
    pub fn end(
        &mut self,
        ticket: u64,
        outcome: Result<(), Failure>,
        now_ms: u64,
    ) -> Option<Ended<T>> {
        let request = &self.requests[self.place_of(ticket)?];
        let faulty = |what| Some(Failure::new(FailureKind::Faulty, what));
        let failure = match outcome {
            Err(failure) => Some(failure),
            Ok(()) if !request.open.is_empty() => {
                faulty("some tiles did not come, or came damaged: if that lasts, check the source")
            }
            Ok(()) if request.is_check && self.absences.has_just_denied_all() => faulty(
                "the server says \"not found\" of tiles that it has had, so it is not believed",
            ),
            Ok(()) => None,
        };
        let was_for_info = request.tiles == 0;
        if failure.is_none() && !was_for_info {
            self.link.note_request(request.bytes_down, now_ms.saturating_sub(request.sent_ms));
        }
        Some(Ended { unanswered: self.cancel(ticket), failure, was_for_info })
    }

    /// Backs off from the source. `seed` differs between devices, so that they do not retry in step.
    pub fn fail(&mut self, failure: &Failure, seed: u64, now_ms: u64) {
        self.note_failing(failure, now_ms);
        self.backoff.fail(failure, seed, now_ms);
    }

    /// Backs off as a relay does. Its pause holds up all of its clients, so it bears two failures in
    /// a row first, unless it is throttled or turned away.
    pub fn fail_as_relay(&mut self, failure: &Failure, now_ms: u64) {
        self.note_failing(failure, now_ms);
        self.backoff.fail_as_relay(failure, now_ms);
    }

    fn note_failing(&mut self, failure: &Failure, now_ms: u64) {
        let since_ms = match self.failing {
            Some((since_ms, _)) if self.backoff.is_failing() => since_ms,
            _ => now_ms,
        };
        self.failing = Some((since_ms, failure.kind));
    }

    /// Leaves the source alone until some time, without counting a failure.
    pub fn pause_until(&mut self, until_ms: u64) {
        self.backoff.pause_until(until_ms);
    }

    /// Notes an answer that could be used. A pause that has begun still runs out.
    pub fn succeed(&mut self) {
        if !self.absences.is_origin_failing() {
            self.backoff.succeed();
        }
    }
}
