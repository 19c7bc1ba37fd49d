//! One ride along one route.

use pocketmap_tile::LatLon;

use super::off_route::{OffRoute, radius_m};
use super::tracker::Tracker;
use super::travel::Travel;
use super::turn::{Bend, Check};
use super::way_back::Clearing;
use super::{Route, Turn, WayBack};

/// A turn stays the next until this far after it.
const PASSED_M: f64 = 10.0;

/// A turn is announced this long before it, and at least this far.
const WARNING_S: f64 = 8.0;
const MIN_WARNING_M: f64 = 40.0;

/// Fixes that are further than this from where a ride was broken off, for this long, start another. A
/// receiver's first may be far out.
const MAX_RESUMED_M: f64 = 2_000.0;
const RESUMING_MS: u64 = 5_000;

/// How far a rider has come.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// From the start of the route. Off the route, this and the rest are as they were on leaving it.
    pub done_m: f64,
    /// To its end.
    pub left_m: f64,
    /// There is none on the last stretch.
    pub next_turn: Option<Turn>,
    /// There is one while the rider is off the route.
    pub way_back: Option<WayBack>,
    /// How often the rider has left it.
    pub times_off_route: u32,
    /// Whether the rider is going along it towards its start.
    pub is_wrong_way: bool,
    /// Whether the rider has ridden to its end, and may now go anywhere.
    pub has_arrived: bool,
}

/// What is worth a sound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Alert {
    /// A turn is some eight seconds ahead.
    Turn(Turn),
    /// The rider has left the route.
    OffRoute(WayBack),
    /// The rider has gone 150 m the wrong way along it.
    WrongWay,
}

/// Keeps a rider's place on a route.
#[derive(Clone, Debug)]
pub struct Guide {
    pub(super) route: Route,
    tracker: Tracker,
    off_route: OffRoute,
    way_back: Option<WayBack>,
    clearing: Option<Clearing>,
    travel: Travel,
    /// When the first fix came, and the last that was on the route.
    first_ms: Option<u64>,
    last_on_route: Option<LatLon>,
    is_resuming: bool,
    announced_bend: Option<usize>,
    announced_departures: u32,
    has_announced_wrong_way: bool,
}

impl Guide {
    /// The ride may start anywhere. Where the route passes that place twice, it is the first time,
    /// until the rider goes the other way.
    pub fn new(route: Route) -> Self {
        Self::resume(route, 0.0)
    }

    /// Goes on with a ride of which some distance is done, unless the first fixes are far from there.
    pub fn resume(route: Route, done_m: f64) -> Self {
        let along_m = route.line.at_done(done_m).along_m;
        Self {
            tracker: Tracker::new(&route.line, along_m),
            route,
            off_route: OffRoute::default(),
            way_back: None,
            clearing: None,
            travel: Travel::after(along_m),
            first_ms: None,
            last_on_route: None,
            is_resuming: along_m > 0.0,
            announced_bend: None,
            announced_departures: 0,
            has_announced_wrong_way: false,
        }
    }

    /// The route.
    pub fn route(&self) -> &Route {
        &self.route
    }

    /// Takes a fix, and how far off that may be. One that is not on the Earth is passed over.
    pub fn advance(&mut self, fix: LatLon, accuracy_m: Option<f64>, now_ms: u64) {
        if fix.checked().is_err() || self.is_resuming && !self.end_resuming(fix, now_ms) {
            return;
        }
        let radius_m = radius_m(accuracy_m);
        self.clearing = self.clearing.filter(|clearing| clearing.holds(fix, radius_m));
        let off_m = if self.clearing.is_some() { None } else { self.track(fix, radius_m, now_ms) };
        let share_off =
            if self.travel.has_arrived { Some(0.0) } else { off_m.map(|it| it / radius_m) };
        self.off_route.note(share_off, now_ms);

        let (line, left_at_m) = (&self.route.line, self.tracker.along_m());
        self.way_back = self.off_route.is_off.then(|| {
            self.clearing
                .get_or_insert_with(|| Clearing::around(fix, line, left_at_m))
                .way_back(fix, line)
        });
    }

    /// Says whether it is now known if the ride goes on.
    fn end_resuming(&mut self, fix: LatLon, now_ms: u64) -> bool {
        let line = &self.route.line;
        if line.at(self.tracker.along_m()).at.distance_m(fix) > MAX_RESUMED_M {
            if now_ms < *self.first_ms.get_or_insert(now_ms) + RESUMING_MS {
                return false;
            }
            (self.tracker, self.travel) = (Tracker::new(line, 0.0), Travel::default());
        }
        self.is_resuming = false;
        true
    }

    /// Gives how far a fix is from the route, if that is within a radius.
    fn track(&mut self, fix: LatLon, radius_m: f64, now_ms: u64) -> Option<f64> {
        let (line, before_m) = (&self.route.line, self.tracker.along_m());
        let off_m = self.tracker.advance(line, fix, radius_m, now_ms)?;
        let (straight_m, length_m) =
            (self.last_on_route.replace(fix).map(|it| it.distance_m(fix)), line.end().along_m);
        self.travel.note_move(self.tracker.along_m() - before_m, straight_m.unwrap_or(0.0));
        self.travel.note_place(length_m - self.tracker.along_m(), length_m);
        Some(off_m)
    }

    /// How far the rider has come, as of the last fix.
    pub fn progress(&self) -> Progress {
        let (line, Travel { has_arrived, is_wrong_way, .. }) = (&self.route.line, &self.travel);
        let done_m = if *has_arrived { line.end() } else { line.at(self.tracker.along_m()) }.done_m;
        let next_bend = self.next_bend().filter(|_| !has_arrived);
        Progress {
            done_m,
            left_m: self.route.length_m() - done_m,
            next_turn: next_bend.map(|index| self.turn_at(&self.route.bends[index])),
            way_back: self.way_back,
            times_off_route: self.off_route.times,
            is_wrong_way: *is_wrong_way && self.way_back.is_none(),
            has_arrived: *has_arrived,
        }
    }

    /// Gives each turn, and each time that the rider goes astray, once. Ask after each fix.
    pub fn take_alert(&mut self, speed_m_per_s: f64) -> Option<Alert> {
        if let Some(way_back) = self.way_back {
            let is_new = self.announced_departures != self.off_route.times;
            self.announced_departures = self.off_route.times;
            return is_new.then_some(Alert::OffRoute(way_back));
        }
        let was_announced =
            core::mem::replace(&mut self.has_announced_wrong_way, self.travel.is_wrong_way);
        if self.travel.is_wrong_way && !was_announced {
            return Some(Alert::WrongWay);
        }
        let index = self.next_bend().filter(|&index| Some(index) != self.announced_bend)?;
        let turn = self.turn_at(&self.route.bends[index]);
        let is_near = turn.distance_m <= MIN_WARNING_M.max(speed_m_per_s * WARNING_S);
        if !is_near || self.last_on_route.is_none() || !self.travel.is_onward() {
            return None;
        }
        self.announced_bend = Some(index);
        Some(Alert::Turn(turn))
    }

    /// The number of the first bend ahead that is not known to be a mere bend.
    pub(super) fn next_bend(&self) -> Option<usize> {
        let (bends, passed_m) = (&self.route.bends, self.tracker.passed_m() - PASSED_M);
        let first = bends.partition_point(|bend| bend.along_m < passed_m);
        (first..bends.len()).find(|&index| bends[index].check != Check::NoJunction)
    }

    fn turn_at(&self, bend: &Bend) -> Turn {
        let distance_m = (bend.along_m - self.tracker.along_m()).max(0.0);
        Turn { direction: bend.direction, distance_m, street: bend.street.clone() }
    }
}
