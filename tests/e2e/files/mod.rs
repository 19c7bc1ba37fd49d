//! The files that people bring.

mod atlases;
mod misreadings;
mod tracks;
#[path = "../../../geo/tests/geo/writers.rs"]
mod writers;

use crate::support::{Image, MapFile, Sandbox, noise};

/// The middle of four tiles of zoom 12, by Munich.
const MIDDLE: (f64, f64) = (47.576_525_713_746_21, 11.601_562_5);
const TILES: [(i64, i64); 4] = [(2179, 1430), (2179, 1431), (2180, 1430), (2180, 1431)];
const SIZE: (u32, u32) = (320, 240);

fn tile((x, y): (i64, i64)) -> Vec<u8> {
    Image::from_fn(256, 256, |dx, dy| noise(12, x * 256 + i64::from(dx), y * 256 + i64::from(dy)))
        .to_png()
}

/// Those tiles as plain MBTiles, which is `plain.mbtiles`.
fn plain(sandbox: &Sandbox) -> MapFile {
    let map = MapFile::create(sandbox.path("plain.mbtiles"), "png");
    map.paint(12, (2179..=2180, 1430..=1431), noise);
    map
}

fn picture(sandbox: &Sandbox, source: &str, zoom: u8) -> Image {
    let (lat, lon) = MIDDLE;
    sandbox.json(&format!(
        "render --bare -o view.png --at {lat},{lon} --zoom {zoom} --source {source}"
    ));
    sandbox.image("view.png")
}

fn database(sandbox: &Sandbox, name: &str, schema: &str) -> rusqlite::Connection {
    let database = rusqlite::Connection::open(sandbox.path(name)).unwrap();
    database.execute_batch(&format!("PRAGMA synchronous = OFF; {schema}")).unwrap();
    database
}

fn write_tiles(sandbox: &Sandbox, name: impl Fn(i64, i64) -> String) {
    for (x, y) in TILES {
        let path = sandbox.path(&name(x, y));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, tile((x, y))).unwrap();
    }
}
