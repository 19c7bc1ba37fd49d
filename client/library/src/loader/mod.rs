//! The tile loader that people use without a map.

mod listeners;
mod pixels;
mod tiers;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use listeners::Listeners;
pub use listeners::{Event, Ticket};
pub use pixels::Pixels;
use pocketmap_engine::Request;

use crate::driver::Until;
use crate::session::Session;
use crate::{
    Builder, Counters, Error, LoadError, MAX_REQUESTS, Mode, Priority, Source, SourceInfo, Status,
    TileId,
};

/// Decoded tiles by name, from the same tiers and threads as a [`Map`](crate::Map)'s, with no view.
///
/// A tile is 64 px square: those of zoom `z` are of level `z + 2`. It is looked for in the pool,
/// the heap, flash and then the source, and a copy that is damaged counts as none. Callbacks run on
/// your own thread, inside [`dispatch`](Self::dispatch) and [`get`](Self::get).
///
/// ```
/// use std::time::Duration;
///
/// use pocketmap::{Event, LatLon, Loader, PixelFormat, Priority, Source, TileId};
///
/// # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
/// let mut loader = Loader::builder(Source::open(address)?).open_loader()?;
/// let tile = TileId::containing(LatLon::new(60.17, 24.9443).project(), 17);
///
/// let pixels = loader.get(tile, Duration::from_secs(60))?;
/// assert_eq!(pixels.bytes(PixelFormat::Xrgb8888).unwrap().len(), 64 * 64 * 4);
/// drop(pixels);
///
/// for child in tile.descendants(1) {
///     loader.request(child, Priority::Normal, move |event| match event {
///         Event::Done(pixels) => assert_eq!(pixels.tile(), child),
///         Event::Failed(error) => panic!("{child}: {error}"),
///         _ => {}
///     })?;
/// }
/// while loader.dispatch(Duration::from_secs(60)) > 0 {}
/// # Ok::<(), pocketmap::Error>(())
/// ```
pub struct Loader {
    source: Source,
    session: Session,
    listeners: Listeners,
}

impl Loader {
    /// Starts setting up a loader of a source. End with [`Builder::open_loader`].
    pub fn builder(source: Source) -> Builder {
        Builder::new(source)
    }

    pub(crate) fn open(builder: Builder) -> Result<Self, Error> {
        let builder = builder.resume(false).image_table(false);
        let session = Session::open(&builder)?;
        Ok(Self { source: builder.source, session, listeners: Listeners::default() })
    }

    /// A tile, if it is decoded now. This neither waits nor asks for it.
    pub fn peek(&mut self, tile: TileId) -> Option<Pixels<'_>> {
        let shared = &*self.session.shared;
        let mut state = shared.lock();
        state.engine.has_pixels(tile).then(|| Pixels::new(tile, &mut state.engine, shared))
    }

    /// Waits for a tile, which goes ahead of all requests that are not urgent.
    pub fn get(&mut self, tile: TileId, timeout: Duration) -> Result<Pixels<'_>, LoadError> {
        let Session { shared, driver, .. } = &mut self.session;
        let (shared, request) = (&**shared, Request::Pixels(tile));
        let deadline_ms = shared.clock.after_ms(timeout);
        shared.update(|state, _| state.engine.request(&[request], Priority::Urgent))?;
        loop {
            while let Some((ended, outcome)) = self.listeners.tell(shared) {
                if ended == tile {
                    return outcome;
                }
            }
            if !driver.wait(shared, Until::News, deadline_ms, &AtomicBool::new(false)) {
                if self.listeners.waiting_for(tile).is_empty() {
                    shared.update(|state, _| state.engine.cancel(request));
                }
                return Err(LoadError::TimedOut);
            }
        }
    }

    /// Asks for a tile, and returns at once. Requests for one tile share one download and one
    /// decode, at the most pressing of their priorities. One that fails is not tried again.
    pub fn request(
        &mut self,
        tile: TileId,
        priority: Priority,
        callback: impl FnMut(Event<'_>) + Send + 'static,
    ) -> Result<Ticket, LoadError> {
        if self.listeners.len() == MAX_REQUESTS {
            return Err(LoadError::Busy);
        }
        self.session
            .shared
            .update(|it, _| it.engine.request(&[Request::Pixels(tile)], priority))?;
        Ok(self.listeners.add(tile, Box::new(callback)))
    }

    /// Drops a request, whose callback is not called again. Others for the same tile go on.
    pub fn cancel(&mut self, ticket: Ticket) {
        if self.listeners.remove(ticket).is_some()
            && self.listeners.waiting_for(ticket.tile).is_empty()
        {
            self.session.shared.update(|it, _| it.engine.cancel(Request::Pixels(ticket.tile)));
        }
    }

    /// Runs the callbacks that are due, and returns how many requests are still open. While any
    /// are, it first waits up to `timeout` for a callback to be due.
    ///
    /// Finished tiles hold their place in the pool until this is called, so loading runs at most a
    /// pool ahead of you.
    pub fn dispatch(&mut self, timeout: Duration) -> usize {
        let Session { shared, driver, .. } = &mut self.session;
        let timeout = if self.listeners.len() == 0 { Duration::ZERO } else { timeout };
        driver.wait(shared, Until::News, shared.clock.after_ms(timeout), &AtomicBool::new(false));
        while self.listeners.tell(shared).is_some() {}
        shared.update(|state, _| state.news_is_announced = false);
        self.listeners.len()
    }

    /// What to call when [`dispatch`](Self::dispatch) has callbacks to run. It is called once for
    /// each dispatch at most, from any thread, and should only wake your event loop.
    pub fn on_news(&mut self, wake: impl Fn() + Send + Sync + 'static) {
        self.session.shared.update(|state, _| state.on_news = Some(Arc::new(wake)));
    }

    /// Sets what may be downloaded.
    pub fn set_mode(&mut self, mode: Mode) {
        self.session.shared.update(|state, _| state.engine.set_mode(mode));
    }

    /// What the source says about itself, once that is known.
    pub fn info(&self) -> Option<SourceInfo> {
        self.session.shared.lock().engine.info().cloned()
    }

    /// What is going on, and what is wrong.
    pub fn status(&self) -> Status {
        self.session.shared.lock().engine.status(self.session.shared.clock.now_ms())
    }

    /// The work done since the loader was opened.
    pub fn counters(&self) -> Counters {
        self.session.shared.lock().engine.counters()
    }

    /// Saves everything and stops the threads. Open requests are dropped.
    pub fn close(mut self) -> Result<(), Error> {
        Ok(self.session.close()?)
    }
}
