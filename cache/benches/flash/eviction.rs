//! Downloads beyond each tile's first: an ideal LRU, the store, and Belady's optimum.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use pocketmap_cache::disk::Simulated;
use pocketmap_cache::{Limit, Store, StoreOptions};
use pocketmap_tile::{Freshness, SourceTile, TileId};

use crate::program::Program;
use crate::trace::{self, Step};

const CAPACITY: usize = 1000;

/// The misses of a cache that evicts, tile by tile, the one of the lowest rank.
fn misses(requests: &[TileId], rank_after: impl Fn(usize) -> usize) -> usize {
    let (mut ranks, mut order, mut misses) = (HashMap::new(), BTreeSet::new(), 0);
    for (time, &id) in requests.iter().enumerate() {
        match ranks.insert(id, rank_after(time)) {
            Some(old) => drop(order.remove(&(old, id))),
            None => misses += 1,
        }
        order.insert((rank_after(time), id));
        if order.len() > CAPACITY {
            ranks.remove(&order.pop_first().unwrap().1);
        }
    }
    misses
}

/// Belady's optimum evicts the tile whose next use is farthest off.
fn optimal_misses(requests: &[TileId]) -> usize {
    let mut later = HashMap::new();
    let mut nearness = vec![0; requests.len()];
    for (time, id) in requests.iter().enumerate().rev() {
        nearness[time] = later.insert(id, requests.len() - time).unwrap_or(0);
    }
    misses(requests, |time| nearness[time])
}

/// The downloads of a real store under a model of the map: a heap that holds one run's tiles.
fn modelled_downloads(steps: &[Step]) -> usize {
    let (disk, mut options) = (Arc::new(Simulated::default()), StoreOptions::default());
    options.limit = Some(Limit::Tiles(CAPACITY as u64));
    let open = || Store::open_on(disk.clone(), &options, 0).unwrap();
    let tile =
        SourceTile { image: Some([0; 200].into()), ..SourceTile::absent(Freshness::default()) };
    let (mut store, mut heap, mut now_s, mut downloads) = (open(), HashSet::new(), 0, 0);
    let source = store.source("map").unwrap();
    for step in steps {
        match step {
            Step::Show(ids) => {
                let reader = store.reader();
                let missing =
                    ids.iter().filter(|&&id| heap.insert(id) && reader.read(source, id).is_none());
                let arrived: Vec<_> = missing.map(|&id| (id, tile.clone())).collect();
                downloads += arrived.len();
                store.visit(source, ids, now_s);
                store.write(source, &arrived, now_s).unwrap();
            }
            Step::Wait { seconds } => now_s += seconds,
            Step::Restart => {
                store.close(now_s).unwrap();
                store = open();
                heap.clear();
            }
        }
    }
    downloads
}

pub(crate) fn run(program: Option<&Program>, only: Option<&str>) {
    println!("Downloads beyond each tile's first, with room for {CAPACITY} tiles");
    println!("trace    seed    LRU   ours  Belady  ours/LRU  Belady/LRU");
    for kind in
        ["commute", "moved"].into_iter().filter(|&kind| only.is_none_or(|only| only == kind))
    {
        let mut ratios = Vec::new();
        for seed in 1..=10 {
            let text = trace::text(kind, seed);
            let steps = trace::steps(&text);
            let requests = trace::requests(&steps);
            let downloads = match program {
                Some(program) => {
                    let options = ["--flash", &format!("{CAPACITY}tiles"), "--prefetch", "off"];
                    program.replay(&text, &options).report["tiles_downloaded"].as_u64().unwrap()
                        as usize
                }
                None => modelled_downloads(&steps),
            };
            let firsts = requests.iter().collect::<HashSet<_>>().len();
            let counts = [misses(&requests, |time| time), downloads, optimal_misses(&requests)];
            let [lru, ours, best] = counts.map(|count| (count - firsts) as f64);
            println!(
                "{kind:8} {seed:4} {lru:6} {ours:6} {best:7} {:9.3} {:11.3}",
                ours / lru,
                best / lru
            );
            ratios.push((ours / lru, best / lru));
        }
        let mean = |pick: fn(&(f64, f64)) -> f64| {
            ratios.iter().map(pick).sum::<f64>() / ratios.len() as f64
        };
        println!("{kind:8} mean {:31.3} {:11.3}", mean(|pair| pair.0), mean(|pair| pair.1));
    }
}
