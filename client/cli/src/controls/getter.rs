//! Doing what `get` does for the area on screen, on a thread of its own.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use anyhow::{Result, bail};
use pocketmap::Bounds;
use pocketmap::region::{DownloadOptions, Plan, Shape, Tally};

use crate::args::{MapArgs, StoreArgs};
use crate::display::Inbox;
use crate::saving::{self, Area, Naming, Quote, USUAL_ZOOMS, check_room};
use crate::units::show_bytes;
use crate::world;

/// A wider view is saved in less detail. This is some 120 km square in full.
const MAX_TILES: u64 = 25_000;

pub(super) enum News {
    /// It waits for an [answer](Getter::answer).
    Question(String),
    Ended(String),
}

#[derive(Default)]
struct Shared {
    progress: Mutex<String>,
    is_stopped: AtomicBool,
}

/// Dropping it stops the download, and waits until what has come is in the store.
pub(super) struct Getter {
    shared: Arc<Shared>,
    news: Receiver<News>,
    answers: Sender<bool>,
    thread: Option<JoinHandle<()>>,
}

impl Getter {
    pub(super) fn start(bounds: Bounds, args: &MapArgs, waker: Inbox) -> Self {
        let ((to_window, news), (answers, from_window)) = (channel(), channel());
        let (shared, mut options) = (Arc::<Shared>::default(), DownloadOptions::default());
        options.budget = args.source.budget;
        let job = Job {
            store: args.store.clone(),
            shared: Arc::clone(&shared),
            to_window,
            from_window,
            waker,
        };
        let thread = std::thread::spawn(move || {
            job.tell(News::Ended(
                job.run(bounds, options).unwrap_or_else(|error| format!("{error:#}")),
            ));
        });
        Self { shared, news, answers, thread: Some(thread) }
    }

    pub(super) fn news(&self) -> Option<News> {
        self.news.try_recv().ok()
    }

    pub(super) fn progress(&self) -> String {
        self.shared.progress.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A no stops it at any time.
    pub(super) fn answer(&self, is_agreed: bool) {
        self.shared.is_stopped.fetch_or(!is_agreed, Ordering::Relaxed);
        // It may have ended meanwhile.
        let _ = self.answers.send(is_agreed);
    }
}

impl Drop for Getter {
    fn drop(&mut self) {
        self.answer(false);
        drop(self.thread.take().map(JoinHandle::join));
    }
}

struct Job {
    store: StoreArgs,
    shared: Arc<Shared>,
    to_window: Sender<News>,
    from_window: Receiver<bool>,
    waker: Inbox,
}

impl Job {
    fn run(&self, bounds: Bounds, options: DownloadOptions) -> Result<String> {
        let (shape, source) = (Shape::Box(bounds), world::preset(world::PLANET)?);
        let to = |finest: u8| finest.min(*USUAL_ZOOMS.start())..=finest;
        let fits =
            |&finest: &u8| saving::planet_tiles(&Plan::new(shape.clone(), to(finest))) <= MAX_TILES;
        let finest = (0..=*USUAL_ZOOMS.end()).rfind(fits).unwrap_or(0);
        let area = Area { name: Naming::Numbered, shape, zooms: to(finest), source, terrain: None };

        let mut store = self.store.open()?;
        let part = area.parts(&store)?.remove(0);
        let mut quote =
            Quote::of(&part, &mut store, options, &mut |it| self.watch("measuring", it))?;
        check_room([&quote.estimate], &self.store.dir()?)?;
        if quote.would_go_back() {
            bail!("{} is kept: only an older mirror answers", part.name);
        }
        if quote.bytes() > 0 {
            let detail = if finest < *USUAL_ZOOMS.end() {
                format!(", to zoom {finest}")
            } else {
                String::new()
            };
            let provider = quote.estimate.mirror.as_deref().unwrap_or("Protomaps");
            self.show(String::new());
            self.tell(News::Question(format!(
                "Download {} from {provider}{detail}?",
                show_bytes(quote.bytes())
            )));
            if !self.from_window.recv()? {
                return Ok("nothing was saved".into());
            }
        }
        let outcome = quote.save(&mut |it| self.watch(&format!("saving {}", part.name), it))?;
        match outcome.trouble {
            None => Ok(format!("saved {}", part.name)),
            Some(error) => bail!("{error}; go on with `pocketmap get {}`", part.name),
        }
    }

    fn watch(&self, doing: &str, tally: &Tally) -> ControlFlow<()> {
        self.show(match (tally.paused, (100 * tally.done).checked_div(tally.tiles)) {
            (Some(kind), _) => format!("{doing}: {}; waiting", crate::meter::cause(kind)),
            (_, Some(percent)) => format!("{doing}: {percent}%"),
            _ => doing.into(),
        });
        if self.shared.is_stopped.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn show(&self, line: String) {
        let mut progress = self.shared.progress.lock().unwrap_or_else(PoisonError::into_inner);
        if *progress != line {
            *progress = line;
            self.waker.wake();
        }
    }

    fn tell(&self, news: News) {
        if self.to_window.send(news).is_ok() {
            self.waker.wake();
        }
    }
}
