//! Trains the compact format's priors on MBTiles maps of 256 px tiles.
//!
//!     cargo run --profile bench -p pocketmap-tile --features train --example train -- OUT MAP...
//!
//! Priors are part of the format: new ones need a new version of it.

use std::error::Error;

use pocketmap_tile::compact::train::Trainer;
use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX};
use rusqlite::{Connection, OpenFlags};

const SOURCE_PX: usize = 256;
const SIDE: usize = TILE_PX as usize;
const SAMPLES: usize = 10_000;

/// How many of the samples each round takes. The early ones only have to point the way.
const ROUNDS: [usize; 4] = [500, 1500, 3000, SAMPLES];

type Sample = [Rgba; TILE_AREA];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [out, maps @ ..] = &arguments[..] else { return Err("usage: train OUT MAP...".into()) };
    if maps.is_empty() {
        return Err("name at least one MBTiles map to learn from".into());
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut samples = Vec::new();
    for map in maps {
        samples.extend(sample(map, SAMPLES.div_ceil(maps.len()), &mut random)?);
    }
    random.shuffle(&mut samples);

    let mut trainer = Trainer::new(&samples);
    for count in ROUNDS {
        let mean_bytes = trainer.round(&samples[..count.min(samples.len())]);
        println!("{count} samples: {mean_bytes} bytes each");
    }
    Ok(std::fs::write(out, trainer.bytes())?)
}

/// Cuts `count` samples from a map, most of them from its densest tiles, where the bytes go.
fn sample(
    map: &str,
    count: usize,
    random: &mut fastrand::Rng,
) -> Result<Vec<Sample>, Box<dyn Error>> {
    let database = Connection::open_with_flags(map, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    let query = "SELECT tile_data FROM tiles ORDER BY zoom_level, tile_column, tile_row";
    let images: Vec<Vec<u8>> =
        database.prepare(query)?.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?;
    let weight = |image: &Vec<u8>| (image.len() as u64).pow(2);
    let total: u64 = images.iter().map(weight).sum();

    let mut decoder = Decoder::default();
    let (mut samples, mut passed) = (Vec::new(), 0);
    for image in &images {
        passed += weight(image);
        let due = (passed * count as u64 / total.max(1)) as usize;
        if samples.len() < due {
            let pixels = decoder.decode(image, SOURCE_PX as u32)?;
            samples.resize_with(due, || cut(&pixels, random));
        }
    }
    Ok(samples)
}

/// A tile from anywhere in `pixels`, at times mirrored or turned, so that the priors do not learn
/// which way one town's streets run.
fn cut(pixels: &[Rgba], random: &mut fastrand::Rng) -> Sample {
    let [left, top] = [(); 2].map(|()| usize::from(random.u8(..=(SOURCE_PX - SIDE) as u8)));
    let (is_mirrored, is_turned) = (random.bool(), random.u8(..4) == 0);
    std::array::from_fn(|at| {
        let (x, y) = if is_turned { (at / SIDE, at % SIDE) } else { (at % SIDE, at / SIDE) };
        let x = if is_mirrored { SIDE - 1 - x } else { x };
        pixels[(top + y) * SOURCE_PX + left + x]
    })
}
