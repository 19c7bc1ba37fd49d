//! From each schema's layers and attributes to our classes.

use pocketmap_tile::mvt::{Kind, Schema};

use super::tags::{Key, Tags};
use super::words;
use crate::vector::class::Class;

/// What is drawn of a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    Shape,
    Label,
    Both,
}

/// How the features of one layer are read.
pub(super) type Reading = (Use, fn(&Tags<'_>, Kind) -> Option<Class>);

/// There is none for a layer that is not drawn.
pub(super) fn reading(schema: Option<Schema>, layer: &str) -> Option<Reading> {
    match schema {
        Some(Schema::OpenMapTiles) => openmaptiles(layer),
        Some(Schema::Shortbread) => shortbread(layer),
        Some(Schema::Protomaps) => protomaps(layer),
        _ => Some(unknown(layer)),
    }
}

fn openmaptiles(layer: &str) -> Option<Reading> {
    Some(match layer {
        "landcover" | "landuse" => (Use::Shape, land),
        "park" => (Use::Shape, |_, _| Some(Class::Reserve)),
        "water" => (Use::Shape, water),
        "waterway" => (Use::Both, water),
        "water_name" => (Use::Label, water_name),
        "building" => (Use::Shape, building),
        "transportation" | "aeroway" => (Use::Shape, way),
        "transportation_name" => (Use::Label, way),
        "boundary" => (Use::Shape, border),
        "place" => (Use::Label, place),
        "poi" => (Use::Label, point_of_interest),
        "mountain_peak" => (Use::Label, point_of_interest),
        "aerodrome_label" => (Use::Label, |_, _| Some(Class::Airport)),
        "housenumber" => (Use::Label, |_, _| Some(Class::HouseNumber)),
        _ => return None,
    })
}

fn shortbread(layer: &str) -> Option<Reading> {
    Some(match layer {
        "land" | "sites" => (Use::Shape, land),
        "ocean" => (Use::Shape, |_, _| Some(Class::Sea)),
        "water_polygons" | "water_lines" => (Use::Shape, water),
        "water_lines_labels" => (Use::Label, water),
        "water_polygons_labels" => (Use::Label, water_name),
        "pier_lines" | "pier_polygons" | "dam_polygons" => (Use::Shape, |_, _| Some(Class::Pier)),
        "buildings" => (Use::Shape, building),
        "streets" | "street_polygons" => (Use::Shape, way),
        "street_labels" => (Use::Label, way),
        "ferries" => (Use::Both, |_, _| Some(Class::Ferry)),
        "aerialways" => (Use::Both, |_, _| Some(Class::Aerialway)),
        "boundaries" => (Use::Shape, border),
        "boundary_labels" => (Use::Label, |tags, _| {
            Some(if tags.number(Key::AdminLevel)? <= 2.0 { Class::Country } else { Class::State })
        }),
        "place_labels" => (Use::Label, place),
        "pois" | "public_transport" => (Use::Label, point_of_interest),
        "addresses" => (Use::Label, |_, _| Some(Class::HouseNumber)),
        _ => return None,
    })
}

fn protomaps(layer: &str) -> Option<Reading> {
    Some(match layer {
        "landcover" | "landuse" => (Use::Shape, land),
        "water" => (Use::Both, |tags, kind| match kind {
            Kind::Point => water_name(tags, kind),
            _ => water(tags, kind),
        }),
        "buildings" => (Use::Both, building),
        "roads" | "transit" => (Use::Both, way),
        "boundaries" => (Use::Shape, border),
        "places" => (Use::Label, place),
        "pois" => (Use::Label, point_of_interest),
        _ => return None,
    })
}

/// Only a layer's name hints at what it holds.
fn unknown(layer: &str) -> Reading {
    if layer.contains("label") {
        (Use::Label, plain)
    } else if layer.contains("water") || layer.contains("ocean") {
        (Use::Both, water)
    } else if layer.contains("building") {
        (Use::Shape, building)
    } else {
        (Use::Both, plain)
    }
}

fn plain(_: &Tags<'_>, kind: Kind) -> Option<Class> {
    Some(match kind {
        Kind::Point => Class::OtherPoint,
        Kind::Line => Class::OtherLine,
        Kind::Polygon => Class::OtherArea,
    })
}

/// The finer word wins where it is known.
fn by_word(tags: &Tags<'_>, class_of: fn(&str) -> Option<Class>) -> Option<Class> {
    class_of(tags.text(Key::Detail)).or_else(|| class_of(tags.text(Key::Kind)))
}

fn land(tags: &Tags<'_>, kind: Kind) -> Option<Class> {
    if kind == Kind::Polygon { by_word(tags, words::land) } else { None }
}

fn building(tags: &Tags<'_>, kind: Kind) -> Option<Class> {
    match kind {
        Kind::Polygon if tags.text(Key::Kind) != "building_part" => Some(Class::Building),
        Kind::Point => Some(Class::HouseNumber),
        _ => None,
    }
}

fn water(tags: &Tags<'_>, kind: Kind) -> Option<Class> {
    if tags.is_set(Key::Tunnel) || tags.text(Key::Brunnel) == "tunnel" {
        return None;
    }
    Some(match (kind, tags.text(Key::Kind)) {
        (Kind::Point, _) => return None,
        (Kind::Polygon, "ocean") => Class::Sea,
        (Kind::Polygon, "glacier") => Class::Ice,
        (Kind::Polygon, _) => Class::Water,
        (Kind::Line, "river" | "canal") => Class::River,
        (Kind::Line, "ditch" | "drain") => Class::Ditch,
        (Kind::Line, _) => Class::Stream,
    })
}

fn water_name(tags: &Tags<'_>, _: Kind) -> Option<Class> {
    match tags.text(Key::Kind) {
        "ocean" | "sea" => Some(Class::Ocean),
        "fountain" | "swimming_pool" => None,
        _ => Some(Class::Lake),
    }
}

fn way(tags: &Tags<'_>, kind: Kind) -> Option<Class> {
    let is_hidden = ["subway", "platform", "corridor", "abandoned", "disused", "razed"]
        .iter()
        .any(|&word| word == tags.text(Key::Detail) || word == tags.text(Key::Kind));
    match (kind, by_word(tags, words::way)?) {
        _ if is_hidden => None,
        (Kind::Point, _) => None,
        (Kind::Polygon, class @ (Class::Pier | Class::Runway)) => Some(class),
        (Kind::Polygon, _) => Some(Class::Plaza),
        (_, Class::Path | Class::Footway) if tags.text(Key::Bicycle) == "designated" => {
            Some(Class::Cycleway)
        }
        // tilemaker calls every pavement a path.
        (_, Class::Path) if tags.text(Key::Surface) == "paved" => Some(Class::Footway),
        (Kind::Line, class) => Some(class),
    }
}

fn border(tags: &Tags<'_>, kind: Kind) -> Option<Class> {
    if kind != Kind::Line || tags.is_set(Key::Maritime) {
        return None;
    }
    match tags.number(Key::AdminLevel).or(tags.number(Key::Detail))? {
        ..=2.0 => Some(Class::CountryBorder),
        ..=4.0 => Some(Class::StateBorder),
        _ => None,
    }
}

fn place(tags: &Tags<'_>, _: Kind) -> Option<Class> {
    by_word(tags, words::place)
}

fn point_of_interest(tags: &Tags<'_>, kind: Kind) -> Option<Class> {
    let keys = [Key::Detail, Key::Kind, Key::Amenity, Key::Tourism, Key::Shop, Key::Historic];
    let known = keys.into_iter().find_map(|key| words::point_of_interest(tags.text(key)));
    let has_number = !tags.text(Key::HouseNumber).is_empty();
    known.or(has_number.then_some(Class::HouseNumber)).filter(|_| kind == Kind::Point)
}
