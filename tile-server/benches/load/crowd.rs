//! A thousand slow clients that each ask a cold server for the largest batch, and one fast client.

use std::fs;
use std::io::Read;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use pocketmap_tile::{Order, Quality, TileId, batch};

use crate::support::process::{server_command, start_server};
use crate::support::{counter, demo, demo_path, fetch, order, raw};

const CLIENTS: usize = 1000;
const SCREEN_TILES: usize = 30;
/// Each slow client reads at most 3,000 bytes a second.
const READ_BYTES: usize = 1500;
const READ_INTERVAL: Duration = Duration::from_millis(500);

pub(crate) fn run() {
    let (server, address) = start_server(&mut server_command(demo_path()));
    let (streets, screens) = (crate::city(&*demo(), 17), crate::city(&*demo(), 16));
    let screens: Vec<_> = screens.chunks_exact(SCREEN_TILES).collect();
    let alone = screen_ms(address, screens.iter().copied().step_by(2), Duration::ZERO);

    let slow_client = |n: usize| {
        let ids = streets.iter().copied().cycle().skip(n * 16).take(Order::MAX_ASKS);
        let order = order(None, Quality::ALL[n % Quality::ALL.len()], ids);
        let client = raw::slow_client(address, &batch::request_path(&order));
        client.set_nonblocking(true).unwrap();
        client
    };
    let crowd: Vec<_> = (0..CLIENTS).map(slow_client).collect();
    let is_over = AtomicBool::new(false);
    let beside = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                for mut client in &crowd {
                    // Having nothing to read yet is no fault.
                    let _ = client.read(&mut [0; READ_BYTES]);
                }
                thread::sleep(READ_INTERVAL);
            }
        });
        let beside =
            screen_ms(address, screens.iter().copied().skip(1).step_by(2), Duration::from_secs(2));
        is_over.store(true, Ordering::Relaxed);
        beside
    });

    let status = fs::read_to_string(format!("/proc/{}/status", server.0.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let peak_kib: f64 = peak.trim_end_matches("kB").trim().parse().unwrap();
    let held = counter(address, "connections") - 1;
    println!("\n| slow clients | peak RSS | a fast client's screen: median | worst |");
    println!("| 0 | | {} ms | {} ms |", alone[0], alone[1]);
    println!("| {held} | {:.0} MiB | {} ms | {} ms |", peak_kib / 1024.0, beside[0], beside[1]);
}

/// The median and the longest time that the real client takes to get a screen.
fn screen_ms<'a>(
    server: SocketAddr,
    screens: impl Iterator<Item = &'a [TileId]>,
    pause: Duration,
) -> [u128; 2] {
    let timed = screens.map(|screen| {
        let start = Instant::now();
        let outcome = fetch(server, &order(None, Quality::Good, screen.iter().copied()));
        let took_ms = start.elapsed().as_millis();
        assert_eq!(outcome.tiles().len(), SCREEN_TILES);
        thread::sleep(pause);
        took_ms
    });
    let mut times_ms: Vec<_> = timed.collect();
    times_ms.sort_unstable();
    [times_ms[times_ms.len() / 2], times_ms[times_ms.len() - 1]]
}
