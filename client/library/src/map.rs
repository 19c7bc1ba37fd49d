//! The map that people embed.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use pocketmap_engine::{Camera, Request, Vectors};
use pocketmap_render::Content;

use crate::driver::Until;
use crate::position::{Fix, Follower};
use crate::region::{Region, RegionError, on_map};
use crate::ride::{Ride, Riding};
use crate::session::Session;
use crate::text::Cut;
use crate::vector::TurnedLabels;
use crate::{
    Builder, Canvas, Counters, Error, Failure, FailureKind, Frame, LatLon, LayerState, Layers,
    Mode, Overlay, OverlayId, Overlays, Pointer, Priority, Processor, Rect, Size, Source,
    SourceInfo, Status, TileId, TileState, View,
};

/// A map: a view, its caches, and the threads that fill them.
///
/// It fits any event loop. Give it input, [`draw`](Self::draw) it, and draw again when
/// [it calls back](Builder::on_repaint) or when [the frame says](Frame::next_in). Pans are in
/// pixels that the centre moves right and down. Dropping it closes it.
///
/// ```
/// use pocketmap::{Canvas, Map, PixelFormat, Size, Source};
///
/// # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
/// # let send_to_panel = |_: &[u8], _: &pocketmap::Rect| ();
/// let (wake, woken) = std::sync::mpsc::channel();
/// let (format, size) = (PixelFormat::Rgb565Be, Size::new(240, 135));
/// let builder = Map::builder(Source::open(address)?).formats(&[format]).size(size);
/// let mut map = builder.on_repaint(move || _ = wake.send(())).open()?;
///
/// let mut bytes = vec![0; 512 * 135];
/// loop {
///     let frame = map.draw(&mut Canvas::with_stride(&mut bytes, format, size, 512)?)?;
///     frame.changed().iter().for_each(|area| send_to_panel(&bytes, area));
///     if frame.complete {
///         break;
///     }
///     woken.recv()?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Map {
    pub(crate) builder: Builder,
    pub(crate) session: Session,
    overlays: Overlays,
    labels: TurnedLabels,
    follower: Follower,
    pub(crate) riding: Option<Riding>,
    /// What the stores of earlier sessions wrote.
    earlier_written_bytes: u64,
}

impl Map {
    /// Starts setting up a map of a source.
    pub fn builder(source: Source) -> Builder {
        Builder::new(source)
    }

    pub(crate) fn open(mut builder: Builder) -> Result<Self, Error> {
        let setup = std::mem::take(&mut builder.setup);
        let session = Session::open(&builder)?;
        let mut map = Self {
            follower: Follower::new(&session.shared, setup.ride.clone()),
            riding: setup.ride.map(|ride| Riding::new(ride, &session.shared, &builder)),
            session,
            builder,
            overlays: Overlays::default(),
            labels: TurnedLabels::default(),
            earlier_written_bytes: 0,
        };
        for overlay in setup.overlays {
            map.overlays.add(overlay);
        }
        map.overlays
            .follow(setup.feeds, &map.session.shared, map.builder.size)
            .map_err(Error::Threads)?;
        map.set_route(&setup.route);
        if let Some(riding) = &mut map.riding {
            riding.catch_up(&map.session.shared, &mut map.overlays, None);
        }
        map.set_following(setup.follows);
        map.set_heading_up(setup.is_heading_up)?;
        map.set_bearing(setup.bearing)?;
        if let Some(receiver) = setup.receiver {
            let is_virtual = map.builder.virtual_wall_s.is_some();
            map.follower.start(receiver, &map.session.shared, is_virtual);
        }
        Ok(map)
    }

    /// Draws the whole view from what is decoded now, and asks for the rest. It never waits for
    /// flash, a decoder or the network. The screen takes the canvas's size.
    pub fn draw(&mut self, canvas: &mut Canvas<'_>) -> Result<Frame, Error> {
        self.follower.catch_up(&self.session.shared);
        if let Some(riding) = &mut self.riding {
            let shared = &self.session.shared;
            riding.catch_up(shared, &mut self.overlays, self.follower.fix());
            riding.frame(shared, canvas.size(), self.overlays.has_captions(), &self.follower);
        }
        if let Some(view) = self.overlays.catch_up(&self.session.shared) {
            self.go_to(view.centre(), view.zoom());
        }
        self.overlays.set_rider(self.follower.fix());
        let mut frame = self.session.shared.draw(canvas)?;
        self.labels.draw(&self.session.shared, canvas, &mut frame);
        if !self.overlays.is_idle()
            && let Some(view) = self.view()
        {
            let cut = Cut::for_screen(view.size(), view.density(), self.builder.has_smooth_labels);
            self.overlays.draw(canvas, view, (&self.builder.cartography, cut), &mut frame);
        }
        let has_ride_news = self.riding.as_ref().is_some_and(Riding::has_news);
        if self.follower.has_unseen_fix() || self.overlays.has_news() || has_ride_news {
            self.ask_repaint();
        }
        Ok(frame)
    }

    /// Draws, waits until the picture is complete or nothing more can come, and draws that.
    pub fn settle(&mut self, canvas: &mut Canvas<'_>, timeout: Duration) -> Result<Frame, Error> {
        let deadline_ms = self.deadline_ms(timeout);
        let mut frame = self.draw(canvas)?;
        loop {
            let until_ms = frame.next_in.map_or(deadline_ms, |pause| self.deadline_ms(pause));
            self.wait_until(Until::Settled, until_ms.min(deadline_ms), &AtomicBool::new(false));
            let is_last = self.is_settled() || self.now_ms() >= deadline_ms;
            frame = self.draw(canvas)?;
            if is_last {
                return Ok(frame);
            }
        }
    }

    /// Blocks until a new frame would differ from the last, and says whether one would.
    pub fn wait(&mut self, timeout: Duration) -> bool {
        self.wait_until(Until::Repaint, self.deadline_ms(timeout), &AtomicBool::new(false))
    }

    /// The view, which converts between the screen and places. There is none while the map waits
    /// to hear where the source's centre is.
    pub fn view(&self) -> Option<View> {
        self.session.shared.lock().engine.view()
    }

    /// Jumps to a place and a zoom.
    pub fn go_to(&mut self, centre: LatLon, zoom: f64) {
        self.set_following(false);
        self.session.shared.lock().engine.go_to(Some(centre), Some(zoom));
    }

    /// Flies to a place and a zoom, by way of a height from which both ends are in sight.
    pub fn fly_to(&mut self, centre: LatLon, zoom: f64) {
        match self.view() {
            Some(_) => self.steer(|camera, now_ms| camera.fly_to(centre, zoom, now_ms)),
            None => self.go_to(centre, zoom),
        }
    }

    /// Ends any animation at once, where it was going.
    #[doc(hidden)]
    pub fn land(&mut self) {
        self.steer(|camera, _| camera.land());
    }

    /// Pans at once.
    pub fn pan_by(&mut self, dx: f64, dy: f64) {
        self.steer(|camera, _| camera.pan_by(dx, dy));
    }

    /// Pans with a short animation, as a key does.
    pub fn glide_by(&mut self, dx: f64, dy: f64) {
        self.steer(|camera, now_ms| camera.glide_by(dx, dy, now_ms));
    }

    /// Zooms about the centre in one step; positive is in.
    pub fn zoom_by(&mut self, levels: f64) {
        self.steer(|camera, _| camera.zoom_by(levels));
    }

    /// Zooms about the centre with a short animation, as a key does.
    pub fn glide_zoom_by(&mut self, levels: f64) {
        self.steer(|camera, now_ms| {
            let Size { width, height } = camera.view().size();
            camera.glide_zoom_by(levels, (f64::from(width / 2), f64::from(height / 2)), now_ms);
        });
    }

    /// Drags, flings and zooms as a mouse or a finger asks.
    pub fn pointer(&mut self, pointer: Pointer) {
        let now_ms = self.now_ms();
        self.session.shared.lock().engine.pointer(pointer, now_ms);
    }

    /// Changes the size of the screen ahead of the next frame, unless the heap could not hold it.
    pub fn resize(&mut self, size: Size) -> Result<(), Error> {
        Ok(self.session.shared.lock().engine.resize(size)?)
    }

    /// Names the route that the view is likely to follow, so that its tiles are fetched ahead of
    /// need. An empty one means none.
    pub fn set_route(&mut self, route: &[LatLon]) {
        self.session.shared.update(|state, _| state.engine.set_route(route));
    }

    /// Draws an overlay from the next frame on, over the earlier ones of its kind.
    pub fn add_overlay(&mut self, overlay: Overlay) -> OverlayId {
        self.ask_repaint();
        self.overlays.add(overlay)
    }

    /// Puts another overlay in the place of one, to move or to restyle it, and gives back the old
    /// one. If that has been removed, nothing changes.
    pub fn replace_overlay(&mut self, id: OverlayId, overlay: Overlay) -> Option<Overlay> {
        self.overlays.replace(id, overlay).inspect(|_| self.ask_repaint())
    }

    /// Takes an overlay off the map.
    pub fn remove_overlay(&mut self, id: OverlayId) -> Option<Overlay> {
        self.overlays.remove(id).inspect(|_| self.ask_repaint())
    }

    /// The position that is marked. A receiver's fixes are taken up as frames are drawn, and those
    /// of one that stands still do not move it.
    pub fn position(&self) -> Option<Fix> {
        self.follower.fix()
    }

    /// Marks a position, or none, for those who read a receiver themselves.
    pub fn set_position(&mut self, fix: Option<Fix>) {
        self.follower.set_fix(fix, &self.session.shared);
    }

    /// Why the receiver cannot be heard, until it can again.
    #[doc(alias = "last_error")]
    pub fn position_trouble(&self) -> Option<String> {
        self.follower.last_error()
    }

    /// The ride that it was [opened with](Builder::ride).
    pub fn ride(&self) -> Option<&Ride> {
        self.riding.as_ref().map(Riding::ride)
    }

    /// Whether the view keeps the position in the middle. Any pan or jump ends that; a zoom does not.
    pub fn is_following(&self) -> bool {
        self.session.shared.lock().engine.camera().is_following()
    }

    /// Starts or ends following.
    pub fn set_following(&mut self, follows: bool) {
        self.steer(|camera, _| camera.set_following(follows));
        self.follower.keep_up(&self.session.shared);
    }

    /// Whether the view turns with the course while it follows.
    pub fn is_heading_up(&self) -> bool {
        self.follower.is_heading_up()
    }

    /// Turns the view with the course while it follows, or puts north up again. It fails if the
    /// heap could not hold a turned screen.
    pub fn set_heading_up(&mut self, heading_up: bool) -> Result<(), Error> {
        self.follower.set_heading_up(heading_up, &self.session.shared)
    }

    /// Turns the view so that a compass direction is up. It fails if the heap could not hold a
    /// turned screen.
    pub fn set_bearing(&mut self, degrees: f64) -> Result<(), Error> {
        Ok(self.session.shared.lock().engine.set_bearing(degrees)?)
    }

    /// What may be downloaded, as last set. The [status](Self::status) also heeds the budget.
    pub fn mode(&self) -> Mode {
        self.builder.mode
    }

    /// Sets what may be downloaded.
    pub fn set_mode(&mut self, mode: Mode) {
        self.builder.mode = mode;
        self.session.shared.update(|state, _| state.engine.set_mode(mode));
    }

    /// Changes the step that each tile goes through. Tiles keep their look until they have been
    /// decoded again, which needs no download.
    pub fn set_processor(&mut self, processor: impl Processor + 'static) {
        self.builder.processor = Arc::new(processor);
        self.session.shared.update(|state, _| state.look.change(&self.builder));
    }

    /// How vector tiles are drawn.
    #[cfg(feature = "vector")]
    pub fn style(&self) -> &crate::Style {
        &self.builder.cartography.style
    }

    /// Changes that. Tiles keep their look until they have been painted again.
    #[cfg(feature = "vector")]
    pub fn set_style(&mut self, style: crate::Style) {
        self.builder.cartography.style = style;
        self.session.shared.update(|state, _| state.look.change(&self.builder));
    }

    /// Fits the map to a screen with `scale` pixels across each of its own, and gives how many it draws:
    /// one for images, and for vector tiles the next power of two, if the heap can hold that.
    #[doc(hidden)]
    pub fn fit_density(&mut self, size: Size, scale: u32) -> u32 {
        let engine = &mut self.session.shared.lock().engine;
        let is_painted =
            (0..=self.builder.layers.len()).all(|it| engine.layer(it).content() != Content::Images);
        let wanted = if is_painted { scale.next_power_of_two() } else { 1 };
        let had = engine.camera().view().density().into();
        let dense = Size::new(size.width * wanted, size.height * wanted);
        if wanted == had || engine.resize(dense).is_err() {
            return had;
        }
        Vectors(engine).set_density(wanted.ilog2() as u8);
        wanted
    }

    /// The source.
    pub fn source(&self) -> &Source {
        &self.builder.source
    }

    /// Shows the same view of another source. What the old one sent is saved first, and what it
    /// has yet to send is dropped. If the new one cannot be opened, the old one stays.
    pub fn set_source(&mut self, source: Source) -> Result<(), Error> {
        let old = std::mem::replace(&mut self.builder.source, source);
        self.reopen().or_else(|error| {
            self.builder.source = old;
            self.reopen().and(Err(error))
        })
    }

    /// What the source says about itself, its attribution included, once that is known.
    pub fn info(&self) -> Option<SourceInfo> {
        self.session.shared.lock().engine.info().cloned()
    }

    /// What is going on behind the screen, and what is wrong.
    pub fn status(&self) -> Status {
        let mut status = self.session.shared.lock().engine.status(self.now_ms());
        if status.finds_nothing {
            let source = self.source().identity();
            let message = format!("{source} has no tile here at any zoom; check the address");
            status.trouble.get_or_insert(Failure::new(FailureKind::Garbled, message));
        }
        let failing =
            self.layers().list().into_iter().skip(1).find_map(|layer| match layer.state {
                LayerState::Failing(it) => {
                    Some(Failure::new(it.kind, format!("{}: {}", layer.name, it.message)))
                }
                _ => None,
            });
        status.trouble = status.trouble.or(failing);
        status
    }

    /// The source and the layers over it: how each is doing, and which are shown.
    pub fn layers(&self) -> Layers<'_> {
        Layers { builder: &self.builder, shared: &self.session.shared }
    }

    /// Has the labels of overlays left as plates, for a display that writes text itself.
    #[doc(hidden)]
    pub fn leave_type_to_display(&mut self) {
        self.overlays.gather_captions();
    }

    /// What is drawn over the tiles: what lies at a position, and how each feed is doing.
    pub fn overlays(&self) -> &Overlays {
        &self.overlays
    }

    /// What to tell the user, once, of a store that works but cannot keep the whole promise.
    pub fn store_warning(&self) -> Option<String> {
        self.session.flash_reader.get()?.0.warning()
    }

    /// What to tell the user, once, of a source that is drawn less well than it could be.
    pub fn source_warning(&self) -> Option<String> {
        let warning =
            "the map's schema is not OpenMapTiles, Shortbread or Protomaps, so it is drawn plainly";
        self.session.shared.lock().look.has_unknown_schema.then(|| warning.into())
    }

    /// The work done since the map was opened.
    pub fn counters(&self) -> Counters {
        self.session.shared.lock().engine.counters()
    }

    /// Where each tile of the view lies, and how far it has come.
    pub fn tiles_on_screen(&self) -> Vec<(Rect, TileState)> {
        self.session.shared.lock().engine.tiles_on_screen().collect()
    }

    /// Downloads source tiles into the flash store, without drawing them. They are then evicted
    /// like any others, unless a region pins them.
    ///
    /// Failures are tried again for as long as the map shows this source. At most
    /// [`MAX_REQUESTS`](crate::MAX_REQUESTS) tiles can wait: past that, none of these is taken.
    pub fn keep(&mut self, source_tiles: &[TileId], priority: Priority) -> Result<(), Error> {
        on_map::check_keepable(&self.session.shared, self.source(), self.info().as_ref())?;
        let requests: Vec<_> = source_tiles.iter().copied().map(Request::Keep).collect();
        Ok(self.session.shared.update(|state, _| state.engine.request(&requests, priority))?)
    }

    /// How many of the tiles given to [`keep`](Self::keep) are yet to be written to flash. A change
    /// calls for a repaint.
    pub fn keeping(&self) -> usize {
        self.session.shared.lock().engine.open_requests()
    }

    /// Gives up on the tiles that are yet to be kept.
    pub fn stop_keeping(&mut self) {
        self.session.shared.update(|state, _| state.engine.cancel_all());
    }

    /// Adds a region of the area on screen, two zooms deep and with an overview, and downloads it
    /// behind what is being looked at. When [`keeping`](Self::keeping) reaches zero, call
    /// [`finish_region`](Self::finish_region). If the map closes first, the region can be resumed.
    ///
    /// This and the two below use the store, and so may wait for a write that is under way. Call
    /// them for a key or a click, not for each frame.
    pub fn save_view(&mut self, name: &str) -> Result<(), RegionError> {
        self.layers().save_view(name).map(drop)
    }

    /// Calls a region complete if it now is, and says whether it does.
    pub fn finish_region(&mut self, name: &str) -> Result<bool, RegionError> {
        on_map::finish_region(&self.session.shared, name)
    }

    /// The regions in the map's store, of any source.
    pub fn regions(&self) -> Vec<Region> {
        on_map::regions(&self.session.shared)
    }

    /// Gives back all memory but that of the tiles on screen and of those yet to be saved.
    pub fn trim(&mut self) {
        self.session.shared.update(|state, now_ms| state.engine.release_memory(now_ms));
    }

    /// Saves everything and gives back all memory for tiles, for a sleep or a power cut. The map
    /// then wants nothing until it is drawn again.
    pub fn suspend(&mut self) -> Result<(), Error> {
        let saved = self.session.save();
        self.session.save_images(&self.session.images_in_view());
        self.session.shared.lock().engine.want_nothing();
        self.trim();
        let recorded = self.ride().map_or(Ok(()), Ride::save_recording);
        saved?;
        recorded
    }

    /// Saves everything and stops the threads.
    pub fn close(mut self) -> Result<(), Error> {
        self.shut()
    }

    pub(crate) fn shut(&mut self) -> Result<(), Error> {
        let recorded = self.ride().map_or(Ok(()), Ride::stop_recording);
        let closed = self.session.close();
        recorded?;
        Ok(closed?)
    }

    /// Closes, and opens again with an empty heap, the same view and the same counts.
    pub(crate) fn reopen(&mut self) -> Result<(), Error> {
        self.land();
        // A store that cannot be written has been reported, and is no reason to stay closed.
        let _ = self.session.close();
        let elapsed_us = self.session.shared.clock.elapsed_us();
        let (mut builder, ended_ms) = (self.builder.clone(), self.now_ms());
        builder.virtual_wall_s =
            builder.virtual_wall_s.map(|wall_s| wall_s + elapsed_us / 1_000_000);
        if let Some(view) = self.view() {
            builder = builder.centre(view.centre()).zoom(view.zoom()).size(view.size());
        }
        let mut session = Session::open(&builder)?;
        session.take_over(&mut self.session);
        std::mem::swap(&mut self.session, &mut session);
        self.earlier_written_bytes += session.flash_written_bytes();
        self.builder = builder;
        self.session.shared.lock().look.is_heading_up = self.follower.is_heading_up();
        self.overlays.resume(&self.session.shared);
        self.follower.resume(&self.session.shared, ended_ms);
        if let Some(riding) = &self.riding {
            riding.resume(&self.session.shared, ended_ms);
        }
        Ok(())
    }

    pub(crate) fn flash_written_bytes(&self) -> u64 {
        self.earlier_written_bytes + self.session.flash_written_bytes()
    }

    pub(crate) fn ask_repaint(&self) {
        self.session.shared.ask_repaint();
    }

    pub(crate) fn steer(&mut self, steer: impl FnOnce(&mut Camera, u64)) {
        let now_ms = self.now_ms();
        steer(self.session.shared.lock().engine.camera(), now_ms);
    }

    /// Whether the view is as good as it will get, and no frame is needed to go on.
    pub(crate) fn is_settled(&self) -> bool {
        self.session
            .shared
            .update(|it, now_ms| it.engine.is_aimed() && it.engine.is_settled(now_ms))
    }

    /// How many pixels of a frame lie across each of the map's own.
    pub(crate) fn density(&self) -> u8 {
        self.view().map_or(1, |view| view.density())
    }

    pub(crate) fn now_ms(&self) -> u64 {
        self.session.shared.clock.now_ms()
    }

    pub(crate) fn deadline_ms(&self, timeout: Duration) -> u64 {
        self.session.shared.clock.after_ms(timeout)
    }

    pub(crate) fn wait_until(&mut self, until: Until, deadline_ms: u64, stop: &AtomicBool) -> bool {
        loop {
            let fix_ms = self.follower.playback_due_ms().filter(|&due_ms| due_ms <= deadline_ms);
            let end_ms = fix_ms.unwrap_or(deadline_ms);
            let holds = self.session.driver.wait(&self.session.shared, until, end_ms, stop);
            if holds || fix_ms.is_none_or(|due_ms| due_ms > self.now_ms()) {
                return holds;
            }
            self.follower.play_due_fix(&self.session.shared);
        }
    }
}
