//! Markers, lines and areas that are drawn over the map.

mod brush;
mod layers;
mod mask;
mod painter;
mod path;
mod rider;
mod screen;
mod simplify;
mod thin;
mod vertex;

use std::sync::Arc;

pub(crate) use self::layers::Layers;
use self::path::Path;
use crate::LatLon;
use crate::geo::Features;

/// The widest that a line or a marker is drawn.
const MAX_WIDTH_PX: f32 = 32.0;

/// The most characters that are drawn of a label.
const MAX_LABEL_CHARS: usize = 40;

/// A marker, a line or an area. Areas are drawn first, then lines, markers and labels.
///
/// Each has a casing in a second colour, which keeps it legible on any map and on a panel with no
/// colours. Making a long line takes a moment, since it is simplified for every zoom; that can be
/// done on any thread, and a clone costs nothing. Places that are not finite are left out.
///
/// ```
/// use pocketmap::{LatLon, Map, Overlay, Source};
///
/// # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
/// let mut map = Map::builder(Source::open(address)?).open()?;
/// let (station, market) = (LatLon::new(60.171, 24.941), LatLon::new(60.167, 24.953));
/// map.add_overlay(Overlay::line([[station, market]]).colour([200, 0, 0]));
/// let tram = map.add_overlay(Overlay::marker(station, "Tram 2"));
/// map.replace_overlay(tram, Overlay::marker(market, "Tram 2"));
/// assert!(map.remove_overlay(tram).is_some());
/// # Ok::<(), pocketmap::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Overlay {
    shape: Shape,
    pen: Pen,
}

#[derive(Clone, Debug)]
enum Shape {
    Area(Arc<[Path]>),
    Line(Arc<Path>),
    Marker(pocketmap_tile::Point, Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Pen {
    colour: [u8; 3],
    casing: [u8; 3],
    width_px: f32,
}

impl Pen {
    fn magnified(self, times: u8) -> Self {
        Self { width_px: (self.width_px * f32::from(times)).min(MAX_WIDTH_PX), ..self }
    }
}

/// Names an overlay of the map that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OverlayId(u64);

impl Overlay {
    /// A dot, with a label beside it unless that is empty or another is in the way.
    pub fn marker(at: LatLon, label: &str) -> Self {
        let label = match label.char_indices().nth(MAX_LABEL_CHARS) {
            Some((end, _)) => format!("{}…", &label[..end]).into(),
            None => label.into(),
        };
        Self::new(Shape::Marker(at.project(), label), 8.0)
    }

    /// A line in segments that are not joined to each other. A segment of one point is a dot. Each
    /// step goes the short way round the world.
    pub fn line(segments: impl IntoIterator<Item = impl AsRef<[LatLon]>>) -> Self {
        Self::new(Shape::Line(Path::of_segments(segments).into()), 4.0)
    }

    /// A tinted and outlined polygon: its outer ring, then any holes. Rings may run either way, and
    /// need not be closed.
    pub fn area(rings: impl IntoIterator<Item = impl AsRef<[LatLon]>>) -> Self {
        Self::new(Shape::Area(Path::of_rings(rings).into()), 2.0)
    }

    /// All that a file holds: each area, the lines as one, and each point with its name.
    pub fn of_features(features: &Features) -> impl Iterator<Item = Self> {
        let segments = features.lines.iter().flat_map(|line| &line.segments);
        let line = Self::line(segments.map(|segment| &segment.points));
        let markers = features.points.iter().map(|point| Self::marker(point.at, &point.name));
        features.areas.iter().map(|area| Self::area(&area.rings)).chain([line]).chain(markers)
    }

    fn new(shape: Shape, width_px: f32) -> Self {
        Self { shape, pen: Pen { colour: [0x10, 0x30, 0xd0], casing: [0xff; 3], width_px } }
    }

    /// Sets its colour, which is a dark blue by default.
    #[must_use]
    pub fn colour(mut self, rgb: [u8; 3]) -> Self {
        self.pen.colour = rgb;
        self
    }

    /// Sets the colour of its casing, which is white by default.
    #[must_use]
    pub fn casing(mut self, rgb: [u8; 3]) -> Self {
        self.pen.casing = rgb;
        self
    }

    /// Sets its width within the casing, from 1 to 32. By default a marker has 8, a line 4 and an
    /// area's outline 2.
    #[must_use]
    pub fn width_px(mut self, px: f32) -> Self {
        self.pen.width_px = if px >= 1.0 { px.min(MAX_WIDTH_PX) } else { 1.0 };
        self
    }
}
