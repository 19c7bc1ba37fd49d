//! An archive of vector tiles as the source of a download. A server would draw them, and a region
//! keeps them as they are.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pocketmap_tile::{Answer, Order, Progress, Rules};

use super::wire::Wire;
use crate::Archive;
use crate::driver::{fetch_from, for_ever};

pub(super) struct Direct {
    archive: Arc<dyn Archive>,
    started: Instant,
    progress: VecDeque<(u64, Progress)>,
}

impl Direct {
    pub(super) fn new(archive: Arc<dyn Archive>) -> Self {
        Self { archive, started: Instant::now(), progress: VecDeque::new() }
    }
}

impl Wire for Direct {
    fn rules(&self) -> Rules {
        Rules::TILES
    }

    fn elapsed_ms(&self) -> u64 {
        self.started.elapsed().as_millis() as u64
    }

    fn send(&mut self, ticket: u64, order: Order) {
        let mut report = |progress| self.progress.push_back((ticket, progress));
        let info = self.archive.info();
        if order.version != Some(info.version) || order.asks.is_empty() {
            report(Progress::Answer(Answer::Info(info.clone(), for_ever())));
        }
        fetch_from(&*self.archive, &order, report);
    }

    fn receive(&mut self, until_ms: u64) -> Option<(u64, Progress)> {
        if self.progress.is_empty() {
            std::thread::sleep(Duration::from_millis(until_ms.saturating_sub(self.elapsed_ms())));
        }
        self.progress.pop_front()
    }

    /// Every order is answered as it is sent.
    fn hang_up(&mut self) {}
}
