//! Tracks, areas and named points.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::LatLon;

use crate::Properties;
use crate::flaws::Flaws;
use crate::guidance::Cue;

/// All that a file holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// Tracks, routes and line strings.
    pub lines: Vec<Line>,
    /// Polygons. Each part of a multi-polygon is one.
    pub areas: Vec<Area>,
    /// Waypoints and points.
    pub points: Vec<NamedPoint>,
    /// The instructions that stand on the points of its lines.
    pub(crate) cues: Vec<Cue>,
    pub(crate) flaws: Flaws,
}

/// A track or a route.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// One line of plain text, or empty.
    pub name: String,
    /// Its pieces, which are not joined to each other. None is empty.
    pub segments: Vec<Segment>,
    /// What else the file says of it.
    pub properties: Properties,
}

/// An unbroken piece of a [`Line`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// In the order of travel.
    pub points: Vec<LatLon>,
    /// When each point was passed, in milliseconds since 1970. It ends at the last point that has
    /// a time, so it is empty where none has.
    pub times_ms: Vec<Option<i64>>,
    /// How far each point is above the sea. It ends at the last point that has a height.
    pub heights_m: Vec<Option<f32>>,
}

/// A polygon.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// One line of plain text, or empty.
    pub name: String,
    /// The outer ring and then the holes, as the file gives them. None is empty.
    pub rings: Vec<Vec<LatLon>>,
    /// What else the file says of it.
    pub properties: Properties,
}

/// A single place.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NamedPoint {
    /// One line of plain text, or empty.
    pub name: String,
    /// Where it is.
    pub at: LatLon,
    /// What else the file says of it.
    pub properties: Properties,
}

impl Features {
    /// What to tell the user, if points of the file were left out or it ends early.
    pub fn warning(&self) -> Option<String> {
        self.flaws.warning()
    }

    /// Whether the file ends early, as one does that is still being written.
    #[doc(hidden)]
    pub fn is_cut(&self) -> bool {
        self.flaws.is_cut
    }

    /// Every position: of the lines, then of the areas, then of the points.
    pub fn positions(&self) -> impl Iterator<Item = LatLon> {
        let segments = self.lines.iter().flat_map(|line| &line.segments);
        let rings = self.areas.iter().flat_map(|area| &area.rings);
        let paths = segments.map(|segment| &segment.points).chain(rings);
        paths.flatten().copied().chain(self.points.iter().map(|point| point.at))
    }
}

#[cfg(feature = "std")]
impl Segment {
    /// Keeps the points of some numbers, with their times and heights.
    pub(crate) fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        fn keep<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) {
            let mut numbers = 0..;
            items.retain(|_| numbers.next().is_some_and(&is_kept));
        }
        keep(&mut self.points, &is_kept);
        keep(&mut self.times_ms, &is_kept);
        keep(&mut self.heights_m, &is_kept);
        while self.times_ms.pop_if(|time| time.is_none()).is_some() {}
        while self.heights_m.pop_if(|height| height.is_none()).is_some() {}
    }
}

impl Line {
    /// A line in one piece, with no times.
    pub fn new(name: &str, points: Vec<LatLon>) -> Self {
        let mut line = Self { name: name.into(), ..Self::default() };
        if !points.is_empty() {
            line.segments.push(Segment { points, ..Segment::default() });
        }
        line
    }
}

impl NamedPoint {
    /// A point with a name, which may be empty.
    pub fn new(name: &str, at: LatLon) -> Self {
        Self { name: name.into(), at, properties: Properties::default() }
    }
}
