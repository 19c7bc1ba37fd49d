//! What a layer shows and what it wants. Both follow from where the tiles are, and are worked out
//! again only once something has happened to them.

use alloc::vec::Vec;

use pocketmap_fetch::LinkEstimate;
use pocketmap_tile::Quality;

use super::Layer;
use super::prefetcher::Prefetcher;
use super::source::SourceState;
use super::stacking::Veil;
use crate::context::Context;
use crate::grid::Span;
use crate::plan::{Purpose, TilePlan};
use crate::requests::{MAX_ACTIVE, Ranking, Requests};
use crate::scene::{Resolved, Scene};
use crate::tiers::Tiers;
use crate::{Mode, Priority, Request, Settings};

/// What a change has put out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stale {
    /// The pool has gained or lost a tile.
    Scene,
    /// Other tiles are wanted, or another job must see to them.
    Plan,
    /// Something was learned that may change what is shown and what is wanted.
    Both,
}

#[derive(Debug)]
pub(crate) struct Planner {
    pub scene: Scene,
    pub plan: TilePlan,
    pub prefetcher: Prefetcher,
    /// Whether anything has been put out of date since the other layers of a stack were told.
    pub has_changed: bool,
    /// Whether none of the layer shows on the screen, for the layers over it or because it is hidden.
    pub is_unseen: bool,
    /// The least quality that the scene took for complete, while the scene is up to date.
    scene_quality: Option<Quality>,
    is_plan_stale: bool,
}

impl Planner {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            scene: Scene::default(),
            plan: TilePlan::default(),
            prefetcher: Prefetcher::new(settings),
            has_changed: false,
            is_unseen: false,
            scene_quality: None,
            is_plan_stale: false,
        }
    }

    pub(crate) fn invalidate(&mut self, stale: Stale) {
        self.has_changed = true;
        if stale != Stale::Plan {
            self.scene_quality = None;
        }
        if stale != Stale::Scene {
            self.is_plan_stale = true;
        }
    }

    pub(crate) fn is_plan_stale(&self) -> bool {
        self.is_plan_stale
    }

    /// Notes the cells that a frame is about to show.
    pub(crate) fn show(&mut self, span: Span) {
        if span != self.scene.span {
            self.scene.span = span;
            self.invalidate(Stale::Scene);
        }
    }

    pub(super) fn update_scene(&mut self, source: &SourceState, tiers: &Tiers, cx: Context<'_>) {
        let min_quality = source.min_quality(cx.mode());
        if self.scene_quality == Some(min_quality) {
            return;
        }
        if cx.viewport.view().is_some() && source.has_known_grid() {
            self.scene.resolve(tiers.processing, |cell| Resolved::of(cell, tiers, min_quality));
        } else {
            self.scene.await_source(tiers.processing);
        }
        self.scene_quality = Some(min_quality);
    }

    pub(super) fn update_forecast(
        &mut self,
        source: &SourceState,
        link: &LinkEstimate,
        context: Context<'_>,
    ) {
        if self.prefetcher.update(source, link, context) {
            self.invalidate(Stale::Plan);
        }
    }

    /// Makes a new plan if the last is out of date, and says whether it did.
    pub(super) fn update_plan(
        &mut self,
        (source, is_shown): (&SourceState, bool),
        tiers: &Tiers,
        link: &LinkEstimate,
        requests: &mut Requests,
        context: Context<'_>,
    ) -> bool {
        self.update_forecast(source, link, context);
        let Some(target) = context.viewport.target else { return false };
        if !self.is_plan_stale {
            return false;
        }
        self.update_scene(source, tiers, context);
        let outlook = self.prefetcher.outlook(source, link, &tiers.encoded);
        self.plan.is_offline = context.allowance.mode == Mode::Offline;
        let may_show = |cell, purpose| {
            let lets_through = |above: &Layer| match above.veil(cell) {
                Veil::Clear => true,
                Veil::Unknown => purpose != Purpose::Screen && !above.tends_to_hide(),
                Veil::Opaque => false,
            };
            is_shown && context.above.iter().all(lets_through)
        };
        let has_screen = target.screen != Span::default();
        self.is_unseen =
            has_screen && !target.screen.tiles().any(|cell| may_show(cell, Purpose::Screen));
        let is_seen = |cell, purpose| source.has_known_grid() && may_show(cell, purpose);
        self.plan.make(target, outlook, &self.scene, tiers, &is_seen);
        self.add_requests(requests, source, tiers);
        self.is_plan_stale = false;
        true
    }

    /// Adds the head of the queue to a plan that has just been made.
    fn add_requests(&mut self, requests: &mut Requests, source: &SourceState, tiers: &Tiers) {
        let plan = &mut self.plan;
        let mut ranking = Ranking::after(plan.pressing().len());
        let mut active = Vec::new();
        for (priority, request) in requests.queued().take(MAX_ACTIVE) {
            let tile = tiers.tile_for(request);
            if request == Request::Pixels(tile) {
                if !plan.has_room_in_pool(tiers) {
                    break;
                }
                plan.decode(tile, tiers);
            }
            active.push(request);
            let source_tile = tiers.pyramid.source_of(tile);
            if source.has_known_grid() && tiers.pyramid.may_have(source_tile) {
                let is_urgent = priority == Priority::Urgent;
                let purpose = if is_urgent { Purpose::Urgent } else { Purpose::Requested };
                ranking.insert(&mut plan.wanted, priority, purpose.of(tile));
                plan.sources.insert(source_tile);
            }
        }
        requests.active = active;
    }
}
