mod folder;
mod geopackage;
mod mbtiles;
mod public;
mod written;

use std::ops::ControlFlow;
use std::path::Path;

use pocketmap_source::{Archive, open_archive};
use pocketmap_tile::TileId;
use pocketmap_tile::image::encode_png;

fn id(level: u8, x: u32, y: u32) -> TileId {
    TileId::new(level, x, y).unwrap()
}

/// A 256 px tile of one grey.
fn png(grey: u8) -> Vec<u8> {
    encode_png(&vec![[grey, grey, grey, 255]; 256 * 256], 256)
}

fn refusal(path: &Path) -> String {
    open_archive(path).err().expect("a refusal").to_string()
}

/// The tiles in order, and the number skipped.
fn scanned(archive: &dyn Archive) -> (Vec<(TileId, Vec<u8>)>, u64) {
    let mut tiles = Vec::new();
    let skipped = archive.scan(&mut |id, image| {
        tiles.push((id, image.to_vec()));
        ControlFlow::Continue(())
    });
    tiles.sort();
    (tiles, skipped.unwrap())
}
