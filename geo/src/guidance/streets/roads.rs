//! The roads and paths of a vector tile, in any of the three schemas.

use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::mvt::{self, Geometry, Kind, Layer, MvtError, Schema, Value};
use pocketmap_tile::{LatLon, TileId};

use crate::guidance::plane::Offset;
use crate::name::one_line;

const LAYERS: [&str; 5] =
    ["transportation", "transportation_name", "streets", "street_labels", "roads"];

/// What those layers also hold.
const NOT_ROADS: [&str; 11] = [
    "rail",
    "transit",
    "tram",
    "subway",
    "light_rail",
    "narrow_gauge",
    "funicular",
    "monorail",
    "ferry",
    "aerialway",
    "aeroway",
];

/// How far from a bend roads are looked at, and the most pieces of them: several times a city square's.
const REACH_M: f64 = 50.0;
const MAX_PIECES: usize = 1000;

#[derive(Debug, Default)]
struct Road {
    /// Its name, or else its number.
    name: String,
    /// Whether it is a bridge or a tunnel, or only the line of a label, and so meets nothing that it crosses.
    is_apart: bool,
    /// In units of the tile's side, east and south.
    lines: Vec<Vec<[f32; 2]>>,
}

/// A straight piece of a road, in metres from some place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece<'a> {
    pub ends: [Offset; 2],
    pub name: &'a str,
    pub is_apart: bool,
}

#[derive(Debug)]
pub(super) struct Roads {
    id: TileId,
    roads: Vec<Road>,
    is_street_map: bool,
}

impl Roads {
    pub(super) fn read(id: TileId, tile: &[u8]) -> Self {
        let mut roads = Self { id, roads: Vec::new(), is_street_map: false };
        roads.is_street_map = roads.read_layers(tile).unwrap_or(false);
        roads
    }

    /// Whether the tile is sound and of a known schema, so that a road which it lacks is not there.
    pub(super) fn is_street_map(&self) -> bool {
        self.is_street_map
    }

    pub(super) fn holds(&self, at: LatLon) -> bool {
        TileId::containing(at.project(), self.id.level()) == self.id
    }

    /// The pieces around a place, the nearest first.
    pub(super) fn near(&self, at: LatLon) -> Vec<Piece<'_>> {
        let (point, tiles) = (at.project(), f64::from(1u32 << self.id.level()));
        let (x, y) =
            (point.x * tiles - f64::from(self.id.x()), point.y * tiles - f64::from(self.id.y()));
        let side_m = EQUATOR_M * at.lat.to_radians().cos() / tiles;
        let offset = |[east, south]: [f32; 2]| {
            Offset((f64::from(east) - x) * side_m, (y - f64::from(south)) * side_m)
        };
        let pieces = self.roads.iter().flat_map(|road| {
            let steps = road.lines.iter().flat_map(|line| line.windows(2));
            steps.map(|step| Piece {
                ends: [step[0], step[1]].map(offset),
                name: &road.name,
                is_apart: road.is_apart,
            })
        });
        let off_m = |piece: &Piece<'_>| piece.distance_m(Offset::default());
        let mut near: Vec<_> = pieces.filter(|it| off_m(it) <= REACH_M).take(MAX_PIECES).collect();
        near.sort_unstable_by(|a, b| off_m(a).total_cmp(&off_m(b)));
        near
    }

    /// Says whether their schema is known.
    fn read_layers(&mut self, tile: &[u8]) -> Result<bool, MvtError> {
        let (tile, mut geometry) = (mvt::unpack(tile)?, Geometry::default());
        let layers = mvt::layers(&tile)?;
        for layer in layers.iter().filter(|layer| LAYERS.contains(&layer.name)) {
            self.read_layer(layer, &mut geometry)?;
        }
        Ok(Schema::of(&layers.iter().map(|layer| layer.name).collect::<Vec<_>>()).is_some())
    }

    fn read_layer(&mut self, layer: &Layer<'_>, geometry: &mut Geometry) -> Result<(), MvtError> {
        let (keys, values) = layer.dictionary()?;
        let is_of_labels = matches!(layer.name, "transportation_name" | "street_labels");
        for feature in layer.features() {
            let feature = feature?;
            let (mut name, mut number, mut is_road, mut is_apart) = ("", "", true, is_of_labels);
            feature.for_each_tag(&keys, &values, |key, value| {
                let (text, is_set) = match value {
                    Value::Text(text) => (str::from_utf8(text).unwrap_or_default(), true),
                    Value::Number(number) => ("", number != 0.0),
                    Value::Bool(is_set) => ("", is_set),
                };
                match key {
                    "name" => name = text,
                    // tilemaker's OpenMapTiles has no other.
                    "name:latin" if name.is_empty() => name = text,
                    "ref" => number = text,
                    "class" | "kind" => is_road &= !NOT_ROADS.contains(&text),
                    "brunnel" | "bridge" | "tunnel" | "is_bridge" | "is_tunnel" => {
                        is_apart |= is_set
                    }
                    _ => {}
                }
            })?;
            if !is_road || feature.kind != Kind::Line {
                continue;
            }
            geometry.read(&feature)?;
            let in_sides = |point: &[i32; 2]| point.map(|units| units as f32 / layer.extent as f32);
            let names = if name.is_empty() { number } else { name };
            self.roads.push(Road {
                name: one_line(names.split(';').next().unwrap_or_default()),
                is_apart,
                lines: geometry.parts().map(|part| part.iter().map(in_sides).collect()).collect(),
            });
        }
        Ok(())
    }
}

impl Piece<'_> {
    pub(super) fn distance_m(&self, to: Offset) -> f64 {
        to.nearest_on(self.ends[0], self.ends[1]).1
    }

    pub(super) fn direction(&self) -> Offset {
        self.ends[0].to(self.ends[1])
    }
}
