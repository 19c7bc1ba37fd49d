//! What the simulation itself costs: a month in which a 2G link carries 5 MB a day.

use std::time::Instant;

use pocketmap_server::{Link, Simulation};
use pocketmap_tile::{Progress, Quality};

use crate::support::{demo, order};

const MONTH_BYTES: u64 = 30 * 5_000_000;

pub(crate) fn run() {
    let (tiles, version) = (crate::city(&*demo(), 16), Some(demo().info().version));
    let mut simulation = Simulation::new(demo(), Link::TWO_G);
    let (mut now_us, mut bytes, start) = (0, 0, Instant::now());
    let mut columns = tiles.chunks(5).cycle();
    while bytes < MONTH_BYTES
        && let Some(column) = columns.next()
    {
        simulation.send(now_us, 0, &order(version, Quality::Good, column.iter().copied()));
        while let Some(next_us) = simulation.next_event_us() {
            now_us = next_us;
            if let Some((_, Progress::Traffic(traffic))) = simulation.poll(now_us) {
                bytes += u64::from(traffic.bytes_down);
            }
        }
    }
    let (hours, took_s) = (now_us / 3_600_000_000, start.elapsed().as_secs_f64());
    println!("\n| carried by the simulated link | its time | real time |");
    println!("| {} MB | {hours} hours | {took_s:.1} s |", bytes / 1_000_000);
}
