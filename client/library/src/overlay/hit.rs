//! Telling which feature lies at a position on the screen.

use pocketmap_tile::Point;

use super::locate::{self, Step};
use super::screen::Screen;
use super::{Feature, Overlay, Shape};

/// How far from its edge a finger may miss a marker or a line.
const SLACK_PX: f64 = 8.0;

/// The nearest marker that says something, or else the nearest such line, or else the smallest such area.
pub(super) fn feature_at<'a>(
    overlays: impl Iterator<Item = &'a Overlay>,
    screen: &Screen,
    at: Point,
) -> Option<&'a Feature> {
    let density = f64::from(screen.view.density());
    let mut steps = Vec::new();
    let hits = overlays.filter(|overlay| overlay.parts.is_some()).filter_map(|overlay| {
        let reach = (f64::from(overlay.pen.width_px) / 2.0 + SLACK_PX) * density;
        let (kind, measure, segment) = match &overlay.shape {
            Shape::Marker(point) => {
                let place = screen.place_nearest(*point);
                let distance = (place.x - at.x).hypot(place.y - at.y);
                (distance <= reach).then_some((0, distance, 0))?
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
        let feature = &overlay.part_of(segment)?.feature;
        (!feature.is_blank()).then_some((kind, measure, feature))
    });
    // Of two that are alike, the later is drawn on top.
    let best = hits.reduce(|best, hit| if (hit.0, hit.1) <= (best.0, best.1) { hit } else { best });
    best.map(|(.., feature)| feature)
}
