//! From fixes as they come to the position that is marked, which neither spins nor creeps at a stop.

use pocketmap_geo::guidance::course_degrees;

use super::{Fix, STILL_M_PER_S};
use crate::LatLon;

/// Slower than this, a receiver's course is noise, and the last one is kept.
const MIN_COURSE_M_PER_S: f64 = 0.7;

/// Where a receiver gives no course, it is taken from two fixes this far apart, or their accuracy.
const MIN_BASE_M: f64 = 10.0;

/// The fixes of a receiver that stands still wander about this far, and its speed up to this.
const WANDERING_M: f64 = 30.0;
const WANDERING_M_PER_S: f64 = 1.5;

/// Where the speed leaves it in doubt, a stop ends this far away. With no speed, one starts after this
/// long as near to one place.
const STOP_M: f64 = 10.0;
const STOP_MS: u64 = 12_000;

#[derive(Default)]
pub(super) struct Steadier {
    marked: Option<Fix>,
    /// Where the course was last known.
    course_from: Option<LatLon>,
    is_stopped: bool,
    /// A place that the fixes have been near, and since when.
    lingering: Option<(LatLon, u64)>,
}

impl Steadier {
    pub(super) fn marked(&self) -> Option<Fix> {
        self.marked
    }

    /// Gives back a fix that says no more than that the receiver is still where it is marked. At a stop
    /// its speed is zero.
    pub(super) fn hold(&mut self, fix: Fix, now_ms: u64) -> Option<Fix> {
        let marked = self.marked.filter(|marked| marked.is_old == fix.is_old);
        let off_m = marked.map_or(f64::INFINITY, |marked| marked.at.distance_m(fix.at));
        let reach_m = match fix.speed_m_per_s {
            Some(..STILL_M_PER_S) => WANDERING_M,
            Some(..WANDERING_M_PER_S) | None => STOP_M,
            Some(_) => 0.0,
        };
        if self.is_stopped && off_m < reach_m {
            return Some(Fix { speed_m_per_s: Some(0.0), ..fix });
        }
        self.lingering.take_if(|(at, _)| at.distance_m(fix.at) >= STOP_M || self.is_stopped);
        let (_, since_ms) = *self.lingering.get_or_insert((fix.at, now_ms));
        self.is_stopped =
            fix.speed_m_per_s.map_or(now_ms >= since_ms + STOP_MS, |it| it < STILL_M_PER_S);
        Some(fix).filter(|_| off_m == 0.0 && fix.speed_m_per_s.is_none())
    }

    pub(super) fn mark(&mut self, fix: Option<Fix>) {
        let last_course = self.marked.and_then(|last| last.course_degrees);
        self.marked = fix.filter(|fix| fix.at.lat.is_finite() && fix.at.lon.is_finite());
        let Some(fix) = &mut self.marked else { return };
        let from = *self.course_from.get_or_insert(fix.at);
        if from.distance_m(fix.at) >= fix.accuracy_m.unwrap_or(0.0).max(MIN_BASE_M) {
            fix.course_degrees.get_or_insert(course_degrees(from, fix.at));
        }
        if fix.course_degrees.is_some() {
            self.course_from = Some(fix.at);
        }
        let is_moving = fix.speed_m_per_s.is_none_or(|speed| speed >= MIN_COURSE_M_PER_S);
        if !is_moving || fix.course_degrees.is_none() {
            fix.course_degrees = last_course;
        }
    }
}
