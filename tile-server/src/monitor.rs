//! What an operator sees: the counters of `/health`, and the log.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::SyncSender;
use std::time::Instant;

use serde_json::{Value, json};

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) fn add(&self, count: usize) {
        self.0.fetch_add(count as u64, Ordering::Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Counters {
    pub(crate) connections_opened: Counter,
    pub(crate) connections_closed: Counter,
    pub(crate) connections_refused: Counter,
    pub(crate) requests: Counter,
    pub(crate) body_bytes: Counter,
    pub(crate) tiles: Counter,
    pub(crate) tiles_unavailable: Counter,
    pub(crate) upstream_requests: Counter,
    pub(crate) upstream_bytes: Counter,
    pub(crate) upstream_failures: Counter,
    log_lines_dropped: Counter,
}

#[derive(Debug)]
pub(crate) struct Monitor {
    pub(crate) count: Counters,
    started: Instant,
    log: Option<SyncSender<String>>,
}

impl Monitor {
    pub(crate) fn new(log: Option<SyncSender<String>>) -> Self {
        Self { count: Counters::default(), started: Instant::now(), log }
    }

    /// Never waits: a log that nobody reads must not stop the map.
    pub(crate) fn log(&self, line: impl Display) {
        let Some(log) = &self.log else { return };
        if log.try_send(line.to_string().replace(pocketmap_tile::is_unprintable, " ")).is_err() {
            self.count.log_lines_dropped.add(1);
        }
    }

    pub(crate) fn open_connections(&self) -> u64 {
        let closed = self.count.connections_closed.get();
        self.count.connections_opened.get() - closed
    }

    pub(crate) fn report(&self) -> Value {
        let count = &self.count;
        json!({
            "status": "ok",
            "uptime_s": self.started.elapsed().as_secs(),
            "connections": self.open_connections(),
            "connections_refused": count.connections_refused.get(),
            "requests": count.requests.get(),
            "body_bytes": count.body_bytes.get(),
            "tiles": count.tiles.get(),
            "tiles_unavailable": count.tiles_unavailable.get(),
            "upstream_requests": count.upstream_requests.get(),
            "upstream_bytes": count.upstream_bytes.get(),
            "upstream_failures": count.upstream_failures.get(),
            "log_lines_dropped": count.log_lines_dropped.get(),
        })
    }
}
