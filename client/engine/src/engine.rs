//! What a driver sees of the map: a viewport, a screen and a layer behind one interface.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_cache::{Change, ImageKey, Stamp, Tier};
use pocketmap_tile::pixel::{Canvas, PixelFormat, Rect, Size};
use pocketmap_tile::{
    Answer, Failure, Freshness, LatLon, Progress, SourceInfo, SourceTile, TileId,
};

use crate::compositor::Compositor;
use crate::context::{Allowance, Context};
use crate::heap_layout::HeapLayout;
use crate::layer::{Layer, Snapshot, Stale};
use crate::regions::Regions;
use crate::screen::{self, Screen};
use crate::tiers::Stamped;
use crate::time::seconds;
use crate::viewport::Viewport;
use crate::{
    Budget, Camera, Counters, DecodeJob, Download, EngineError, Frame, Jobs, LoadError, Mode, News,
    Pointer, Priority, Processor, Request, Settings, Status, Supply, TileState, Unprocessed, View,
    WriteJob,
};

/// A map with no I/O. A driver draws it, asks it to [plan](Self::plan), and runs its jobs.
///
/// Every `now_ms` is the store's monotonic clock, in milliseconds. The engine wants nothing until a
/// frame has been drawn, and from then on wants what the last frame needs.
#[derive(Debug)]
pub struct Engine {
    settings: Settings,
    /// Whether the heap allows for any bearing.
    may_turn: bool,
    allowance: Allowance,
    viewport: Viewport,
    screen: Screen,
    pub(crate) layer: Layer,
}

impl Engine {
    /// An engine that looks at the source's centre, once it knows where that is.
    pub fn new(settings: Settings, supply: Supply, size: Size) -> Result<Self, EngineError> {
        let layer = Layer::new(&settings, supply);
        let mut engine = Self {
            may_turn: false,
            allowance: Allowance::default(),
            viewport: Viewport::new(size, settings.margin),
            screen: Screen::new(Compositor::new(&layer.heap.family)?),
            layer,
            settings,
        };
        engine.resize(size)?;
        engine.set_processor(&Unprocessed);
        Ok(engine)
    }

    fn parts(&mut self, now_ms: u64) -> (&mut Screen, &mut Layer, Context<'_>) {
        let context = Context { viewport: &self.viewport, allowance: &self.allowance, now_ms };
        (&mut self.screen, &mut self.layer, context)
    }

    /// The layer with its plan up to date, which every job needs and no frame does.
    pub(crate) fn planned(&mut self, now_ms: u64) -> (&mut Layer, Context<'_>) {
        let (_, layer, context) = self.parts(now_ms);
        layer.plan(context);
        (layer, context)
    }

    fn snapshot(&self, now_ms: u64) -> Snapshot<'_> {
        self.layer.snapshot(Context {
            viewport: &self.viewport,
            allowance: &self.allowance,
            now_ms,
        })
    }

    /// Works out which tiles are wanted, if that may have changed, and says which kinds of job wait.
    /// A driver calls this after each result, and after a frame that [has moved](Self::has_moved).
    pub fn plan(&mut self, now_ms: u64) -> Jobs {
        let (layer, context) = self.planned(now_ms);
        layer.jobs(context)
    }

    /// Whether a frame has changed what is wanted. Unlike planning, this costs nothing.
    pub fn has_moved(&self, now_ms: u64) -> bool {
        self.snapshot(now_ms).has_moved()
    }

    /// What the source says about itself, once that is known.
    pub fn info(&self) -> Option<&SourceInfo> {
        self.layer.source.info()
    }

    /// Gives the source's metadata, as an archive or the store has it.
    pub fn set_info(&mut self, info: SourceInfo, freshness: Freshness) {
        self.layer.set_info(info, freshness);
        self.viewport.adopt(self.layer.source.info());
    }

    /// Jumps to a place and a zoom. What is left out is the source's own.
    pub fn go_to(&mut self, centre: Option<LatLon>, zoom: Option<f64>) {
        self.viewport.go_to(centre, zoom, self.layer.source.info());
    }

    /// The view, unless it waits for the source to say where its centre is.
    pub fn view(&self) -> Option<View> {
        self.viewport.view()
    }

    /// The camera, to pan and zoom with.
    pub fn camera(&mut self) -> &mut Camera {
        &mut self.viewport.camera
    }

    /// Moves the view as a mouse or a finger asks.
    pub fn pointer(&mut self, pointer: Pointer, now_ms: u64) {
        self.viewport.pointer(pointer, now_ms);
    }

    /// Changes the size of the screen, unless the heap could not hold it.
    pub fn resize(&mut self, size: Size) -> Result<(), EngineError> {
        let layout = HeapLayout::new(&self.settings, size, self.may_turn)?;
        self.viewport.camera.resize(size);
        self.screen.compositor.reserve(layout.cells);
        self.layer.resize(layout);
        Ok(())
    }

    /// Turns the view so that a compass direction is up, unless the heap could not hold the
    /// greater number of tiles that lie under a turned screen.
    pub fn set_bearing(&mut self, degrees: f64) -> Result<(), EngineError> {
        if self.camera().view().turned(degrees).bearing() != 0.0 {
            self.allow_turning()?;
        }
        self.camera().turn_to(degrees);
        Ok(())
    }

    /// Makes room for the screen at any bearing from now on, if the heap can hold that.
    pub fn allow_turning(&mut self) -> Result<(), EngineError> {
        if core::mem::replace(&mut self.may_turn, true) {
            return Ok(());
        }
        self.resize(self.viewport.size()).inspect_err(|_| self.may_turn = false)
    }

    /// Sets what may be downloaded.
    pub fn set_mode(&mut self, mode: Mode) {
        self.allowance.mode = mode;
        self.layer.planner.invalidate(Stale::Both);
    }

    /// The data budget, if there is one.
    pub fn budget(&self) -> Option<Budget> {
        self.allowance.budget
    }

    /// Sets a data budget.
    pub fn set_budget(&mut self, budget: Budget) {
        self.allowance.budget = Some(budget);
    }

    /// Sets the places near which tiles are worth more.
    pub fn set_waypoints(&mut self, waypoints: impl Iterator<Item = LatLon>) {
        self.layer
            .heap
            .tiers
            .encoded
            .set_waypoints(waypoints.map(LatLon::project).collect::<Vec<_>>());
    }

    /// Names the route that the view is likely to follow. An empty one means none.
    pub fn set_route(&mut self, route: &[LatLon]) {
        self.layer.planner.prefetcher.set_route(route);
    }

    /// Names the processing that decode jobs are run with from now on. Tiles keep their old look
    /// until they have been decoded again.
    pub fn set_processor(&mut self, processor: &dyn Processor) {
        let heap = &mut self.layer.heap;
        heap.tiers.processing = processor.version();
        self.screen.compositor.paint_backdrops(&heap.family, heap.background, processor);
        self.layer.planner.invalidate(Stale::Both);
    }

    /// What is going on behind the screen.
    pub fn status(&self, now_ms: u64) -> Status {
        self.snapshot(now_ms).status()
    }

    /// The work done since the start, or since [`reset_counters`](Self::reset_counters).
    pub fn counters(&self) -> Counters {
        let Layer { heap, counters, .. } = &self.layer;
        Counters { heap_bytes: heap.bytes(), heap_peak_bytes: heap.peak_bytes, ..*counters }
    }

    /// Starts the counts and the peak again.
    pub fn reset_counters(&mut self) {
        self.layer.counters = Counters::default();
        self.layer.heap.peak_bytes = self.layer.heap.bytes();
    }

    /// Goes on with the exact view and the counts of an engine that this one replaces.
    pub fn take_over(&mut self, earlier: &Self) {
        self.layer.take_over(&earlier.layer);
        if let Some(bearing) = self.viewport.take_over(&earlier.viewport, self.layer.source.info())
        {
            // A heap that cannot hold the turned screen leaves north up.
            let _ = self.set_bearing(bearing);
        }
    }

    /// Draws the whole view, taking the canvas's size for the screen's. It waits for nothing, and
    /// allocates only when that size has changed.
    pub fn draw(&mut self, canvas: &mut Canvas<'_>, now_ms: u64) -> Result<Frame, EngineError> {
        if canvas.size() != self.viewport.size() {
            self.resize(canvas.size())?;
        }
        self.viewport.camera.advance(now_ms);
        screen::retarget(&mut self.viewport, &mut self.layer, now_ms);
        let (screen, layer, context) = self.parts(now_ms);
        screen.draw(layer, canvas, context)
    }

    /// Whether a frame drawn now would differ from the last, or the status beside it would.
    pub fn wants_repaint(&mut self, now_ms: u64) -> bool {
        let (screen, layer, context) = self.parts(now_ms);
        screen.is_outdated(layer, context)
    }

    /// Notes that something drawn over the map has changed, which calls for a frame.
    pub fn ask_repaint(&mut self) {
        self.screen.ask_repaint();
    }

    /// Whether the last frame asked for the tiles of the view as it is now.
    #[doc(alias = "is_on_target")]
    pub fn is_aimed(&self) -> bool {
        screen::is_on_target(&self.viewport, &self.layer)
    }

    /// Stops wanting tiles until the next frame.
    pub fn want_nothing(&mut self) {
        self.viewport.forget_last_frame();
        self.screen.ask_repaint();
        self.layer.planner.plan.clear();
    }

    /// Whether the last frame's view is as good as it will get: nothing that it needs is being
    /// read, decoded or downloaded, and nothing will be tried again.
    pub fn is_settled(&mut self, now_ms: u64) -> bool {
        let (layer, context) = self.planned(now_ms);
        !context.viewport.camera.is_animating() && layer.snapshot(context).is_settled()
    }

    /// Where each tile of the view lies, and how far it has come.
    pub fn tiles_on_screen(&self) -> impl Iterator<Item = (Rect, TileState)> {
        let grid = self.viewport.camera.view().grid();
        grid.span.cells().filter_map(move |at| {
            let cell = TileId::wrapping(grid.span.level, at.0, at.1)?;
            Some((grid.area(grid.place_ancestor(at, 0))?, self.layer.heap.tiers.state_of(cell)))
        })
    }

    /// Source tiles to look for in flash, the most wanted first. Each must come back through
    /// [`read_done`](Self::read_done).
    pub fn next_read(&mut self, now_ms: u64) -> Option<Vec<TileId>> {
        let (layer, context) = self.planned(now_ms);
        layer.next_read(context)
    }

    /// Takes what reads found. A failure is a miss that has a reason to show.
    pub fn read_done(
        &mut self,
        results: impl IntoIterator<Item = (TileId, Result<Option<SourceTile>, Failure>)>,
        now_ms: u64,
    ) {
        for read in results {
            self.layer.read_done(read, now_ms);
        }
    }

    /// A source tile to decode. It must come back through [`decode_done`](Self::decode_done).
    pub fn next_decode(&mut self, now_ms: u64) -> Option<DecodeJob> {
        self.planned(now_ms).0.next_decode()
    }

    /// Takes a job back, with what was wrong with its image if it did not decode whole.
    pub fn decode_done(&mut self, job: DecodeJob, outcome: Result<(), &str>, now_ms: u64) {
        self.planned(now_ms).0.decode_done(job, outcome, now_ms);
    }

    /// The next thing to do about downloads.
    pub fn next_download(&mut self, now_ms: u64) -> Download {
        let (layer, context) = self.planned(now_ms);
        layer.next_download(context)
    }

    /// Takes news of the request with this ticket. That of a cancelled one is ignored.
    pub fn download_progress(&mut self, ticket: u64, progress: Progress, now_ms: u64) {
        if !self.layer.downloads.fetcher.has(ticket) {
            return;
        }
        self.planned(now_ms);
        if let (Progress::Traffic(traffic), Some(budget)) = (&progress, &mut self.allowance.budget)
        {
            budget.spend(*traffic, seconds(now_ms));
            self.layer.heap.writes.note_change(now_ms);
        }
        let may_describe = matches!(progress, Progress::Answer(Answer::Info(..)));
        self.layer.download_progress(ticket, progress, now_ms);
        if may_describe {
            self.viewport.adopt(self.layer.source.info());
        }
    }

    /// Notes that the driver cannot download at all.
    pub fn give_up(&mut self, failure: Failure) {
        self.layer.give_up(failure);
    }

    /// When [`next_write`](Self::next_write) should be called, if there is anything to write.
    pub fn write_due_ms(&self) -> Option<u64> {
        let Layer { heap, requests, .. } = &self.layer;
        heap.writes.due_ms(&heap.tiers.encoded, self.budget(), requests.await_only_a_write())
    }

    /// All that flash has not been told of. `is_last` makes the budget's count exact, for an exit.
    pub fn next_write(&mut self, is_last: bool, now_ms: u64) -> WriteJob {
        let Layer { heap, source, .. } = &mut self.layer;
        heap.writes.start(&mut heap.tiers.encoded, source, self.allowance.budget, is_last, now_ms)
    }

    /// Takes a job back. What was not saved is offered again later, as far as the heap still has it.
    pub fn write_done(&mut self, job: WriteJob, outcome: Result<(), String>, now_ms: u64) {
        self.layer.write_done(&job, outcome, now_ms);
    }

    /// Keeps downloads in the heap only, with a reason to show if that was not the user's wish.
    pub fn forgo_flash(&mut self, reason: Option<String>) {
        self.layer.heap.writes.has_flash = false;
        self.layer.heap.writes.last_error = reason;
    }

    /// Notes that flash cannot be written now, though it may be later.
    #[doc(alias = "set_flash_error")]
    pub fn set_flash_trouble(&mut self, reason: String) {
        self.layer.heap.writes.last_error = Some(reason);
    }

    /// Whether a tile that came now might never be saved.
    pub fn is_flash_behind(&self) -> bool {
        self.layer.heap.writes.is_behind()
    }

    /// Makes room ahead of need, by evicting a few of the lowest scores on the way to the low-water mark.
    pub fn trim_step(&mut self, now_ms: u64) {
        let (layer, _) = self.planned(now_ms);
        layer.heap.trim_step(&layer.planner.plan);
    }

    /// Gives back all memory but that of the tiles on screen and of those that flash has yet to take.
    pub fn release_memory(&mut self, now_ms: u64) {
        self.viewport.drop_margin();
        let (_, layer, context) = self.parts(now_ms);
        layer.release_memory(context);
    }

    /// Opens all of some requests or, if that could pass [`MAX_REQUESTS`](crate::MAX_REQUESTS),
    /// none. A request that is open already is shared.
    pub fn request(&mut self, requests: &[Request], priority: Priority) -> Result<(), LoadError> {
        self.layer.request(requests, priority)?;
        self.viewport.wake();
        Ok(())
    }

    /// Closes a request with no news. What is on its way may still arrive, and is then kept.
    pub fn cancel(&mut self, request: Request) {
        self.layer.cancel(request);
    }

    /// Closes every request with no news.
    pub fn cancel_all(&mut self) {
        self.layer.requests = Default::default();
        self.layer.planner.invalidate(Stale::Plan);
    }

    /// How many requests are open.
    pub fn open_requests(&self) -> usize {
        self.layer.requests.len()
    }

    /// Moves requests on. A driver that makes any calls this after each change to the engine.
    pub fn review_requests(&mut self, now_ms: u64) {
        let (_, layer, context) = self.parts(now_ms);
        layer.review_requests(context);
    }

    /// Whether [`next_news`](Self::next_news) or [`take_changes`](Self::take_changes) has any.
    pub fn has_news(&self, now_ms: u64) -> bool {
        self.layer.heap.has_changes() || self.snapshot(now_ms).news().is_some()
    }

    /// The next thing to tell of a request for pixels.
    pub fn next_news(&mut self, now_ms: u64) -> Option<(TileId, News)> {
        let (_, layer, context) = self.parts(now_ms);
        layer.next_news(context)
    }

    /// The source tile that a tile is cut from, once the source has said how large those are.
    pub fn source_of(&self, tile: TileId) -> Option<TileId> {
        self.layer.source.has_known_grid().then(|| self.layer.heap.tiers.pyramid.source_of(tile))
    }

    /// Whether the pool has a tile as it should look, of the source's version.
    pub fn has_pixels(&self, tile: TileId) -> bool {
        self.layer.heap.has_pixels(tile, &self.layer.source)
    }

    /// A tile's rows in the pool, if it is there and the format is among the settings'.
    pub fn pixels(&self, tile: TileId, format: PixelFormat) -> Option<&[u8]> {
        self.layer.heap.pixels(tile, format)
    }

    /// Where a tile is, as far as that is known without a read: in RAM, or on its way.
    pub fn locate(&self, tile: TileId) -> Option<Tier> {
        self.layer.heap.locate(tile, &self.layer.source)
    }

    /// Whether a copy has an image, and no other version than the source's.
    pub fn is_drawable(&self, stamp: Stamp) -> bool {
        self.layer.source.is_drawable(stamp)
    }

    /// The tiles of the pool, or the source tiles of the heap, the most recently used first; or the
    /// source tiles that are being downloaded. The engine does not know what flash has.
    pub fn list(&self, tier: Tier) -> Vec<TileId> {
        match tier {
            Tier::Pool => self.layer.heap.tiers.pool.iter().map(|(tile, _)| tile).collect(),
            Tier::Heap => self.layer.heap.tiers.encoded.ids().collect(),
            Tier::Network => self.layer.downloads.open_tiles().collect(),
            _ => Vec::new(),
        }
    }

    /// Empties the pool or the heap. Tiles that flash lacks still go there.
    pub fn evict(&mut self, tier: Tier, now_ms: u64) {
        self.layer.heap.empty(tier, &mut self.layer.planner, now_ms);
    }

    /// Keeps a source tile that is known to decode, in place of any other copy or of a download.
    /// Says `false`, and does nothing, while another copy is being read or decoded.
    pub fn insert(&mut self, id: TileId, tile: &SourceTile, stamp: Stamp, now_ms: u64) -> bool {
        let is_kept = self.layer.insert(Stamped { id, tile: tile.clone(), stamp }, now_ms);
        if is_kept {
            self.viewport.wake();
        }
        is_kept
    }

    /// Starts recording which tiles enter and leave the tiers. That counts as news.
    pub fn watch(&mut self) {
        self.layer.heap.watch();
    }

    /// Notes what has entered and left flash.
    pub fn note_flash_changes(&mut self, changes: Vec<(TileId, Change)>) {
        self.layer.heap.writes.note_in_journal(changes);
    }

    /// What has entered and left each tier since this was last called.
    pub fn take_changes(&mut self) -> Vec<(Tier, TileId, Change)> {
        self.layer.heap.take_changes()
    }

    /// The decoded tiles of the view and its margin, for the image table.
    pub fn images_in_view(&mut self, now_ms: u64) -> Vec<ImageKey> {
        let (layer, _) = self.planned(now_ms);
        layer.heap.image_keys(&layer.planner.plan)
    }

    /// One of those in all of its formats, if the pool still has it.
    pub fn image(&self, key: ImageKey) -> Option<&[u8]> {
        self.layer.heap.image(key)
    }

    #[doc(hidden)]
    pub fn regions(&mut self) -> Regions<'_> {
        let Self { layer, viewport, allowance, .. } = self;
        Regions { layer, viewport, allowance }
    }
}
