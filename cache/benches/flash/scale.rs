//! Opening a store and decoding one screen from it: a million tiles against a thousand.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use pocketmap_cache::{SourceKey, Store, StoreOptions};
use pocketmap_tile::image::{Decoder, encode_tile};
use pocketmap_tile::{Freshness, Quality, SourceTile, TILE_PX, TileId};

use crate::{process_counter, scratch};

/// The argument that makes this program one run of the measurement.
pub(crate) const CHILD: &str = "open-and-draw";

const LEVEL: u8 = 18;
const RUNS: usize = 41;

/// Writes tiles and crashes, with the last 4,000 not yet in the catalog: about the most there
/// can be. Or else closes the store.
fn fill(dir: &Path, count: u64, crash: bool) {
    let road = |at: usize| (at % 64 + at / 64 * 3) % 47 < 3 || (at * at) % 389 == 1;
    let pixels = std::array::from_fn(|at| if road(at) { [255; 4] } else { [200, 230, 180, 255] });
    let image = Some(encode_tile(&pixels, Quality::Good).into());
    let tile = SourceTile { image, ..SourceTile::absent(Freshness::default()) };
    let checkpointed = if crash { count.saturating_sub(4000) } else { count };
    for (numbers, close) in [(0..checkpointed, true), (checkpointed..count, false)] {
        let mut store = Store::open(dir, &StoreOptions::default(), 0).unwrap();
        for first in numbers.clone().step_by(5000) {
            let id = |n| TileId::from_key(u64::from(LEVEL) << 56 | n).unwrap();
            let batch = (first..numbers.end.min(first + 5000)).map(|n| (id(n), tile.clone()));
            store.write(SourceKey::of("map"), &batch.collect::<Vec<_>>(), 0).unwrap();
        }
        assert_eq!(store.stats().unwrap().tiles, numbers.end);
        if close {
            store.close(0).unwrap();
        }
    }
}

/// Prints the microseconds to open and decode, and the peak of RAM in KiB.
pub(crate) fn open_and_draw(dir: &Path) {
    let start = Instant::now();
    let store = Store::open(dir, &StoreOptions::default(), 0).unwrap();
    let (reader, mut decoder) = (store.reader(), Decoder::default());
    for (x, y) in (5..11).flat_map(|x| (5..10).map(move |y| (x, y))) {
        let tile = reader.read(SourceKey::of("map"), TileId::new(LEVEL, x, y).unwrap()).unwrap();
        std::hint::black_box(decoder.decode(&tile.image.unwrap(), TILE_PX).unwrap());
    }
    let drawn = start.elapsed();
    println!("{} {}", drawn.as_micros(), process_counter("status", "VmHWM"));
}

fn measure(dir: &Path) -> Vec<u64> {
    let output =
        Command::new(std::env::current_exe().unwrap()).arg(CHILD).arg(dir).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    text.split_whitespace().map(|word| word.parse().unwrap()).collect()
}

pub(crate) fn run() {
    println!("\n| last run | 1,000 tiles | 1,000,000 | ratio | more RAM |");
    for (ending, crash) in [("closed", false), ("crashed", true)] {
        let stores = [1000, 1_000_000].map(|count| (count, scratch()));
        stores.iter().for_each(|(count, dir)| fill(dir.path(), *count, crash));
        // Taking turns spreads the machine's other work over both.
        let runs: Vec<_> =
            (0..RUNS).map(|_| stores.each_ref().map(|(_, dir)| measure(dir.path()))).collect();
        let medians = |column: usize| {
            [0, 1].map(|store| {
                let mut values: Vec<_> = runs.iter().map(|run| run[store][column]).collect();
                *values.select_nth_unstable(RUNS / 2).1 as f64
            })
        };
        let ([few, many], [few_kib, many_kib]) = (medians(0).map(|us| us / 1000.0), medians(1));
        let (ratio, more_kib) = (many / few, many_kib - few_kib);
        println!("| {ending} | {few:.1} ms | {many:.1} ms | {ratio:.2} | {more_kib} KiB |");
    }
}
