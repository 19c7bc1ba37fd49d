//! How likely each tile is to be needed next.
//!
//! Three predictors give odds, and the highest counts: the user's habits, a slow steady
//! movement such as a GPS or a gentle drag makes, and a route that is being followed.

mod habits;
mod route;

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::RangeInclusive;

use hashbrown::HashMap;
use pocketmap_fetch::LinkEstimate;
use pocketmap_tile::{Bounds, LatLon, MAX_ZOOM, SourceInfo, TileId};

use self::habits::Habits;
pub use self::habits::Model;
use self::route::Route;
use crate::View;
use crate::grid::Span;

/// A move shorter than this is part of a steady movement, and no action of its own.
const CREEP_PX: f64 = 48.0;

/// A steady movement is looked ahead of for this many times the wait for a row of tiles.
const CREEP_WAITS: u64 = 4;

/// A steady movement is looked ahead of once it has gone this far since the last look.
const CREEP_LOOK_PX: f64 = 4.0;

/// Odds for a tile that a steady movement is heading for, and for one that a turn would show.
const AHEAD_ODDS: f32 = 0.9;
const TURN_ODDS: f32 = 0.6;

/// The most futures that are followed.
const MAX_FUTURES: usize = 64;

/// Where the source has tiles, and so where a user is likely to stay.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    bounds: Bounds,
    zooms: RangeInclusive<u8>,
}

impl Extent {
    pub(crate) fn of(info: Option<&SourceInfo>) -> Self {
        let Some(info) = info else { return Self { bounds: Bounds::WORLD, zooms: 0..=MAX_ZOOM } };
        let finest = if info.vector { MAX_ZOOM } else { info.zoom_of(info.max_level) };
        Self { bounds: info.bounds, zooms: info.zoom_of(info.min_level)..=finest }
    }

    fn holds(&self, view: View) -> bool {
        let under_centre = TileId::containing(view.centre().project(), view.grid().span.level);
        self.zooms.contains(&(view.zoom() as u8)) && self.bounds.touches(under_centre)
    }
}

/// One way that the next few actions may go.
#[derive(Clone, Copy, Debug)]
struct Future {
    view: View,
    before: Span,
    last: Option<habits::Action>,
    odds: f32,
    /// Whether it is one action away.
    is_next: bool,
}

#[derive(Debug)]
pub(crate) struct Forecast {
    /// Tiles that are off the screen, and the odds of each, the likeliest first.
    pub tiles: Vec<(TileId, f32)>,
    habits: Habits,
    route: Route,
    /// The view as of the last move that was noted, and when that was.
    seen: Option<(View, u64)>,
    /// Pixels a millisecond right and down, while the view moves slowly and steadily.
    creep: Option<(f64, f64)>,
    odds: HashMap<TileId, f32>,
    /// The odds of being needed two or more actions away, while they are being added up.
    later_odds: HashMap<TileId, f32>,
}

impl Forecast {
    pub(crate) fn new(model: Model) -> Self {
        Self {
            tiles: Vec::new(),
            habits: Habits::new(model),
            route: Route::default(),
            seen: None,
            creep: None,
            odds: HashMap::new(),
            later_odds: HashMap::new(),
        }
    }

    pub(crate) fn set_route(&mut self, route: &[LatLon]) {
        self.route = Route::new(route);
    }

    pub(crate) fn take_route_from(&mut self, other: &Self) {
        self.route = other.route.clone();
    }

    /// When the view last moved.
    pub(crate) fn moved_ms(&self) -> u64 {
        self.seen.map_or(0, |(_, moved_ms)| moved_ms)
    }

    pub(crate) fn is_creeping(&self) -> bool {
        self.creep.is_some()
    }

    /// Whether a view is far enough from the last one noted to be worth a new look ahead.
    pub(crate) fn is_news(&self, view: View) -> bool {
        self.seen.is_none_or(|(seen, _)| {
            let (dx, dy) = seen.offset_to(view);
            seen.zoom() != view.zoom() || libm::hypot(dx, dy) >= CREEP_LOOK_PX
        })
    }

    /// Learns from the move that brought the view to rest here.
    pub(crate) fn note_rest(&mut self, view: View, now_ms: u64) {
        let Some((from, then_ms)) = self.seen.replace((view, now_ms)) else { return };
        let ((dx, dy), took_ms) = (from.offset_to(view), now_ms.saturating_sub(then_ms).max(1));
        if from.zoom() == view.zoom() && libm::hypot(dx, dy) < CREEP_PX {
            self.creep = Some((dx / took_ms as f64, dy / took_ms as f64));
            self.habits.forget_last();
        } else {
            self.creep = None;
            self.habits.note(from, view, took_ms);
        }
    }

    /// Works out [`tiles`](Self::tiles). `push` is the speed of a drag or a held key, if one is going on.
    pub(crate) fn look_ahead(
        &mut self,
        view: View,
        push: Option<(f64, f64)>,
        link: &LinkEstimate,
        extent: &Extent,
    ) {
        self.odds.clear();
        let screen = view.grid().span;
        if push.is_none() && self.creep.is_none() {
            self.follow_habits(view, link, extent);
        }
        let speed = push.or(self.creep);
        if let Some(speed) = speed {
            self.follow_speed(view, speed, link.wait_ms(screen.columns as usize), push.is_none());
        }
        for (view, odds) in self.route.ahead(view, speed) {
            raise(&mut self.odds, view.grid().span, odds);
        }

        self.tiles.clear();
        let on_screen = |tile: TileId| tile.level() == screen.level && screen.overlaps(tile);
        self.tiles.extend(self.odds.iter().map(|(&tile, &odds)| (tile, odds)));
        self.tiles.retain(|&(tile, _)| !on_screen(tile));
        // The last bits of the odds are rounding, and decide nothing.
        self.tiles.sort_unstable_by_key(|&(tile, odds)| (Reverse(odds.to_bits() >> 8), tile.key()));
    }

    /// Follows the likeliest futures first. A tile two actions away can wait for the first of them
    /// unless the link is too slow to bring it in between, so it counts for that much less.
    fn follow_habits(&mut self, view: View, link: &LinkEstimate, extent: &Extent) {
        let screen = view.grid().span;
        let urgency = self.habits.urgency(link.wait_ms(self.habits.tiles_a_step(view)));
        let stays_inside = extent.holds(view);
        let mut futures = Vec::from([Future {
            view,
            before: screen,
            last: self.habits.last(),
            odds: 1.0,
            is_next: false,
        }]);
        for followed in 0..MAX_FUTURES {
            let likeliest =
                (0..futures.len()).max_by(|&a, &b| futures[a].odds.total_cmp(&futures[b].odds));
            let Some(future) = likeliest.map(|index| futures.swap_remove(index)) else { break };
            let span = future.view.grid().span;
            let is_new =
                |&tile: &TileId| span.level != future.before.level || !future.before.overlaps(tile);
            for tile in span.tiles().filter(is_new) {
                let sums = if future.is_next { &mut self.odds } else { &mut self.later_odds };
                let odds = sums.entry(tile).or_default();
                *odds = (*odds + future.odds).min(1.0);
            }
            let weight = future.odds * if followed == 0 { 1.0 } else { urgency };
            if weight <= 0.0 {
                continue;
            }
            let next =
                self.habits.next(future.view, future.last, |it| !stays_inside || extent.holds(it));
            futures.extend(next.map(|(last, view, odds)| Future {
                view,
                before: span,
                last: Some(last),
                odds: odds * weight,
                is_next: followed == 0,
            }));
        }
        for (tile, later) in self.later_odds.drain() {
            let odds = self.odds.entry(tile).or_default();
            *odds = odds.max(later);
        }
    }

    fn follow_speed(&mut self, view: View, (vx, vy): (f64, f64), wait_ms: u64, may_turn: bool) {
        let size = view.size();
        let reach_px = libm::hypot(vx, vy) * (CREEP_WAITS * wait_ms) as f64;
        let max_px = f64::from(size.width.min(size.height));
        // A drag so fast that its tiles would be gone before they came is left to the planner.
        let is_too_fast = !may_turn && reach_px > max_px * CREEP_WAITS as f64 / 2.0;
        if reach_px == 0.0 || is_too_fast {
            return;
        }
        let reach_px = (reach_px + 2.0 * CREEP_PX.min(reach_px.max(CREEP_LOOK_PX))).min(max_px);
        let scale = reach_px / libm::hypot(vx, vy);
        for (share, odds) in [(0.5, AHEAD_ODDS), (1.0, AHEAD_ODDS - 0.1)] {
            let ahead = view.panned(vx * scale * share, vy * scale * share);
            raise(&mut self.odds, ahead.grid().span, odds);
        }
        if may_turn {
            raise(&mut self.odds, view.grown(reach_px.min(CREEP_PX) as u32).grid().span, TURN_ODDS);
        }
    }
}

fn raise(all: &mut HashMap<TileId, f32>, span: Span, odds: f32) {
    for tile in span.tiles() {
        let known = all.entry(tile).or_default();
        *known = known.max(odds);
    }
}
