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

/// Prints the microseconds to open, those to open and decode, and the peak of RAM in KiB.
pub(crate) fn open_and_draw(dir: &Path) {
    let start = Instant::now();
    let store = Store::open(dir, &StoreOptions::default(), 0).unwrap();
    let opened = start.elapsed();
    let (reader, mut decoder) = (store.reader(), Decoder::default());
    for (x, y) in (5..11).flat_map(|x| (5..10).map(move |y| (x, y))) {
        let tile = reader.read(SourceKey::of("map"), TileId::new(LEVEL, x, y).unwrap()).unwrap();
        std::hint::black_box(decoder.decode(&tile.image.unwrap(), TILE_PX).unwrap());
    }
    let drawn = start.elapsed();
    println!("{} {} {}", opened.as_micros(), drawn.as_micros(), process_counter("status", "VmHWM"));
}

fn measure(dir: &Path) -> Vec<u64> {
    let output =
        Command::new(std::env::current_exe().unwrap()).arg(CHILD).arg(dir).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    text.split_whitespace().map(|word| word.parse().unwrap()).collect()
}

pub(crate) fn run() {
    println!("Opening and one screen, the median of {RUNS} new processes");
    println!("ending       tiles  open µs  with screen µs  peak KiB");
    for (ending, crash) in [("closed", false), ("crashed", true)] {
        let stores = [1000, 1_000_000].map(|count| (count, scratch()));
        stores.iter().for_each(|(count, dir)| fill(dir.path(), *count, crash));
        // Taking turns spreads the machine's other work over both.
        let runs: Vec<_> =
            (0..RUNS).map(|_| stores.each_ref().map(|(_, dir)| measure(dir.path()))).collect();
        for (which, (count, _)) in stores.iter().enumerate() {
            let [open_us, drawn_us, peak_kib] = [0, 1, 2].map(|column| {
                let mut values: Vec<_> = runs.iter().map(|run| run[which][column]).collect();
                *values.select_nth_unstable(RUNS / 2).1
            });
            println!("{ending:8} {count:9} {open_us:8} {drawn_us:15} {peak_kib:9}");
        }
    }
}
