//! Replays `map.trace` at 320 × 240 in RGB565, and prints what that cost as lines of JSON. The files
//! are the host's, by semihosting.
//!
//! The two programs in `bin` differ in where their tiles come from. `docs/firmware.md` says how to
//! build and run them.
#![no_std]

extern crate alloc;

pub mod board;
pub mod http;
mod meter;
mod ride;
mod trace;

use alloc::ffi::CString;

use embedded_alloc::LlffHeap;
use pocketmap_embedded::{Map, Step, Tiles};
use semihosting::fs::File;
use semihosting::{println, process};

use self::board::Panel;
use self::meter::Meter;
use self::ride::Ride;
use self::trace::Command;

const TRACK_POINTS: usize = 256;

#[global_allocator]
pub static HEAP: LlffHeap = LlffHeap::empty();

/// It prints no message, which keeps the code that formats them out of flash.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    process::exit(101)
}

/// Runs a program, reports its memory, and stops the emulator.
pub fn run(program: fn() -> Result<(), &'static str>) -> ! {
    if let Err(reason) = program() {
        println!("{reason}");
        process::exit(1);
    }
    let (code, statics, stack) = (meter::code_bytes(), meter::static_bytes(), meter::stack_bytes());
    println!(r#"{{"code_bytes":{code},"static_bytes":{statics},"stack_bytes":{stack}}}"#);
    process::exit(0)
}

/// Plays the trace. `download` takes a step whenever all is drawn, and says whether more may come.
pub fn replay<T: Tiles>(
    tiles: T,
    mut download: impl FnMut(&mut Map<T>, u64) -> bool,
) -> Result<Map<T>, &'static str> {
    let (mut panel, mut meter, mut is_online) = (Panel::take(), Meter::start(), true);
    let mut trace = File::open(c"map.trace").map_err(|_| "there is no map.trace")?;
    let mut map = Map::new(tiles, Panel::SIZE).map_err(|_| "the heap is too small")?;
    map.start_track(TRACK_POINTS).map_err(|_| "the heap is too small for the track")?;

    let (mut ride, mut line) = (Ride::default(), [0; 80]);
    while let Some(command) = trace::next(&mut trace, &mut line)? {
        match command {
            Command::Size(size) if size == Panel::SIZE => {}
            Command::Size(_) => return Err("the panel is 320x240"),
            Command::Goto(centre, zoom) => map.go_to(centre, zoom),
            Command::Pan(dx, dy) => map.camera().pan_by(dx, dy),
            Command::Zoom(levels) => map.camera().zoom_by(levels),
            Command::Route(place) => ride.extend_route(place)?,
            Command::Position(place) => {
                map.set_position(Some(place));
                map.extend_track(place);
                ride.advance(place);
            }
            Command::Online(online) => is_online = online,
            Command::Settle => settle(&mut map, &mut panel, &mut meter, |map, now_ms| {
                is_online && download(map, now_ms)
            }),
            Command::Snapshot(name) => {
                let saved = CString::new(name).ok().and_then(|name| panel.save(&name));
                saved.ok_or("a snapshot cannot be written")?;
            }
        }
    }
    Ok(map)
}

/// A board's main loop, until there is nothing more to draw.
fn settle<T: Tiles>(
    map: &mut Map<T>,
    panel: &mut Panel,
    meter: &mut Meter,
    mut download: impl FnMut(&mut Map<T>, u64) -> bool,
) {
    let (mut instructions, mut longest_step) = (0, 0);
    meter.lap();
    let complete = loop {
        let Ok(step) = map.poll(panel, meter.now_ms());
        let is_busy = step == Step::Busy || download(map, meter.now_ms());
        let lap = meter.lap();
        instructions += u64::from(lap);
        longest_step = longest_step.max(lap);
        if !is_busy {
            break step == Step::Complete;
        }
    };
    println!(
        r#"{{"complete":{complete},"instructions":{instructions},"longest_step":{longest_step}}}"#
    );
    if let Some(error) = map.trouble() {
        semihosting::eprintln!("{error}");
    }
}
