//! The way from one view to a far one: up until both are in sight, across, and down.
//!
//! It is the path of van Wijk and Nuij, "Smooth and efficient zooming and panning" (2003), along
//! which the picture seems to move at one speed.

use libm::{asinh, cosh, exp2, fabs, hypot, log2, round, sinh};
use pocketmap_tile::Point;

use crate::View;

const MS_PER_STEP: f64 = 180.0;
const MIN_MS: f64 = 300.0;
const MAX_MS: f64 = 2_500.0;

/// The formulas divide by the distance, so it counts as at least this share of a screen.
const MIN_DISTANCE: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flight {
    /// How far the centre moves east and south, in worlds.
    offset: (f64, f64),
    zoom: f64,
    /// The paper's r₀ and r₁: the parameter of the path at its ends.
    ends: (f64, f64),
}

impl Flight {
    pub(crate) fn new(from: View, to: Point, zoom: f64) -> Self {
        let start = from.centre().project();
        let east = to.x - start.x;
        let offset = (east - round(east), to.y - start.y);
        // Lengths are in screens, as the first view has them.
        let side_px = f64::from(from.size().width.max(from.size().height).max(1));
        let distance = (hypot(offset.0, offset.1) * from.world_px() / side_px).max(MIN_DISTANCE);
        let width = exp2(from.zoom() - zoom);
        let (growth, span) = (width * width - 1.0, 4.0 * distance * distance);
        let ends = (
            -asinh((growth + span) / (4.0 * distance)),
            -asinh((growth - span) / (4.0 * width * distance)),
        );
        Self { offset, zoom, ends }
    }

    pub(crate) fn duration_ms(&self) -> u64 {
        (fabs(self.ends.1 - self.ends.0) * MS_PER_STEP).clamp(MIN_MS, MAX_MS) as u64
    }

    /// The view when a share of the way, from 0 to 1, is done.
    pub(crate) fn view_at(&self, from: View, done: f64) -> View {
        let (first, last) = self.ends;
        let now = first + (last - first) * done;
        let travelled = |at: f64| sinh(at - first) / cosh(at);
        let (share, zoom) = match done < 1.0 {
            true => (travelled(now) / travelled(last), from.zoom() + log2(cosh(now) / cosh(first))),
            false => (1.0, self.zoom),
        };
        let start = from.centre().project();
        let centre =
            Point { x: start.x + self.offset.0 * share, y: start.y + self.offset.1 * share };
        from.zoomed(zoom, (0.0, 0.0)).centred(centre)
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::LatLon;
    use pocketmap_tile::pixel::Size;

    use super::*;

    #[test]
    fn a_flight_rises_goes_the_short_way_and_lands_without_a_jump() {
        let from = View::new(LatLon::new(0.0, 170.0), 15.0, Size::new(320, 240));
        for (to, zoom, top) in [(-170.0, 12.0, 6.0), (170.0, 17.0, 16.1), (170.0, 15.0, 15.1)] {
            let flight = Flight::new(from, LatLon::new(0.0, to).project(), zoom);
            let [start, middle, late, end] =
                [0.0, 0.5, 0.9999, 1.0].map(|it| flight.view_at(from, it));
            assert_eq!((start.zoom(), end.zoom(), round(end.centre().lon)), (15.0, zoom, to));
            assert!(middle.zoom() < top && fabs(middle.centre().lon) >= 169.9, "{middle:?}");
            assert!(
                fabs(late.zoom() - zoom) < 0.01 && fabs(late.offset_to(end).0) < 1.0,
                "{late:?}"
            );
        }
    }
}
