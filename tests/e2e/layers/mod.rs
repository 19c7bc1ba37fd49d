//! Layers, terrain, folders of archives, and overlays that are polled.

mod folders;
mod peers;
mod polled;
mod saved;
mod stacks;
mod terrain;

use pocketmap_tile::Rgba;
use pocketmap_tile::image::encode_png;

use crate::support::{Image, MapFile, Rgb, Sandbox, noise};

/// The corner where four tiles of zoom 12 meet, on the equator.
const VIEW: &str = "--at 0,0 --zoom 12 --size 300x200";

/// The columns, or the rows, of the tiles of a zoom round that.
fn around(zoom: u32) -> std::ops::RangeInclusive<i64> {
    (1 << (zoom - 1)) - 1..=1 << (zoom - 1)
}

/// A wash of every alpha.
fn wash(x: i64, y: i64) -> Rgba {
    [255, (y % 256) as u8, 40, (x % 256) as u8]
}

fn png_of(column: i64, row: i64, pixel: impl Fn(i64, i64) -> Rgba) -> Vec<u8> {
    let pixels: Vec<_> =
        (0..256 * 256).map(|at| pixel(column * 256 + at % 256, row * 256 + at / 256)).collect();
    encode_png(&pixels, 256)
}

/// Writes the four tiles of a zoom round the view, from a function of the world's pixels.
fn write_map(sandbox: &Sandbox, name: &str, zoom: u32, pixel: impl Fn(i64, i64) -> Rgba) {
    let map = MapFile::create(sandbox.path(name), "png");
    for (column, row) in around(zoom).flat_map(|x| around(zoom).map(move |y| (x, y))) {
        map.insert(zoom, column, (1 << zoom) - 1 - row, &png_of(column, row, &pixel));
    }
}

fn terrarium(metres: f64) -> Rgba {
    let [_, red, green, blue] = (((metres + 32_768.0) * 256.0).round() as u32).to_be_bytes();
    [red, green, blue, 255]
}

/// A round hill whose top is where the four tiles of zoom 11 meet.
fn hill(x: i64, y: i64) -> Rgba {
    let [east, south] = [x, y].map(|px| (px - (128 << 11)) as f64 + 0.5);
    terrarium(400.0 + 2000.0 * (-(east * east + south * south) / 5000.0).exp())
}

/// A sandbox with `base.mbtiles`, `wash.mbtiles` and `hill.mbtiles`.
fn with_maps() -> Sandbox {
    let sandbox = Sandbox::new();
    MapFile::create(sandbox.path("base.mbtiles"), "png").paint(12, (around(12), around(12)), noise);
    write_map(&sandbox, "wash.mbtiles", 12, wash);
    write_map(&sandbox, "hill.mbtiles", 11, hill);
    sandbox
}

/// The complete picture that some options give.
#[track_caller]
fn picture(sandbox: &Sandbox, options: &str) -> Image {
    sandbox.json(&format!("render --bare --timeout 30s -o picture.png {options}"));
    sandbox.image("picture.png")
}

/// The greatest difference in any channel.
fn difference(a: &Image, b: &Image) -> u8 {
    let channels = a.pixels.as_flattened().iter().zip(b.pixels.as_flattened());
    channels.map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

fn count(picture: &Image, colour: Rgb) -> usize {
    picture.pixels.iter().filter(|&&pixel| pixel == colour).count()
}
