//! Maps that are drawn from vector tiles.

mod drawing;
#[path = "../../../tile/tests/tile/mvt_writer.rs"]
pub(crate) mod mvt_writer;
mod names;
mod shared;
mod sources;
mod styles;

use std::path::PathBuf;

use crate::support::{Image, MapFile, Sandbox, repository};

const VIEW: &str = "--at 60.17,24.9443 --zoom 16";

fn helsinki(schema: &str) -> PathBuf {
    repository(&format!("tests/fixtures/vector/helsinki.{schema}.pmtiles"))
}

/// A sandbox in which Helsinki is `map.pmtiles`.
fn with_helsinki() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("map.pmtiles", std::fs::read(helsinki("openmaptiles")).unwrap());
    sandbox
}

/// A sandbox with `map.mbtiles`, whose one tile is the world.
fn with_tile(tile: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    MapFile::create(sandbox.path("map.mbtiles"), "pbf").insert(0, 0, 0, tile);
    sandbox
}

/// The complete picture that some options give.
#[track_caller]
fn picture(sandbox: &Sandbox, options: &str) -> Image {
    sandbox.json(&format!("render --bare --timeout 30s -o picture.png {options}"));
    sandbox.image("picture.png")
}

fn count_colours(picture: &Image) -> usize {
    picture.pixels.iter().collect::<std::collections::HashSet<_>>().len()
}
