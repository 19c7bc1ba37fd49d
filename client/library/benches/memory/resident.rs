//! The resident memory of the real program, downloading from the real server.

use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write as _};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::status_mib;

const MAP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/maps/region.mbtiles");

/// Sweeps the map row by row at zoom 16 and then 15, for at least so many tiles of 64 px.
fn trace(tiles: u32) -> String {
    let mut trace = String::from("size 320x240\n");
    let mut screens = tiles.div_ceil(5 * 4);
    for (zoom, columns, rows) in [(16, 23, 57), (15, 11, 28)] {
        writeln!(trace, "goto 47.268,9.478 {zoom}").unwrap();
        for step in (0..columns * rows).take(screens as usize) {
            let east = if step / columns % 2 == 0 { 320 } else { -320 };
            let (dx, dy) = if (step + 1) % columns == 0 { (0, 256) } else { (east, 0) };
            writeln!(trace, "settle\npan {dx} {dy}").unwrap();
            screens -= 1;
        }
    }
    trace + "settle\nreport\n"
}

fn first_line(child: &mut Child) -> String {
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    line
}

/// Replays into a new store. Gives the peak of resident memory and the anonymous memory at the end.
fn replay_mib(program: &str, source: &str, tiles: u32) -> [f64; 2] {
    // As an installed program is, it is read from the disk: Linux maps a new file in larger pieces.
    let mut forget = Command::new("dd");
    forget.args([&format!("of={program}"), "oflag=nocache", "conv=notrunc,fdatasync", "count=0"]);
    assert!(forget.output().unwrap().status.success());

    let (store, mut command) = (crate::scratch(), Command::new(program));
    command.args(["replay", "-", "--json", "--source", source, "--cache"]).arg(store.path());
    let mut map = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    map.stdin.as_mut().unwrap().write_all(trace(tiles).as_bytes()).unwrap();
    let report: Value = serde_json::from_str(&first_line(&mut map)).unwrap();
    assert!(report["tiles_needed"].as_u64().unwrap() >= tiles.into());
    let figures = ["VmHWM", "RssAnon"].map(|field| status_mib(&map.id().to_string(), field));
    assert!(map.wait_with_output().unwrap().status.success());
    figures
}

/// Each build is a name and a program, with `=` between them.
pub(crate) fn run(server: &str, builds: &[&str]) {
    let mut command = Command::new(server);
    command.args([MAP, "--listen", "127.0.0.1:0"]).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut server = command.spawn().unwrap();
    let line = first_line(&mut server);
    let address = line.trim().strip_prefix("listening on ").unwrap();

    println!("\n| build | source | peak RSS: 3,000 tiles | 30,000 | anonymous: 3,000 | 30,000 |");
    let measured = std::panic::catch_unwind(|| {
        for (build, program) in builds.iter().map(|it| it.split_once('=').expect("NAME=PROGRAM")) {
            for (dialect, path) in [("batches", ""), ("256 px PNG", "/256/{z}/{x}/{y}.png")] {
                let [few, many] = [3_000, 30_000]
                    .map(|tiles| replay_mib(program, &format!("{address}{path}"), tiles));
                let cells = [few[0], many[0], few[1], many[1]].map(|mib| format!("{mib:.2} MiB"));
                println!("| {build} | {dialect} | {} |", cells.join(" | "));
            }
        }
    });
    server.kill().and_then(|()| server.wait()).unwrap();
    measured.unwrap();
}
