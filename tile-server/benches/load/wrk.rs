//! Warm 64 px tiles a second, against nginx serving the same files.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;

use crate::support::nginx::Nginx;
use crate::support::process::{server_command, start_server};
use crate::support::{demo, demo_path, raw};

const ROUNDS: usize = 5;

/// nginx at its best for small files.
const SITE: &str =
    "sendfile on; tcp_nopush on; open_file_cache max=900; keepalive_requests 100000000;
    types { image/png png; } root .;";

pub(crate) fn run() {
    let (server, address) = start_server(&mut server_command(demo_path()));
    let folder = tempfile::tempdir().unwrap();
    let (mut paths, mut bytes) = (Vec::new(), 0);
    for id in crate::city(&*demo(), 16) {
        let (path, file) = (format!("/64/{id}.png"), folder.path().join(format!("64/{id}.png")));
        let png = raw::get(address, &path).body;
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, &png).unwrap();
        bytes += png.len();
        paths.push(format!("{path:?}"));
    }
    let script = folder.path().join("tiles.lua");
    let lua = format!(
        "local requests, n = {{ {} }}, 0
         function init() for i, path in ipairs(requests) do requests[i] = wrk.format(nil, path) end end
         function request() n = n % #requests + 1 return requests[n] end",
        paths.join(",")
    );
    fs::write(&script, lua).unwrap();
    let nginx = Nginx::start(folder, |address| format!("server {{ listen {address}; {SITE} }}"));

    let (count, mean_bytes) = (paths.len(), bytes / paths.len());
    println!("\n| {count} tiles of {mean_bytes} B on average | pocketmap-server | nginx | ratio |");
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        ours.push(round(address, server.0.id(), &script));
        theirs.push(round(nginx.address, nginx.master.id(), &script));
    }
    for (at, unit) in ["tiles a second", "tiles a second of the server's CPU"].iter().enumerate() {
        let median = |rounds: &mut Vec<[f64; 2]>| {
            rounds.sort_by(|a, b| a[at].total_cmp(&b[at]));
            rounds[ROUNDS / 2][at]
        };
        let (ours, theirs) = (median(&mut ours), median(&mut theirs));
        println!("| {unit} | {ours:.0} | {theirs:.0} | {:.2} |", ours / theirs);
    }
}

/// Requests a second, and requests a second of the server's CPU time.
fn round(address: SocketAddr, pid: u32, script: &Path) -> [f64; 2] {
    let before_s = cpu_s(pid);
    let mut wrk = Command::new("wrk");
    wrk.args(["-t1", "-c64", "-d3s", "-s"]).arg(script).arg(format!("http://{address}"));
    let report = String::from_utf8(wrk.output().expect("wrk must be installed").stdout).unwrap();
    assert!(!report.contains("Non-2xx") && !report.contains("Socket errors"), "{report}");
    let number = |label: &str| -> f64 {
        let line = report.lines().find(|line| line.contains(label)).expect(&report);
        line.split_whitespace().find_map(|word| word.parse().ok()).unwrap()
    };
    [number("Requests/sec"), number("requests in") / (cpu_s(pid) - before_s)]
}

/// The CPU time of a process and of its running children.
fn cpu_s(pid: u32) -> f64 {
    const TICKS_PER_S: f64 = 100.0;
    let own = pid.to_string();
    let processes = fs::read_dir("/proc").unwrap();
    let stats =
        processes.filter_map(|entry| fs::read_to_string(entry.ok()?.path().join("stat")).ok());
    let ticks = stats.filter_map(|stat| {
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let is_ours = stat.split(' ').next() == Some(&own) || fields[1] == own;
        is_ours.then(|| fields[11..=12].iter().map(|it| it.parse::<f64>().unwrap()).sum::<f64>())
    });
    ticks.sum::<f64>() / TICKS_PER_S
}
