//! The figures of memory and of the start in `docs/performance.md`. Linux only.
//!
//! ```text
//! cargo bench --workspace --bench memory -- [resident SERVER BUILD=PROGRAM… | table | pool | large]
//! ```
//!
//! With no argument, it gives all but `resident`, which needs the built programs.

mod large;
mod resident;
mod savings;

use std::fs;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(120);

/// A directory on the disk that holds the build: the system's own may be in RAM.
fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

/// The CPU time of the threads that are alive, which other work on the machine does not lengthen.
fn cpu_ms() -> f64 {
    // This brings the count of the calling thread up to date.
    std::thread::sleep(Duration::from_micros(1));
    let of_task = |task: fs::DirEntry| -> Option<f64> {
        fs::read_to_string(task.path().join("schedstat")).ok()?.split(' ').next()?.parse().ok()
    };
    fs::read_dir("/proc/self/task").unwrap().flatten().filter_map(of_task).sum::<f64>() / 1e6
}

/// A field of a process's status, such as `RssAnon`, in MiB.
fn status_mib(process: &str, field: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let value = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    value.unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap() / 1024.0
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["resident", server, ref builds @ ..] => resident::run(server, builds),
        ["table"] => savings::image_table(),
        ["pool"] => savings::pool(),
        ["large"] => large::run(),
        [] => {
            large::run();
            savings::image_table();
            savings::pool();
        }
        _ => eprintln!("give one of resident SERVER BUILD=PROGRAM…, table, pool and large"),
    }
}
