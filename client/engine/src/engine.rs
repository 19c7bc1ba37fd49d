//! What a driver sees of the map: a viewport, a screen and a stack of layers behind one interface.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_cache::{Change, ImageKey, Stamp, Tier};
use pocketmap_render::Role;
use pocketmap_tile::pixel::{Canvas, PixelFormat, Rect, Size};
use pocketmap_tile::{
    Failure, Freshness, LatLon, Progress, SourceInfo, SourceTile, TileId, Traffic,
};

use crate::compositor::Compositor;
use crate::context::{Allowance, Context};
use crate::family::Family;
use crate::heap_layout::HeapLayout;
use crate::layer::{Layer, Stale};
use crate::screen::{self, Screen};
use crate::stack::Stack;
use crate::tiers::Stamped;
use crate::time::seconds;
use crate::viewport::Viewport;
use crate::{
    BlendJob, Budget, Camera, Counters, DecodeJob, Download, EngineError, Frame, Jobs, LayerJobs,
    LoadError, Mode, News, Pointer, Priority, Processor, Request, Settings, Status, Supply,
    TileState, Unprocessed, View, WriteJob,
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
    screen: Screen,
    pub(crate) allowance: Allowance,
    pub(crate) viewport: Viewport,
    pub(crate) stack: Stack,
}

impl Engine {
    /// An engine that looks at the source's centre, once it knows where that is.
    pub fn new(settings: Settings, supply: Supply, size: Size) -> Result<Self, EngineError> {
        Self::stacked(settings, supply, &[], size)
    }

    /// An engine with layers over its source, up to [`MAX_LAYERS`](pocketmap_render::MAX_LAYERS) in all.
    #[doc(hidden)]
    pub fn stacked(
        settings: Settings,
        base: Supply,
        over: &[(Supply, Role)],
        size: Size,
    ) -> Result<Self, EngineError> {
        let mut engine = Self {
            may_turn: false,
            allowance: Allowance::default(),
            viewport: Viewport::new(size, settings.margin),
            screen: Screen::new(Compositor::new(&Family::new(&settings.formats))?),
            stack: Stack::new(&settings, base, over),
            settings,
        };
        engine.resize(size)?;
        engine.set_processor(&Unprocessed);
        Ok(engine)
    }

    /// A layer by its place, counted from the base.
    #[doc(hidden)]
    pub fn layer(&mut self, index: usize) -> LayerJobs<'_> {
        LayerJobs { engine: self, index }
    }

    pub(crate) fn context(&self, now_ms: u64) -> Context<'_> {
        Context::new(&self.viewport, &self.allowance, now_ms)
    }

    fn parts(&mut self, now_ms: u64) -> (&mut Screen, &mut Stack, Context<'_>) {
        (&mut self.screen, &mut self.stack, Context::new(&self.viewport, &self.allowance, now_ms))
    }

    /// The stack with its plans up to date, which every job needs and no frame does.
    pub(crate) fn planned(&mut self, now_ms: u64) -> (&mut Stack, Context<'_>) {
        let base = &self.stack.base().source;
        if self.view().is_none()
            && (base.last_error.is_some() || self.context(now_ms).mode() == Mode::Offline)
        {
            // A base that cannot say where to look holds up no other layer.
            self.viewport
                .adopt(self.stack.layers.iter().rev().find_map(|layer| layer.source.info()));
        }
        let (_, stack, context) = self.parts(now_ms);
        stack.plan(context);
        (stack, context)
    }

    /// Works out which tiles are wanted, if that may have changed, and says which kinds of job wait.
    /// A driver calls this after each result, and after a frame that [has moved](Self::has_moved).
    pub fn plan(&mut self, now_ms: u64) -> Jobs {
        let (stack, context) = self.planned(now_ms);
        stack.jobs(context)
    }

    /// Whether a frame has changed what is wanted. Unlike planning, this costs nothing.
    pub fn has_moved(&self, now_ms: u64) -> bool {
        self.stack.has_moved(self.context(now_ms))
    }

    /// What the source says about itself, once that is known.
    pub fn info(&self) -> Option<&SourceInfo> {
        self.stack.base().source.info()
    }

    /// Gives the source's metadata, as an archive or the store has it.
    pub fn set_info(&mut self, info: SourceInfo, freshness: Freshness) {
        self.layer(0).set_info(info, freshness);
    }

    /// Jumps to a place and a zoom. What is left out is the source's own.
    pub fn go_to(&mut self, centre: Option<LatLon>, zoom: Option<f64>) {
        self.viewport.go_to(centre, zoom, self.stack.base().source.info());
    }

    /// Keeps the centre of the view within a box, and the view from rising far above it; or lets it go.
    pub fn set_max_bounds(&mut self, bounds: Option<pocketmap_tile::Bounds>) {
        self.viewport.max_bounds = bounds.map(crate::view_bounds::ViewBounds::around);
        self.viewport.adopt(self.stack.base().source.info());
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
        let layout = HeapLayout::new(&self.settings, size, self.may_turn, self.stack.layers.len())?;
        self.viewport.camera.resize(size);
        self.screen.compositor.reserve(layout.cells);
        self.stack.resize(layout);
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
        self.stack.invalidate(Stale::Both);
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
        let points: Vec<_> = waypoints.map(LatLon::project).collect();
        for layer in &mut self.stack.layers {
            layer.heap.tiers.encoded.set_waypoints(points.clone());
        }
    }

    /// Names the route that the view is likely to follow. An empty one means none.
    pub fn set_route(&mut self, route: &[LatLon]) {
        for layer in &mut self.stack.layers {
            layer.planner.prefetcher.set_route(route);
        }
    }

    /// Names the processing that decode jobs are run with from now on. Tiles keep their old look
    /// until they have been decoded again.
    pub fn set_processor(&mut self, processor: &dyn Processor) {
        self.stack.base_mut().heap.tiers.processing = processor.version();
        self.set_screen_processor(processor);
    }

    /// Names the processing of the backdrops and of a stack's [blends](Self::next_blend). Its version
    /// must change with the look of any layer.
    #[doc(hidden)]
    pub fn set_screen_processor(&mut self, processor: &dyn Processor) {
        let (family, background) =
            (Family::new(&self.settings.formats), self.stack.base().heap.background);
        self.screen.compositor.paint_backdrops(&family, background, processor);
        if let Some(blender) = &mut self.stack.blender {
            blender.set_look(processor.version(), background);
        }
        self.stack.invalidate(Stale::Both);
    }

    /// What is going on behind the screen.
    pub fn status(&self, now_ms: u64) -> Status {
        self.stack.status(self.context(now_ms))
    }

    /// The work done since the start, or since [`reset_counters`](Self::reset_counters).
    pub fn counters(&self) -> Counters {
        let mut counters = self.stack.counters();
        counters.heap_bytes += self.screen.compositor.bytes();
        counters.heap_peak_bytes += self.screen.compositor.bytes();
        counters
    }

    /// Starts the counts and the peak again.
    pub fn reset_counters(&mut self) {
        self.stack.reset_counters();
    }

    /// Goes on with the exact view and the counts of an engine that this one replaces.
    pub fn take_over(&mut self, earlier: &Self) {
        for (layer, earlier) in self.stack.layers.iter_mut().zip(&earlier.stack.layers) {
            layer.take_over(earlier);
        }
        if let Some(bearing) =
            self.viewport.take_over(&earlier.viewport, self.stack.base().source.info())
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
        screen::retarget(&mut self.viewport, &mut self.stack, now_ms);
        let (screen, stack, context) = self.parts(now_ms);
        screen.draw(stack, canvas, context)
    }

    /// Whether a frame drawn now would differ from the last, or the status beside it would.
    pub fn wants_repaint(&mut self, now_ms: u64) -> bool {
        let (screen, stack, context) = self.parts(now_ms);
        screen.is_outdated(stack, context)
    }

    /// Notes that something drawn over the map has changed, which calls for a frame.
    pub fn ask_repaint(&mut self) {
        self.screen.ask_repaint();
    }

    /// Whether the last frame asked for the tiles of the view as it is now.
    #[doc(alias = "is_on_target")]
    pub fn is_aimed(&self) -> bool {
        screen::is_on_target(&self.viewport, &self.stack)
    }

    /// Stops wanting tiles until the next frame.
    pub fn want_nothing(&mut self) {
        self.viewport.forget_last_frame();
        self.screen.ask_repaint();
        for layer in &mut self.stack.layers {
            layer.planner.plan.clear();
        }
    }

    /// Whether the last frame's view is as good as it will get: nothing that it needs is being
    /// read, decoded or downloaded, and nothing will be tried again.
    pub fn is_settled(&mut self, now_ms: u64) -> bool {
        let (stack, context) = self.planned(now_ms);
        !context.viewport.camera.is_animating() && stack.is_settled(context)
    }

    /// Where each tile of the view lies, and how far it has come.
    pub fn tiles_on_screen(&self) -> impl Iterator<Item = (Rect, TileState)> {
        let grid = self.viewport.camera.view().grid();
        grid.span.cells().filter_map(move |at| {
            let cell = TileId::wrapping(grid.span.level, at.0, at.1)?;
            Some((
                grid.area(grid.place_ancestor(at, 0))?,
                self.stack.base().heap.tiers.state_of(cell),
            ))
        })
    }

    /// Source tiles to look for in flash, the most wanted first. Each must come back through
    /// [`read_done`](Self::read_done).
    pub fn next_read(&mut self, now_ms: u64) -> Option<Vec<TileId>> {
        self.layer(0).next_read(now_ms)
    }

    /// Takes what reads found. A failure is a miss that has a reason to show.
    pub fn read_done(
        &mut self,
        results: impl IntoIterator<Item = (TileId, Result<Option<SourceTile>, Failure>)>,
        now_ms: u64,
    ) {
        self.layer(0).read_done(results, now_ms);
    }

    /// A source tile to decode. It must come back through [`decode_done`](Self::decode_done).
    pub fn next_decode(&mut self, now_ms: u64) -> Option<DecodeJob> {
        self.layer(0).next_decode(now_ms)
    }

    /// Takes a job back, with what was wrong with its image if it did not decode whole.
    pub fn decode_done(&mut self, job: DecodeJob, outcome: Result<(), &str>, now_ms: u64) {
        self.layer(0).decode_done(job, outcome, now_ms);
    }

    /// The next thing to do about downloads.
    pub fn next_download(&mut self, now_ms: u64) -> Download {
        self.layer(0).next_download(now_ms)
    }

    /// Takes news of the request with this ticket. That of a cancelled one is ignored.
    pub fn download_progress(&mut self, ticket: u64, progress: Progress, now_ms: u64) {
        self.layer(0).download_progress(ticket, progress, now_ms);
    }

    /// Notes that the driver cannot download at all.
    pub fn give_up(&mut self, failure: Failure) {
        self.layer(0).give_up(failure);
    }

    /// When [`next_write`](Self::next_write) should be called, if there is anything to write.
    pub fn write_due_ms(&self) -> Option<u64> {
        let due_ms = |Layer { heap, requests, .. }: &Layer| {
            heap.writes.due_ms(&heap.tiers.encoded, self.budget(), requests.await_only_a_write())
        };
        self.stack.layers.iter().filter_map(due_ms).min()
    }

    /// All that flash has not been told of. `is_last` makes the budget's count exact, for an exit.
    pub fn next_write(&mut self, is_last: bool, now_ms: u64) -> WriteJob {
        self.layer(0).next_write(is_last, now_ms)
    }

    /// Takes a job back. What was not saved is offered again later, as far as the heap still has it.
    pub fn write_done(&mut self, job: WriteJob, outcome: Result<(), String>, now_ms: u64) {
        self.layer(0).write_done(job, outcome, now_ms);
    }

    /// Keeps downloads in the heap only, with a reason to show if that was not the user's wish.
    pub fn forgo_flash(&mut self, reason: Option<String>) {
        for Layer { heap, .. } in &mut self.stack.layers {
            heap.writes.has_flash = false;
            heap.writes.last_error.clone_from(&reason);
        }
    }

    /// Notes that flash cannot be written now, though it may be later.
    #[doc(alias = "set_flash_error")]
    pub fn set_flash_trouble(&mut self, reason: String) {
        for Layer { heap, .. } in self.stack.layers.iter_mut().filter(|it| it.source.is_remote()) {
            heap.writes.last_error = Some(reason.clone());
        }
    }

    /// Whether a tile that came now might never be saved.
    pub fn is_flash_behind(&self) -> bool {
        self.stack.base().heap.writes.is_behind()
    }

    /// Makes room ahead of need, by evicting a few of the lowest scores on the way to the low-water mark.
    pub fn trim_step(&mut self, now_ms: u64) {
        for layer in &mut self.planned(now_ms).0.layers {
            layer.heap.trim_step(&layer.planner.plan);
        }
    }

    /// Gives back all memory but that of the tiles on screen and of those that flash has yet to take.
    pub fn release_memory(&mut self, now_ms: u64) {
        self.viewport.drop_margin();
        let (_, stack, context) = self.parts(now_ms);
        stack.release_memory(context);
    }

    /// Opens all of some requests or, if that could pass [`MAX_REQUESTS`](crate::MAX_REQUESTS),
    /// none. A request that is open already is shared.
    pub fn request(&mut self, requests: &[Request], priority: Priority) -> Result<(), LoadError> {
        self.layer(0).request(requests, priority)
    }

    /// Closes a request with no news. What is on its way may still arrive, and is then kept.
    pub fn cancel(&mut self, request: Request) {
        self.stack.base_mut().cancel(request);
    }

    /// Closes every request with no news.
    pub fn cancel_all(&mut self) {
        for layer in &mut self.stack.layers {
            layer.requests = Default::default();
            layer.planner.invalidate(Stale::Plan);
        }
    }

    /// How many requests are open.
    pub fn open_requests(&self) -> usize {
        self.stack.layers.iter().map(|layer| layer.requests.len()).sum()
    }

    /// Moves requests on. A driver that makes any calls this after each change to the engine.
    pub fn review_requests(&mut self, now_ms: u64) {
        let (_, stack, context) = self.parts(now_ms);
        for index in 0..stack.layers.len() {
            let (layer, context) = stack.layer(index, context);
            layer.review_requests(context);
        }
    }

    /// Whether [`next_news`](Self::next_news) or [`take_changes`](Self::take_changes) has any.
    pub fn has_news(&self, now_ms: u64) -> bool {
        let base = self.stack.base();
        base.heap.has_changes() || base.snapshot(self.context(now_ms)).news().is_some()
    }

    /// The next thing to tell of a request for pixels.
    pub fn next_news(&mut self, now_ms: u64) -> Option<(TileId, News)> {
        let (_, stack, context) = self.parts(now_ms);
        stack.base_mut().next_news(context)
    }

    /// The source tile that a tile is cut from, once the source has said how large those are.
    pub fn source_of(&self, tile: TileId) -> Option<TileId> {
        self.stack
            .base()
            .source
            .has_known_grid()
            .then(|| self.stack.base().heap.tiers.pyramid.source_of(tile))
    }

    /// Whether the pool has a tile as it should look, of the source's version.
    pub fn has_pixels(&self, tile: TileId) -> bool {
        self.stack.base().heap.has_pixels(tile, &self.stack.base().source)
    }

    /// A tile's rows in the pool, if it is there and the format is among the settings'.
    pub fn pixels(&self, tile: TileId, format: PixelFormat) -> Option<&[u8]> {
        self.stack.base().heap.pixels(tile, format)
    }

    /// Where a tile is, as far as that is known without a read: in RAM, or on its way.
    pub fn locate(&self, tile: TileId) -> Option<Tier> {
        self.stack.base().heap.locate(tile, &self.stack.base().source)
    }

    /// Whether a copy has an image, and no other version than the source's.
    pub fn is_drawable(&self, stamp: Stamp) -> bool {
        self.stack.base().source.is_drawable(stamp)
    }

    /// The tiles of the pool, or the source tiles of the heap, the most recently used first; or the
    /// source tiles that are being downloaded. The engine does not know what flash has.
    pub fn list(&self, tier: Tier) -> Vec<TileId> {
        match tier {
            Tier::Pool => self.stack.base().heap.tiers.pool.iter().map(|(tile, _)| tile).collect(),
            Tier::Heap => self.stack.base().heap.tiers.encoded.ids().collect(),
            Tier::Network => self.stack.base().downloads.open_tiles().collect(),
            _ => Vec::new(),
        }
    }

    /// Empties the pool or the heap. Tiles that flash lacks still go there.
    pub fn evict(&mut self, tier: Tier, now_ms: u64) {
        let Layer { heap, planner, .. } = self.stack.base_mut();
        heap.empty(tier, planner, now_ms);
    }

    /// Keeps a source tile that is known to decode, in place of any other copy or of a download.
    /// Says `false`, and does nothing, while another copy is being read or decoded.
    pub fn insert(&mut self, id: TileId, tile: &SourceTile, stamp: Stamp, now_ms: u64) -> bool {
        let is_kept =
            self.stack.base_mut().insert(Stamped { id, tile: tile.clone(), stamp }, now_ms);
        if is_kept {
            self.viewport.wake();
        }
        is_kept
    }

    /// Starts recording which tiles enter and leave the tiers. That counts as news.
    pub fn watch(&mut self) {
        self.stack.base_mut().heap.watch();
    }

    /// Notes what has entered and left flash.
    pub fn note_flash_changes(&mut self, changes: Vec<(TileId, Change)>) {
        self.stack.base_mut().heap.writes.note_in_journal(changes);
    }

    /// What has entered and left each tier since this was last called.
    pub fn take_changes(&mut self) -> Vec<(Tier, TileId, Change)> {
        self.stack.base_mut().heap.take_changes()
    }

    /// The decoded tiles of the view and its margin, for the image table.
    pub fn images_in_view(&mut self, now_ms: u64) -> Vec<ImageKey> {
        let layer = self.planned(now_ms).0.base();
        layer.heap.image_keys(&layer.planner.plan)
    }

    /// One of those in all of its formats, if the pool still has it.
    pub fn image(&self, key: ImageKey) -> Option<&[u8]> {
        self.stack.base().heap.image(key)
    }

    /// Counts against the budget what another process has spent.
    #[doc(hidden)]
    pub fn spend_for_others(&mut self, bytes: u64, now_ms: u64) {
        if let Some(budget) = &mut self.allowance.budget
            && bytes > 0
        {
            budget.spend_bytes(bytes, seconds(now_ms));
            self.stack.invalidate(Stale::Both);
        }
    }

    /// Counts what the driver has sent and received for other things than tiles.
    #[doc(hidden)]
    pub fn count_other_traffic(&mut self, traffic: Traffic, now_ms: u64) {
        self.stack.base_mut().counters.count(traffic);
        if let Some(budget) = &mut self.allowance.budget {
            budget.spend(traffic, seconds(now_ms));
            for layer in &mut self.stack.layers {
                layer.heap.writes.note_change(now_ms);
            }
            self.stack.invalidate(Stale::Both);
        }
    }

    /// Some cells of a stack to finish. They must come back through [`blend_done`](Self::blend_done).
    #[doc(hidden)]
    pub fn next_blend(&mut self, now_ms: u64) -> Option<BlendJob> {
        let (Stack { layers, blender, .. }, context) = self.planned(now_ms);
        blender.as_mut()?.next_job(layers, context)
    }

    #[doc(hidden)]
    pub fn blend_done(&mut self, job: BlendJob, now_ms: u64) {
        if let (Stack { layers, blender: Some(blender), .. }, context) = self.planned(now_ms) {
            blender.finish(job, layers, context);
        }
    }
}
