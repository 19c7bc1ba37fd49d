//! The server under load: `cargo bench --workspace --bench load [-- wrk | crowd | replay]`.
//!
//! It runs the real binary on the demo map. It needs Linux, nginx and wrk.

#[cfg(target_os = "linux")]
mod crowd;
mod replay;
#[expect(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/server/support/mod.rs"]
mod support;
#[cfg(target_os = "linux")]
mod wrk;

use pocketmap_source::Archive;
use pocketmap_tile::TileId;

fn main() {
    let only = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let parts: &[(&str, fn())] = &[
        #[cfg(target_os = "linux")]
        ("wrk", wrk::run),
        #[cfg(target_os = "linux")]
        ("crowd", crowd::run),
        ("replay", replay::run),
    ];
    for (name, run) in parts {
        if only.as_deref().is_none_or(|only| only == *name) {
            run();
        }
    }
}

/// The 64 px tiles of central Helsinki at a zoom, sixteen for each source tile.
fn city(demo: &dyn Archive, zoom: u8) -> Vec<TileId> {
    let centre = TileId::containing(demo.info().centre.project(), zoom);
    let near = |middle: u32| middle - 10..middle + 10;
    let around =
        near(centre.y()).flat_map(|y| near(centre.x()).map(move |x| support::id(zoom, x, y)));
    around.filter(|&id| demo.read(id).unwrap().is_some()).flat_map(|id| id.descendants(2)).collect()
}
