//! From fixes as they come to the position that is marked, which neither spins nor creeps at a stop.

use pocketmap_geo::guidance::course_degrees;

use super::{Fix, STILL_M_PER_S};
use crate::LatLon;

/// Slower than this, a receiver's course is noise, and the last one is kept.
const MIN_COURSE_M_PER_S: f64 = 0.7;

/// Where a receiver gives no course, it is taken from two fixes this far apart, or their accuracy.
const MIN_BASE_M: f64 = 10.0;

/// The fixes of a receiver that stands still wander about this far.
const WANDERING_M: f64 = 30.0;

#[derive(Default)]
pub(super) struct Steadier {
    marked: Option<Fix>,
    /// Where the course was last known.
    course_from: Option<LatLon>,
}

impl Steadier {
    pub(super) fn marked(&self) -> Option<Fix> {
        self.marked
    }

    /// Whether a fix says no more than that the receiver is still where it is marked.
    pub(super) fn is_same_stop(&self, fix: &Fix) -> bool {
        let is_still = |fix: &Fix| fix.speed_m_per_s.is_some_and(|speed| speed < STILL_M_PER_S);
        self.marked.is_some_and(|marked| match marked.is_old == fix.is_old {
            true if is_still(&marked) && is_still(fix) => {
                marked.at.distance_m(fix.at) < WANDERING_M
            }
            true => marked.at == fix.at && fix.speed_m_per_s.is_none(),
            false => false,
        })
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
