//! When a rider counts as off the route, and as back on it.

/// A fix within this of the route is on it. One that is less sure of itself may be further, up to the most.
const RADIUS_M: f64 = 40.0;
const MAX_RADIUS_M: f64 = 100.0;
const ACCURACIES_IN_RADIUS: f64 = 1.5;

/// The way back is nearer, so that riding along the edge raises one alarm.
const RETURN_SHARE: f64 = 0.75;

/// How many fixes in a row it takes to leave and to return, and over how long at least.
const TO_LEAVE: (u32, u64) = (3, 5_000);
const TO_RETURN: (u32, u64) = (2, 1_000);

pub(super) fn radius_m(accuracy_m: Option<f64>) -> f64 {
    let wanted_m = accuracy_m.filter(|it| it.is_finite()).unwrap_or(0.0) * ACCURACIES_IN_RADIUS;
    wanted_m.clamp(RADIUS_M, MAX_RADIUS_M)
}

#[derive(Clone, Debug, Default)]
pub(super) struct OffRoute {
    pub is_off: bool,
    pub times: u32,
    /// How many fixes in a row have said otherwise, and when the first came.
    dissent: Option<(u32, u64)>,
}

impl OffRoute {
    /// Takes a fix's distance from the route as a share of its radius, or none for one beyond that.
    pub(super) fn note(&mut self, share_off: Option<f64>, now_ms: u64) {
        let limit = if self.is_off { RETURN_SHARE } else { 1.0 };
        if share_off.is_none_or(|share| share > limit) == self.is_off {
            self.dissent = None;
            return;
        }
        let (fixes, since_ms) = self.dissent.get_or_insert((0, now_ms));
        *fixes = fixes.saturating_add(1);
        let (min_fixes, min_ms) = if self.is_off { TO_RETURN } else { TO_LEAVE };
        if *fixes >= min_fixes && now_ms.saturating_sub(*since_ms) >= min_ms {
            self.is_off = !self.is_off;
            self.times += u32::from(self.is_off);
            self.dissent = None;
        }
    }
}
