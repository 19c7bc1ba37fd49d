//! Real archives and tiles, against what another reader found in them.

use std::fs;

use pocketmap_source::open_archive;
use pocketmap_tile::TileId;
use pocketmap_tile::mvt::{self, Geometry, Value};

use super::{count_colours, picture};
use crate::support::{Sandbox, repository};

/// Each file's path, a fact's name and its value.
fn facts(folder: &str) -> Vec<[String; 3]> {
    let text = fs::read_to_string(repository("../shared/vector/EXPECTED.tsv")).unwrap();
    let rows = text.lines().filter(|line| line.starts_with(folder));
    let cells = |line: &str| line.split('\t').map(String::from).collect::<Vec<_>>();
    rows.map(|line| cells(line).try_into().unwrap()).collect()
}

fn numbers(text: &str, separator: char) -> Vec<f64> {
    text.split(separator).map(|number| number.parse().unwrap()).collect()
}

fn tile_id(text: &str, separator: char) -> TileId {
    let [level, x, y] = numbers(text, separator)[..] else { panic!("{text}") };
    TileId::new(level as u8, x as u32, y as u32).unwrap()
}

/// `expected` is each layer's name and its count of features.
fn assert_layers(stored: &[u8], expected: &str) {
    let tile = mvt::unpack(stored).unwrap();
    let layers = mvt::layers(&tile).unwrap();
    let found = layers.iter().map(|layer| format!("{}={}", layer.name, layer.feature_count()));
    assert_eq!(found.collect::<Vec<_>>().join(" "), expected);
}

/// `expected` is a name, where it is, and the layer and the key that hold it.
fn assert_named(stored: &[u8], id: TileId, expected: &str) {
    let [name, place, holder, ..] = expected.split('|').collect::<Vec<_>>()[..] else { panic!() };
    let (layer, key) = holder.split_once('.').unwrap();
    let tile = mvt::unpack(stored).unwrap();
    let layer = mvt::layers(&tile).unwrap().into_iter().find(|it| it.name == layer).unwrap();
    let (extent, (keys, values)) = (f64::from(layer.extent), layer.dictionary().unwrap());
    let side = f64::from(1u32 << id.level());
    let units = if let Some(units) = place.strip_prefix("tile units ") {
        numbers(units, ',')
    } else {
        let [latitude, longitude] = numbers(place, ',')[..] else { panic!("{place}") };
        let south = 0.5 - latitude.to_radians().tan().asinh() / std::f64::consts::TAU;
        let shares = [(longitude / 360.0 + 0.5, id.x()), (south, id.y())];
        shares.map(|(share, start)| (share * side - f64::from(start)) * extent).into()
    };
    let is_there =
        |point: &[i32; 2]| (0..2).all(|it| (f64::from(point[it]) - units[it]).abs() < 6.0);
    let mut geometry = Geometry::default();
    let is_found = layer.features().map(Result::unwrap).any(|feature| {
        let mut has_name = false;
        let note = |found, value| has_name |= found == key && value == Value::Text(name.as_bytes());
        feature.for_each_tag(&keys, &values, note).unwrap();
        geometry.read(&feature).unwrap();
        has_name && geometry.parts().flatten().any(is_there)
    });
    assert!(is_found, "{expected}");
}

#[test]
#[ignore = "needs ../shared/vector"]
fn from_shared_every_archive_has_its_facts_and_draws() {
    let (sandbox, facts) = (Sandbox::new(), facts("areas/"));
    assert!(facts.len() > 150);
    for [file, fact, value] in facts {
        let path = repository("../shared/vector").join(&file);
        let archive = open_archive(&path).unwrap();
        let (info, read) = (archive.info(), |id| archive.read(id).unwrap().unwrap());
        match fact.split_once(' ').unwrap_or((&fact, "")) {
            ("zooms", _) => assert_eq!(format!("{}-{}", info.min_level, info.max_level), value),
            ("bounds", _) => {
                let it = info.bounds;
                let edges = [it.west, it.south, it.east, it.north].into_iter();
                assert!(
                    edges.zip(numbers(&value, ',')).all(|(a, b)| (a - b).abs() < 1e-4),
                    "{file}"
                );
            }
            ("tiles", _) => {
                let found = sandbox.json(&format!("info {}", path.display()));
                assert_eq!(found["tiles"].to_string(), value, "{file}");
                assert!(file.contains(found["schema"].as_str().unwrap()));
                for zoom in [0, 10, 14, 16, 20] {
                    picture(&sandbox, &format!("--source {} --zoom {zoom}", path.display()));
                }
            }
            ("largest_tile", _) => {
                let (id, bytes) = value.split_once(' ').unwrap();
                assert_eq!(read(tile_id(id, '/')).len().to_string(), bytes);
            }
            ("layers", id) => assert_layers(&read(tile_id(id, '/')), &value),
            ("named", _) => {
                let id = tile_id(value.rsplit('|').next().unwrap(), '/');
                assert_named(&read(id), id, &value);
            }
            _ => assert_eq!(fact, "file_bytes"),
        }
    }
}

#[test]
#[ignore = "needs ../shared/vector"]
fn from_shared_every_single_tile_has_its_facts_and_draws() {
    let mut drawn = 0;
    for [file, fact, value] in facts("tiles/") {
        let stored = fs::read(repository("../shared/vector").join(&file)).unwrap();
        let name = file.rsplit('/').next().unwrap().trim_end_matches(".mvt.gz");
        // One has no place in its name. It is in Berlin.
        let digits = name.find(|it: char| it.is_ascii_digit());
        let id = tile_id(digits.map_or("14-8803-5376", |start| &name[start..]), '-');
        if fact == "named" {
            assert_named(&stored, id, &value);
        } else if fact.starts_with("layers") {
            assert_layers(&stored, &value);
            let (sandbox, folder) = (Sandbox::new(), format!("map/{}/{}", id.level(), id.x()));
            fs::create_dir_all(sandbox.path(&folder)).unwrap();
            sandbox.write(&format!("{folder}/{}.pbf", id.y()), &stored);
            let view = format!("--source map --zoom {} --size 512x512", id.level() + 1);
            assert!(count_colours(&picture(&sandbox, &view)) > 2, "{file}");
            drawn += 1;
        }
    }
    assert_eq!(drawn, 19);
}
