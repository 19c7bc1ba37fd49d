//! Downloads beyond each tile's first: an ideal LRU, the store, and Belady's optimum.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use pocketmap_cache::disk::Simulated;
use pocketmap_cache::{Limit, Store, StoreOptions};
use pocketmap_tile::{Freshness, SourceTile, TileId};

use crate::program::Program;
use crate::trace::{self, Step};

const CAPACITY: usize = 1000;
const SEEDS: u32 = 10;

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

/// The downloads beyond each tile's first: those of LRU, ours, and Belady's.
fn repeated_downloads(program: Option<&Program>, kind: &str, seed: u32) -> [f64; 3] {
    let text = trace::text(kind, seed);
    let steps = trace::steps(&text);
    let requests = trace::requests(&steps);
    let ours = match program {
        Some(program) => {
            let options = ["--flash", &format!("{CAPACITY}tiles"), "--prefetch", "off"];
            program.replay(&text, &options)["tiles_downloaded"].as_u64().unwrap() as usize
        }
        None => modelled_downloads(&steps),
    };
    let firsts = requests.iter().collect::<HashSet<_>>().len();
    [misses(&requests, |time| time), ours, optimal_misses(&requests)]
        .map(|count| (count - firsts) as f64)
}

pub(crate) fn run(program: Option<&Program>) {
    println!("\n| trace | LRU, seed 1 | ours | Belady | ours / LRU: mean | worst | Belady / LRU |");
    for kind in ["commute", "moved"] {
        let runs: Vec<_> =
            (1..=SEEDS).map(|seed| repeated_downloads(program, kind, seed)).collect();
        let of_lru = |policy: usize| runs.iter().map(move |run| run[policy] / run[0]);
        let [mean, optimum] = [1, 2].map(|policy| of_lru(policy).sum::<f64>() / f64::from(SEEDS));
        let (worst, [lru, ours, best]) = (of_lru(1).fold(0.0, f64::max), runs[0]);
        println!("| `{kind}` | {lru} | {ours} | {best} | {mean:.2} | {worst:.2} | {optimum:.2} |");
    }
}
