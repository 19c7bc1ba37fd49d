use std::path::{Path, PathBuf};

use pocketmap_source::open_archive;
use rusqlite::Connection;
use tempfile::TempDir;

use super::{id, png, refusal, scanned};

const QUARTER_M: f64 = 10_018_754.171_394_622;

/// Two tables whose own zoom 0 is level 2 of the world, and which start at `west_m` on the equator.
fn geopackage(dir: &Path, srs: u32, west_m: f64) -> PathBuf {
    let path = dir.join("map");
    let connection = Connection::open(&path).unwrap();
    let schema = "PRAGMA synchronous = OFF;
        CREATE TABLE gpkg_contents (table_name, data_type, identifier);
        CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id);
        CREATE TABLE gpkg_tile_matrix_set (table_name, srs_id, min_x, max_y);
        CREATE TABLE gpkg_tile_matrix (table_name, zoom_level, tile_width, tile_height,
            pixel_x_size, pixel_y_size)";
    connection.execute_batch(schema).unwrap();
    let pixel_m = QUARTER_M / 256.0;
    for (table, grey) in [("day", 1), ("night; --", 2)] {
        let layer = format!(
            "INSERT INTO gpkg_contents VALUES ('{table}', 'tiles', NULL);
             INSERT INTO gpkg_tile_matrix_set VALUES ('{table}', {srs}, {west_m}, 0);
             INSERT INTO gpkg_tile_matrix VALUES ('{table}', 0, 256, 256, {pixel_m}, {pixel_m});
             CREATE TABLE [{table}] (zoom_level, tile_column, tile_row, tile_data)"
        );
        connection.execute_batch(&layer).unwrap();
        connection
            .execute(&format!("INSERT INTO [{table}] VALUES (0, 0, 1, ?)"), [png(grey)])
            .unwrap();
    }
    path
}

#[test]
fn each_table_lies_on_its_part_of_the_grid() {
    let dir = TempDir::new().unwrap();
    let first = open_archive(&geopackage(dir.path(), 3857, QUARTER_M)).unwrap();
    assert_eq!(scanned(&*first).0, [(id(2, 3, 3), png(1))]);
    let second = open_archive(&dir.path().join("map#night; --")).unwrap();
    assert_eq!(*second.read(id(2, 3, 3)).unwrap().unwrap(), png(2));
    assert!(refusal(&dir.path().join("map#dusk")).contains("pick from day, night"));
}

#[test]
fn another_projection_is_refused() {
    let dir = TempDir::new().unwrap();
    assert!(refusal(&geopackage(dir.path(), 4326, 0.0)).contains("EPSG:4326"));
}
