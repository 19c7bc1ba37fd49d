//! Tiles to test with, and measures of what became of them.

use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX};
use proptest::test_runner::{Config, RngSeed};

pub(crate) type Tile = [Rgba; TILE_AREA];

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn tile(mut pixel: impl FnMut(i32, i32) -> Rgba) -> Tile {
    std::array::from_fn(|at| pixel(at as i32 % 64, at as i32 / 64))
}

/// Antialiased lines of random colours and widths over `ground`.
pub(crate) fn streets(seed: u64, count: usize, ground: Rgba) -> Tile {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut pixels = [ground; TILE_AREA];
    for _ in 0..count {
        let colour = [random.u8(..), random.u8(..), random.u8(..), 255];
        let (dx, dy) = (random.i32(-8..=8), random.i32(1..=8));
        let (x0, y0, width) = (random.i32(0..64), random.i32(0..64), random.i32(4..48));
        pixels = tile(|x, y| {
            let share = (width - ((x - x0) * dx + (y - y0) * dy).abs()).clamp(0, 8);
            let under = pixels[(64 * y + x) as usize];
            let mix = |i: usize| i32::from(colour[i]) * share + i32::from(under[i]) * (8 - share);
            std::array::from_fn(|i| (mix(i) / 8) as u8)
        });
    }
    pixels
}

/// Smooth shading with a little grain.
pub(crate) fn photograph() -> Tile {
    let mut random = fastrand::Rng::with_seed(1);
    tile(|x, y| {
        let wave = |x: i32, y: i32| 50.0 * (f64::from(x) / 5.0).sin() * (f64::from(y) / 7.0).cos();
        let [r, g, b] = [wave(x, y), wave(y, x), wave(x + y, y)].map(|wave| (120.0 + wave) as u8);
        let grain = random.u8(..6);
        [r + grain, g + grain, b + grain, 255]
    })
}

pub(crate) fn noise(seed: u64) -> Tile {
    let mut random = fastrand::Rng::with_seed(seed);
    tile(|_, _| random.u32(..).to_le_bytes())
}

pub(crate) fn decode(bytes: &[u8]) -> Vec<Rgba> {
    Decoder::default().decode(bytes, TILE_PX).unwrap()
}

/// Over red, green and blue.
pub(crate) fn psnr_db(a: &[Rgba], b: &[Rgba]) -> f64 {
    let errors = a.iter().zip(b).flat_map(|(a, b)| (0..3).map(|i| f64::from(a[i].abs_diff(b[i]))));
    let mean = errors.map(|error| error * error).sum::<f64>() / (3 * a.len()) as f64;
    10.0 * (255.0 * 255.0 / mean).log10()
}
