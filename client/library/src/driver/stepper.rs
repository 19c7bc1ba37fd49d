//! The engine's jobs in one loop on a virtual clock, with real codecs, a real store and a simulated
//! link. Local jobs take no time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pocketmap_engine::Download;
use pocketmap_server::{Options, Simulation};
#[cfg(test)]
use pocketmap_tile::Progress;

use super::{Decoder, Reads, Shared, Until};
use crate::{Archive, Link};

pub(crate) struct Stepper {
    reads: Reads,
    decoder: Decoder,
    simulation: Simulation,
    /// The simulation's time when this session's clock started.
    start_us: u64,
    /// Changes what the link reports.
    #[cfg(test)]
    pub(crate) meddler: Box<dyn FnMut(&mut Progress) + Send>,
}

impl Stepper {
    pub(crate) fn new(
        reads: Reads,
        archive: Arc<dyn Archive>,
        link: Link,
        options: Options,
    ) -> Self {
        let simulation = Simulation::with_options(archive, link, options);
        Self {
            reads,
            decoder: Decoder::default(),
            simulation,
            start_us: 0,
            #[cfg(test)]
            meddler: Box::new(|_| {}),
        }
    }

    /// Takes over the server of a session that ran for `elapsed_us`, with all that it has encoded.
    pub(crate) fn inherit(&mut self, earlier: &mut Self, elapsed_us: u64) {
        std::mem::swap(&mut self.simulation, &mut earlier.simulation);
        self.simulation.disconnect();
        self.start_us = earlier.start_us + elapsed_us;
    }

    pub(super) fn run(
        &mut self,
        shared: &Shared,
        until: Until,
        deadline_ms: u64,
        stop: &AtomicBool,
    ) -> bool {
        loop {
            let alarm_ms = self.run_due_jobs(shared);
            let now_ms = shared.clock.now_ms();
            let holds = until.holds(&mut shared.lock().engine, now_ms);
            if holds || now_ms >= deadline_ms || stop.load(Ordering::Relaxed) {
                return holds;
            }
            let now_us = self.now_us(shared);
            let next_ms = alarm_ms.map_or(deadline_ms, |alarm_ms| alarm_ms.min(deadline_ms));
            let pause_us =
                (next_ms - now_ms).saturating_mul(1000) - shared.clock.elapsed_us() % 1000;
            let event_us =
                self.simulation.next_event_us().map(|at_us| at_us.saturating_sub(now_us));
            shared.clock.advance_us(event_us.map_or(pause_us, |event_us| event_us.min(pause_us)));
        }
    }

    #[cfg(test)]
    fn meddle(&mut self, ticket: u64, mut progress: Progress, now_us: u64) -> Progress {
        (self.meddler)(&mut progress);
        if matches!(progress, Progress::Ended(_)) {
            self.simulation.cancel(now_us, ticket);
        }
        progress
    }

    fn now_us(&self, shared: &Shared) -> u64 {
        self.start_us + shared.clock.elapsed_us()
    }

    /// Does all that can be done at this instant, and says when the engine next wants to be asked.
    fn run_due_jobs(&mut self, shared: &Shared) -> Option<u64> {
        let (now_us, now_ms) = (self.now_us(shared), shared.clock.now_ms());
        loop {
            while self.decoder.run(shared) || self.reads.run(shared) {}
            let mut state = shared.lock();
            let engine = &mut state.engine;
            let write_ms = engine.write_due_ms();
            if let Some((ticket, progress)) = self.simulation.poll(now_us) {
                #[cfg(test)]
                let progress = self.meddle(ticket, progress, now_us);
                engine.download_progress(ticket, progress, now_ms);
            } else if write_ms.is_some_and(|due_ms| due_ms <= now_ms) {
                drop(state);
                // The engine has the error, to show and to try again.
                let _ = shared.write(false);
            } else if engine.plan(now_ms).trim {
                engine.trim_step(now_ms);
            } else {
                match engine.next_download(now_ms) {
                    Download::Start(ticket, order) => self.simulation.send(now_us, ticket, &order),
                    Download::Cancel(ticket) => self.simulation.cancel(now_us, ticket),
                    Download::Wait(alarm_ms) => return alarm_ms.into_iter().chain(write_ms).min(),
                }
            }
        }
    }
}
