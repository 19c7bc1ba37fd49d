//! What a driver does for one layer of a map. [`Engine`]'s own methods of the same names are the base's.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_render::Content;
use pocketmap_tile::{Answer, Failure, Freshness, Progress, Rgba, SourceInfo, SourceTile, TileId};

use crate::context::Context;
use crate::layer::{Layer, Stale};
use crate::regions::Regions;
use crate::time::seconds;
use crate::{
    DecodeJob, Download, Engine, LoadError, PaintJob, Presence, Priority, Request, Status, WriteJob,
};

/// The side of an engine that faces the driver of one layer.
#[derive(Debug)]
pub struct LayerJobs<'a> {
    pub(crate) engine: &'a mut Engine,
    pub(crate) index: usize,
}

/// How a layer's tiles are to look.
#[derive(Clone, Copy, Debug)]
pub struct LayerLook {
    /// Tells this look from any other.
    pub processing: u32,
    /// The version of the style that vector tiles are indexed in.
    pub style: u32,
    /// The colour of bare land.
    pub background: Rgba,
}

impl<'a> LayerJobs<'a> {
    fn layer(&mut self) -> &mut Layer {
        &mut self.engine.stack.layers[self.index]
    }

    /// The layer with its plan up to date, which every job needs and no frame does.
    fn planned(&mut self, now_ms: u64) -> (&mut Layer, Context<'_>) {
        let (stack, map) = self.engine.planned(now_ms);
        stack.layer(self.index, map)
    }

    /// Lets the view go to the base's centre, if it was waiting for that.
    fn follow_info(&mut self) {
        let Engine { viewport, stack, .. } = self.engine;
        viewport.adopt(stack.base().source.info());
    }

    /// As [`Engine::info`].
    pub fn info(self) -> Option<&'a SourceInfo> {
        self.engine.stack.layers[self.index].source.info()
    }

    /// What its source tiles hold, as far as that is known.
    pub fn content(&mut self) -> Content {
        self.layer().content()
    }

    /// As [`Engine::set_info`].
    pub fn set_info(&mut self, info: SourceInfo, freshness: Freshness) {
        self.layer().set_info(info, freshness);
        self.follow_info();
    }

    /// Whether it is drawn.
    pub fn is_shown(&mut self) -> bool {
        self.layer().is_shown
    }

    /// Shows or hides a layer of a stack. A hidden one wants no tiles for the screen.
    pub fn set_shown(&mut self, is_shown: bool) {
        let stack = &mut self.engine.stack;
        if let Some(blender) = &mut stack.blender {
            blender.invalidate();
            stack.layers[self.index].is_shown = is_shown;
            stack.invalidate(Stale::Both);
        }
    }

    /// Names the look of the tiles that are decoded or painted from now on. Follow the looks of all
    /// layers with [`Engine::set_screen_processor`].
    pub fn set_look(&mut self, look: LayerLook) {
        let Layer { heap, planner, .. } = self.layer();
        heap.tiers.processing = look.processing;
        heap.tiers.style = look.style;
        heap.background = look.background;
        planner.invalidate(Stale::Both);
    }

    /// What is going on for this layer alone, and how much it has of a stack's screen.
    pub fn status(&mut self, now_ms: u64) -> (Status, Presence) {
        let layer = &self.engine.stack.layers[self.index];
        (layer.snapshot(self.engine.context(now_ms)).status(), layer.presence)
    }

    /// As [`Engine::next_read`].
    pub fn next_read(&mut self, now_ms: u64) -> Option<Vec<TileId>> {
        let (layer, context) = self.planned(now_ms);
        layer.next_read(context)
    }

    /// As [`Engine::read_done`].
    pub fn read_done(
        &mut self,
        results: impl IntoIterator<Item = (TileId, Result<Option<SourceTile>, Failure>)>,
        now_ms: u64,
    ) {
        for read in results {
            self.layer().read_done(read, now_ms);
        }
    }

    /// As [`Engine::next_decode`].
    pub fn next_decode(&mut self, now_ms: u64) -> Option<DecodeJob> {
        self.planned(now_ms).0.next_decode()
    }

    /// As [`Engine::decode_done`].
    pub fn decode_done(&mut self, job: DecodeJob, outcome: Result<(), &str>, now_ms: u64) {
        self.planned(now_ms).0.decode_done(job, outcome, now_ms);
    }

    /// A block to paint. It must come back through [`paint_done`](Self::paint_done).
    pub fn next_paint(&mut self, is_turned: bool, now_ms: u64) -> Option<PaintJob> {
        let (layer, _) = self.planned(now_ms);
        layer.paints.next_job(&mut layer.heap, &mut layer.planner, is_turned)
    }

    /// Takes a job back, once it has been [filled](PaintJob::fill).
    pub fn paint_done(&mut self, job: PaintJob) {
        let layer = self.layer();
        layer.paints.finish(job, &mut layer.heap.tiers, &mut layer.planner);
    }

    /// As [`Jobs::download`](crate::Jobs::download).
    pub fn may_download(&mut self, now_ms: u64) -> bool {
        self.layer().downloads.standing_wait(now_ms).is_none()
    }

    /// As [`Engine::next_download`].
    pub fn next_download(&mut self, now_ms: u64) -> Download {
        let (layer, context) = self.planned(now_ms);
        layer.next_download(context)
    }

    /// As [`Engine::download_progress`].
    pub fn download_progress(&mut self, ticket: u64, progress: Progress, now_ms: u64) {
        if !self.layer().downloads.fetcher.has(ticket) {
            return;
        }
        self.planned(now_ms);
        if let (Progress::Traffic(traffic), Some(budget)) =
            (&progress, &mut self.engine.allowance.budget)
        {
            let allowed = budget.allows(seconds(now_ms));
            budget.spend(*traffic, seconds(now_ms));
            if budget.allows(seconds(now_ms)) != allowed && self.engine.stack.blender.is_some() {
                self.engine.stack.invalidate(Stale::Scene);
            }
            self.layer().heap.writes.note_change(now_ms);
        }
        let may_describe = matches!(progress, Progress::Answer(Answer::Info(..)));
        self.layer().download_progress(ticket, progress, now_ms);
        if may_describe {
            self.follow_info();
        }
    }

    /// As [`Engine::give_up`].
    pub fn give_up(&mut self, failure: Failure) {
        self.layer().give_up(failure);
    }

    /// As [`Engine::next_write`].
    pub fn next_write(&mut self, is_last: bool, now_ms: u64) -> WriteJob {
        let budget = self.engine.budget();
        let Layer { heap, source, .. } = self.layer();
        heap.writes.start(&mut heap.tiers.encoded, source, budget, is_last, now_ms)
    }

    /// As [`Engine::write_done`].
    pub fn write_done(&mut self, job: WriteJob, outcome: Result<(), String>, now_ms: u64) {
        self.layer().write_done(&job, outcome, now_ms);
    }

    /// As [`Engine::request`].
    pub fn request(&mut self, requests: &[Request], priority: Priority) -> Result<(), LoadError> {
        self.layer().request(requests, priority)?;
        self.engine.viewport.wake();
        Ok(())
    }

    /// The side of it that faces the store's regions.
    pub fn regions(self) -> Regions<'a> {
        let Engine { stack, viewport, .. } = self.engine;
        Regions { layer: &mut stack.layers[self.index], viewport }
    }
}
