//! A download's link to its source: the requests in flight, and what they have cost.

use std::time::Duration;

use pocketmap_fetch::{Budget, Fetcher};
use pocketmap_tile::{Ask, Failure, FailureKind, Order, SourceTile, Traffic};

use super::wire::Wire;

/// A source that has never answered is more likely a wrong address than a passing outage.
const FIRST_CONTACT: Duration = Duration::from_secs(10);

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

/// What is known of a tile that is to be requested.
#[derive(Debug, Default)]
pub(super) struct Wanted {
    /// The copy in the store, good or not.
    pub(super) held: Option<SourceTile>,
    /// Whether the count so far includes it.
    pub(super) is_counted: bool,
    pub(super) tries: u8,
    /// Whether a relay has answered with a stale copy, which will not do.
    pub(super) came_stale: bool,
    /// Its size in a file, once that has been looked up.
    pub(super) bytes: Option<u32>,
}

pub(super) struct Link {
    pub(super) wire: Box<dyn Wire>,
    pub(super) fetcher: Fetcher<Wanted>,
    pub(super) budget: Option<Budget>,
    pub(super) transfer: Transfer,
    /// For how long a failing source is tried again.
    timeout: Duration,
}

impl Link {
    pub(super) fn new(wire: Box<dyn Wire>, budget: Option<Budget>, timeout: Duration) -> Self {
        let fetcher = Fetcher::new(wire.rules());
        Self { wire, fetcher, budget, transfer: Transfer::default(), timeout }
    }

    pub(super) fn now_ms(&self) -> u64 {
        self.wire.elapsed_ms()
    }

    pub(super) fn send(&mut self, tiles: Vec<(Ask, Wanted)>, version: Option<u32>) -> u64 {
        let asks = tiles.iter().map(|(ask, _)| ask.clone()).collect();
        let open = tiles.into_iter().map(|(ask, wanted)| (ask.id, wanted));
        let ticket = self.fetcher.start(open, self.wire.elapsed_ms());
        self.wire.send(ticket, Order { version, asks });
        ticket
    }

    pub(super) fn count(&mut self, traffic: Traffic, now_s: u32) {
        self.transfer.requests += u64::from(traffic.requests);
        self.transfer.bytes_up += u64::from(traffic.bytes_up);
        self.transfer.bytes_down += u64::from(traffic.bytes_down);
        if let Some(budget) = &mut self.budget {
            budget.spend(traffic, now_s);
        }
    }

    /// Pauses the whole source, and gives up where waiting will not help or takes too long.
    pub(super) fn fail(&mut self, failure: Failure) -> Result<(), Failure> {
        self.fetcher.fail(&failure, std::process::id().into(), self.now_ms());
        let has_answered = self.transfer.bytes_down > 0;
        let timeout = if has_answered { self.timeout } else { self.timeout.min(FIRST_CONTACT) };
        let is_final = matches!(
            failure.kind,
            FailureKind::Refused | FailureKind::Unsupported | FailureKind::RelayBudgetSpent
        );
        if is_final || Duration::from_millis(self.fetcher.failing_ms()) > timeout {
            return Err(failure);
        }
        Ok(())
    }
}
