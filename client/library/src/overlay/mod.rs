//! Markers, lines and areas that are drawn over the map.

mod brush;
mod feed;
mod hit;
mod icon;
mod labels;
mod locate;
mod mask;
mod of_file;
mod painter;
mod path;
mod ride;
mod rider;
mod room;
mod screen;
mod set;
mod simplify;
mod thin;
mod vertex;

use std::sync::Arc;

pub use self::feed::{Feed, FeedStatus};
pub use self::icon::Icon;
use self::path::Path;
pub(crate) use self::ride::{RideMarks, RouteLine};
pub use self::set::Overlays;
use crate::geo::{Features, Properties};
use crate::{LatLon, Rgba};

/// The widest that a line or a marker is drawn.
const MAX_WIDTH_PX: f32 = 32.0;

/// The most characters that are drawn of a label.
const MAX_LABEL_CHARS: usize = 40;

/// A marker, a line or an area. Areas are drawn first, then lines, markers and labels. Labels avoid
/// each other and the markers.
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
    /// What it stands for, unless nothing is said of that. Only a line may have more than one.
    parts: Option<Arc<[Part]>>,
    icon: Option<Arc<Icon>>,
    is_searchable: bool,
}

/// What an overlay stands for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Feature {
    /// Its name, or nothing.
    pub name: String,
    /// What else its file says of it.
    pub properties: Properties,
}

impl Feature {
    fn is_blank(&self) -> bool {
        self.name.is_empty() && self.properties.facts().next().is_none()
    }
}

/// A feature, and for a line the first of the overlay's segments that are its own.
#[derive(Debug)]
struct Part {
    first_segment: usize,
    label: Box<str>,
    feature: Feature,
}

impl Part {
    fn new(first_segment: usize, name: &str, properties: &Properties) -> Self {
        let label = match name.char_indices().nth(MAX_LABEL_CHARS) {
            Some((end, _)) => format!("{}…", &name[..end]).into(),
            None => name.into(),
        };
        Self {
            first_segment,
            label,
            feature: Feature { name: name.into(), properties: properties.clone() },
        }
    }
}

#[derive(Clone, Debug)]
enum Shape {
    Area(Arc<[Path]>),
    Line(Arc<Path>),
    Marker(pocketmap_tile::Point),
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Pen {
    colour: [u8; 3],
    casing: [u8; 3],
    width_px: f32,
    alpha: u8,
    /// That of an area, where it is not a tint of the colour.
    fill: Option<Rgba>,
}

impl Pen {
    const fn solid(colour: [u8; 3], width_px: f32) -> Self {
        Self { colour, casing: [0xff; 3], width_px, alpha: 0xff, fill: None }
    }

    fn magnified(self, times: u8) -> Self {
        Self { width_px: (self.width_px * f32::from(times)).min(MAX_WIDTH_PX), ..self }
    }
}

/// Names an overlay of the map that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OverlayId(u64);

impl Overlay {
    const USUAL_COLOUR: [u8; 3] = [0x10, 0x30, 0xd0];
    const TINT_OPACITY: f32 = painter::TINT_ALPHA as f32 / 255.0;

    /// A dot, with a label beside it unless that is empty or another is in the way.
    pub fn marker(at: LatLon, label: &str) -> Self {
        Self::new(Shape::Marker(at.project()), 8.0).name(label)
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

    /// All that a file holds, with its names and in its own colours and widths: each area, the lines
    /// that look alike as one, and each point.
    pub fn of_features(features: &Features) -> impl Iterator<Item = Self> {
        of_file::overlays(features, Self::USUAL_COLOUR)
    }

    fn new(shape: Shape, width_px: f32) -> Self {
        let pen = Pen::solid(Self::USUAL_COLOUR, width_px);
        Self { shape, pen, parts: None, icon: None, is_searchable: true }
    }

    fn part_of(&self, segment: usize) -> Option<&Part> {
        let parts = self.parts.as_deref()?;
        parts[..parts.partition_point(|part| part.first_segment <= segment)].last()
    }

    /// Sets the name that is written beside it, or within an area.
    #[must_use]
    pub fn name(mut self, name: &str) -> Self {
        self.parts =
            (!name.is_empty()).then(|| [Part::new(0, name, &Properties::default())].into());
        self
    }

    /// Has a marker drawn as an icon, in place of a dot.
    #[must_use]
    pub fn icon(mut self, icon: Icon) -> Self {
        self.icon = Some(icon.into());
        self
    }

    /// Keeps a marker out of [the places](Overlays::places) of its map.
    #[doc(hidden)]
    #[must_use]
    pub fn unsearchable(mut self) -> Self {
        self.is_searchable = false;
        self
    }

    /// Where the middle of a marker that stands on a position is drawn, and how far it reaches.
    fn marker_extent(
        &self,
        at: pocketmap_tile::Point,
        density: u8,
    ) -> (pocketmap_tile::Point, f64) {
        match &self.icon {
            Some(icon) => icon.middle_and_reach(at, density),
            None => (at, f64::from(self.pen.magnified(density).width_px) / 2.0),
        }
    }

    /// Sets how much a marker, a line or an area's outline hides of the map, from 0 to 1.
    #[must_use]
    pub fn opacity(mut self, share: f32) -> Self {
        self.pen.alpha = (share * 255.0).round() as u8;
        self
    }

    /// Sets the colour and the opacity of the inside of an area, which is a tint of its colour by default.
    #[must_use]
    pub fn fill(mut self, [red, green, blue]: [u8; 3], opacity: f32) -> Self {
        self.pen.fill = Some([red, green, blue, (opacity * 255.0).round() as u8]);
        self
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
