//! What layers and terrain cost, on the maps in `../shared`. Linux only.
//!
//! ```text
//! cargo bench --workspace --bench layers
//! ```

use std::collections::HashMap;
use std::error::Error;
use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use pocketmap::{Builder, LatLon, Layer, Map, Picture, Size, Source, Style, TileId};
use pocketmap_render::vector::{Elevation, Painter, Relief, Subject, TileIndex};
use pocketmap_render::{BLOCK_PX, Pyramid, Role};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SHARED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared");
const SCREEN: Size = Size::new(320, 240);
const PATIENCE: Duration = Duration::from_secs(60);
const ROUNDS: usize = 15;

const MONACO: LatLon = LatLon::new(43.7384, 7.4246);

/// A name, a map, its terrain, and a place on both.
const HILLS: [(&str, &str, &str, LatLon); 3] = [
    ("Monaco", "monaco.openmaptiles", "monaco.terrain-rgb", MONACO),
    ("Andorra la Vella", "andorra.shortbread", "andorra.terrarium", LatLon::new(42.507, 1.521)),
    ("a mountainside", "andorra.shortbread", "andorra.terrarium", LatLon::new(42.585, 1.47)),
];

fn area(name: &str) -> String {
    format!("{SHARED}/vector/areas/{name}.pmtiles")
}

fn terrain(name: &str) -> String {
    format!("{SHARED}/vector/terrain/{name}.pmtiles")
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// The medians of two pieces of work that take turns, in microseconds.
fn race(mut work: impl FnMut(usize) -> Outcome) -> Outcome<[f64; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for side in (0..2 * ROUNDS).map(|turn| turn % 2) {
        let start = Instant::now();
        work(side)?;
        times[side].push(start.elapsed().as_secs_f64() * 1e6);
    }
    Ok(times.map(median))
}

/// Frames that move to and fro by a pixel each, over tiles that are all in the pool.
fn frames() -> Outcome {
    const FRAMES: usize = 2_000;
    let single = Map::builder(Source::open(&format!("{SHARED}/maps/city.mbtiles"))?)
        .centre(MONACO)
        .zoom(16.0);
    let stack = (single.clone())
        .layer(Layer::terrain(Source::open(&terrain("monaco.terrain-rgb"))?))
        .layer(Layer::new(Source::open(&area("monaco.shortbread"))?).opacity(0.5));
    let (mut maps, mut picture) = ([single.open()?, stack.open()?], Picture::new(SCREEN)?);
    let mut sweep = |map: &mut Map, settles: bool| {
        for frame in 0..FRAMES {
            map.pan_by(if frame / 50 % 2 == 0 { 1.0 } else { -1.0 }, 0.0);
            let canvas = &mut picture.canvas();
            let frame = if settles { map.settle(canvas, PATIENCE)? } else { map.draw(canvas)? };
            assert!(frame.complete);
        }
        Ok(())
    };
    maps.iter_mut().try_for_each(|map| sweep(map, true))?;
    let [one, three] = race(|side| sweep(&mut maps[side], false))?.map(|us| us / FRAMES as f64);
    println!("| a cached frame of one layer | of three | ratio |");
    println!("| {one:.1} µs | {three:.1} µs | {:.2}x |\n", three / one);
    Ok(())
}

/// The 3 × 3 blocks round a place at zooms 15 to 17, with their labels, from tiles that are indexed.
fn tiles((name, map, hills, place): (&str, &str, &str, LatLon)) -> Outcome {
    let [map, hills] =
        [area(map), terrain(hills)].map(|path| pocketmap_source::open_archive(path.as_ref()));
    let (map, hills, style) = (map?, hills?, Style::default());
    let (pyramid, of_hills) =
        (Pyramid::new(map.info(), false), Pyramid::new(hills.info(), false).in_role(Role::Terrain));
    let (mut blocks, mut indexes, mut elevations) = (Vec::new(), HashMap::new(), HashMap::new());
    for (zoom, step) in (15..=17).flat_map(|zoom| (0..9).map(move |step| (zoom, step))) {
        let middle = TileId::containing(place.project(), zoom);
        let tile =
            TileId::new(zoom + 2, (middle.x() + step % 3 - 1) * 4, (middle.y() + step / 3 - 1) * 4)
                .ok_or("no tile")?;
        let (task, own) =
            (pyramid.task(tile, pyramid.source_of(tile), false), of_hills.source_of(tile));
        let around: Vec<_> =
            [own].into_iter().chain(of_hills.neighbours(task.block, own)).collect();
        indexes
            .insert(task.source, TileIndex::new(&map.read(task.source)?.ok_or("no map")?, &style)?);
        for &id in &around {
            if let Some(stored) = hills.read(id)? {
                elevations.insert(id, Elevation::new(&stored)?);
            }
        }
        blocks.push((task, around));
    }
    let mut painter = Painter::new(&style);
    let [flat, hilly] = race(|side| {
        let mut sheets = HashMap::new();
        for &(task, ref around) in &blocks {
            let index = &indexes[&task.source];
            let sheet = &*sheets.entry(task.sheet).or_insert_with(|| painter.lay_out(index, task));
            let tiles: Vec<_> = around
                .iter()
                .filter_map(|&id| Some((id, elevations.get(&id).filter(|_| side == 1)?)))
                .collect();
            let relief = Relief::new(task.block, &tiles);
            let heights =
                relief.as_ref().map(|relief| painter.lay_out_heights(relief, Some(sheet), task));
            let subject = Subject {
                tile: Some((index, sheet)),
                terrain: relief.as_ref().zip(heights.as_ref()),
            };
            black_box(painter.paint(subject, task, Size::new(BLOCK_PX, BLOCK_PX).rect()));
        }
        Ok(())
    })?
    .map(|us| us / blocks.len() as f64);
    println!("| {name} | {flat:.0} µs | {hilly:.0} µs | {:.2}x |", hilly / flat);
    Ok(())
}

/// Pans round a square at zooms 12 to 16, and prints this process's peak resident memory in KiB.
fn tour(builder: Builder, place: LatLon) -> Outcome {
    let (mut map, mut picture) = (builder.open()?, Picture::new(SCREEN)?);
    for zoom in 12..=16 {
        map.go_to(place, zoom.into());
        for (dx, dy) in [(100.0, 0.0), (0.0, 100.0), (-100.0, 0.0), (0.0, -100.0)]
            .into_iter()
            .flat_map(|it| [it; 4])
        {
            assert!(map.settle(&mut picture.canvas(), PATIENCE)?.complete);
            map.pan_by(dx, dy);
        }
    }
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no peak")?;
    println!("{}", peak.trim_end_matches("kB").trim());
    Ok(())
}

fn peak_mib(arguments: &[&str]) -> Outcome<f64> {
    let run = || {
        // The allocator is set as the `pocketmap` command sets it.
        let allocator = [("MALLOC_MMAP_THRESHOLD_", "131072"), ("MALLOC_ARENA_MAX", "1")];
        let output = Command::new(env::current_exe()?)
            .envs(allocator)
            .arg("tour")
            .args(arguments)
            .output()?;
        Ok(String::from_utf8(output.stdout)?.trim().parse::<f64>()? / 1024.0)
    };
    Ok(median((0..3).map(|_| run()).collect::<Outcome<_>>()?))
}

fn main() -> Outcome {
    if let [_, mode, place, map, hills @ ..] = &env::args().collect::<Vec<_>>()[..]
        && mode == "tour"
    {
        let mut builder = Map::builder(Source::open(&area(map))?);
        for hills in hills {
            builder = builder.layer(Layer::terrain(Source::open(&terrain(hills))?));
        }
        return tour(builder, place.parse()?);
    }
    frames()?;
    println!("| a 256 px tile with labels | flat | with terrain | ratio |");
    HILLS.into_iter().try_for_each(tiles)?;
    println!("\n| peak RSS while panning | flat | with terrain | more |");
    let large_tiles = (
        "elevation tiles of 512 px, in WebP",
        "world-z0-1.openmaptiles",
        "bad-schandau.terrarium-webp",
        LatLon::new(50.91, 14.15),
    );
    for (name, map, hills, place) in HILLS.into_iter().chain([large_tiles]) {
        let place = place.to_string();
        let (flat, hilly) = (peak_mib(&[&place, map])?, peak_mib(&[&place, map, hills])?);
        println!("| {name} | {flat:.1} MiB | {hilly:.1} MiB | {:.1} MiB |", hilly - flat);
    }
    Ok(())
}
