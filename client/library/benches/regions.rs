//! What the commands on regions cost for each tile, as the store and the number of regions grow.
//!
//! ```text
//! cargo bench --workspace --bench regions
//! ```
//!
//! One region has all the tiles, and any others have 16 of them each. Each figure includes opening
//! the store, as a command must, and is the best of three runs.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use pocketmap::region::{self, Cover, Export, Output, Region, Store, Tally};
use pocketmap::{Bounds, Quality, SourceInfo, TileId};
use pocketmap_cache::StoreOptions;
use pocketmap_source::Format;
use pocketmap_tile::image::encode_png;
use pocketmap_tile::{Freshness, SourceTile};

const LEVEL: u8 = 16;
const SOURCE: &str = "bench";
const RUNS: usize = 3;
const COMMANDS: [&str; 5] = ["list", "verify", "cache verify", "export", "remove"];

fn go_on(_: &Tally) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn open(dir: &Path) -> Store {
    Store::open(dir, &StoreOptions::default(), 0).unwrap()
}

fn square(corner: u32, side: u32) -> Cover {
    let centre = |at| TileId::new(LEVEL, 20_000 + at, 20_000 + at).unwrap().centre().unproject();
    let (first, last) = (centre(corner), centre(corner + side - 1));
    let bounds = Bounds { west: first.lon, south: last.lat, east: last.lon, north: first.lat };
    Cover::of_box(bounds, LEVEL..=LEVEL)
}

fn fill(dir: &Path, side: u32, regions: u32) {
    let mut store = open(dir);
    let source = store.source(SOURCE).unwrap();
    let mut info = SourceInfo::default();
    (info.tile_px, info.min_level, info.max_level) = (64, LEVEL, LEVEL);
    store.set_info(source, &info, &Freshness::default()).unwrap();
    for number in 0..regions {
        let cover = if number == 0 { square(0, side) } else { square(number, 4) };
        let mut region = Region::new(&number.to_string(), SOURCE, cover, Quality::Exact);
        region.complete = true;
        store.put_region(region).unwrap();
    }
    let image = |shade: u8| encode_png(&[[shade, 99, 99, 255]; 64 * 64], 64).into();
    let images: Vec<_> = (0..=250).map(image).collect();
    let ids: Vec<_> = square(0, side).tiles().collect();
    for ids in ids.chunks(8192) {
        let tile = |&id: &TileId| {
            let image = images.get((id.x() * 7 + id.y()) as usize % images.len()).cloned();
            (id, SourceTile { image, ..SourceTile::absent(Freshness::default()) })
        };
        store.write(source, &ids.iter().map(tile).collect::<Vec<_>>(), 0).unwrap();
    }
}

fn run(command: &str, store: &mut Store, output: &Path) {
    match command {
        "list" => {
            for region in store.regions() {
                assert!(region::tally(store, region).unwrap().complete);
                assert_eq!(region::coverage(store, region).unwrap().share, 1.0);
            }
        }
        "verify" => assert!(region::verify(store, "0", &mut go_on).unwrap().complete),
        "cache verify" => assert!(store.verify(false).unwrap().is_sound()),
        "export" => {
            let export = Export::of_region(store, "0").unwrap();
            export.write(output, Output::Archive(Format::Pmtiles), true, &mut go_on).unwrap();
        }
        _ => assert!(store.remove_region("0").unwrap().is_some()),
    }
}

/// The nanoseconds a tile that each command takes.
fn measure(side: u32, regions: u32) -> [f64; 5] {
    let mut best = [f64::MAX; 5];
    for _ in 0..RUNS {
        // The system's own temporary directory may be in RAM.
        let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let dir = scratch.path().join("store");
        fill(&dir, side, regions);
        for (command, best) in COMMANDS.iter().zip(&mut best) {
            let start = Instant::now();
            run(command, &mut open(&dir), &scratch.path().join("out.pmtiles"));
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / f64::from(side * side));
        }
    }
    best
}

fn main() {
    println!("| tiles | regions | {} |", COMMANDS.join(" | "));
    let mut first = None;
    for (side, regions) in [(316, 1), (316, 200), (1000, 1), (1000, 200)] {
        let costs = measure(side, regions);
        let first = first.get_or_insert(costs);
        let cell =
            |(cost, first): (&f64, &f64)| format!("{:.2} µs, {:.2}x", cost / 1e3, cost / first);
        let cells: Vec<_> = costs.iter().zip(&*first).map(cell).collect();
        println!("| {} | {regions} | {} |", side * side, cells.join(" | "));
    }
}
