//! The layers of a map, from the bottom up, and what passes between them.
//!
//! A single layer decodes into the pool that frames are copied from. In a stack of several, each
//! decodes into a pool of its own, with alpha, and a [`Blender`] fills the one for frames. So a tile that
//! comes late costs a blend, and no other layer is decoded or painted again.

mod blender;
mod mix;

use alloc::vec::Vec;

use pocketmap_cache::Pool;
use pocketmap_render::{Content, MAX_LAYERS, Role};

pub use self::blender::BlendJob;
pub(crate) use self::blender::Blender;
use crate::context::Context;
use crate::family::Family;
use crate::frame::Signs;
use crate::grid::Span;
use crate::heap_layout::HeapLayout;
use crate::layer::{Layer, Stale};
use crate::scene::Scene;
use crate::viewport::Target;
use crate::{Counters, Jobs, Settings, Status, Supply};

#[derive(Debug)]
pub(crate) struct Stack {
    /// The base first.
    pub layers: Vec<Layer>,
    pub blender: Option<Blender>,
    /// What the layers of a blended stack were last told that the frames want.
    known_target: Option<Target>,
}

impl Stack {
    pub(crate) fn new(settings: &Settings, base: Supply, over: &[(Supply, Role)]) -> Self {
        let blender = (!over.is_empty()).then(|| Blender::new(settings));
        let family = match blender {
            Some(_) => Family::of_layers(),
            None => Family::new(&settings.formats),
        };
        let layers = [(base, Role::Base)].into_iter().chain(over.iter().copied());
        let layers = layers.map(|(supply, role)| Layer::new(settings, supply, role, family));
        Self { layers: layers.collect(), blender, known_target: None }
    }

    pub(crate) fn base(&self) -> &Layer {
        &self.layers[0]
    }

    pub(crate) fn base_mut(&mut self) -> &mut Layer {
        &mut self.layers[0]
    }

    /// A layer, and the context of the whole map with what the other layers mean to this one.
    pub(crate) fn layer<'a>(
        &'a mut self,
        index: usize,
        map: Context<'a>,
    ) -> (&'a mut Layer, Context<'a>) {
        let (below, rest) = self.layers.split_at_mut(index);
        let (layer, above) =
            rest.split_first_mut().expect("a driver names only the layers that it gave");
        let is_link_needed = below.iter().chain(&*above).any(Layer::is_downloading_screen);
        (layer, Context { above, is_link_needed, ..map })
    }

    pub(crate) fn invalidate(&mut self, stale: Stale) {
        for layer in &mut self.layers {
            layer.planner.invalidate(stale);
        }
    }

    pub(crate) fn resize(&mut self, layout: HeapLayout) {
        for layer in &mut self.layers {
            layer.resize(layout);
        }
        if let Some(blender) = &mut self.blender {
            blender.resize(layout);
        }
    }

    /// Whether enough is known to want tiles. Of several layers, none waits for another.
    pub(crate) fn has_known_grid(&self) -> bool {
        self.blender.is_some() || self.base().source.has_known_grid()
    }

    /// Notes what a frame wants. Several layers are told in the next planning step, so that they
    /// cost a frame nothing.
    pub(crate) fn note_target(
        &mut self,
        target: Option<Target>,
        before: Option<Target>,
        now_ms: u64,
    ) {
        if self.blender.is_none() {
            self.base_mut().note_target(target, before, now_ms);
        }
    }

    /// Brings each layer's plan up to date, from the top, since a layer may hide those under it.
    pub(crate) fn plan(&mut self, map: Context<'_>) {
        if self.blender.is_none() {
            return self.base_mut().plan(map);
        }
        let target = map.viewport.target;
        let before = core::mem::replace(&mut self.known_target, target);
        let is_terrain_painted = self.base().content() == Content::Images || !self.base().is_shown;
        let (mut has_changed, mut is_cover_stale) = (false, false);
        for index in (0..self.layers.len()).rev() {
            let (layer, context) = self.layer(index, map);
            layer.note_target(target, before, map.now_ms);
            layer.planner.show(target.unwrap_or_default().screen);
            layer.paint_terrain_alone(is_terrain_painted);
            if is_cover_stale {
                layer.planner.invalidate(Stale::Plan);
            }
            layer.plan(context);
            has_changed |= layer.planner.has_changed;
            is_cover_stale |= layer.planner.has_changed && layer.can_hide();
        }
        if has_changed {
            self.review(map);
        }
    }

    /// Passes on what has changed in some layer: to those that are painted with terrain, and to the blender.
    fn review(&mut self, map: Context<'_>) {
        let terrain =
            self.layers.iter().position(|layer| layer.role == Role::Terrain && layer.is_active());
        for index in 0..self.layers.len() {
            let reliefs =
                terrain.map(|terrain| self.layers[terrain].reliefs_for(&self.layers[index]));
            let layer = &mut self.layers[index];
            layer.set_reliefs(reliefs);
            layer.review(map);
        }
        if let Some(blender) = &mut self.blender {
            blender.review(&self.layers, map);
        }
    }

    /// The jobs that any layer has. Blends count as decodes.
    pub(crate) fn jobs(&mut self, map: Context<'_>) -> Jobs {
        let mut all =
            Jobs { decode: self.blender.as_ref().is_some_and(Blender::has_job), ..Jobs::default() };
        for layer in &mut self.layers {
            let Jobs { read, decode, download, trim } = layer.jobs(map);
            all.read |= read;
            all.decode |= decode;
            all.download |= download;
            all.trim |= trim;
        }
        all
    }

    pub(crate) fn release_memory(&mut self, map: Context<'_>) {
        for index in 0..self.layers.len() {
            let (layer, context) = self.layer(index, map);
            layer.release_memory(context);
        }
        if let Some(blender) = &mut self.blender {
            blender.review(&self.layers, map);
            blender.release_memory();
        }
    }

    pub(crate) fn has_moved(&self, map: Context<'_>) -> bool {
        (self.blender.is_some() && self.known_target != map.viewport.target)
            || self.layers.iter().any(|layer| layer.snapshot(map).has_moved())
    }

    pub(crate) fn is_settled(&self, map: Context<'_>) -> bool {
        self.layers.iter().all(|layer| layer.snapshot(map).is_settled())
            && self.blender.as_ref().is_none_or(Blender::is_settled)
    }

    /// Brings the scene up to date: for the cells of a new frame, or else for those of the last.
    pub(crate) fn update_scene(&mut self, span: Option<Span>, map: Context<'_>) {
        match &mut self.blender {
            Some(blender) => blender.update_scene(span, map),
            None => {
                let base = &mut self.layers[0];
                base.planner.show(span.unwrap_or(base.planner.scene.span));
                base.update_scene(map);
            }
        }
    }

    /// What frames show, and the pool that they copy it from.
    pub(crate) fn picture(&self) -> (&Scene, &Pool) {
        match &self.blender {
            Some(blender) => (&blender.scene, &blender.pool),
            None => (&self.base().planner.scene, &self.base().heap.tiers.pool),
        }
    }

    pub(crate) fn signs(&self, map: Context<'_>) -> Signs {
        let (scene, _) = self.picture();
        let mut layers = [None; MAX_LAYERS];
        for (signs, layer) in layers.iter_mut().zip(&self.layers) {
            *signs = Some(layer.snapshot(map).signs());
        }
        Signs {
            mode: map.mode(),
            is_complete: scene.complete,
            lacks_detail: scene.lacks_detail,
            layers,
        }
    }

    /// That of the base, with the work and the storage of the layers over it.
    pub(crate) fn status(&self, map: Context<'_>) -> Status {
        let mut all = self.base().snapshot(map).status();
        for layer in &self.layers[1..] {
            let status = layer.snapshot(map).status();
            all.downloading |= status.downloading;
            all.flash_busy |= status.flash_busy;
            all.out_of_memory |= status.out_of_memory;
            all.flash_trouble = all.flash_trouble.or(status.flash_trouble);
        }
        all.out_of_memory |= self.blender.as_ref().is_some_and(|blender| blender.out_of_memory);
        all
    }

    /// The sums of the layers' counts. The heap's leave out the compositor's own buffers.
    pub(crate) fn counters(&self) -> Counters {
        let mut all = Counters::default();
        for Layer { heap, counters, .. } in &self.layers {
            all.add(Counters {
                heap_bytes: heap.bytes(),
                heap_peak_bytes: heap.peak_bytes,
                ..*counters
            });
        }
        if let Some(blender) = &self.blender {
            all.heap_bytes += blender.pool.bytes();
            all.heap_peak_bytes += blender.peak_bytes;
        }
        all
    }

    pub(crate) fn reset_counters(&mut self) {
        for layer in &mut self.layers {
            layer.counters = Counters::default();
            layer.heap.peak_bytes = layer.heap.bytes();
        }
        if let Some(blender) = &mut self.blender {
            blender.peak_bytes = blender.pool.bytes();
        }
    }
}
