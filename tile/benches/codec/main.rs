//! Prints the compact codec's bytes, PSNR and speed on the city map, or without it on the demo.

mod views;

use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;
use std::time::{Duration, Instant};

use pocketmap_tile::image::{encode_png, encode_tile};
use pocketmap_tile::{Quality, Rgba, TILE_AREA, TILE_PX, compact};
use views::{Cost, Map, View};

/// Each time is the best of this many, which hides what else the machine is doing.
const TRIES: usize = 12;

fn main() -> rusqlite::Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let city = root.join("../shared/maps/city.mbtiles");
    let has_city = city.exists();
    println!(
        "{}",
        if has_city { "city.mbtiles" } else { "demo.mbtiles, which trained the priors" }
    );
    let mut map = Map::open(&if has_city { city } else { root.join("client/cli/demo.mbtiles") })?;

    let all: Vec<View> = (15..=17).flat_map(|zoom| map.dense_views(zoom)).collect();
    let mut sets = vec![("dense", all.clone())];
    if has_city {
        sets.push(("spots", View::spots().into()));
    }

    println!("\n| views | quality | PNG | ours | saving | worst view | PSNR | worst view |");
    for (name, views) in &sets {
        for &quality in Quality::ALL.iter().rev() {
            let costs: Vec<Cost> = views.iter().map(|&view| map.cost(view, quality)).collect();
            print_costs(quality, name, &costs);
        }
    }

    let timed = if has_city { &View::spots()[..] } else { &all[..3] };
    let tiles: Vec<_> = timed.iter().flat_map(|&view| map.tiles(view)).collect();
    println!("\n| quality | bytes a tile | the png crate | decode | ratio | encode | ratio |");
    Quality::ALL.iter().rev().for_each(|&quality| print_times(quality, &tiles));
    Ok(())
}

fn print_costs(quality: Quality, name: &str, costs: &[Cost]) {
    let (count, total) = (costs.len(), Cost::total(costs));
    let least = |figure: fn(&Cost) -> f64| costs.iter().map(figure).fold(f64::INFINITY, f64::min);
    let psnr = match quality {
        Quality::Good | Quality::Low => {
            format!("{:.2} dB | {:.2} dB", total.psnr_db(), least(Cost::psnr_db))
        }
        _ => "|".into(),
    };
    println!(
        "| {count} {name} | `{}` | {} B | {} B | {:.2}x | {:.2}x | {psnr} |",
        quality.name(),
        total.png_bytes / count,
        total.wire_bytes / count,
        total.saving(),
        least(Cost::saving),
    );
}

fn print_times(quality: Quality, tiles: &[[Rgba; TILE_AREA]]) {
    let pngs: Vec<_> = tiles.iter().map(|tile| encode_png(tile, TILE_PX)).collect();
    let ours: Vec<_> = tiles.iter().map(|tile| encode_tile(tile, quality)).collect();
    let mut best = [(); 3].map(|()| vec![Duration::MAX; tiles.len()]);
    for _ in 0..TRIES {
        lap(&pngs, &mut best[0], |png| decode_png(png));
        lap(&ours, &mut best[1], |bytes| compact::decode_rows(bytes, |_, row| _ = black_box(row)));
        lap(tiles, &mut best[2], |tile| encode_tile(tile, quality));
    }
    let [png_us, decode_us, encode_us] =
        best.map(|times| times.iter().sum::<Duration>().as_secs_f64() * 1e6 / tiles.len() as f64);
    println!(
        "| `{}` | {} | {png_us:.1} µs | {decode_us:.0} µs | {:.1}x | {encode_us:.0} µs | {:.0}x |",
        quality.name(),
        ours.iter().map(Vec::len).sum::<usize>() / tiles.len(),
        decode_us / png_us,
        encode_us / png_us,
    );
}

/// Times each item once. Trying one item over and over would let the processor learn its branches.
fn lap<T, R>(items: &[T], best: &mut [Duration], work: impl Fn(&T) -> R) {
    for (item, best) in items.iter().zip(best) {
        let start = Instant::now();
        black_box(work(black_box(item)));
        *best = start.elapsed().min(*best);
    }
}

/// To RGBA, as the compact decoder gives.
fn decode_png(bytes: &[u8]) {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::ALPHA);
    let mut pixels = [0; 4 * TILE_AREA];
    decoder.read_info().and_then(|mut reader| reader.next_frame(&mut pixels)).expect("our own PNG");
    black_box(&pixels);
}
