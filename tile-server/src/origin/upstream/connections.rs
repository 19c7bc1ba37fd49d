//! The wait for a connection to an upstream, in the order of arrival.

use std::sync::Mutex;
use std::time::Duration;

use pocketmap_fetch::Answered;
use pocketmap_tile::{Ask, Failure, Rules, SourceTile, TileId};
use tokio::sync::Notify;

use super::Clock;
use super::rate_limiter::{RateLimiter, Verdict};
use super::waiters::Promise;
use crate::lock;

/// A tile to fetch, and the stale copy that may spare its bytes.
pub(super) struct FetchJob {
    pub(super) promise: Promise,
    pub(super) held: Option<SourceTile>,
}

impl FetchJob {
    fn ask(&self) -> Ask {
        let (id, quality) = self.promise.key;
        let mut ask = Ask::comparing(id, quality, self.held.as_ref());
        ask.from_origin = self.promise.from_origin;
        ask
    }
}

pub(super) struct Connections {
    limiter: Mutex<RateLimiter<FetchJob>>,
    clock: Clock,
    /// Held by the request that is next, so that only one waits on `freed`.
    next: tokio::sync::Mutex<()>,
    freed: Notify,
}

impl Connections {
    pub(super) fn new(rules: Rules, clock: Clock) -> Self {
        let limiter = Mutex::new(RateLimiter::new(rules));
        Self { limiter, clock, next: tokio::sync::Mutex::default(), freed: Notify::new() }
    }

    /// For how much longer requests are refused.
    pub(super) fn pause_ms(&self) -> u64 {
        lock(&self.limiter).pause_ms(self.clock.elapsed_ms())
    }

    /// Waits until a request may go, and gives it with its tiles. Those whose clients have left
    /// meanwhile are dropped. It gives `None` if that leaves none, or if the request is refused.
    pub(super) async fn start(&self, mut jobs: Vec<FetchJob>) -> Option<(InFlight<'_>, Vec<Ask>)> {
        let is_for_tiles = !jobs.is_empty();
        let _next = self.next.lock().await;
        loop {
            jobs.retain(|job| job.promise.is_awaited());
            if is_for_tiles && jobs.is_empty() {
                return None;
            }
            let now_ms = self.clock.elapsed_ms();
            let verdict = lock(&self.limiter).verdict(now_ms);
            match verdict {
                Verdict::Go => break,
                Verdict::Busy => self.freed.notified().await,
                Verdict::Wait { ms } => tokio::time::sleep(Duration::from_millis(ms)).await,
                Verdict::Refuse => return None,
            }
        }
        let asks = jobs.iter().map(FetchJob::ask).collect();
        let tiles = jobs.into_iter().map(|job| (job.promise.key.0, job)).collect();
        let ticket = lock(&self.limiter).start(tiles, self.clock.elapsed_ms());
        Some((InFlight { connections: self, ticket }, asks))
    }
}

/// A request in flight. Dropping it frees its connection, and gives up its unanswered tiles.
pub(super) struct InFlight<'a> {
    connections: &'a Connections,
    ticket: u64,
}

impl InFlight<'_> {
    /// The job of a tile that has been answered, unless it was not requested.
    pub(super) fn take_job(&self, id: TileId) -> Option<FetchJob> {
        // The size matters only to a check of absences, which a relay leaves to its clients.
        match lock(&self.connections.limiter).fetcher.answer(self.ticket, id, None)? {
            Answered::Requested(job) => Some(job),
            Answered::Found | Answered::Checked => None,
        }
    }

    /// Backs off if it failed. Its waiters hear after that, and so can say when to try again.
    pub(super) fn end(self, outcome: &Result<(), Failure>) {
        let Connections { limiter, clock, .. } = self.connections;
        lock(limiter).note(clock.elapsed_ms(), outcome);
    }
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        lock(&self.connections.limiter).fetcher.cancel(self.ticket);
        self.connections.freed.notify_one();
    }
}
