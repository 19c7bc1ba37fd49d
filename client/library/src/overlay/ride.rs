//! What a ride puts on the map: its route, the way back to that, and its breadcrumb.
//!
//! They differ in width and in pattern as well as in colour, for a panel that has none.

use std::sync::Arc;

use pocketmap_geo::guidance::Route;
use pocketmap_tile::Point;
use zeno::{Command, Fill, Join, PathBuilder, Stroke};

use super::painter::{Painter, length};
use super::path::Path;
use super::screen::Screen;
use super::{Overlay, Pen};
use crate::{Canvas, LatLon, Rect};

const LEFT: Pen = Pen::solid(Overlay::USUAL_COLOUR, 6.0);
const DONE: Pen = Pen::solid([0x68; 3], 2.0);
const FINISH: Pen = Pen::solid(Overlay::USUAL_COLOUR, 13.0);
const WAY_BACK: Pen = Pen::solid([0xd0, 0x10, 0x10], 3.0);
const CRUMB: Pen = Pen::solid([0xb0, 0x00, 0xa0], 4.0);

/// Along the route and across it, from its middle.
const ARROWHEAD: [(f64, f64); 3] = [(9.0, 0.0), (-5.0, 9.0), (-5.0, -9.0)];

/// Arrowheads are from once to twice this far apart.
const ARROWHEAD_GAP_PX: f64 = 40.0;
const MAX_ARROWHEADS: usize = 400;

/// A ring tells the rider's arrow from the route's.
const HALO_PX: f32 = 14.0;

const DASH_PERIOD_PX: f64 = 14.0;
const DASH_PX: f64 = 6.0;
const CRUMB_GAP_PX: f64 = 9.0;

/// A route, made ready to be drawn at any zoom.
#[derive(Debug)]
pub(crate) struct RouteLine {
    path: Path,
    /// Each point's distance from the start.
    done_m: Vec<f64>,
    finish: Point,
}

/// A ride as one frame shows it.
#[derive(Clone, Debug)]
pub(crate) struct RideMarks {
    /// With the distance that is done of it.
    pub route: Option<(Arc<RouteLine>, f64)>,
    pub rider: Option<LatLon>,
    /// Where the rider is to join the route again.
    pub way_back: Option<LatLon>,
    pub crumbs: Arc<Vec<Point>>,
}

/// A straight piece of a line on the screen, with a measure along that line at each end.
#[derive(Clone, Copy)]
struct Step {
    from: (Point, f64),
    to: (Point, f64),
}

impl Step {
    fn at(&self, measure: f64) -> Point {
        let ((from, first), (to, last)) = (self.from, self.to);
        let share =
            if last > first { ((measure - first) / (last - first)).clamp(0.0, 1.0) } else { 1.0 };
        Point { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) }
    }

    /// The ends of its part between two measures, if it has any.
    fn between(&self, first: f64, last: f64) -> Option<(Point, Point)> {
        (first < self.to.1 && last > self.from.1).then(|| (self.at(first), self.at(last)))
    }

    /// The multiples of some gap among its measures.
    fn multiples(&self, gap: f64) -> impl Iterator<Item = f64> + use<> {
        let [first, end] = [self.from.1, self.to.1].map(|measure| (measure / gap).ceil() as u64);
        (first..end).map(move |count| count as f64 * gap)
    }

    /// Its part on a screen.
    fn within(self, screen: &Screen) -> Option<Self> {
        let ((from, first), (to, last)) = (self.from, self.to);
        let whole_px = length(from, to).max(f64::MIN_POSITIVE);
        let measured = |at: Point| (at, first + (last - first) * length(from, at) / whole_px);
        let (start, end) = screen.pixels.clip(from, to)?;
        Some(Self { from: measured(start), to: measured(end) })
    }
}

impl RouteLine {
    pub(crate) fn new(route: &Route) -> Self {
        Self {
            path: Path::of_route(route.points().map(|(at, _)| at)),
            done_m: route.points().map(|(_, done_m)| done_m).collect(),
            finish: route.place_at(route.length_m()).project(),
        }
    }

    /// Those on a screen, in the order of travel and measured in metres.
    fn steps(&self, screen: &Screen) -> Vec<Step> {
        let mut steps = Vec::new();
        for screen in screen.repeats(self.path.extent) {
            let mut last = (screen.pixels.low, 0.0);
            self.path.walk(&screen, |at, is_joined, point| {
                let to = (at, self.done_m[point]);
                let from = std::mem::replace(&mut last, to);
                steps.extend(is_joined.then(|| Step { from, to }.within(&screen)).flatten());
            });
        }
        steps
    }
}

impl RideMarks {
    /// Whether another has the same pixels in the same view.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let route =
            |it: &Self| it.route.as_ref().map(|(line, done_m)| (Arc::as_ptr(line), *done_m));
        route(self) == route(other)
            && (self.rider, self.way_back) == (other.rider, other.way_back)
            && Arc::ptr_eq(&self.crumbs, &other.crumbs)
    }

    /// Gives the rectangle that it drew in.
    pub(super) fn draw(
        &self,
        painter: &mut Painter,
        canvas: &mut Canvas<'_>,
        screen: &Screen,
    ) -> Option<Rect> {
        let density = screen.view.density();
        let (steps, done_m) = self
            .route
            .as_ref()
            .map(|(line, done_m)| (line.steps(screen), *done_m))
            .unwrap_or_default();
        let part = |first, last| steps.iter().filter_map(move |step| step.between(first, last));
        let finish = self.route.as_ref().map(|(line, _)| screen.place_nearest(line.finish));
        let arrowheads = arrowheads(&steps, done_m, screen);
        let (mut casing, [r, g, b]) = (Stroke::new(3.0 * f32::from(density)), LEFT.colour);
        let dashes =
            self.rider.zip(self.way_back).into_iter().flat_map(|ends| dashes(ends.into(), screen));
        let halo = halo(self.rider, screen);
        let drawn = [
            painter.stroke_steps(canvas, part(0.0, done_m), DONE.magnified(density)),
            painter.stroke_steps(canvas, dots(&self.crumbs, screen), CRUMB.magnified(density)),
            painter.fill(canvas, &arrowheads, casing.join(Join::Round).into(), [0xff; 4]),
            painter.stroke_steps(canvas, part(done_m, f64::MAX), LEFT.magnified(density)),
            painter.fill(canvas, &arrowheads, Fill::NonZero.into(), [r, g, b, 0xff]),
            finish.and_then(|at| painter.dot(canvas, at, FINISH.magnified(density))),
            painter.stroke_steps(canvas, dashes, WAY_BACK.magnified(density)),
            painter.fill(canvas, &halo, Fill::NonZero.into(), [0xff; 4]),
            painter.fill(
                canvas,
                &halo,
                Stroke::new(2.0 * f32::from(density)).into(),
                [0x20, 0x20, 0x20, 0xff],
            ),
        ];
        drawn.into_iter().flatten().reduce(Rect::union)
    }
}

/// They keep their places on the ground. Where a road is ridden twice, they show the next time.
fn arrowheads(steps: &[Step], done_m: f64, screen: &Screen) -> Vec<Command> {
    let (scale, metres_per_px) = (f64::from(screen.view.density()), screen.view.metres_per_px());
    let gap_m = (ARROWHEAD_GAP_PX * scale * metres_per_px).log2().ceil().exp2();
    let (mut middles, mut outline) = (Vec::<Point>::new(), Vec::new());
    let places = steps.iter().flat_map(|step| step.multiples(gap_m).map(move |it| (step, it)));
    for (step, metres) in places.filter(|&(_, metres)| metres > done_m).take(16 * MAX_ARROWHEADS) {
        let (middle, (from, to)) = (step.at(metres), (step.from.0, step.to.0));
        let is_crowded = middles.iter().any(|&it| length(it, middle) < 0.6 * gap_m / metres_per_px);
        if is_crowded || from == to || middles.len() == MAX_ARROWHEADS {
            continue;
        }
        middles.push(middle);
        let (x, y) = ((to.x - from.x) / length(from, to), (to.y - from.y) / length(from, to));
        let [tip, left, right] = ARROWHEAD.map(|(along, across)| {
            let corner_x = middle.x + scale * (along * x - across * y);
            let corner_y = middle.y + scale * (along * y + across * x);
            zeno::Point::new(corner_x as f32, corner_y as f32)
        });
        outline.extend([Command::MoveTo(tip), Command::LineTo(left), Command::LineTo(right)]);
        outline.push(Command::Close);
    }
    outline
}

fn halo(rider: Option<LatLon>, screen: &Screen) -> Vec<Command> {
    let (at, mut circle) = (rider.map(|at| screen.place_nearest(at.project())), Vec::new());
    if let Some(Point { x, y }) = at.filter(|&at| screen.pixels.contains(at)) {
        circle.add_circle([x as f32, y as f32], HALO_PX * f32::from(screen.view.density()));
    }
    circle
}

fn dashes(ends: [LatLon; 2], screen: &Screen) -> impl Iterator<Item = (Point, Point)> + use<> {
    let [from, to] = ends.map(|place| screen.place_nearest(place.project()));
    let length_px = length(from, to) / f64::from(screen.view.density());
    Step { from: (from, 0.0), to: (to, length_px) }.within(screen).into_iter().flat_map(|step| {
        step.multiples(DASH_PERIOD_PX).filter_map(move |px| step.between(px, px + DASH_PX))
    })
}

fn dots(crumbs: &[Point], screen: &Screen) -> impl Iterator<Item = (Point, Point)> {
    let gap_px = CRUMB_GAP_PX * f64::from(screen.view.density());
    let mut last = None;
    let is_apart = move |&at: &Point| {
        let is_apart = last.is_none_or(|last| length(last, at) >= gap_px);
        last = if is_apart { Some(at) } else { last };
        is_apart
    };
    let places = crumbs.iter().map(|&crumb| screen.place_nearest(crumb)).filter(is_apart);
    places.filter(|&at| screen.pixels.contains(at)).map(|at| (at, at))
}
