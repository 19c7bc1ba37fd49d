//! The threads that run the engine's jobs in real time. All of them sleep while the map is idle.

use std::num::NonZero;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use pocketmap_tile::Rules;

use super::shared::{Ready, Role};
use super::{Decoder, Reads, Shared};
use crate::{Builder, Error};

/// More decoders than this wait for the one reader.
const MAX_DEFAULT_DECODERS: usize = 4;

/// How often a map looks for what other processes have saved: while its screen has gaps, and while
/// frames of a region are being drawn.
const LOOK_INTERVAL_MS: u64 = 1_000;

#[derive(Default)]
pub(crate) struct Threads(Vec<JoinHandle<()>>);

impl Threads {
    pub(crate) fn start(shared: &Arc<Shared>, with: &Builder) -> Result<Self, Error> {
        let mut threads = Self::default();
        let started = threads.spawn_all(shared, with);
        if started.is_err() {
            threads.join(shared);
        }
        started.map(|()| threads)
    }

    fn spawn_all(&mut self, shared: &Arc<Shared>, with: &Builder) -> Result<(), Error> {
        self.spawn("heap", shared, plan_and_trim)?;
        self.spawn("read", shared, read)?;
        let decoders = with.decode_threads.unwrap_or_else(|| {
            let cores = thread::available_parallelism().map_or(1, NonZero::get);
            (cores - 1).clamp(1, MAX_DEFAULT_DECODERS)
        });
        for _ in 0..decoders {
            self.spawn("decode", shared, decode)?;
        }
        let sources: Vec<_> = with.stack().map(|layer| layer.source).enumerate().collect();
        for &(layer, ref source) in &sources {
            for slow in source.slow().into_iter().cycle().take(Rules::TILES.connections.into()) {
                let slow = slow.clone();
                self.spawn("fetch", shared, move |shared| {
                    super::fetch::run(shared, layer, &*slow)
                })?;
            }
        }
        #[cfg(feature = "http")]
        {
            let connected: Vec<_> =
                sources.into_iter().filter(|(_, it)| it.is_connected()).collect();
            if !connected.is_empty() {
                self.spawn("download", shared, move |shared| {
                    super::download::run(shared, connected)
                })?;
            }
        }
        self.spawn("flash", shared, write)
    }

    fn spawn(
        &mut self,
        name: &str,
        shared: &Arc<Shared>,
        work: impl FnOnce(&Arc<Shared>) + Send + 'static,
    ) -> Result<(), Error> {
        let (builder, shared) =
            (thread::Builder::new().name(format!("map {name}")), shared.clone());
        self.0.push(builder.spawn(move || work(&shared)).map_err(Error::Threads)?);
        Ok(())
    }

    pub(super) fn join(&mut self, shared: &Shared) {
        shared.close();
        for thread in self.0.drain(..) {
            // A thread that panicked has already said so.
            let _ = thread.join();
        }
    }
}

fn plan_and_trim(shared: &Arc<Shared>) {
    while shared.sleep_until(Role::Heap, |state, now_ms| {
        Ready::when(std::mem::take(&mut state.has_moved) || state.engine.plan(now_ms).trim)
    }) {
        shared.update(|state, now_ms| {
            if state.engine.plan(now_ms).trim {
                state.engine.trim_step(now_ms);
            }
        });
    }
}

fn read(shared: &Arc<Shared>) {
    let reads = &shared.reads;
    let may_gain_tiles =
        |layer: usize| shared.flash.is_some() || matches!(reads[layer], Reads::Archive(_));
    let (mut look_ms, mut revisions) =
        (None, reads.iter().map(Reads::revision).collect::<Vec<_>>());
    while shared.sleep_until(Role::Read, |state, now_ms| {
        if state.engine.plan(now_ms).read {
            return Ready::Now;
        }
        let has_gaps = (0..reads.len())
            .any(|it| may_gain_tiles(it) && state.engine.layer(it).regions().awaits_flash());
        if !has_gaps && !state.has_drawn_region {
            look_ms = None;
            return Ready::Never;
        }
        Ready::At(*look_ms.get_or_insert(now_ms + LOOK_INTERVAL_MS))
    }) {
        if !Reads::run_all(shared) {
            look_ms = None;
            shared.lock().has_drawn_region = false;
            for (layer, (reads, revision)) in reads.iter().zip(&mut revisions).enumerate() {
                reads.look_again(shared, layer, revision);
            }
        }
    }
}

fn decode(shared: &Arc<Shared>) {
    let mut decoder = Decoder::default();
    while shared
        .sleep_until(Role::Decode, |state, now_ms| Ready::when(state.engine.plan(now_ms).decode))
    {
        decoder.run(shared);
    }
}

fn write(shared: &Arc<Shared>) {
    while shared.sleep_until(Role::Write, |state, _| {
        state.write_alarm_ms = state.engine.write_due_ms();
        Ready::at(state.write_alarm_ms)
    }) {
        // The engine has the error, to show and to try again.
        let _ = shared.write(false);
    }
}
