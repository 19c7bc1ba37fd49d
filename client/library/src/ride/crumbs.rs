//! The breadcrumb of a recording, in bounded memory.

use std::sync::Arc;

use pocketmap_tile::Point;

use crate::LatLon;

const FIRST_GAP_M: f64 = 8.0;

/// At this many, every other is dropped and the gap is doubled.
const MAX_CRUMBS: usize = 8192;

#[derive(Debug, Default)]
pub(super) struct Crumbs {
    pub points: Arc<Vec<Point>>,
    last: Option<LatLon>,
    halvings: i32,
}

impl Crumbs {
    pub(super) fn add(&mut self, at: LatLon) {
        let gap_m = FIRST_GAP_M * 2f64.powi(self.halvings);
        if self.last.is_some_and(|last| last.distance_m(at) < gap_m) {
            return;
        }
        self.last = Some(at);
        if self.points.len() == MAX_CRUMBS {
            self.points = Arc::new(self.points.iter().copied().step_by(2).collect());
            self.halvings += 1;
        }
        Arc::make_mut(&mut self.points).push(at.project());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_ride_keeps_its_start_and_its_end_in_bounded_memory() {
        let mut crumbs = Crumbs::default();
        (0..=200_000).for_each(|step| crumbs.add(LatLon::new(0.0, f64::from(step) * 1e-4)));
        let lons: Vec<_> = crumbs.points.iter().map(|it| it.unproject().lon).collect();
        assert!((MAX_CRUMBS / 2..=MAX_CRUMBS).contains(&lons.len()));
        assert!(lons[0].abs() < 1e-9 && lons[lons.len() - 1] > 19.99);
    }
}
