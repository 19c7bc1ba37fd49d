//! The reader of vector tiles.

use std::fs;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use pocketmap_tile::mvt::{self, Geometry, Kind, MvtError, Value};

use crate::mvt_writer::{layer, through};

const BEND: [[i64; 2]; 3] = [[-20, 5], [300, 5], [300, 4200]];

fn street() -> Vec<u8> {
    layer("roads", &[(2, &[("name", "Mäkikatu")], through(&BEND))])
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_tile_reads_the_same_plain_gzipped_or_deflated() {
    let mut deflated = ZlibEncoder::new(Vec::new(), Compression::default());
    deflated.write_all(&street()).unwrap();
    for stored in [street(), gzipped(&street()), deflated.finish().unwrap()] {
        assert!(mvt::is_vector(&stored));
        let tile = mvt::unpack(&stored).unwrap();
        let layers = mvt::layers(&tile).unwrap();
        assert_eq!((layers.len(), layers[0].name, layers[0].extent), (1, "roads", 4096));
        let (keys, values) = layers[0].dictionary().unwrap();
        assert_eq!((keys, values), (vec!["name"], vec![Value::Text("Mäkikatu".as_bytes())]));
        let (feature, mut geometry) =
            (layers[0].features().next().unwrap().unwrap(), Geometry::default());
        geometry.read(&feature).unwrap();
        assert_eq!(feature.kind, Kind::Line);
        assert_eq!(geometry.parts().collect::<Vec<_>>(), [BEND.map(|it| it.map(|it| it as i32))]);
    }
}

#[test]
fn a_tile_that_ends_early_is_damaged() {
    for whole in [street(), gzipped(&street())] {
        for length in 2..whole.len() {
            assert!(matches!(mvt::check(&whole[..length]), Err(MvtError::Damaged(_))), "{length}");
        }
    }
}

#[test]
fn a_count_that_the_data_lacks_is_damage() {
    let tile = layer("roads", &[(1, &[], vec![500_000_000 << 3 | 1, 2, 2])]);
    assert!(matches!(mvt::check(&tile), Err(MvtError::Damaged(_))));
}

#[test]
fn each_limit_is_named() {
    let layers = (0..257).flat_map(|number| layer(&number.to_string(), &[]));
    let features = vec![(1, &[][..], through(&[[1, 1]])); 500_001];
    let points = [vec![4_000_001 << 3 | 1], vec![0; 8_000_002]].concat();
    for (tile, limit) in [
        (gzipped(&vec![0x1a; (16 << 20) + 1]), "16 MiB"),
        (layers.collect(), "256 layers"),
        (layer("many", &features), "500,000 features"),
        (layer("long", &[(1, &[], points)]), "four million points"),
    ] {
        assert!(mvt::check(&tile).unwrap_err().to_string().contains(limit), "{limit}");
    }
}

#[test]
#[ignore = "needs ../shared/vector"]
fn from_shared_the_cases_of_the_specification_are_read_or_refused_as_it_says() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/vector/mvt-fixtures");
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let cases: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert_eq!(cases.len(), 74);
    let mut wrong = Vec::new();
    for case in cases {
        let info: serde_json::Value =
            serde_json::from_slice(&fs::read(case.join("info.json")).unwrap()).unwrap();
        let validity = &info["validity"];
        // Both state more points than they hold, as 051 does, which is called fatal.
        let is_cut_short = case.ends_with("045") || case.ends_with("057");
        let is_fatal = validity["error"] == "fatal" || is_cut_short;
        if mvt::check(&fs::read(case.join("tile.mvt")).unwrap()).is_err() != is_fatal {
            wrong.push(case);
        }
    }
    assert!(wrong.is_empty(), "{wrong:?}");
}
