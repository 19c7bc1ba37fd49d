//! The engine's jobs in one loop on a virtual clock, with real codecs, a real store and a simulated
//! link to each server. Local jobs take no time.

use std::sync::atomic::{AtomicBool, Ordering};

use pocketmap_engine::{Download, Engine};
use pocketmap_server::Simulation;
#[cfg(test)]
use pocketmap_tile::Progress;

use super::{Decoder, Reads, Shared, Until};

pub(crate) struct Stepper {
    decoder: Decoder,
    /// For each layer that is served: which it is, and its link and server.
    simulations: Vec<(usize, Simulation)>,
    /// The simulations' time when this session's clock started.
    start_us: u64,
    /// Changes what a link reports.
    #[cfg(test)]
    pub(crate) meddler: Box<dyn FnMut(&mut Progress) + Send>,
}

impl Stepper {
    pub(crate) fn new(simulations: Vec<(usize, Simulation)>) -> Self {
        Self {
            decoder: Decoder::default(),
            simulations,
            start_us: 0,
            #[cfg(test)]
            meddler: Box::new(|_| {}),
        }
    }

    /// Takes over the servers of a session that ran for `elapsed_us`, with all that they have encoded.
    pub(crate) fn inherit(&mut self, earlier: &mut Self, elapsed_us: u64) {
        std::mem::swap(&mut self.simulations, &mut earlier.simulations);
        for (_, simulation) in &mut self.simulations {
            simulation.disconnect();
        }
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
            let events_us = self.simulations.iter().filter_map(|(_, it)| it.next_event_us());
            let event_us = events_us.min().map(|at_us| at_us.saturating_sub(now_us));
            shared.clock.advance_us(event_us.map_or(pause_us, |event_us| event_us.min(pause_us)));
        }
    }

    fn now_us(&self, shared: &Shared) -> u64 {
        self.start_us + shared.clock.elapsed_us()
    }

    /// Does all that can be done at this instant, and says when the engine next wants to be asked.
    fn run_due_jobs(&mut self, shared: &Shared) -> Option<u64> {
        let (now_us, now_ms) = (self.now_us(shared), shared.clock.now_ms());
        loop {
            while self.decoder.run(shared) || Reads::run_all(shared) {}
            let mut state = shared.lock();
            let engine = &mut state.engine;
            let write_ms = engine.write_due_ms();
            if self.deliver(engine, now_us, now_ms) {
                continue;
            }
            if write_ms.is_some_and(|due_ms| due_ms <= now_ms) {
                drop(state);
                // The engine has the error, to show and to try again.
                let _ = shared.write(false);
            } else if engine.plan(now_ms).trim {
                engine.trim_step(now_ms);
            } else if let Download::Wait(alarm_ms) = self.send(engine, now_us, now_ms) {
                return alarm_ms.into_iter().chain(write_ms).min();
            }
        }
    }

    /// Gives the engine one thing that has happened on a link, and says whether there was any.
    fn deliver(&mut self, engine: &mut Engine, now_us: u64, now_ms: u64) -> bool {
        self.simulations.iter_mut().any(|(layer, simulation)| {
            let Some((ticket, progress)) = simulation.poll(now_us) else { return false };
            #[cfg(test)]
            let progress = {
                let mut progress = progress;
                (self.meddler)(&mut progress);
                if matches!(progress, Progress::Ended(_)) {
                    simulation.cancel(now_us, ticket);
                }
                progress
            };
            engine.layer(*layer).download_progress(ticket, progress, now_ms);
            true
        })
    }

    /// Starts or cancels one request, and gives that. Else it gives the shortest wait of any layer.
    fn send(&mut self, engine: &mut Engine, now_us: u64, now_ms: u64) -> Download {
        let mut alarm_ms = None;
        for (layer, simulation) in self.simulations.iter_mut().rev() {
            let step = engine.layer(*layer).next_download(now_ms);
            match step {
                Download::Start(ticket, ref order) => simulation.send(now_us, ticket, order),
                Download::Cancel(ticket) => simulation.cancel(now_us, ticket),
                Download::Wait(at_ms) => {
                    alarm_ms = alarm_ms.into_iter().chain(at_ms).min();
                    continue;
                }
            }
            return step;
        }
        Download::Wait(alarm_ms)
    }
}
