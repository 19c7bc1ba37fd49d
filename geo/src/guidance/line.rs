//! The line of a route, simplified, and where it passes a place.
//!
//! It has two measures. Where a recording stood still, it may wander hundreds of metres within a few.
//! The distance *done* counts those, so that it agrees with the file's length in any other program.
//! The distance *along* the simplified line does not, and is the one that matching and turns use.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use pocketmap_tile::{LatLon, Point, simplify};

use super::plane::{Offset, Plane, between};

/// Points are thinned to this spacing, and then simplified to within this tolerance.
const MIN_STEP_M: f64 = 5.0;
const TOLERANCE_M: f64 = 1.5;
const SIMPLIFIED_STRETCH: usize = 256;

/// A step whose two measures differ by this much keeps both of its ends.
const WANDERING_M: f64 = 5.0;

/// The search for the nearest place skips whatever cannot be nearer than this share of the best so far.
const WORTHWHILE_SHARE: f64 = 0.995;

#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub at: LatLon,
    pub along_m: f64,
    pub done_m: f64,
}

/// Where a line comes nearer to some place than it is just before and after.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pass {
    pub along_m: f64,
    pub off_m: f64,
}

/// It has two vertices or more. A leg has the number of the vertex that it starts at.
#[derive(Clone, Debug)]
pub(super) struct Polyline(Vec<Vertex>);

impl Polyline {
    /// There is none of places that go nowhere.
    pub(super) fn new(places: &mut dyn Iterator<Item = LatLon>) -> Option<Self> {
        let thinned = thin(places);
        let mut vertices: Vec<Vertex> = Vec::new();
        let plain_parts = thinned.chunk_by(|from, to| !has_wandered(from, to));
        for piece in plain_parts.flat_map(|it| it.chunks(SIMPLIFIED_STRETCH)) {
            let plane = Plane::around(piece[0].at);
            let in_metres = |vertex: Vertex| {
                let Offset(x, y) = plane.offset_of(vertex.at);
                Point { x, y }
            };
            simplify(piece, in_metres, TOLERANCE_M, SIMPLIFIED_STRETCH, |vertex| {
                let along_m =
                    vertices.last().map_or(0.0, |it| it.along_m + it.at.distance_m(vertex.at));
                vertices.push(Vertex { along_m, ..vertex });
            });
        }
        vertices.shrink_to_fit();
        (vertices.last()?.along_m > 0.0).then_some(Self(vertices))
    }

    pub(super) fn reverse(&mut self) {
        let end = self.end();
        self.0.reverse();
        for vertex in &mut self.0 {
            vertex.along_m = end.along_m - vertex.along_m;
            vertex.done_m = end.done_m - vertex.done_m;
        }
    }

    pub(super) fn vertices(&self) -> &[Vertex] {
        &self.0
    }

    pub(super) fn end(&self) -> Vertex {
        self.0[self.0.len() - 1]
    }

    /// The leg that holds a distance along it, or else the nearest.
    pub(super) fn leg_at(&self, along_m: f64) -> usize {
        self.leg_by(along_m, |vertex| vertex.along_m)
    }

    /// The point at a distance along it, or else the nearer end.
    pub(super) fn at(&self, along_m: f64) -> Vertex {
        self.point_by(along_m, |vertex| vertex.along_m)
    }

    pub(super) fn at_done(&self, done_m: f64) -> Vertex {
        self.point_by(done_m, |vertex| vertex.done_m)
    }

    fn leg_by(&self, metres: f64, measure: fn(&Vertex) -> f64) -> usize {
        self.0.partition_point(|vertex| measure(vertex) <= metres).clamp(1, self.0.len() - 1) - 1
    }

    fn point_by(&self, metres: f64, measure: fn(&Vertex) -> f64) -> Vertex {
        let leg = self.leg_by(metres, measure);
        let (from, to) = (measure(&self.0[leg]), measure(&self.0[leg + 1]));
        let share = (metres - from) / (to - from);
        self.on_leg(leg, if share > 0.0 { share.min(1.0) } else { 0.0 })
    }

    fn on_leg(&self, leg: usize, share: f64) -> Vertex {
        let (from, to) = (self.0[leg], self.0[leg + 1]);
        Vertex {
            at: between(from.at, to.at, share),
            along_m: from.along_m + share * (to.along_m - from.along_m),
            done_m: from.done_m + share * (to.done_m - from.done_m),
        }
    }

    /// The share of a leg that is nearest to a plane's origin, and how far off that is.
    fn approach(&self, leg: usize, plane: &Plane) -> (f64, f64) {
        let [from, to] = [leg, leg + 1].map(|end| plane.offset_of(self.0[end].at));
        Offset::default().nearest_on(from, to)
    }

    /// The next leg that may come within some radius of a place. From a vertex, the line has at least
    /// as far to go as the crow flies, so a search needs no index.
    fn next_leg_near(&self, leg: usize, place: LatLon, radius_m: f64) -> usize {
        let end = self.0[leg + 1];
        let earliest_m = end.along_m + end.at.distance_m(place) - radius_m;
        match self.0.get(leg + 2) {
            Some(next) if next.along_m < earliest_m => self.leg_at(earliest_m).max(leg + 1),
            _ => leg + 1,
        }
    }

    /// Gives, in order, each pass within some radius of a place, on the legs of a stretch.
    pub(super) fn passes(
        &self,
        place: LatLon,
        radius_m: f64,
        stretch_m: RangeInclusive<f64>,
        each: &mut dyn FnMut(Pass),
    ) {
        let (plane, legs) = (Plane::around(place), self.0.len() - 1);
        let mut leg = self.leg_at(*stretch_m.start());
        while leg < legs && self.0[leg].along_m <= *stretch_m.end() {
            let (share, off_m) = self.approach(leg, &plane);
            if off_m > radius_m {
                leg = self.next_leg_near(leg, place, radius_m);
                continue;
            }
            let is_pass = match share {
                0.0 => leg == 0,
                1.0 => leg + 1 == legs || self.approach(leg + 1, &plane).0 == 0.0,
                _ => true,
            };
            if is_pass {
                each(Pass { along_m: self.on_leg(leg, share).along_m, off_m });
            }
            leg += 1;
        }
    }

    /// The point that is nearest to a place, on the legs of a stretch, to within half a percent of the
    /// distance. A good guess at it lets most of the line be skipped.
    pub(super) fn nearest(
        &self,
        place: LatLon,
        stretch_m: RangeInclusive<f64>,
        guess_m: f64,
    ) -> Vertex {
        let (plane, mut leg) = (Plane::around(place), self.leg_at(*stretch_m.start()));
        let mut best = self.at(guess_m);
        let mut best_m = best.at.distance_m(place);
        while leg + 1 < self.0.len() && self.0[leg].along_m <= *stretch_m.end() {
            let point = self.on_leg(leg, self.approach(leg, &plane).0);
            let off_m = point.at.distance_m(place);
            if off_m < best_m {
                (best, best_m) = (point, off_m);
            }
            leg = self.next_leg_near(leg, place, best_m * WORTHWHILE_SHARE);
        }
        best
    }
}

/// The first and the last of some places, those between that are a step from the one before, and the
/// last of any that wander within a step.
fn thin(places: &mut dyn Iterator<Item = LatLon>) -> Vec<Vertex> {
    let (mut kept, mut latest) = (Vec::<Vertex>::new(), None::<Vertex>);
    let after = |kept: &[Vertex], at, done_m| {
        let along_m = kept.last().map_or(0.0, |last| last.along_m + last.at.distance_m(at));
        Vertex { at, along_m, done_m }
    };
    for at in places {
        let done_m = latest.map_or(0.0, |latest| latest.done_m + latest.at.distance_m(at));
        if kept.last().is_none_or(|last| last.at.distance_m(at) >= MIN_STEP_M) {
            let last = kept.last().copied();
            kept.extend(latest.filter(|it| last.is_some_and(|last| has_wandered(&last, it))));
            kept.push(after(&kept, at, done_m));
        }
        latest = Some(after(&kept, at, done_m));
    }
    let kept_m = kept.last().map_or(0.0, |last| last.done_m);
    kept.extend(latest.filter(|latest| latest.done_m > kept_m));
    kept
}

fn has_wandered(from: &Vertex, to: &Vertex) -> bool {
    (to.done_m - from.done_m) - (to.along_m - from.along_m) >= WANDERING_M
}
