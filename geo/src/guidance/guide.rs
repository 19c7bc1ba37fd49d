//! One ride along one route.

use pocketmap_tile::LatLon;

use super::off_route::{OffRoute, radius_m};
use super::tracker::Tracker;
use super::turn::{Bend, Check};
use super::{Route, Turn};

/// With this little left, the rider has arrived, and may go anywhere.
const ARRIVAL_M: f64 = 25.0;

/// A turn stays the next until this far after it.
const PASSED_M: f64 = 10.0;

/// A turn is announced this long before it, and at least this far.
const WARNING_S: f64 = 8.0;
const MIN_WARNING_M: f64 = 40.0;

/// A first fix further than this from where a ride was broken off starts another.
const MAX_RESUMED_M: f64 = 2_000.0;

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
    /// Whether the rider has come to its end.
    pub has_arrived: bool,
}

/// The nearest point of a route that has been left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WayBack {
    /// Where it is.
    pub to: LatLon,
    /// How far it is in a straight line.
    pub distance_m: f64,
}

/// What is worth a sound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Alert {
    /// A turn is some eight seconds ahead.
    Turn(Turn),
    /// The rider has left the route.
    OffRoute(WayBack),
}

/// Keeps a rider's place on a route.
#[derive(Clone, Debug)]
pub struct Guide {
    pub(super) route: Route,
    tracker: Tracker,
    off_route: OffRoute,
    way_back: Option<WayBack>,
    has_had_fix: bool,
    has_been_on_route: bool,
    announced_bend: Option<usize>,
    announced_departures: u32,
}

impl Guide {
    /// The ride may start anywhere. Where the route passes that place twice, it is the first time,
    /// until the rider goes the other way.
    pub fn new(route: Route) -> Self {
        Self::resume(route, 0.0)
    }

    /// Goes on with a ride of which some distance is done, unless the first fix is far from there.
    pub fn resume(route: Route, done_m: f64) -> Self {
        Self {
            tracker: Tracker::new(&route.line, route.line.at_done(done_m).along_m),
            route,
            off_route: OffRoute::default(),
            way_back: None,
            has_had_fix: false,
            has_been_on_route: false,
            announced_bend: None,
            announced_departures: 0,
        }
    }

    /// The route.
    pub fn route(&self) -> &Route {
        &self.route
    }

    /// Takes a fix, and how far off that may be. One that is not on the Earth is passed over.
    pub fn advance(&mut self, fix: LatLon, accuracy_m: Option<f64>, now_ms: u64) {
        if fix.checked().is_err() {
            return;
        }
        let line = &self.route.line;
        if !self.has_had_fix && line.at(self.tracker.along_m()).at.distance_m(fix) > MAX_RESUMED_M {
            self.tracker = Tracker::new(line, 0.0);
        }
        self.has_had_fix = true;

        let radius_m = radius_m(accuracy_m);
        let off_m = self.tracker.advance(line, fix, radius_m, now_ms);
        self.has_been_on_route |= off_m.is_some();
        let share_off = if self.has_arrived() { Some(0.0) } else { off_m.map(|it| it / radius_m) };
        self.off_route.note(share_off, now_ms);
        self.way_back = self.off_route.is_off.then(|| {
            let to = line.nearest(fix);
            WayBack { to, distance_m: to.distance_m(fix) }
        });
    }

    /// How far the rider has come, as of the last fix.
    pub fn progress(&self) -> Progress {
        let done_m = self.route.line.at(self.tracker.along_m()).done_m;
        Progress {
            done_m,
            left_m: self.route.length_m() - done_m,
            next_turn: self.next_bend().map(|index| self.turn_at(&self.route.bends[index])),
            way_back: self.way_back,
            times_off_route: self.off_route.times,
            has_arrived: self.has_arrived(),
        }
    }

    /// Gives each turn and each departure from the route once. Ask after each fix.
    pub fn take_alert(&mut self, speed_m_per_s: f64) -> Option<Alert> {
        if let Some(way_back) = self.way_back {
            let is_new = self.announced_departures != self.off_route.times;
            self.announced_departures = self.off_route.times;
            return is_new.then_some(Alert::OffRoute(way_back));
        }
        let index = self.next_bend().filter(|&index| Some(index) != self.announced_bend)?;
        let turn = self.turn_at(&self.route.bends[index]);
        if !self.has_been_on_route || turn.distance_m > MIN_WARNING_M.max(speed_m_per_s * WARNING_S)
        {
            return None;
        }
        self.announced_bend = Some(index);
        Some(Alert::Turn(turn))
    }

    fn has_arrived(&self) -> bool {
        self.has_been_on_route
            && self.route.line.end().along_m - self.tracker.passed_m() <= ARRIVAL_M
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
