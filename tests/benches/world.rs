//! What `get` and a search cost, against the mock planet of the tests.
//!
//! It takes the program to measure and a PMTiles file of Liechtenstein, and needs GNU `time`.
#![expect(dead_code, reason = "the tests have more use for their mocks")]

#[path = "../../source/tests/source/http/mock.rs"]
mod mock;
#[path = "../../tile/tests/tile/mvt_writer.rs"]
mod mvt_writer;
#[path = "../e2e/world/planet.rs"]
mod planet;
#[path = "../e2e/world/providers.rs"]
mod providers;

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use pocketmap_tile::Bounds;
use serde_json::Value;
use tempfile::TempDir;

use self::planet::Planet;
use self::providers::Providers;

const LIECHTENSTEIN: Bounds = Bounds { west: 9.47, south: 47.04, east: 9.64, north: 47.28 };

/// Each side is ten times as long.
const HUNDREDFOLD: Bounds = Bounds { west: 8.7, south: 45.95, east: 10.4, north: 48.35 };

const SEARCH_RUNS: usize = 9;

fn main() {
    let mut paths = std::env::args().skip(1).filter(|it| it != "--bench").map(PathBuf::from);
    let (Some(program), Some(archive)) = (paths.next(), paths.next()) else {
        return eprintln!("give the paths of pocketmap and of a PMTiles file of Liechtenstein");
    };
    println!("| `get` of | tiles | requests | bytes downloaded for each that is kept | peak RSS |");
    let real = Planet::around(LIECHTENSTEIN, 14, Some(&archive));
    let disk_bytes = get(&program, "Liechtenstein, to level 14", real, "Liechtenstein");
    for (label, area) in
        [("its box, to level 15", LIECHTENSTEIN), ("a hundred times that area", HUNDREDFOLD)]
    {
        let Bounds { west, south, east, north } = area;
        let place = format!("--bbox {west},{south},{east},{north}");
        get(&program, label, Planet::around(area, 15, None), &place);
    }

    let home = Home::new(&program);
    home.run(&format!("import {}", archive.display()));
    let file_bytes = archive.metadata().unwrap().len() as f64;
    let [got, imported] = [disk_bytes, home.disk_bytes()].map(|it| it as f64 / file_bytes);
    println!("\n| on disk with its index, against the file: imported | after `get` |");
    println!("| {imported:.2}x | {got:.2}x |");
    search(&program);
}

/// Gives the bytes that it leaves on disk.
fn get(program: &Path, label: &str, planet: Planet, place: &str) -> u64 {
    let (home, providers) = (Home::new(program), Providers::start(planet.into(), LIECHTENSTEIN));
    fs::write(home.dir.path().join("config.toml"), providers.configuration()).unwrap();
    let run = home.run(&format!("get {place} --yes"));
    let number = |key: &str| run.json[key].as_u64().unwrap();
    println!(
        "| {label} | {} | {} | {:.2} | {:.1} MiB |",
        number("tiles"),
        providers.protomaps.requests().len(),
        providers.state().tile_bytes as f64 / number("tile_bytes") as f64,
        run.peak_mib,
    );
    home.disk_bytes()
}

fn search(program: &Path) {
    let (home, mut random) = (Home::new(program), fastrand::Rng::with_seed(1));
    let mut table = String::from("name,lat,lon\n");
    fs::write(home.dir.path().join("none.csv"), &table).unwrap();
    for _ in 0..1_000_000 {
        let syllables =
            ["ka", "lo", "mi", "ber", "son", "tu", "va", "ren", "di", "pol", "e", "sha"];
        let name: String =
            (0..random.u8(2..6)).map(|_| random.choice(syllables).unwrap()).collect();
        let kind = random.choice(["Street", "Lake", "Hill", "Farm", ""]).unwrap();
        let (lat, lon) = (random.f64() * 120.0 - 60.0, random.f64() * 360.0 - 180.0);
        writeln!(table, "{name} {kind},{lat:.5},{lon:.5}").unwrap();
    }
    fs::write(home.dir.path().join("million.csv"), table).unwrap();
    let first = home.run("search x --places million.csv");
    println!("\n| a million names | time | peak RSS |");
    println!(
        "| the first search, with its indexing | {:.0} ms | {:.1} MiB |",
        first.ms, first.peak_mib
    );
    for (what, text) in [
        ("a whole name", "kalomiber"),
        ("two words, one of them in a fifth of the names", "sonva+lake"),
        ("such a word alone", "street"),
        ("one letter", "k"),
    ] {
        let median = |table: &str| {
            let arguments = format!("search {text} --near 47,9 --places {table}");
            let mut runs: Vec<_> = (0..SEARCH_RUNS).map(|_| home.run(&arguments)).collect();
            runs.sort_by(|a, b| a.ms.total_cmp(&b.ms));
            runs.swap_remove(SEARCH_RUNS / 2)
        };
        let (empty, full) = (median("none.csv"), median("million.csv"));
        assert_eq!(full.json["results"].as_array().unwrap().len(), 10);
        let (more_ms, more_mib) = (full.ms - empty.ms, full.peak_mib - empty.peak_mib);
        println!("| {what} | {more_ms:+.0} ms | {more_mib:+.1} MiB |");
    }
}

struct Home<'a> {
    program: &'a Path,
    dir: TempDir,
}

struct Run {
    json: Value,
    ms: f64,
    peak_mib: f64,
}

impl<'a> Home<'a> {
    fn new(program: &'a Path) -> Self {
        let dir = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        fs::write(dir.path().join("config.toml"), "").unwrap();
        Self { program, dir }
    }

    fn run(&self, arguments: &str) -> Run {
        let mut command = Command::new("/usr/bin/time");
        command.args(["-q", "-f", "%M", "-o", "peak"]).arg(self.program);
        command.args(arguments.split(' ')).args(["--json", "--cache", "store"]);
        command.current_dir(&self.dir).env("POCKETMAP_CONFIG", "config.toml");
        let start = Instant::now();
        let output = command.output().unwrap();
        let ms = start.elapsed().as_secs_f64() * 1e3;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let peak_kib = fs::read_to_string(self.dir.path().join("peak")).unwrap();
        let peak_mib = peak_kib.trim().parse::<f64>().unwrap() / 1024.0;
        Run { json: serde_json::from_slice(&output.stdout).unwrap(), ms, peak_mib }
    }

    fn disk_bytes(&self) -> u64 {
        let mut du = Command::new("du");
        let output = du.args(["-s", "-B1", "store"]).current_dir(&self.dir).output().unwrap();
        String::from_utf8_lossy(&output.stdout).split('\t').next().unwrap().parse().unwrap()
    }
}
