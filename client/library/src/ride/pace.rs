//! How fast a rider goes, and how far.

use crate::LatLon;
use crate::position::{Fix, STILL_M_PER_S};

/// A receiver gives several sentences for each second, and some give ten fixes.
pub(super) const MIN_GAP_MS: u64 = 900;

/// After a longer gap, a speed says nothing of the way that was ridden.
const MAX_GAP_S: f64 = 15.0;

/// The usual speed is that of about this much riding.
const USUAL_SPAN_S: f64 = 1200.0;

/// The speeds from which the view is one more level out: 9, 30, 60 and 110 km/h.
const ZOOM_SPEEDS_M_PER_S: [f64; 4] = [2.5, 8.3, 16.7, 30.0];

/// The zoom changes only for a speed that is this much past one of those, for this long.
const ZOOM_MARGIN: f64 = 1.1;
const ZOOM_DELAY_MS: u64 = 8_000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    /// It is zero at a stop, and unknown with no fix.
    pub m_per_s: Option<f64>,
    pub ridden_m: f64,
    last: Option<(LatLon, u64)>,
    /// Of the riding so far, of which the older counts for less.
    moving_m: f64,
    moving_s: f64,
    /// How many of the zoom's speeds have been passed.
    zoom_steps: Option<usize>,
    /// Since when the speed has called for another zoom.
    other_zoom_since_ms: Option<u64>,
}

impl Pace {
    pub(super) fn note(&mut self, fix: &Fix, has_moved: bool, now_ms: u64) {
        if fix.is_old {
            self.m_per_s = None;
            return;
        }
        let given = fix.speed_m_per_s.filter(|speed| speed.is_finite());
        self.m_per_s = given.or(self.m_per_s);
        let (from, then_ms) = *self.last.get_or_insert((fix.at, now_ms));
        if now_ms >= then_ms + MIN_GAP_MS {
            self.last = Some((fix.at, now_ms));
            let (metres, seconds) = (from.distance_m(fix.at), (now_ms - then_ms) as f64 / 1000.0);
            let speed = *self.m_per_s.insert(given.unwrap_or(metres / seconds));
            if seconds > MAX_GAP_S {
                self.ridden_m += if has_moved { metres } else { 0.0 };
            } else if speed >= STILL_M_PER_S {
                // Noise adds to the sum of the steps, and not to that of the speeds.
                self.ride_on(speed * seconds, seconds);
            }
        }
        match self.m_per_s {
            Some(speed @ STILL_M_PER_S..) => self.follow_with_zoom(speed, now_ms),
            stopped => {
                self.m_per_s = stopped.and(Some(0.0));
                self.other_zoom_since_ms = None;
            }
        }
    }

    fn ride_on(&mut self, metres: f64, seconds: f64) {
        let kept = 1.0 - seconds / USUAL_SPAN_S;
        self.ridden_m += metres;
        self.moving_m = self.moving_m * kept + metres;
        self.moving_s = self.moving_s * kept + seconds;
    }

    fn follow_with_zoom(&mut self, speed: f64, now_ms: u64) {
        let steps_at = |speed: f64| ZOOM_SPEEDS_M_PER_S.partition_point(|&it| it <= speed);
        // Every ride starts slowly, which is no reason to zoom in.
        let steps = *self.zoom_steps.get_or_insert(steps_at(speed).max(1));
        let wanted = steps.clamp(steps_at(speed / ZOOM_MARGIN), steps_at(speed * ZOOM_MARGIN));
        if wanted == steps {
            self.other_zoom_since_ms = None;
        } else if now_ms >= *self.other_zoom_since_ms.get_or_insert(now_ms) + ZOOM_DELAY_MS {
            (self.zoom_steps, self.other_zoom_since_ms) = (Some(wanted), None);
        }
    }

    /// The speed while moving, from which an arrival is reckoned.
    pub(super) fn usual_m_per_s(&self) -> Option<f64> {
        let average = (self.moving_s > 0.0).then(|| self.moving_m / self.moving_s);
        average.or(self.m_per_s.filter(|&speed| speed > 0.0))
    }

    /// How many levels the view is closer than at a cyclist's speed.
    pub(super) fn zoom_levels(&self) -> f64 {
        1.0 - self.zoom_steps.unwrap_or(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pace after each of some stretches, which are seconds at a speed.
    fn after<const N: usize>(stretches: [(u64, f64); N], gives_speed: bool) -> [Pace; N] {
        let (mut pace, mut now_ms, mut lat) = (Pace::default(), 0, 0.0);
        stretches.map(|(seconds, speed)| {
            for _ in 0..seconds {
                (now_ms, lat) = (now_ms + 1000, lat + speed / 111_195.0);
                let speed_m_per_s = gives_speed.then_some(speed);
                pace.note(&Fix { speed_m_per_s, ..Fix::new(LatLon::new(lat, 0.0)) }, true, now_ms);
            }
            pace
        })
    }

    #[test]
    fn a_stop_counts_for_neither_the_distance_nor_the_usual_speed() {
        for gives_speed in [true, false] {
            let [_, stopped] = after([(101, 6.0), (600, 0.2)], gives_speed);
            assert_eq!((stopped.m_per_s, stopped.ridden_m.round()), (Some(0.0), 600.0));
            assert!((stopped.usual_m_per_s().unwrap() - 6.0).abs() < 0.01);
        }
    }

    #[test]
    fn the_zoom_follows_a_speed_that_lasts_and_stays_at_a_stop() {
        let stretches = [(20, 5.0), (5, 12.0), (20, 8.6), (20, 12.0), (60, 0.0), (20, 1.4)];
        assert_eq!(after(stretches, true).map(|it| it.zoom_levels()), [0., 0., 0., -1., -1., 1.]);
    }
}
