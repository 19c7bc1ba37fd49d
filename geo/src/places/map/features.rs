//! What the features of a vector tile are called, and what they are, in any schema.

use pocketmap_tile::mvt::{self, Geometry, Kind, Layer, MvtError, Value};
use pocketmap_tile::{Point, TileId};

use super::lines::Extent;
use crate::name::one_line;
use crate::places::{Place, kinds};

/// No place has a name in more languages.
const MAX_NAMES: usize = 250;

/// How a place is drawn.
pub(super) enum Shape {
    /// The name of a town, a country or a sea.
    Label,
    Point,
    /// The part of a line or an area that lies in one tile.
    Piece(Extent),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Settlements,
    Ways,
    Water,
    Other,
}

/// There is none for a layer whose names are of no use.
fn topic(layer: &str) -> Option<Topic> {
    let has = |words: &[&str]| words.iter().any(|word| layer.contains(word));
    Some(match layer {
        "boundary" | "boundaries" | "addresses" | "housenumber" | "transit" => return None,
        "boundary_labels" | "country_label" | "state_label" => Topic::Settlements,
        _ if has(&["place"]) => Topic::Settlements,
        _ if has(&["street", "road", "transportation", "ferries", "aerialway"]) => Topic::Ways,
        _ if has(&["water", "marine"]) => Topic::Water,
        _ => Topic::Other,
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    /// The less comes first.
    Name(u8),
    /// The less is the finer word.
    Kind(u8),
    Population,
    AdminLevel,
    Unused,
}

impl Key {
    fn of(key: &str) -> Self {
        const KINDS: [&str; 12] = [
            "subclass",
            "amenity",
            "tourism",
            "shop",
            "historic",
            "leisure",
            "emergency",
            "man_made",
            "class",
            "kind",
            "type",
            "kind_detail",
        ];
        match key {
            "name" => Self::Name(0),
            "name:latin" => Self::Name(1),
            "name2" | "name3" => Self::Name(2),
            _ if key.starts_with("name:") || key.starts_with("name_") => Self::Name(2),
            "population" => Self::Population,
            "admin_level" => Self::AdminLevel,
            _ => KINDS
                .iter()
                .position(|it| *it == key)
                .map_or(Self::Unused, |it| Self::Kind(it as u8)),
        }
    }
}

#[derive(Default)]
struct Tags<'a> {
    names: Vec<(u8, &'a str)>,
    kinds: Vec<(u8, &'a str)>,
    population: Option<f64>,
    admin_level: Option<f64>,
}

impl<'a> Tags<'a> {
    fn set(&mut self, key: Key, value: Value<'a>) {
        match (key, value) {
            (Key::Name(order), Value::Text(text)) if self.names.len() < MAX_NAMES => {
                self.names.extend(str::from_utf8(text).map(|text| (order, text)));
            }
            (Key::Kind(order), Value::Text(text)) if !text.is_empty() => {
                self.kinds.extend(str::from_utf8(text).map(|text| (order, text)));
            }
            (Key::Population, Value::Number(number)) => self.population = Some(number),
            (Key::AdminLevel, Value::Number(number)) => self.admin_level = Some(number),
            _ => {}
        }
    }

    /// What the feature is, in plain words.
    fn kind(&mut self, layer: &str, topic: Topic, geometry: Kind) -> String {
        self.kinds.sort_unstable();
        let has = |words: &[&str]| self.kinds.iter().any(|(_, word)| words.contains(word));
        let first = self.kinds.first().map_or("", |(_, word)| word);
        let last = self.kinds.last().map_or("", |(_, word)| word);
        let word = match topic {
            Topic::Settlements if layer == "boundary_labels" && self.admin_level == Some(2.0) => {
                "country"
            }
            Topic::Settlements if layer == "boundary_labels" => "state",
            Topic::Settlements if has(&["state_capital"]) => "city",
            // Protomaps calls every town a locality, and has the finer word last.
            Topic::Settlements => last,
            Topic::Ways if has(&["junction", "motorway_junction"]) => "junction",
            Topic::Ways if has(&["rail", "transit", "tram", "subway"]) => "railway",
            Topic::Ways if layer == "ferries" || has(&["ferry"]) => "ferry",
            Topic::Ways if layer == "aerialways" || has(&["aerialway"]) => "lift",
            Topic::Ways => kinds::STREET,
            Topic::Water if geometry != Kind::Line && matches!(first, "" | "water") => "lake",
            _ if layer == "aerodrome_label" => "aerodrome",
            // OpenMapTiles has the faith or the sport for the finer word.
            _ if has(&["place_of_worship"]) => "place_of_worship",
            _ if has(&["information"]) => "information",
            _ if has(&["pitch"]) => "pitch",
            _ => first,
        };
        word.replace('_', " ").to_lowercase()
    }

    /// The place that the feature is, but for its position. Of one with no name, only the kinds that
    /// people look for count.
    fn place(mut self, kind: &str, is_point: bool) -> Option<Place> {
        self.names.sort_by_key(|(order, _)| *order);
        let mut names: Vec<String> = Vec::new();
        for name in self.names.iter().map(|(_, name)| one_line(name)) {
            if !name.is_empty() && !names.contains(&name) {
                names.push(name);
            }
        }
        if names.is_empty() && is_point && kinds::is_needed(kind) {
            names.push(kind[..1].to_uppercase() + &kind[1..]);
        }
        let mut names = names.into_iter();
        let mut place = Place::new(&names.next()?, kind, Default::default());
        place.other_names = names.collect();
        // Of two towns of one name, the larger comes first.
        let size = self.population.map_or(0.0, |people| people.max(1.0).log10().min(8.0) / 100.0);
        place.importance = kinds::importance(kind) + size;
        Some(place)
    }
}

pub(super) fn for_each_place(id: TileId, tile: &[u8], each: &mut dyn FnMut(Place, Shape)) {
    let Ok(tile) = mvt::unpack(tile) else { return };
    let mut geometry = Geometry::default();
    for layer in mvt::layers(&tile).unwrap_or_default() {
        // Damage costs the rest of its layer.
        let _ = read_layer(id, &layer, &mut geometry, each);
    }
}

fn read_layer(
    id: TileId,
    layer: &Layer<'_>,
    geometry: &mut Geometry,
    each: &mut dyn FnMut(Place, Shape),
) -> Result<(), MvtError> {
    let Some(topic) = topic(layer.name) else { return Ok(()) };
    let (keys, values) = layer.dictionary()?;
    let keys: Vec<_> = keys.into_iter().map(Key::of).collect();
    let (extent, side) = (f64::from(layer.extent), f64::from(1u32 << id.level()));
    let on_earth = |[x, y]: [f64; 2]| Point {
        x: (f64::from(id.x()) + x / extent) / side,
        y: (f64::from(id.y()) + y / extent) / side,
    };
    // What lies in the buffer round the tile is its neighbour's.
    let is_ours = |at: &[f64; 2]| at.iter().all(|along| (0.0..extent).contains(along));
    for feature in layer.features() {
        let (feature, mut tags) = (feature?, Tags::default());
        feature.for_each_tag(&keys, &values, |key, value| tags.set(key, value))?;
        let is_point = feature.kind == Kind::Point;
        if tags.names.is_empty() && !is_point {
            continue;
        }
        let kind = tags.kind(layer.name, topic, feature.kind);
        let Some(place) = tags.place(&kind, is_point) else { continue };
        geometry.read(&feature)?;
        for part in
            geometry.parts().take(if feature.kind == Kind::Polygon { 1 } else { usize::MAX })
        {
            let points = part.iter().map(|point| point.map(f64::from));
            let halfway = part
                .windows(2)
                .map(|ends| [0, 1].map(|it| f64::from(ends[0][it]).midpoint(ends[1][it].into())));
            let mut own: Vec<_> = points.clone().filter(is_ours).collect();
            if own.len() < 3 {
                own.splice(own.len() / 2..own.len() / 2, halfway.filter(is_ours).take(1));
            }
            let Some(&middle) = own.get(own.len() / 2) else { continue };
            let bounds =
                Extent::around(points.map(|it| on_earth(it.map(|along| along.clamp(0.0, extent)))));
            let (at, shape) = match feature.kind {
                Kind::Polygon => (bounds.centre(), Shape::Piece(bounds)),
                Kind::Line => (on_earth(middle), Shape::Piece(bounds)),
                Kind::Point if kind == kinds::STREET => (on_earth(middle), Shape::Piece(bounds)),
                Kind::Point if topic == Topic::Settlements || matches!(&*kind, "ocean" | "sea") => {
                    (on_earth(middle), Shape::Label)
                }
                Kind::Point => (on_earth(middle), Shape::Point),
            };
            each(Place { at: at.unproject(), ..place.clone() }, shape);
        }
    }
    Ok(())
}
