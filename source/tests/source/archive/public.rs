//! Archives that other programs wrote, and other programs reading ours.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use pocketmap_source::{Format, inspect_archive, open_archive};
use pocketmap_tile::image::Decoder;
use tempfile::TempDir;

use super::written::{pyramid, write};
use super::{id, refusal, scanned};

fn public(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/public").join(name)
}

/// The facts about each archive, or about each `FILE#TABLE` of a GeoPackage.
fn expected() -> BTreeMap<String, BTreeMap<String, String>> {
    let mut archives = BTreeMap::<_, BTreeMap<_, _>>::new();
    for line in std::fs::read_to_string(public("EXPECTED.tsv")).unwrap().lines() {
        let [file, fact, value, ..] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        let (name, fact) = match (file.split('/').next(), fact.split_once('.')) {
            (Some("gpkg"), Some((table, fact))) => (format!("{file}#{table}"), fact),
            (Some("mbtiles" | "pmtiles" | "osmdroid"), _) => (file.to_owned(), fact),
            _ => continue,
        };
        archives.entry(name).or_default().insert(fact.to_owned(), value.to_owned());
    }
    archives
}

fn output(command: &mut Command, input: &[u8]) -> String {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{command:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_public_archives_give_their_facts_and_their_tiles() {
    let mut drawn = 0;
    for (name, expected) in expected() {
        let facts = inspect_archive(&public(&name)).unwrap();
        let encodings: Vec<_> = facts.encodings.keys().copied().collect();
        let found = [
            ("tile_count", Some(facts.levels.values().sum::<u64>().to_string())),
            ("format", Some(encodings.join(",")).filter(|list| !list.is_empty())),
            ("tile_px", facts.size_px.map(|(width, height)| format!("{width}x{height}"))),
            ("min_zoom", facts.levels.keys().next().map(u8::to_string)),
            ("max_zoom", facts.levels.keys().last().map(u8::to_string)),
        ];
        for (fact, value) in found {
            assert_eq!(value.as_ref(), expected.get(fact), "{fact} of {name}");
        }
        let Ok(archive) = open_archive(&public(&name)) else { continue };
        for sample in ["sample1", "sample2"] {
            let Some(zxy) = expected.get(&format!("{sample}_zxy")) else { continue };
            let zxy: Vec<u32> = zxy.split('/').map(|part| part.parse().unwrap()).collect();
            let image = archive.read(id(zxy[0] as u8, zxy[1], zxy[2])).unwrap().unwrap();
            let sum = output(&mut Command::new("sha256sum"), &image);
            assert_eq!(sum[..64], expected[&format!("{sample}_sha256")], "{name}");
        }
        for (id, image) in scanned(&*archive).0 {
            assert!(archive.info().may_have(id), "{id} of {name}");
            if archive.info().vector {
                pocketmap_tile::mvt::check(&image).unwrap();
            } else {
                Decoder::default().decode(&image, archive.info().tile_px).unwrap();
            }
        }
        drawn += 1;
    }
    assert_eq!(drawn, 32);
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_public_vector_archives_open() {
    for name in ["mbtiles/world_cities.mbtiles", "pmtiles/vector_test_fixture_1.pmtiles"] {
        assert!(open_archive(&public(name)).unwrap().info().vector);
    }
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_the_other_public_archives_are_refused_for_a_true_reason() {
    for (name, reason) in [
        ("mbtiles/no-tiles.mbtiles", "no tiles"),
        ("pmtiles/leaf.pmtiles", "not PNG, JPEG, WebP or MVT"),
        ("geotiff/usda_naip_256_lzw_z3.tif", "TIFF image"),
    ] {
        assert!(refusal(&public(name)).contains(reason), "{}", refusal(&public(name)));
    }
}

#[test]
#[ignore = "needs Python's pmtiles package"]
fn python_reads_our_pmtiles_through_its_leaves() {
    const SCRIPT: &str = "
import sys
from pmtiles.reader import MemorySource, Reader, all_tiles
source = MemorySource(open(sys.argv[1], 'rb').read())
reader = Reader(source)
print(reader.header()['leaf_directory_length'] > 0, ascii(reader.metadata()['attribution']))
tiles = sorted(all_tiles(source))
assert all(reader.get(*zxy) == image for zxy, image in tiles[::999])
for (z, x, y), image in tiles:
    print(f'{z}/{x}/{y}', list(image[-8:]))";
    let (dir, tiles) = (TempDir::new().unwrap(), pyramid(8));
    let path = dir.path().join("map.pmtiles");
    write(&path, Format::Pmtiles, &tiles);
    let lines = tiles.iter().map(|(id, image)| format!("{id} {:?}\n", &image[image.len() - 8..]));
    let expected = format!("True '\\xa9 Us'\n{}", lines.collect::<String>());
    assert!(output(Command::new("python3").arg("-").arg(&path), SCRIPT.as_bytes()) == expected);
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_finds_our_mbtiles_in_the_right_place() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("map.mbtiles");
    write(&path, Format::Mbtiles, &[(id(2, 2, 1), super::png(10)), (id(2, 2, 2), super::png(20))]);
    let mut command = Command::new("gdallocationinfo");
    command.args(["-valonly", "-wgs84", "-b", "1"]).arg(&path);
    assert_eq!(output(&mut command, b"45 30\n45 -30\n"), "10\n20\n");
}
