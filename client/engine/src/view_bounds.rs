//! What holds a view to a flat picture, or to a part of the Earth.

use pocketmap_tile::pixel::Size;
use pocketmap_tile::{Bounds, LatLon, MAX_ZOOM, Point, SourceInfo};

/// A picture that fills the screen exactly must fit, though its bounds were rounded on their way.
const SLACK_LEVELS: f64 = 1e-5;

/// The corners of a flat source, and the zooms at which it has tiles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ViewBounds {
    first: Point,
    last: Point,
    zooms: (u8, u8),
}

impl ViewBounds {
    /// A map of the Earth has none.
    pub(crate) fn of(info: &SourceInfo) -> Option<Self> {
        let zooms = (info.zoom_of(info.min_level), info.zoom_of(info.max_level));
        info.flat.then(|| Self { zooms, ..Self::around(info.bounds) })
    }

    pub(crate) fn around(bounds: Bounds) -> Self {
        let (first, mut last) = corners(bounds);
        // A view wraps an x of 1 to 0, and would then be held at the western edge.
        if last.x == 1.0 {
            last.x = last.x.next_down();
        }
        Self { first, last, zooms: (0, MAX_ZOOM) }
    }

    pub(crate) fn middle(self) -> Point {
        Point { x: (self.first.x + self.last.x) / 2.0, y: (self.first.y + self.last.y) / 2.0 }
    }

    /// The point of the picture that is nearest to a point.
    pub(crate) fn hold(self, Point { x, y }: Point) -> Point {
        let x = if self.last.x > 1.0 { x - libm::round(x - self.middle().x) } else { x };
        Point { x: x.max(self.first.x).min(self.last.x), y: y.max(self.first.y).min(self.last.y) }
    }

    /// The closest whole zoom at which a screen holds all of the picture, unmagnified.
    pub(crate) fn min_zoom(self, size: Size) -> f64 {
        let fit = |px: u32, world: f64| libm::log2(f64::from(px) / 256.0 / world);
        let zoom = fit(size.width, self.last.x - self.first.x)
            .min(fit(size.height, self.last.y - self.first.y));
        libm::floor(zoom + SLACK_LEVELS).max(self.zooms.0.into()).min(self.zooms.1.into())
    }
}

/// The north-west and the south-east of a box. Across the antimeridian, the east lies in the next
/// repeat of the world.
pub(crate) fn corners(Bounds { west, south, east, north }: Bounds) -> (Point, Point) {
    let lap = if west > east { 360.0 } else { 0.0 };
    (LatLon::new(north, west).project(), LatLon::new(south, east + lap).project())
}
