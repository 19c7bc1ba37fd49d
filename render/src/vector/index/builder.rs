//! Reading a tile into an index.

use alloc::vec::Vec;
use core::cmp::Reverse;

use pocketmap_tile::mvt::{self, Geometry, Kind, Layer, MvtError, Schema};

use super::join::{Piece, join};
use super::names::NameTable;
use super::schemas::{self, Reading, Use};
use super::tags::{Key, Tags};
use super::{EXTENT, NamedLine, NamedPoint, Shape, Storey, TileIndex, Unit, UnitBox};
use crate::vector::class::{Class, Group};

/// Parts past these are left out. The planet's fullest tiles have a tenth as many.
const MAX_SHAPES: usize = 1_000_000;
const MAX_LABELS: usize = 250_000;

pub(super) fn build(tile: &[u8], language: Option<&str>) -> Result<TileIndex, MvtError> {
    let tile = mvt::unpack(tile)?;
    let layers = mvt::layers(&tile)?;
    let schema = Schema::of(&layers.iter().map(|layer| layer.name).collect::<Vec<_>>());
    let mut builder = Builder::default();
    builder.index.has_known_schema = schema.is_some();
    let mut geometry = Geometry::default();
    for layer in &layers {
        if let Some(reading) = schemas::reading(schema, layer.name) {
            builder.add_layer(layer, reading, language, &mut geometry)?;
        }
    }
    Ok(builder.finish())
}

#[derive(Default)]
struct Builder<'a> {
    index: TileIndex,
    names: NameTable<'a>,
    named: Vec<Piece>,
    numbered: Vec<Piece>,
}

/// A feature that is to be drawn.
struct Found<'a, 'f> {
    class: Class,
    kind: Kind,
    tags: &'f Tags<'a>,
    geometry: &'f Geometry,
    /// Our units for each of its layer's.
    scale: f32,
}

impl Found<'_, '_> {
    fn units(&self, part: &[[i32; 2]]) -> impl DoubleEndedIterator<Item = Unit> {
        part.iter().map(|point| point.map(|along| (along as f32 * self.scale) as i16))
    }

    fn storey(&self) -> Storey {
        let (tags, brunnel) = (self.tags, self.tags.text(Key::Brunnel));
        if self.class.group() != Group::Way {
            Storey::Ground
        } else if brunnel == "tunnel" || tags.is_set(Key::Tunnel) {
            Storey::Tunnel
        } else if brunnel == "bridge" || tags.is_set(Key::Bridge) {
            Storey::Bridge(tags.number(Key::Layer).unwrap_or(1.0).max(1.0) as u8)
        } else {
            Storey::Ground
        }
    }

    /// Within a class: a capital first, then by the schema's rank, or else the largest or highest.
    fn rank(&self) -> i32 {
        let tags = self.tags;
        let size = tags.number(Key::Size).or(tags.number(Key::Elevation)).unwrap_or(0.0);
        let by_size = -(100.0 * libm::log10(size.clamp(1.0, f64::MAX))) as i32;
        let is_capital = tags.text(Key::Kind) == "capital"
            || tags.text(Key::Capital) == "yes"
            || tags.number(Key::Capital) == Some(2.0);
        let rank = tags.number(Key::Rank).unwrap_or(0.0).clamp(0.0, 10_000.0) as i32;
        (rank - 2 * i32::from(is_capital)) * 10_000 + by_size
    }
}

impl<'a> Builder<'a> {
    fn add_layer(
        &mut self,
        layer: &Layer<'a>,
        (used, class_of): Reading,
        language: Option<&str>,
        geometry: &mut Geometry,
    ) -> Result<(), MvtError> {
        let (keys, values) = layer.dictionary()?;
        let keys: Vec<_> = keys.into_iter().map(|key| Key::of(key, language)).collect();
        let scale = f32::from(EXTENT) / layer.extent as f32;
        for feature in layer.features() {
            let (feature, mut tags) = (feature?, Tags::default());
            feature.for_each_tag(&keys, &values, |key, value| tags.set(key, value))?;
            let Some(class) = class_of(&tags, feature.kind) else { continue };
            geometry.read(&feature)?;
            let found = Found { class, kind: feature.kind, tags: &tags, geometry, scale };
            if used != Use::Label && found.kind != Kind::Point {
                self.add_shapes(&found);
            }
            if used != Use::Shape && found.kind != Kind::Polygon {
                self.add_labels(&found);
            }
        }
        Ok(())
    }

    fn add_shapes(&mut self, found: &Found<'a, '_>) {
        let (index, tags, is_area) = (&mut self.index, found.tags, found.kind == Kind::Polygon);
        let is_reversed = tags.number(Key::OneWay) == Some(-1.0) || tags.is_set(Key::OneWayReverse);
        let is_one_way = is_reversed || tags.is_set(Key::OneWay);
        let (class, group, storey) = (found.class, found.class.group(), found.storey());
        let is_link = tags.is_set(Key::Link) && class >= Class::Tertiary;
        // Version 1 does not say which way an outer ring runs, but the first is one.
        let mut outer_sign = None;
        for points in found.geometry.parts().filter(|points| points.len() > 1) {
            let sign = if is_area { winding(points) } else { 1 };
            if sign == 0 || index.shapes.len() == MAX_SHAPES {
                continue;
            }
            let part = if is_reversed {
                index.add_part(found.units(points).rev())
            } else {
                index.add_part(found.units(points))
            };
            if *outer_sign.get_or_insert(sign) == sign {
                let (bounds, parts) = (UnitBox::around(index.part(part)), part..part + 1);
                let shape =
                    Shape { bounds, class, group, storey, is_area, is_link, is_one_way, parts };
                index.shapes.push(shape);
            } else if let Some(outer) = index.shapes.last_mut() {
                outer.parts.end = part + 1;
            }
        }
    }

    fn add_labels(&mut self, found: &Found<'a, '_>) {
        let (class, name) = (found.class, self.names.name_of(found.class, found.tags));
        let is_road = (Class::Tertiary..=Class::Motorway).contains(&class);
        let number = self.names.number(if is_road { found.tags.text(Key::Number) } else { "" });
        for points in found.geometry.parts() {
            if self.index.points.len() + self.named.len() + self.numbered.len() >= MAX_LABELS {
                return;
            }
            if class.group() == Group::Point {
                // One in the margin round the tile is its neighbour's to draw.
                let is_ours = |at: &Unit| at.iter().all(|along| (0..EXTENT).contains(along));
                let at = found.units(points).nth(points.len() / 2).filter(is_ours);
                if let Some(at) = at
                    && !(class.is_place() && name.is_none())
                {
                    self.index.points.push(NamedPoint { at, class, name, rank: found.rank() });
                }
                continue;
            }
            for (name, pieces) in [(name, &mut self.named), (number, &mut self.numbered)] {
                if !name.is_none() && points.len() > 1 {
                    pieces.push(Piece { class, name, points: found.units(points).collect() });
                }
            }
        }
    }

    fn finish(self) -> TileIndex {
        let Self { mut index, names, named, numbered } = self;
        index.names = names.finish();
        index.lines = add_joined(&mut index, named);
        index.numbered_roads = add_joined(&mut index, numbered);
        index.points.sort_by_key(|point| (point.class, point.rank));
        index.shapes.sort_by_key(|shape| {
            // Land of one kind lies within that of another, so the smaller goes on top.
            let area = if shape.group == Group::Land { shape.bounds.area() } else { 0 };
            (shape.group, shape.storey, Reverse(area), !shape.is_link, shape.class)
        });
        index.shapes.shrink_to_fit();
        index.coordinates.shrink_to_fit();
        index
    }
}

/// Gives the lines with the greatest class first, and within that the longest.
fn add_joined(index: &mut TileIndex, mut pieces: Vec<Piece>) -> Vec<NamedLine> {
    pieces.sort_by_key(|piece| Reverse(piece.class));
    let add = |Piece { class, name, points }| {
        let bounds = UnitBox::around(&points);
        NamedLine { bounds, class, name, part: index.add_part(points.into_iter()) }
    };
    let mut lines: Vec<_> = join(pieces).into_iter().map(add).collect();
    lines.sort_by_key(|line| {
        let [west, north, east, south] = line.bounds.0;
        Reverse((line.class, east.abs_diff(west).max(south.abs_diff(north))))
    });
    lines
}

/// The sign of a ring's area.
fn winding(ring: &[[i32; 2]]) -> i64 {
    let (mut sum, mut last) = (0i64, ring[ring.len() - 1].map(i64::from));
    for point in ring {
        let [x, y] = point.map(i64::from);
        sum = sum.wrapping_add((last[0] * y).wrapping_sub(x * last[1]));
        last = [x, y];
    }
    sum.signum()
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::mvt::Value;

    use super::*;

    #[test]
    fn a_capital_of_infinite_size_goes_before_one_of_any_other() {
        let rank = |population| {
            let (mut tags, geometry) = (Tags::default(), &Geometry::default());
            tags.set(Key::Capital, Value::Text(b"yes"));
            tags.set(Key::Size, Value::Number(population));
            Found { class: Class::City, kind: Kind::Point, tags: &tags, geometry, scale: 1.0 }
                .rank()
        };
        assert!(rank(f64::INFINITY) < rank(1e7));
    }
}
