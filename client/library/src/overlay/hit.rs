//! Telling which feature lies at a position on the screen.

use pocketmap_tile::Point;

use super::locate::{self, Step};
use super::screen::Screen;
use super::{Overlay, Shape};

/// How far from its edge a finger may miss a marker or a line.
const SLACK_PX: f64 = 8.0;

/// The nearest marker, or else the nearest line, or else the smallest area. Each overlay comes with
/// a key, and counts only if `result` makes something of that and of the segment that was hit.
pub(super) fn best<'a, K, T>(
    overlays: impl Iterator<Item = (&'a Overlay, K)>,
    screen: &Screen,
    at: Point,
    result: impl Fn(K, usize) -> Option<T>,
) -> Option<T> {
    let density = f64::from(screen.view.density());
    let mut steps = Vec::new();
    let hits = overlays.filter_map(|(overlay, key)| {
        let reach = (f64::from(overlay.pen.width_px) / 2.0 + SLACK_PX) * density;
        let (kind, measure, segment) = match &overlay.shape {
            Shape::Marker(point) => {
                let (place, own) =
                    overlay.marker_extent(screen.place_nearest(*point), screen.view.density());
                let distance = (place.x - at.x).hypot(place.y - at.y);
                (distance <= own + SLACK_PX * density).then_some((0, distance, 0))?
            }
            Shape::Line(path) => {
                locate::line_steps(path, screen, &mut steps);
                let distance = |step: &&Step| step.distance_to(at);
                let nearest = steps.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
                (distance(&nearest) <= reach).then_some((1, distance(&nearest), nearest.segment))?
            }
            Shape::Area(rings) => {
                locate::ring_steps(rings, screen, &mut steps);
                let (low, high) =
                    rings.first().map(|outer| (outer.extent.low, outer.extent.high))?;
                locate::is_inside(&steps, at).then_some((
                    2,
                    (high.x - low.x) * (high.y - low.y),
                    0,
                ))?
            }
        };
        Some((kind, measure, result(key, segment)?))
    });
    // Of two that are alike, the later is drawn on top.
    let best = hits.reduce(|best, hit| if (hit.0, hit.1) <= (best.0, best.1) { hit } else { best });
    best.map(|(.., result)| result)
}
