//! The figures of the flash store in `docs/performance.md`. Linux only.
//!
//! ```text
//! cargo bench --workspace --bench flash -- [eviction | written | wear | scale]
//! ```
//!
//! `written` needs `POCKETMAP` to name the built program. `eviction` replays through that too if it
//! is named, and otherwise through a model of the map around the real store.

mod eviction;
mod program;
mod scale;
mod trace;
mod wear;
mod written;

use program::Program;

const REGION_MAP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/maps/region.mbtiles");

/// A number from a file of `/proc/self`.
fn process_counter(file: &str, name: &str) -> u64 {
    let text = std::fs::read_to_string(format!("/proc/self/{file}")).unwrap();
    let value = text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap();
    value.split_whitespace().next().unwrap().parse().unwrap()
}

/// A directory on the disk that holds the build: the system's own may be in RAM.
fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let program = Program::from_environment();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["eviction"] => eviction::run(program.as_ref()),
        ["written"] => written::run(&program.expect("POCKETMAP names the program")),
        ["wear"] => wear::compare(),
        ["scale"] => scale::run(),
        [scale::CHILD, dir] => scale::open_and_draw(dir.as_ref()),
        [] => {
            eviction::run(program.as_ref());
            program.iter().for_each(written::run);
            wear::compare();
            scale::run();
        }
        _ => eprintln!("give one of eviction, written, wear and scale, or none for all"),
    }
}
