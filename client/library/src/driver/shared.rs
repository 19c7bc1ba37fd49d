//! The engine behind its lock, and the waking of whoever has work.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use pocketmap_engine::Engine;

use super::Reads;
use super::look::Look;
use crate::clock::Clock;
use crate::flash::Flash;
use crate::images::Images;
use crate::{Canvas, EngineError, Frame, Source, lock};

/// What a caller waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Until {
    Deadline,
    Repaint,
    Settled,
    RepaintOrSettled,
    News,
}

impl Until {
    pub(super) fn holds(self, engine: &mut Engine, now_ms: u64) -> bool {
        match self {
            Self::Deadline => false,
            Self::Repaint => engine.wants_repaint(now_ms),
            Self::Settled => engine.is_settled(now_ms),
            Self::RepaintOrSettled => engine.wants_repaint(now_ms) || engine.is_settled(now_ms),
            Self::News => engine.has_news(now_ms),
        }
    }
}

/// When a thread has work, if nothing else happens.
#[derive(Clone, Copy, Debug)]
pub(super) enum Ready {
    Now,
    At(u64),
    Never,
}

impl Ready {
    pub(super) fn when(has_work: bool) -> Self {
        if has_work { Self::Now } else { Self::Never }
    }

    pub(super) fn at(due_ms: Option<u64>) -> Self {
        due_ms.map_or(Self::Never, Self::At)
    }
}

/// The kinds of thread that sleep until there is work for them.
#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Read,
    Decode,
    Write,
    /// Plans after a frame has moved, and trims. It does no I/O, so it is always free to.
    Heap,
    Fetch,
}

pub(crate) struct State {
    pub engine: Engine,
    pub look: Look,
    /// Whether the caller has been told to repaint since it last drew.
    repaint_is_announced: bool,
    /// What a loader calls when it has news, and whether it has since it last dispatched.
    pub on_news: Option<Arc<dyn Fn() + Send + Sync>>,
    pub news_is_announced: bool,
    /// Whether a frame has called for a plan whose jobs have not been passed on.
    pub(super) has_moved: bool,
    /// Whether a frame has been drawn of a region, since the last look for changes to it.
    pub(super) has_drawn_region: bool,
    pub is_closing: bool,
    /// When the flash thread means to wake.
    pub(super) write_alarm_ms: Option<u64>,
    waiter: Option<(Thread, Until)>,
}

impl State {
    fn apply_look(&mut self) {
        self.look.apply(&mut self.engine);
    }

    fn take_satisfied_waiter(&mut self, now_ms: u64) -> Option<Thread> {
        let (thread, _) =
            self.waiter.take_if(|(_, until)| until.holds(&mut self.engine, now_ms))?;
        Some(thread)
    }

    /// Whether the caller should be told now to repaint. It is told once for each frame.
    fn announce_repaint(&mut self, now_ms: u64) -> bool {
        if self.repaint_is_announced {
            return false;
        }
        self.repaint_is_announced = self.engine.wants_repaint(now_ms);
        self.repaint_is_announced
    }

    /// What to call, if a loader should be told now that there is news.
    fn announce_news(&mut self, now_ms: u64) -> Option<Arc<dyn Fn() + Send + Sync>> {
        if self.on_news.is_none() || self.news_is_announced || !self.engine.has_news(now_ms) {
            return None;
        }
        self.news_is_announced = true;
        self.on_news.clone()
    }
}

/// What the map and its threads share. No thread holds `state` while it does I/O or decodes.
pub(crate) struct Shared {
    state: Mutex<State>,
    pub clock: Clock,
    /// Held across writes, so never taken by drawing.
    pub flash: Option<Mutex<Flash>>,
    pub images: Option<Images>,
    /// Where each layer's tiles are read from.
    pub(super) reads: Vec<Reads>,
    condvars: [Condvar; 5],
    #[cfg(feature = "http")]
    pub(super) download_signal: tokio::sync::Notify,
    /// Which layers are downloaded, which are fetched from a slow source, and which are kept in flash.
    connected_layers: Vec<usize>,
    slow_layers: Vec<usize>,
    pub stored_layers: Vec<usize>,
    pub layers: usize,
    /// Whether a source is a region, opened by its name.
    is_of_region: bool,
    on_repaint: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl Shared {
    pub(crate) fn new(
        engine: Engine,
        clock: Clock,
        mut flash: Option<Flash>,
        reads: Vec<Reads>,
        builder: &crate::Builder,
    ) -> Self {
        let mut state = State {
            engine,
            look: Look::new(builder),
            repaint_is_announced: false,
            on_news: None,
            news_is_announced: false,
            has_moved: false,
            has_drawn_region: false,
            is_closing: false,
            write_alarm_ms: None,
            waiter: None,
        };
        state.apply_look();
        let layers_that = |test: fn(&Source) -> bool| -> Vec<usize> {
            let layers = builder.stack().enumerate();
            layers.filter(|(_, layer)| test(&layer.source)).map(|(index, _)| index).collect()
        };
        let regions =
            layers_that(|source| source.in_place().is_some_and(|it| it.revision().is_some()));
        Self {
            state: Mutex::new(state),
            clock,
            images: flash.as_mut().and_then(|flash| Images::new(flash, builder)),
            flash: flash.map(Mutex::new),
            reads,
            condvars: Default::default(),
            #[cfg(feature = "http")]
            download_signal: tokio::sync::Notify::new(),
            connected_layers: layers_that(Source::is_connected),
            slow_layers: layers_that(|source| source.slow().is_some()),
            stored_layers: layers_that(|source| source.in_place().is_none()),
            layers: 1 + builder.layers.len(),
            is_of_region: !regions.is_empty(),
            on_repaint: builder.on_repaint.clone(),
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Changes the state, then wakes whoever the change has given work.
    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut State, u64) -> T) -> T {
        let mut state = self.lock();
        let now_ms = self.clock.now_ms();
        let result = change(&mut state, now_ms);
        state.apply_look();
        state.engine.review_requests(now_ms);
        let jobs = state.engine.plan(now_ms);
        let write_ms = state.engine.write_due_ms();
        let mut may_download = |layers: &[usize]| {
            jobs.download
                && layers.iter().any(|&layer| state.engine.layer(layer).may_download(now_ms))
        };
        let (may_fetch, may_request) =
            (may_download(&self.slow_layers), may_download(&self.connected_layers));
        let has_work = [
            (Role::Read, jobs.read),
            (Role::Decode, jobs.decode),
            (Role::Write, write_ms.is_some() && write_ms != state.write_alarm_ms),
            (Role::Heap, jobs.trim),
            (Role::Fetch, may_fetch),
        ];
        let waiter = state.take_satisfied_waiter(now_ms);
        let calls_repaint = self.on_repaint.is_some() && state.announce_repaint(now_ms);
        let on_news = state.announce_news(now_ms);
        drop(state);

        for (role, has_work) in has_work {
            if has_work {
                self.wake(role);
            }
        }
        if may_request {
            #[cfg(feature = "http")]
            self.download_signal.notify_one();
        }
        if let Some(thread) = waiter {
            thread.unpark();
        }
        if calls_repaint && let Some(on_repaint) = &self.on_repaint {
            on_repaint();
        }
        if let Some(on_news) = on_news {
            on_news();
        }
        result
    }

    pub(crate) fn ask_repaint(&self) {
        self.update(|state, _| state.engine.ask_repaint());
    }

    /// Draws, leaving the planning that the frame calls for to another thread.
    pub(crate) fn draw(&self, canvas: &mut Canvas<'_>) -> Result<Frame, EngineError> {
        let mut state = self.lock();
        let now_ms = self.clock.now_ms();
        state.apply_look();
        let frame = state.engine.draw(canvas, now_ms);
        state.repaint_is_announced = false;
        if !state.has_drawn_region
            && (self.is_of_region
                || (0..self.layers).any(|it| state.engine.layer(it).regions().has_any()))
        {
            state.has_drawn_region = true;
            self.wake(Role::Read);
        }
        if !state.has_moved && state.engine.has_moved(now_ms) {
            state.has_moved = true;
            drop(state);
            self.wake(Role::Heap);
        }
        frame
    }

    fn wake(&self, role: Role) {
        match role {
            // Each of these serves one layer.
            Role::Fetch => self.condvars[role as usize].notify_all(),
            _ => self.condvars[role as usize].notify_one(),
        }
    }

    pub(super) fn close(&self) {
        self.lock().is_closing = true;
        self.condvars.iter().for_each(Condvar::notify_all);
        #[cfg(feature = "http")]
        self.download_signal.notify_one();
    }

    /// Sleeps until there is work, and says `false` instead if the map closes.
    pub(super) fn sleep_until(
        &self,
        role: Role,
        mut readiness: impl FnMut(&mut State, u64) -> Ready,
    ) -> bool {
        let (mut state, condvar) = (self.lock(), &self.condvars[role as usize]);
        while !state.is_closing {
            let now_ms = self.clock.now_ms();
            state = match readiness(&mut state, now_ms) {
                Ready::Now => return true,
                Ready::At(at_ms) if at_ms <= now_ms => return true,
                Ready::Never => condvar.wait(state).unwrap_or_else(PoisonError::into_inner),
                Ready::At(at_ms) => {
                    let pause = Duration::from_millis(at_ms - now_ms);
                    condvar.wait_timeout(state, pause).unwrap_or_else(PoisonError::into_inner).0
                }
            };
        }
        false
    }

    pub(super) fn wait(&self, until: Until, deadline_ms: u64, stop: &AtomicBool) -> bool {
        loop {
            let now_ms = self.clock.now_ms();
            let is_over = now_ms >= deadline_ms || stop.load(Ordering::Relaxed);
            let holds = self.update(|state, now_ms| {
                let holds = until.holds(&mut state.engine, now_ms);
                state.waiter = (!holds && !is_over).then(|| (thread::current(), until));
                holds
            });
            if holds || is_over {
                return holds;
            }
            thread::park_timeout(Duration::from_millis(deadline_ms - now_ms));
        }
    }
}
