//! Playing the steps of a trace on a map.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use pocketmap_engine::FRAME_MS;

use super::report::FrameTimes;
use super::{Report, RideReport, Step};
use crate::driver::Until;
use crate::ride::Ride;
use crate::{Error, Frame, Map, Mode, Picture, Size};

type Show<'a> = Box<dyn FnMut(&mut Picture, &Map, &Frame) + 'a>;

/// Plays steps on a map, on the map's own clock, and keeps the figures.
pub struct Player<'a> {
    map: Map,
    picture: Picture,
    /// The size that steps count in. The picture of a vector map has more pixels if there is a `scale`.
    size: Size,
    scale: u32,
    show: Show<'a>,
    timeout: Duration,
    stop: Arc<AtomicBool>,
    /// The last frame, unless the picture has been thrown away since.
    frame: Option<Frame>,
    /// Whether the last frame was complete, be it from before a restart.
    was_complete: bool,
    times: FrameTimes,
    wait_ms: u64,
    written_at_mark_bytes: u64,
}

/// Cuts a [`Player`]'s waits short, from any thread.
#[derive(Clone, Debug)]
pub struct Stopper(Arc<AtomicBool>, Thread);

impl Stopper {
    /// Ends the step that is playing, and makes every later wait end at once.
    pub fn stop(&self) {
        self.0.store(true, Ordering::Relaxed);
        self.1.unpark();
    }
}

impl<'a> Player<'a> {
    /// A player that draws into a picture of its own, and settles for up to two minutes.
    pub fn new(mut map: Map, size: Size) -> Result<Self, Error> {
        map.resize(size)?;
        Ok(Self {
            map,
            picture: Picture::new(size)?,
            size,
            scale: 1,
            show: Box::new(|_, _, _| {}),
            timeout: Duration::from_secs(120),
            stop: Arc::default(),
            frame: None,
            was_complete: false,
            times: FrameTimes::default(),
            wait_ms: 0,
            written_at_mark_bytes: 0,
        })
    }

    /// Sets how long `settle` waits.
    pub fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout;
    }

    /// Has a vector map drawn in detail for a screen that is magnified so many times.
    #[doc(hidden)]
    pub fn set_scale(&mut self, scale: u32) {
        self.scale = scale;
    }

    /// Sets what is called after each frame, to draw over it or to put it on a display.
    pub fn on_frame(&mut self, show: impl FnMut(&mut Picture, &Map, &Frame) + 'a) {
        self.show = Box::new(show);
    }

    /// A way to stop this player, for as long as it plays on this thread.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.stop.clone(), thread::current())
    }

    /// Whether it has been stopped.
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether there is a frame on the screen, which is so from the first step that needs one.
    pub fn has_drawn(&self) -> bool {
        self.frame.is_some()
    }

    /// The map.
    pub fn map(&mut self) -> &mut Map {
        &mut self.map
    }

    /// The last frame's picture.
    pub fn picture(&self) -> &Picture {
        &self.picture
    }

    /// Plays one step.
    pub fn play(&mut self, step: &Step) -> Result<(), Error> {
        match *step {
            Step::Size(size) => {
                self.map.resize(size)?;
                self.picture = Picture::new(size)?;
                self.size = size;
                self.frame = None;
            }
            Step::Goto(centre, zoom) => {
                self.map.go_to(centre, zoom);
                self.draw()?;
            }
            Step::Pan(dx, dy, None) => self.nudge(|map| {
                let density = f64::from(map.density());
                map.pan_by(dx * density, dy * density);
            })?,
            Step::Pan(dx, dy, Some(ms)) => self.drag(dx, dy, ms)?,
            Step::Zoom(levels) => self.nudge(|map| map.zoom_by(levels))?,
            Step::Follow => self.nudge(|map| map.set_following(true))?,
            Step::Wait(ms) => self.wait(ms)?,
            Step::Settle => self.settle()?,
            Step::Offline => self.map.set_mode(Mode::Offline),
            Step::Metered => self.map.set_mode(Mode::Metered),
            Step::Online => self.map.set_mode(Mode::Online),
            Step::Restart => {
                self.map.reopen()?;
                self.map.resize(self.picture.size())?;
                self.frame = None;
            }
            Step::Mark => {
                self.map.session.shared.lock().engine.reset_counters();
                self.times = FrameTimes::default();
                self.wait_ms = 0;
                self.written_at_mark_bytes = self.map.flash_written_bytes();
            }
            Step::Report => {}
            Step::Snapshot(ref path) => {
                self.repaint()?;
                self.picture.save(path)?;
            }
        }
        Ok(())
    }

    /// The figures so far.
    pub fn report(&self) -> Report {
        let counters = self.map.counters();
        Report {
            complete: self.was_complete,
            frames: self.times.count(),
            frame_p50_us: self.times.percentile_us(50),
            frame_p99_us: self.times.percentile_us(99),
            tiles_needed: counters.tiles_needed,
            tiles_late: counters.tiles_late,
            tiles_decoded: counters.tiles_decoded,
            tiles_downloaded: counters.tiles_downloaded,
            requests: counters.requests,
            bytes_down: counters.bytes_down,
            bytes_up: counters.bytes_up,
            wait_ms: self.wait_ms,
            heap_peak_bytes: counters.heap_peak_bytes,
            flash_written_bytes: self.map.flash_written_bytes() - self.written_at_mark_bytes,
            ride: self.map.ride().and_then(Ride::progress).as_ref().map(RideReport::new),
        }
    }

    /// Closes the map. The report counts what closing wrote, and holds even if closing failed.
    pub fn finish(mut self) -> (Report, Result<(), Error>) {
        let closed = self.map.shut();
        (self.report(), closed)
    }

    /// Draws if a frame would differ from the last.
    pub fn repaint(&mut self) -> Result<(), Error> {
        if self.frame.is_none() || self.run(Until::Repaint, 0) { self.draw() } else { Ok(()) }
    }

    fn draw(&mut self) -> Result<(), Error> {
        let density = self.map.fit_density(self.size, self.scale);
        let size = Size::new(self.size.width * density, self.size.height * density);
        if size != self.picture.size() {
            self.picture = Picture::new(size)?;
        }
        let started = Instant::now();
        let frame = self.map.draw(&mut self.picture.canvas())?;
        self.times.add(started.elapsed());
        (self.show)(&mut self.picture, &self.map, &frame);
        self.frame = Some(frame);
        self.was_complete = frame.complete;
        // On the virtual clock, this does what threads would start on at once.
        if self.map.builder.virtual_wall_s.is_some() {
            self.run(Until::Deadline, 0);
        }
        Ok(())
    }

    fn run(&mut self, until: Until, deadline_ms: u64) -> bool {
        self.map.wait_until(until, deadline_ms, &self.stop)
    }

    fn is_over(&self, deadline_ms: u64) -> bool {
        self.map.now_ms() >= deadline_ms || self.is_stopped()
    }

    /// Waits to hear where the source's centre is, if the view starts there.
    fn find_view(&mut self) -> Result<(), Error> {
        if self.map.view().is_none() {
            self.draw()?;
            self.run(Until::Settled, self.map.deadline_ms(self.timeout));
        }
        Ok(())
    }

    fn nudge(&mut self, change: impl FnOnce(&mut Map)) -> Result<(), Error> {
        self.find_view()?;
        change(&mut self.map);
        self.draw()
    }

    fn drag(&mut self, dx: f64, dy: f64, ms: u64) -> Result<(), Error> {
        self.find_view()?;
        let (start_ms, frames) = (self.map.now_ms(), ((ms * 60 + 500) / 1000).max(1));
        for frame in 1..=frames {
            self.run(Until::Deadline, start_ms + ms * frame / frames);
            if self.is_stopped() {
                break;
            }
            let share = frames as f64 / f64::from(self.map.density());
            self.map.steer(|camera, now_ms| camera.drag_by(dx / share, dy / share, now_ms));
            self.draw()?;
        }
        Ok(())
    }

    fn wait(&mut self, ms: u64) -> Result<(), Error> {
        let deadline_ms = self.map.now_ms() + ms;
        self.repaint()?;
        while !self.is_over(deadline_ms) {
            self.run(Until::Deadline, deadline_ms.min(self.map.now_ms() + FRAME_MS));
            if self.run(Until::Repaint, deadline_ms) {
                self.draw()?;
            }
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<(), Error> {
        let (start_ms, deadline_ms) = (self.map.now_ms(), self.map.deadline_ms(self.timeout));
        self.map.steer(|camera, _| camera.stop());
        loop {
            let is_last = self.map.is_settled() || self.is_over(deadline_ms);
            self.repaint()?;
            if is_last {
                break;
            }
            // Tiles that come close together share a frame.
            self.run(Until::Settled, deadline_ms.min(self.map.now_ms() + FRAME_MS));
            self.run(Until::RepaintOrSettled, deadline_ms);
        }
        self.wait_ms += self.map.now_ms() - start_ms;
        Ok(())
    }
}
