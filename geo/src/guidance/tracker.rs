//! The rider's place on a route, where the nearest point is often the wrong one.
//!
//! This is map matching by the Viterbi method. Each pass of the route near a fix is a candidate. Its
//! cost is that of the cheapest way to it from the candidates of the fix before, and the cheapest is
//! believed. Riding on costs nothing, and each metre backwards or skipped costs one. Noise then costs
//! both directions of an out-and-back road alike, and only real movement tells them apart.
//!
//! Only the route around the candidates is searched, so a fix costs the same on any route. All of it
//! is searched only in doubt: when the rider has left that stretch, or rides it backwards.

use alloc::vec;
use alloc::vec::Vec;

use pocketmap_tile::LatLon;

use super::line::{Pass, Polyline};

const MAX_CANDIDATES: usize = 8;

/// How far before and after a candidate the route is searched.
const WINDOW_M: f64 = 120.0;

/// A rider who is this far behind the farthest place is going backwards. It is five times a usual error.
const BACKWARDS_M: f64 = 40.0;

/// Between two fixes the route may be this much longer than the straight line, and after the first
/// second so much more for each.
const SLACK_M: f64 = 5.0;
const UNSEEN_M_PER_S: f64 = 10.0;

/// A jump costs from once to twice this. It is half of the way there at the distance below.
const JUMP_COST: f64 = 40.0;
const MIDDLING_JUMP_M: f64 = 2_000.0;

/// A jump back counts as one this many times as long.
const BACKWARD_JUMP_FACTOR: f64 = 3.0;

/// Each metre between a fix and the route costs this for each second. It is low, since a receiver may
/// be off to one side for minutes.
const OFF_COST: f64 = 0.1;

/// A place that no fix is near costs this for each second, and gives way to any other after that long.
const MISS_COST: f64 = 15.0;
const MAX_MISS_MS: u64 = 10_000;

#[derive(Clone, Copy, Debug)]
struct Candidate {
    along_m: f64,
    cost: f64,
    /// The last fix that was near it, and when that came.
    fix: LatLon,
    fix_ms: Option<u64>,
}

impl Candidate {
    /// How far along the route the rider may have come by another fix, with nothing skipped.
    fn reach_m(&self, fix: LatLon, now_ms: u64) -> f64 {
        let unseen_ms = self.fix_ms.map_or(0, |then_ms| now_ms.saturating_sub(then_ms + 1000));
        self.fix.distance_m(fix) + SLACK_M + UNSEEN_M_PER_S * unseen_ms as f64 / 1000.0
    }
}

/// The cost of moving along the route by some distance, of which `reach_m` is likely.
fn cost_of_move(moved_m: f64, reach_m: f64) -> f64 {
    let (odd_cost, jump_m) = if moved_m < 0.0 {
        (-moved_m, -moved_m * BACKWARD_JUMP_FACTOR)
    } else {
        ((moved_m - reach_m).max(0.0), moved_m)
    };
    // After a long time unseen much is in reach, and of that the nearest is the likeliest.
    let distance_cost =
        if jump_m > WINDOW_M { JUMP_COST * jump_m / (jump_m + MIDDLING_JUMP_M) } else { 0.0 };
    odd_cost.min(JUMP_COST) + distance_cost
}

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    /// The cheapest first, at a cost of zero. There is always one.
    candidates: Vec<Candidate>,
    /// The farthest that the rider has been lately.
    farthest_m: f64,
    last_ms: Option<u64>,
}

impl Tracker {
    /// One that expects the rider at a place along a line.
    pub(super) fn new(line: &Polyline, along_m: f64) -> Self {
        let candidate = Candidate { along_m, cost: 0.0, fix: line.at(along_m).at, fix_ms: None };
        Self { candidates: vec![candidate], farthest_m: along_m, last_ms: None }
    }

    pub(super) fn along_m(&self) -> f64 {
        self.candidates[0].along_m
    }

    /// The same, but it does not fall back with a little noise.
    pub(super) fn passed_m(&self) -> f64 {
        self.farthest_m.min(self.along_m() + BACKWARDS_M / 2.0)
    }

    /// Takes a fix, and gives how far it is from the route, if that is within `radius_m`.
    pub(super) fn advance(
        &mut self,
        line: &Polyline,
        fix: LatLon,
        radius_m: f64,
        now_ms: u64,
    ) -> Option<f64> {
        let gap_ms =
            self.last_ms.replace(now_ms).map_or(1000, |then_ms| now_ms.saturating_sub(then_ms));
        let (best, seconds) = (self.candidates[0], gap_ms.min(1000) as f64 / 1000.0);
        let before: Vec<_> =
            self.candidates.iter().map(|it| (*it, it.reach_m(fix, now_ms))).collect();
        let (mut next, mut min_off_m) = (Vec::with_capacity(MAX_CANDIDATES + 1), None::<f64>);
        let mut consider = |Pass { along_m, off_m }| {
            let ways = before
                .iter()
                .map(|(it, reach_m)| it.cost + cost_of_move(along_m - it.along_m, *reach_m));
            let cost = ways.fold(f64::INFINITY, f64::min) + OFF_COST * off_m * seconds;
            keep_cheapest(&mut next, Candidate { along_m, cost, fix, fix_ms: Some(now_ms) });
            min_off_m = Some(min_off_m.map_or(off_m, |min_m| min_m.min(off_m)));
        };

        // Out of doubt, every candidate lies within a window of the best.
        let stretch_m = best.along_m - 2.0 * WINDOW_M..=best.along_m + 2.0 * WINDOW_M;
        let mut is_near_best = false;
        line.passes(fix, radius_m, stretch_m, &mut |pass| {
            is_near_best |= (pass.along_m - best.along_m).abs() <= WINDOW_M;
            consider(pass);
        });
        let is_in_doubt = !is_near_best || best.along_m < self.farthest_m - BACKWARDS_M;
        if is_in_doubt {
            line.passes(fix, radius_m, 0.0..=f64::INFINITY, &mut consider);
        }
        let is_recent =
            best.fix_ms.is_some_and(|then_ms| now_ms.saturating_sub(then_ms) <= MAX_MISS_MS);
        if next.is_empty() || !is_near_best && is_recent {
            keep_cheapest(&mut next, Candidate { cost: MISS_COST * seconds, ..best });
        }
        self.settle_on(next, is_in_doubt);
        min_off_m
    }

    fn settle_on(&mut self, mut candidates: Vec<Candidate>, is_in_doubt: bool) {
        let best = candidates[0];
        let has_jumped = (best.along_m - self.along_m()).abs() > WINDOW_M;
        self.farthest_m = match has_jumped {
            true => best.along_m,
            false => self.farthest_m.clamp(best.along_m, best.along_m + 2.0 * BACKWARDS_M),
        };
        candidates.retain(|it| is_in_doubt || (it.along_m - best.along_m).abs() <= WINDOW_M);
        for candidate in &mut candidates {
            candidate.cost -= best.cost;
        }
        self.candidates = candidates;
    }
}

fn keep_cheapest(candidates: &mut Vec<Candidate>, new: Candidate) {
    if candidates.iter().all(|it| it.along_m != new.along_m) {
        candidates.insert(candidates.partition_point(|it| it.cost <= new.cost), new);
        candidates.truncate(MAX_CANDIDATES);
    }
}
