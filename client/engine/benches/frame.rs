//! The time that a frame takes, against a `memcpy` of an XRGB frame of the same size.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/engine/rig.rs"]
mod rig;

use std::hint::black_box;
use std::time::{Duration, Instant};

use pocketmap_engine::{Prefetch, Settings};
use pocketmap_tile::pixel::{PixelFormat, Size};
use rig::Rig;

/// Rounds of frames and of copies alternate, and the median of each counts.
const ROUNDS: usize = 15;

/// A round pans there and back across a tile's edge, so it has every alignment and new columns.
const FRAMES: u32 = 64;

fn filled(format: PixelFormat, size: Size) -> Rig {
    let mut settings = Settings::default();
    (settings.prefetch, settings.formats) = (Prefetch::Off, vec![format]);
    let mut rig = Rig::new(settings, size);
    for dx in [96.0, -96.0] {
        rig.engine.camera().pan_by(dx, 0.0);
        rig.fill(100);
    }
    rig
}

fn pan(rig: &mut Rig, frame: u32) {
    rig.engine.camera().pan_by(if frame < FRAMES / 2 { 3.0 } else { -3.0 }, 0.0);
}

fn zoom(rig: &mut Rig, frame: u32) {
    rig.engine.camera().zoom_by(if frame < FRAMES / 2 { 0.03 } else { -0.03 });
}

/// A round goes once round the compass.
fn turn(rig: &mut Rig, frame: u32) {
    let degrees = (f64::from(frame) + 0.5) * 360.0 / f64::from(FRAMES);
    rig.engine.set_bearing(degrees).expect("the default heap holds a turned screen");
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort_unstable();
    times[times.len() / 2]
}

/// How many copies take as long as a frame.
fn copies_a_frame(mut rig: Rig, size: Size, mut step: impl FnMut(&mut Rig, u32)) -> f64 {
    let bytes = PixelFormat::Xrgb8888.row_bytes(size.width) * size.height as usize;
    let (from, mut to) = (vec![1u8; bytes], vec![0u8; bytes + 4096]);
    let (mut frames, mut copies) = (Vec::new(), Vec::new());
    for round in 0..ROUNDS {
        let start = Instant::now();
        for frame in 0..FRAMES {
            step(&mut rig, frame);
            black_box(rig.draw());
        }
        // At some distances between its two buffers memcpy is many times slower, so they vary.
        let (between, to) = (Instant::now(), &mut to[round * 272 % 4096..][..bytes]);
        (0..FRAMES).for_each(|_| black_box(&mut *to).copy_from_slice(black_box(&from)));
        copies.push(between.elapsed());
        frames.push(between - start);
    }
    median(frames).div_duration_f64(median(copies))
}

fn main() {
    let (small, large) = (Size::new(320, 240), Size::new(1920, 1080));
    println!("| format | cached | cached, {large} | magnified | zooming | rotated |");
    for &format in PixelFormat::ALL {
        let (mut magnified, mut rotated) = (filled(format, small), filled(format, small));
        magnified.engine.camera().zoom_by(1.0);
        for frame in 0..FRAMES {
            turn(&mut rotated, frame);
            rotated.fill(100);
        }
        let ratios = [
            copies_a_frame(filled(format, small), small, pan),
            copies_a_frame(filled(format, large), large, pan),
            copies_a_frame(magnified, small, pan),
            copies_a_frame(filled(format, small), small, zoom),
            copies_a_frame(rotated, small, turn),
        ];
        println!("| `{format:?}` | {} |", ratios.map(|ratio| format!("{ratio:.1}x")).join(" | "));
    }
}
