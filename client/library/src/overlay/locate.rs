//! Where lines and areas lie on the screen: for their labels, and for telling what was tapped.

use pocketmap_tile::Point;

use super::path::Path;
use super::screen::{Extent, Screen};

/// A straight piece of a line or a ring, and the number of the line's segment that it is in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub from: Point,
    pub to: Point,
    pub segment: usize,
}

/// More steps than these are not looked at. Only a screen that is black with lines has as many.
const MAX_STEPS: usize = 20_000;

impl Step {
    fn length(&self) -> f64 {
        (self.to.x - self.from.x).hypot(self.to.y - self.from.y)
    }

    fn at(&self, share: f64) -> Point {
        let Self { from, to, .. } = self;
        Point { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share }
    }

    pub(super) fn distance_to(&self, point: Point) -> f64 {
        let Self { from, to, .. } = self;
        let along = (point.x - from.x) * (to.x - from.x) + (point.y - from.y) * (to.y - from.y);
        let nearest =
            self.at((along / self.length().powi(2).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0));
        (point.x - nearest.x).hypot(point.y - nearest.y)
    }

    /// Where it crosses a row of the screen.
    fn crossing(&self, y: f64) -> Option<f64> {
        let Self { from, to, .. } = self;
        ((from.y <= y) != (to.y <= y)).then(|| self.at((y - from.y) / (to.y - from.y)).x)
    }
}

/// Lists the steps of a line that lie on the screen, in their order.
pub(super) fn line_steps(path: &Path, screen: &Screen, steps: &mut Vec<Step>) {
    steps.clear();
    let window = screen.window();
    for screen in screen.repeats(path.extent) {
        let mut last = window.low;
        path.walk(&screen, |to, is_joined, point| {
            let from = std::mem::replace(&mut last, to);
            if is_joined
                && steps.len() < MAX_STEPS
                && let Some((from, to)) = window.clip(from, to)
            {
                steps.push(Step { from, to, segment: path.segment_of(point) });
            }
        });
    }
}

/// Lists the steps of an area's rings, which keep to the edge of the screen where the rings leave it.
pub(super) fn ring_steps(rings: &[Path], screen: &Screen, steps: &mut Vec<Step>) {
    steps.clear();
    let (Some(outer), window) = (rings.first(), screen.window()) else { return };
    for screen in screen.repeats(outer.extent) {
        for ring in rings.iter().filter(|ring| ring.extent.touches(&screen.world)) {
            let mut last = None;
            ring.walk(&screen, |to, _, _| {
                let Some(from) = last.replace(to).filter(|_| steps.len() < MAX_STEPS) else {
                    return;
                };
                let mut start = window.clamp(from);
                window.confine(from, to, |end, _| {
                    steps.push(Step {
                        from: std::mem::replace(&mut start, end),
                        to: end,
                        segment: 0,
                    });
                });
            });
        }
    }
}

/// The box round some steps.
pub(super) fn extent(steps: &[Step]) -> Extent {
    Extent::of(steps.iter().flat_map(|step| [step.from, step.to]))
}

pub(super) fn length(steps: &[Step]) -> f64 {
    steps.iter().map(Step::length).sum()
}

/// The point that lies so far along some steps.
pub(super) fn along(steps: &[Step], mut distance: f64) -> Option<Point> {
    steps.iter().find_map(|step| {
        let length = step.length();
        distance -= length;
        (distance < 0.0).then(|| step.at(1.0 + distance / length))
    })
}

pub(super) fn is_inside(rings: &[Step], point: Point) -> bool {
    rings.iter().filter_map(|step| step.crossing(point.y)).filter(|&x| x < point.x).count() % 2 == 1
}

/// The middle of the widest part of a row that lies inside some rings. `crossings` is scratch.
pub(super) fn middle_of_row(rings: &[Step], y: f64, crossings: &mut Vec<f64>) -> Option<Point> {
    crossings.clear();
    crossings.extend(rings.iter().filter_map(|step| step.crossing(y)));
    crossings.sort_unstable_by(f64::total_cmp);
    let spans = crossings.as_chunks().0.iter().filter(|[left, right]| right > left);
    let [left, right] = spans.max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c)))?;
    Some(Point { x: left.midpoint(*right), y })
}
