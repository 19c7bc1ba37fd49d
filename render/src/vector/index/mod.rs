//! A vector tile made ready to draw: only what we have a class for, sorted, and each with its box.

mod builder;
mod join;
mod names;
mod schemas;
mod tags;
mod words;

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use pocketmap_tile::mvt::MvtError;

pub(super) use self::names::{Name, Names};
use super::Style;
use super::class::{Class, Group};
use crate::Task;

/// The side of a tile in the units of its index, whatever its layers' extents.
pub(super) const EXTENT: i16 = 8192;

/// East and south of a tile's corner.
pub(super) type Unit = [i16; 2];

/// West, north, east and south.
#[derive(Clone, Copy, Debug)]
pub(super) struct UnitBox(pub [i16; 4]);

impl UnitBox {
    fn around(points: &[Unit]) -> Self {
        let grow = |[west, north, east, south]: [i16; 4], &[x, y]: &Unit| {
            [west.min(x), north.min(y), east.max(x), south.max(y)]
        };
        Self(points.iter().fold([i16::MAX, i16::MAX, i16::MIN, i16::MIN], grow))
    }

    #[inline]
    pub(super) fn touches(self, other: Self) -> bool {
        let ([west, north, east, south], other) = (self.0, other.0);
        (west <= other[2]) & (other[0] <= east) & (north <= other[3]) & (other[1] <= south)
    }

    fn area(self) -> u32 {
        let [west, north, east, south] = self.0;
        u32::from(east.abs_diff(west)) * u32::from(south.abs_diff(north))
    }
}

/// Where a way lies among those that it crosses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Storey {
    Tunnel,
    Ground,
    /// With OpenStreetMap's `layer`.
    Bridge(u8),
}

/// One line, or one polygon with its holes.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub bounds: UnitBox,
    pub class: Class,
    pub group: Group,
    pub storey: Storey,
    pub is_area: bool,
    /// Whether it is a slip road.
    pub is_link: bool,
    /// If so, traffic goes in the order of its points.
    pub is_one_way: bool,
    parts: Range<u32>,
}

/// Something that is named along a line.
#[derive(Clone, Debug)]
pub(super) struct NamedLine {
    pub bounds: UnitBox,
    pub class: Class,
    pub name: Name,
    part: u32,
}

/// Something that has an icon or a name at a point within the tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct NamedPoint {
    pub at: Unit,
    pub class: Class,
    pub name: Name,
    /// Within its class, the least goes first.
    rank: i32,
}

/// A vector tile that has been unpacked and indexed. It serves every zoom.
#[derive(Default)]
pub struct TileIndex {
    /// In the order in which they are drawn.
    pub(super) shapes: Vec<Shape>,
    /// These three are in the order in which they get room.
    pub(super) points: Vec<NamedPoint>,
    pub(super) lines: Vec<NamedLine>,
    pub(super) numbered_roads: Vec<NamedLine>,
    pub(super) names: Names,
    coordinates: Vec<Unit>,
    /// Where each line or ring ends in `coordinates`.
    part_ends: Vec<u32>,
    has_known_schema: bool,
}

impl TileIndex {
    /// Indexes a tile as it is stored, with the names in a style's language.
    pub fn new(tile: &[u8], style: &Style) -> Result<Self, MvtError> {
        builder::build(tile, style.language_code())
    }

    /// Whether its features are told apart by more than their being points, lines or polygons.
    pub fn has_known_schema(&self) -> bool {
        self.has_known_schema
    }

    /// Whether it is painted on its style's background. Over another map, one of an unknown schema is not.
    pub fn fills_its_tile(&self, task: Task) -> bool {
        !task.is_over || self.has_known_schema
    }

    /// About how much memory it takes.
    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.shapes[..])
            + size_of_val(&self.points[..])
            + size_of_val(&self.lines[..])
            + size_of_val(&self.numbered_roads[..])
            + size_of_val(&self.coordinates[..])
            + size_of_val(&self.part_ends[..])
            + self.names.bytes()
    }

    pub(super) fn parts(&self, shape: &Shape) -> impl Iterator<Item = &[Unit]> {
        shape.parts.clone().map(|part| self.part(part))
    }

    pub(super) fn course(&self, line: &NamedLine) -> &[Unit] {
        self.part(line.part)
    }

    fn part(&self, part: u32) -> &[Unit] {
        let start = part.checked_sub(1).map_or(0, |before| self.part_ends[before as usize]);
        &self.coordinates[start as usize..self.part_ends[part as usize] as usize]
    }

    /// Adds a line or a ring, and gives its number.
    fn add_part(&mut self, points: impl Iterator<Item = Unit>) -> u32 {
        self.coordinates.extend(points);
        self.part_ends.push(self.coordinates.len() as u32);
        self.part_ends.len() as u32 - 1
    }
}

impl fmt::Debug for TileIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TileIndex").field("shapes", &self.shapes.len()).finish_non_exhaustive()
    }
}
