//! How a rider has really moved along a route: far enough to have arrived, or the wrong way.

/// With this little left, the rider has arrived, having ridden at least this share of the route. One
/// who only passes its end has not.
const ARRIVAL_M: f64 = 25.0;
const ARRIVAL_SHARE: f64 = 0.25;

/// A rider who has arrived, and then rides this much of the route, is on another lap.
const NEW_LAP_M: f64 = 250.0;

/// Noise takes a fix up to this far behind the farthest.
const DOUBT_M: f64 = 35.0;

/// A rider who turns back on an out-and-back road is found to be on its way back well before this.
const WRONG_WAY_M: f64 = 150.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Travel {
    pub has_arrived: bool,
    pub is_wrong_way: bool,
    /// Since the start, or since the arrival.
    ridden_m: f64,
    /// How far the rider is behind the farthest place.
    behind_m: f64,
}

impl Travel {
    pub(super) fn after(ridden_m: f64) -> Self {
        Self { ridden_m, ..Self::default() }
    }

    /// Takes a move along the route, which counts for no more than the `straight_m` between its fixes.
    pub(super) fn note_move(&mut self, along_m: f64, straight_m: f64) {
        let moved_m = along_m.clamp(-straight_m, straight_m);
        self.ridden_m = (self.ridden_m + moved_m).max(0.0);
        let is_other_pass = (along_m - moved_m).abs() > WRONG_WAY_M;
        self.behind_m =
            if is_other_pass { 0.0 } else { (self.behind_m - moved_m).clamp(0.0, WRONG_WAY_M) };
        self.has_arrived &= self.ridden_m < NEW_LAP_M;
        if self.is_wrong_way && self.behind_m < WRONG_WAY_M - 2.0 * DOUBT_M {
            (self.is_wrong_way, self.behind_m) = (false, 0.0);
        }
        self.is_wrong_way |= self.behind_m == WRONG_WAY_M && !self.has_arrived;
    }

    pub(super) fn note_place(&mut self, left_m: f64, length_m: f64) {
        if left_m <= ARRIVAL_M && self.ridden_m >= ARRIVAL_SHARE * length_m {
            *self = Self { has_arrived: true, ..Self::default() };
        }
    }

    /// Whether the turns ahead on the route are the rider's.
    pub(super) fn is_onward(&self) -> bool {
        !self.has_arrived && self.behind_m <= DOUBT_M
    }
}
