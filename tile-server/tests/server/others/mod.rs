//! The server against programs that we did not write.

mod browser;
mod gdal;
#[cfg(unix)]
mod nginx;

use std::process::Command;

use pocketmap_source::Archive;
use pocketmap_tile::{Rgba, TileId};

use crate::support::decode;

/// Runs a program to its end, and gives what it printed.
fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A square of an archive of 256 px tiles, from a pixel of the world at a zoom.
fn square(archive: &dyn Archive, zoom: u8, (left, top): (u32, u32), side_px: u32) -> Vec<Rgba> {
    let mut tiles = std::collections::HashMap::new();
    let pixel = |n: u32| {
        let (x, y) = (left + n % side_px, top + n / side_px);
        let id = TileId::new(zoom, x / 256, y / 256).unwrap();
        let tile =
            tiles.entry(id).or_insert_with(|| decode(&archive.read(id).unwrap().unwrap(), 256));
        tile[(y % 256 * 256 + x % 256) as usize]
    };
    (0..side_px * side_px).map(pixel).collect()
}

/// A pixel of central Helsinki at zoom 16, which is on no tile's edge.
const HELSINKI_PX: (u32, u32) = (37308 * 256 + 77, 18969 * 256 + 30);
