//! From points of the world to positions on a screen, and the cutting of what lies off it.

use pocketmap_tile::Point;

use crate::View;

/// More repeats of the world than the largest screen shows.
const MAX_REPEATS: usize = 64;

/// A box of the world or of a screen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub low: Point,
    pub high: Point,
}

impl Extent {
    pub(super) const EMPTY: Self = Self {
        low: Point { x: f64::INFINITY, y: f64::INFINITY },
        high: Point { x: f64::NEG_INFINITY, y: f64::NEG_INFINITY },
    };

    pub(super) fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().map(|at| Self { low: at, high: at }).fold(Self::EMPTY, Self::union)
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self {
            low: Point { x: self.low.x.min(other.low.x), y: self.low.y.min(other.low.y) },
            high: Point { x: self.high.x.max(other.high.x), y: self.high.y.max(other.high.y) },
        }
    }

    pub(super) fn touches(&self, other: &Self) -> bool {
        (self.low.x <= other.high.x && other.low.x <= self.high.x)
            && (self.low.y <= other.high.y && other.low.y <= self.high.y)
    }

    pub(super) fn contains(&self, at: Point) -> bool {
        self.touches(&Self { low: at, high: at })
    }

    /// Follows a step, but keeps to the box's edge for as long as the step is outside it. Gives
    /// each corner of that way but the first, and whether the step itself leads there.
    pub(super) fn confine(&self, from: Point, to: Point, mut corner: impl FnMut(Point, bool)) {
        if self.contains(from) && self.contains(to) {
            return corner(to, true);
        }
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        let at = |share: f64| Point { x: from.x + share * dx, y: from.y + share * dy };
        let [x0, x1] = [self.low.x, self.high.x].map(|x| (x - from.x) / dx);
        let [y0, y1] = [self.low.y, self.high.y].map(|y| (y - from.y) / dy);
        let mut crossings = [x0, x1, y0, y1];
        crossings.sort_unstable_by(f64::total_cmp);
        let mut last = 0.0;
        for share in crossings.into_iter().filter(|&share| share > 0.0 && share < 1.0).chain([1.0])
        {
            corner(self.clamp(at(share)), self.contains(at((last + share) / 2.0)));
            last = share;
        }
    }

    /// The ends of the part of a step that is within the box.
    pub(super) fn clip(&self, from: Point, to: Point) -> Option<(Point, Point)> {
        let (mut start, mut inside) = (self.clamp(from), None::<(Point, Point)>);
        self.confine(from, to, |end, is_inside| {
            if is_inside {
                inside.get_or_insert((start, end)).1 = end;
            }
            start = end;
        });
        inside
    }

    pub(super) fn clamp(&self, Point { x, y }: Point) -> Point {
        Point { x: x.clamp(self.low.x, self.high.x), y: y.clamp(self.low.y, self.high.y) }
    }
}

/// A view, made ready to place many points.
#[derive(Clone, Copy, Debug)]
pub(super) struct Screen {
    pub view: View,
    centre: Point,
    centre_px: (f64, f64),
    /// Of the bearing, times the pixels across the world.
    sin_cos: (f64, f64),
    /// The screen, with room around it for what reaches in from outside.
    pub pixels: Extent,
    /// All of the world that lies under those pixels.
    pub world: Extent,
}

impl Screen {
    /// Past the reach of the widest brush.
    pub(super) const MARGIN_PX: u32 = 20;

    pub(super) fn new(view: View) -> Self {
        let (sin, cos) = view.bearing().to_radians().sin_cos();
        let (centre, world_px) = (view.centre().project(), view.world_px());
        let margin = f64::from(Self::MARGIN_PX);
        let (width, height) = (f64::from(view.size().width), f64::from(view.size().height));
        let (x, y) = (width / 2.0 + margin + 2.0, height / 2.0 + margin + 2.0);
        let (dx, dy) = (x * cos.abs() + y * sin.abs(), x * sin.abs() + y * cos.abs());
        let corner = |sign: f64| Point {
            x: centre.x + sign * dx / world_px,
            y: centre.y + sign * dy / world_px,
        };
        Self {
            view,
            centre,
            centre_px: view.to_screen(view.centre()),
            sin_cos: (sin * world_px, cos * world_px),
            pixels: Extent {
                low: Point { x: -margin, y: -margin },
                high: Point { x: width + margin, y: height + margin },
            },
            world: Extent { low: corner(-1.0), high: corner(1.0) },
        }
    }

    /// The screen itself, with no room around it.
    pub(super) fn window(&self) -> Extent {
        let size = self.view.size();
        Extent {
            low: Point { x: 0.0, y: 0.0 },
            high: Point { x: size.width.into(), y: size.height.into() },
        }
    }

    pub(super) fn place(&self, point: Point) -> Point {
        let (east, south, (sin, cos)) =
            (point.x - self.centre.x, point.y - self.centre.y, self.sin_cos);
        Point {
            x: self.centre_px.0 + east * cos + south * sin,
            y: self.centre_px.1 + south * cos - east * sin,
        }
    }

    /// Places a point in the nearest repeat of the world.
    pub(super) fn place_nearest(&self, point: Point) -> Point {
        self.place(Point { x: point.x - (point.x - self.centre.x).round(), ..point })
    }

    /// This screen, moved by whole worlds to each place where it shows some of a box.
    pub(super) fn repeats(&self, shape: Extent) -> impl Iterator<Item = Self> {
        let first = (shape.low.x - self.world.high.x).ceil() as i64;
        let last = (shape.high.x - self.world.low.x).floor() as i64;
        let moved = (first..=last).take(MAX_REPEATS).map(|worlds| {
            let mut moved = *self;
            for point in [&mut moved.centre, &mut moved.world.low, &mut moved.world.high] {
                point.x += worlds as f64;
            }
            moved
        });
        moved.filter(move |screen| screen.world.touches(&shape))
    }
}
