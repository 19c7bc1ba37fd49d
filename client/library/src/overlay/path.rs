//! A line, kept at several levels of detail, each with a tree of boxes. A frame's work then follows
//! what it shows and not the length of the line.

use pocketmap_tile::{MAX_ZOOM, Point};

use super::screen::{Extent, Screen};
use super::simplify::simplify;
use super::thin::thin;
use super::vertex::Vertex;
use crate::LatLon;

/// The vertices in a box, and the boxes in a larger one.
const BRANCHES: usize = 16;

/// So few vertices are not worth a coarser level.
const FEW_VERTICES: usize = 32;

/// A level serves a little past its own zoom, so that it is never much finer than is needed.
const ZOOM_LEEWAY: f64 = 0.25;

#[derive(Debug)]
struct Level {
    max_zoom: f64,
    vertices: Vec<Vertex>,
    /// The first tier bounds the lines to each few vertices, and the last is a single box.
    tiers: Vec<Vec<Extent>>,
}

/// Its points run on past the antimeridian instead of jumping back.
#[derive(Debug)]
pub(super) struct Path {
    points: Vec<Point>,
    /// The first point of each of a line's segments.
    segment_starts: Vec<usize>,
    /// The finest first.
    levels: Vec<Level>,
    pub extent: Extent,
}

impl Path {
    pub(super) fn of_segments(segments: impl IntoIterator<Item = impl AsRef<[LatLon]>>) -> Self {
        let (mut points, mut vertices) = (Vec::<Point>::new(), Vec::new());
        let mut segment_starts = Vec::new();
        for segment in segments {
            segment_starts.push(points.len());
            let mut last = None;
            for point in project(segment.as_ref()) {
                let near = last.map_or(point, |last| beside(point, last));
                // A line that keeps circling the world starts again, and so stays in few repeats.
                let again = (near.x.abs() > 2.0).then_some((point, false));
                for (point, is_joined) in [(near, last.is_some())].into_iter().chain(again) {
                    vertices.push(Vertex::new(points.len(), is_joined));
                    points.push(point);
                    last = Some(point);
                }
            }
        }
        Self { segment_starts, ..Self::new(points, vertices, true) }
    }

    /// One segment that keeps every pass over the same ground, and the number of each point.
    pub(super) fn of_route(places: impl Iterator<Item = LatLon>) -> Self {
        let mut points: Vec<Point> = Vec::new();
        for point in places.map(LatLon::project) {
            points.push(points.last().map_or(point, |&last| beside(point, last)));
        }
        let vertices = (0..points.len()).map(|index| Vertex::new(index, index > 0)).collect();
        Self::new(points, vertices, false)
    }

    /// Closed rings in which holes run against the outer one, and lie in its repeat of the world.
    pub(super) fn of_rings(rings: impl IntoIterator<Item = impl AsRef<[LatLon]>>) -> Vec<Self> {
        let mut paths: Vec<Self> = Vec::new();
        for mut points in rings.into_iter().filter_map(|ring| close(ring.as_ref())) {
            if let Some(outer) = paths.first() {
                let middle = |it: Extent| (it.low.x + it.high.x) / 2.0;
                let worlds = (middle(outer.extent) - middle(Extent::of(points.clone()))).round();
                for point in &mut points {
                    point.x += worlds;
                }
            }
            let Point { x, y } = points[0];
            let cross =
                |it: &[Point]| (it[0].x - x) * (it[1].y - y) - (it[1].x - x) * (it[0].y - y);
            if (points.windows(2).map(cross).sum::<f64>() > 0.0) != paths.is_empty() {
                points.reverse();
            }
            let vertices = (0..points.len()).map(|index| Vertex::new(index, index > 0)).collect();
            paths.push(Self::new(points, vertices, false));
        }
        paths
    }

    /// A ring cannot be thinned, since that would open it.
    fn new(mut points: Vec<Point>, mut vertices: Vec<Vertex>, thins: bool) -> Self {
        vertices.truncate(Vertex::MAX_POINTS);
        points.shrink_to_fit();
        let mut levels = vec![Level::new(f64::INFINITY, vertices.clone(), &points)];
        let mut kept = vertices.len();
        for zoom in (0..=MAX_ZOOM).rev() {
            if kept <= FEW_VERTICES {
                break;
            }
            let world_px = 256.0 * f64::from(zoom).exp2();
            vertices = simplify(&points, &vertices, world_px);
            let shown = if thins { thin(&points, &vertices, world_px) } else { vertices.clone() };
            // Each level is a fifth smaller than the last, which bounds them all.
            if shown.len() <= kept / 5 * 4 {
                kept = shown.len();
                levels.push(Level::new(f64::from(zoom) + ZOOM_LEEWAY, shown, &points));
            }
        }
        Self {
            extent: Extent::of(points.iter().copied()),
            points,
            segment_starts: Vec::new(),
            levels,
        }
    }

    /// The number of the segment that a point is in.
    pub(super) fn segment_of(&self, point: usize) -> usize {
        self.segment_starts.partition_point(|&start| start <= point).saturating_sub(1)
    }

    /// Gives the position of each vertex that matters to a screen, whether a line that may show leads to
    /// it, and the number of its point. A stretch that lies off the screen is one jump to its end, which leaves the
    /// inside of a ring as it was.
    pub(super) fn walk(&self, screen: &Screen, mut visit: impl FnMut(Point, bool, usize)) {
        let zoom = screen.view.zoom() + f64::from(screen.view.density().ilog2());
        let coarser = self.levels.partition_point(|level| level.max_zoom >= zoom);
        let level = &self.levels[coarser - 1];
        level.descend(level.tiers.len() - 1, 0, &screen.world, &mut |vertices, may_show| {
            for vertex in vertices {
                let point = vertex.index();
                visit(screen.place(self.points[point]), may_show && vertex.is_joined(), point);
            }
        });
    }
}

impl Level {
    fn new(max_zoom: f64, mut vertices: Vec<Vertex>, points: &[Point]) -> Self {
        vertices.shrink_to_fit();
        let leaves = (0..vertices.len()).step_by(BRANCHES).map(|first| {
            let from = first - usize::from(vertices[first].is_joined());
            let leaf = &vertices[from..vertices.len().min(first + BRANCHES)];
            Extent::of(leaf.iter().map(|vertex| points[vertex.index()]))
        });
        let mut tiers = vec![leaves.collect::<Vec<_>>()];
        while let Some(tier) = tiers.last().filter(|tier| tier.len() > 1) {
            let join = |boxes: &[Extent]| boxes.iter().copied().fold(Extent::EMPTY, Extent::union);
            tiers.push(tier.chunks(BRANCHES).map(join).collect());
        }
        Self { max_zoom, vertices, tiers }
    }

    fn descend(
        &self,
        tier: usize,
        index: usize,
        window: &Extent,
        visit: &mut impl FnMut(&[Vertex], bool),
    ) {
        let Some(extent) = self.tiers[tier].get(index) else { return };
        let count = BRANCHES.saturating_pow(tier as u32 + 1);
        let vertices = &self.vertices[index * count..];
        let vertices = &vertices[..vertices.len().min(count)];
        if !extent.touches(window) {
            visit(&vertices[..1], false);
            visit(&vertices[vertices.len() - 1..], false);
        } else if tier == 0 {
            visit(vertices, true);
        } else {
            for child in index * BRANCHES..(index + 1) * BRANCHES {
                self.descend(tier - 1, child, window, visit);
            }
        }
    }
}

fn project(places: &[LatLon]) -> impl Iterator<Item = Point> {
    let points = places.iter().map(|place| place.project());
    points.filter(|point| point.x.is_finite() && point.y.is_finite()).map(|point| {
        if (0.0..=1.0).contains(&point.x) {
            point
        } else {
            Point { x: point.x.rem_euclid(1.0), ..point }
        }
    })
}

/// A point in the repeat of the world that is nearest to another.
fn beside(point: Point, other: Point) -> Point {
    Point { x: point.x - (point.x - other.x).round(), ..point }
}

/// The points of a ring, ending where they start.
fn close(ring: &[LatLon]) -> Option<Vec<Point>> {
    let first = project(ring).next()?;
    let (mut points, mut last) = (Vec::with_capacity(ring.len() + 1), (first, first));
    for point in project(ring).chain([first]) {
        // An edge from one side of the world to the other is meant to run all the way round.
        let dx = point.x - last.0.x;
        let near = if dx.abs() > 1.0 - 1e-9 {
            Point { x: last.1.x + dx, ..point }
        } else {
            beside(point, last.1)
        };
        points.push(near);
        last = (point, near);
    }
    // A ring that has gone round a pole holds that pole.
    if (last.1.x - first.x).abs() > 0.5 {
        let y = first.y.round();
        points.extend([Point { x: last.1.x, y }, Point { x: first.x, y }, first]);
    }
    Some(points)
}
