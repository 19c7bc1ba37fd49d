//! The way that a download's orders go.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pocketmap_source::PrivateRuntime;
use pocketmap_tile::{Cover, Failure, Order, Progress, Rules};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::source::Connection;
use crate::{Error, Source};

/// A source at the end of a real link, or in tests of a simulated one.
pub(super) trait Wire {
    fn rules(&self) -> Rules;

    /// The time since the wire was made.
    fn elapsed_ms(&self) -> u64;

    fn send(&mut self, ticket: u64, order: Order);

    /// Sends an order that no relay may answer by itself.
    fn send_to_origin(&mut self, ticket: u64, order: Order) {
        self.send(ticket, order);
    }

    /// Waits for the next progress of any order, until [`elapsed_ms`](Self::elapsed_ms) at most.
    fn receive(&mut self, until_ms: u64) -> Option<(u64, Progress)>;

    /// Gives up every order. What has arrived already can still be received.
    fn hang_up(&mut self);

    /// The host of the source's mirror, if that is what answers.
    fn mirror_in_use(&self) -> Option<String> {
        None
    }

    /// Where a server that allows looking only lets regions be saved all the same.
    fn saved_areas(&mut self) -> Result<Vec<Cover>, Failure> {
        Ok(Vec::new())
    }
}

/// HTTP, driven by the thread that waits for it. Nothing is read while that thread does something
/// else, so the queue never holds more than the orders under way can bring.
pub(super) struct Http {
    connection: Arc<Connection>,
    started: Instant,
    tasks: JoinSet<()>,
    sender: mpsc::UnboundedSender<(u64, Progress)>,
    receiver: mpsc::UnboundedReceiver<(u64, Progress)>,
    runtime: PrivateRuntime,
}

impl Http {
    pub(super) fn new(source: &Source) -> Result<Self, Error> {
        #[cfg(feature = "server")]
        let source = &match source.in_place() {
            Some(_) => source.clone().served(None)?,
            None => source.clone(),
        };
        let runtime = PrivateRuntime::new().map_err(Error::Threads)?;
        let (sender, receiver) = mpsc::unbounded_channel();
        Ok(Self {
            connection: Arc::new(source.connect_for_regions()?),
            started: Instant::now(),
            tasks: JoinSet::new(),
            sender,
            receiver,
            runtime,
        })
    }

    pub(super) fn bulk_refusal(&self) -> Option<String> {
        self.connection.remote.bulk_refusal()
    }

    fn spawn(&mut self, ticket: u64, order: Order, to_origin: bool) {
        while self.tasks.try_join_next().is_some() {}
        let (connection, sender) = (Arc::clone(&self.connection), self.sender.clone());
        let report = move |progress| drop(sender.send((ticket, progress)));
        let fetch = async move { connection.remote.fetch_from(&order, to_origin, report).await };
        self.tasks.spawn_on(fetch, self.runtime.handle());
    }
}

impl Wire for Http {
    fn rules(&self) -> Rules {
        self.connection.remote.rules()
    }

    fn elapsed_ms(&self) -> u64 {
        self.started.elapsed().as_millis() as u64
    }

    fn send(&mut self, ticket: u64, order: Order) {
        self.spawn(ticket, order, false);
    }

    fn send_to_origin(&mut self, ticket: u64, order: Order) {
        self.spawn(ticket, order, true);
    }

    fn receive(&mut self, until_ms: u64) -> Option<(u64, Progress)> {
        let pause = Duration::from_millis(until_ms.saturating_sub(self.elapsed_ms()));
        let next = async { tokio::time::timeout(pause, self.receiver.recv()).await };
        self.runtime.block_on(next).ok()?
    }

    fn hang_up(&mut self) {
        self.tasks.abort_all();
    }

    fn mirror_in_use(&self) -> Option<String> {
        self.connection.remote.mirror_in_use()
    }

    fn saved_areas(&mut self) -> Result<Vec<Cover>, Failure> {
        self.runtime.block_on(self.connection.remote.saved_areas())
    }
}
