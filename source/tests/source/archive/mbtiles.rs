use std::fs;
use std::path::PathBuf;

use pocketmap_source::{open_archive, open_mbtiles_in_memory};
use pocketmap_tile::Bounds;
use rusqlite::{Connection, params};
use tempfile::TempDir;

use super::{id, png, refusal, scanned};

/// A file with no index and no telling extension. Rows count from the south.
fn mbtiles(sql: &str, tiles: &[([i64; 3], Vec<u8>)]) -> (TempDir, PathBuf) {
    let dir = TempDir::new().unwrap();
    // Windows allows no question mark in a name.
    let path = dir.path().join(if cfg!(windows) { "a map 100%.bin" } else { "a map? 100%.bin" });
    let connection = Connection::open(&path).unwrap();
    let schema = "CREATE TABLE metadata (name, value);
        CREATE TABLE tiles (zoom_level INT, tile_column INT, tile_row INT, tile_data BLOB);";
    connection.execute_batch(&format!("PRAGMA synchronous = OFF; {schema} {sql}")).unwrap();
    for ([zoom, column, row], image) in tiles {
        let insert = "INSERT INTO tiles VALUES (?, ?, ?, ?)";
        connection.execute(insert, params![zoom, column, row, image]).unwrap();
    }
    (dir, path)
}

#[test]
fn rows_count_from_the_south() {
    let (_dir, path) = mbtiles("", &[([1, 0, 0], png(1))]);
    let archive = open_archive(&path).unwrap();
    assert_eq!(archive.read(id(1, 0, 1)).unwrap().as_deref(), Some(&png(1)[..]));
    assert_eq!(archive.read(id(1, 0, 0)).unwrap(), None);
}

#[test]
fn missing_or_wrong_metadata_is_worked_out_from_the_tiles() {
    let wrong = "INSERT INTO metadata VALUES ('bounds', '-9,-9,-8,-8'), ('maxzoom', 9)";
    for sql in ["INSERT INTO metadata VALUES ('name', 'x'), ('format', 'png')", wrong] {
        let (_dir, path) = mbtiles(sql, &[([3, 4, 5], png(1)), ([4, 8, 10], png(2))]);
        let info = open_archive(&path).unwrap().info().clone();
        assert_eq!((info.min_level, info.max_level, info.tile_px), (3, 4, 256));
        assert_eq!(info.bounds, Bounds::of(id(4, 8, 5)));
    }
}

#[test]
fn vector_tiles_are_known_whatever_the_metadata_says() {
    for sql in ["INSERT INTO metadata VALUES ('format', 'png')", ""] {
        let (_dir, path) = mbtiles(sql, &[([0, 0, 0], b"\x1a\x05\x78\x02\x0a\x01a".to_vec())]);
        assert!(open_archive(&path).unwrap().info().vector);
        let (_dir, path) = mbtiles(sql, &[([0, 0, 0], vec![0x1f, 0x8b, 8, 0])]);
        assert!(refusal(&path).contains("damaged"));
    }
}

#[test]
fn another_projection_is_named() {
    let sql = "INSERT INTO metadata VALUES ('crs', 'EPSG:27700')";
    let (_dir, path) = mbtiles(sql, &[([0, 0, 0], png(1))]);
    assert!(refusal(&path).contains("its projection is EPSG:27700"));
}

#[test]
fn a_cut_file_is_said_to_be_cut() {
    let (_dir, path) = mbtiles("", &[([0, 0, 0], png(1))]);
    let whole = fs::read(&path).unwrap();
    for len in [50, 4096, whole.len() - 1] {
        fs::write(&path, &whole[..len]).unwrap();
        assert!(refusal(&path).contains("cut short"));
    }
}

#[test]
fn entries_that_cannot_be_tiles_are_counted_and_skipped() {
    let huge = vec![1; 5 << 20];
    let tiles = [([1, 2, 0], png(1)), ([1, 1, 0], vec![]), ([0, 0, 0], huge), ([1, 0, 0], png(2))];
    let (_dir, path) = mbtiles("", &tiles);
    assert_eq!(scanned(&*open_archive(&path).unwrap()), (vec![(id(1, 0, 1), png(2))], 3));
}

#[test]
fn a_view_that_never_ends_is_refused() {
    let sql = "DROP TABLE tiles; CREATE VIEW tiles AS
        WITH RECURSIVE n(i) AS (SELECT 99 UNION ALL SELECT i + 1 FROM n)
        SELECT i zoom_level, 0 tile_column, 0 tile_row, x'00' tile_data FROM n";
    assert!(refusal(&mbtiles(sql, &[]).1).contains("does not end"));
}

#[test]
fn a_file_in_write_ahead_mode_is_read_without_making_others() {
    let (dir, path) = mbtiles("PRAGMA journal_mode = WAL", &[([0, 0, 0], png(1))]);
    let archive = open_archive(&path).unwrap();
    assert!(archive.read(id(0, 0, 0)).unwrap().is_some());
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
}

#[test]
fn the_version_follows_the_content() {
    let version = |grey| {
        let (_dir, path) = mbtiles("", &[([0, 0, 0], png(grey))]);
        open_archive(&path).unwrap().info().version
    };
    assert_eq!(version(1), version(1));
    assert_ne!(version(1), version(2));
}

#[test]
fn a_file_in_memory_has_its_tiles_and_a_plain_credit() {
    let sql = "INSERT INTO metadata VALUES ('attribution', '&copy; <a href=x>Us</a>'),
        ('center', '24.9,60.1,0')";
    let (_dir, path) = mbtiles(sql, &[([0, 0, 0], png(1))]);
    let archive = open_mbtiles_in_memory(fs::read(path).unwrap().leak()).unwrap();
    assert_eq!((&*archive.info().attribution, archive.info().centre.lat), ("© Us", 60.1));
    assert!(archive.read(id(0, 0, 0)).unwrap().is_some());
}
