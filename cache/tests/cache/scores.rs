//! Which tiles a full store keeps.

use std::sync::Arc;

use pocketmap_cache::disk::Simulated;
use pocketmap_cache::{Evict, Limit, Store, StoreOptions, Waypoint};

use crate::support::*;

fn options(evict: Evict) -> StoreOptions {
    let mut options = limited(Limit::Tiles(1000));
    options.evict = evict;
    options
}

/// Looks once at twice as many new tiles as the store holds.
fn flood(store: &mut Store, now_s: u32) {
    for step in 0..100 {
        browse(store, 10_000 + step * 20..10_020 + step * 20, 50, now_s + step as u32);
    }
}

#[test]
fn a_habit_outlasts_a_flood_of_new_places_and_a_restart_where_lru_forgets_it() {
    for (evict, kept) in [(Evict::Score, 200), (Evict::Lru, 0), (Evict::Fifo, 0)] {
        let (disk, mut store) = new_store(&options(evict));
        (0..4).for_each(|day| browse(&mut store, 0..200, 50, day * DAY_S));
        store.close(4 * DAY_S).unwrap();
        let mut store = open(&disk, &options(evict));
        flood(&mut store, 4 * DAY_S);
        assert_eq!(count_stored(&store, 0..200), kept, "{evict:?}");
    }
}

#[test]
fn a_habit_is_learnt_on_short_rides_that_all_end_in_a_power_cut() {
    let start = |disk: &Arc<Simulated>, day| {
        Store::open_on(disk.clone(), &options(Evict::Score), 1_800_000_000 + u64::from(day * DAY_S))
            .unwrap()
    };
    let mut disk = Arc::default();
    for day in 0..4 {
        let mut store = start(&disk, day);
        assert_eq!(store.clock_s(), day * DAY_S);
        browse(&mut store, 0..200, 50, day * DAY_S);
        store.write(map(), &[], day * DAY_S + 600).unwrap();
        disk = Arc::new(disk.after_power_cut(day.into()));
    }
    let mut store = start(&disk, 4);
    flood(&mut store, 4 * DAY_S);
    assert_eq!(count_stored(&store, 0..200), 200);
}

#[test]
fn a_habit_that_was_given_up_is_forgotten() {
    let (_, mut store) = new_store(&options(Evict::Score));
    (0..10).for_each(|day| browse(&mut store, 0..900, 50, day * DAY_S));
    flood(&mut store, 60 * DAY_S);
    assert_eq!(count_stored(&store, 0..900), 0);
}

#[test]
fn panning_to_and_fro_is_no_habit() {
    let (_, mut store) = new_store(&options(Evict::Score));
    (0..50).for_each(|second| browse(&mut store, 0..100, 50, second));
    flood(&mut store, DAY_S);
    assert_eq!(count_stored(&store, 0..100), 0);
}

#[test]
fn a_few_hot_tiles_neither_keep_a_cold_block_alive_nor_die_with_it() {
    let (_, mut store) = new_store(&options(Evict::Score));
    browse(&mut store, 0..800, 50, 0);
    let hot: Vec<_> = (0..800).step_by(8).map(id).collect();
    (1..5).for_each(|day| store.visit(map(), &hot, day * DAY_S));
    flood(&mut store, 5 * DAY_S);
    assert!(hot.iter().all(|&id| store.reader().read(map(), id).is_some()));
    assert_eq!(count_stored(&store, 0..800), hot.len());
}

#[test]
fn a_store_full_of_habits_turns_a_stranger_away_until_it_is_a_habit_too() {
    let (_, mut store) = new_store(&options(Evict::Score));
    (0..40).for_each(|step| browse(&mut store, 0..1000, 50, step * DAY_S / 4));
    browse(&mut store, 5000..5030, 50, 10 * DAY_S);
    assert_eq!((count_stored(&store, 0..1000), count_stored(&store, 5000..5030)), (1000, 0));
    (41..50).for_each(|step| browse(&mut store, 5000..5030, 50, step * DAY_S / 4));
    assert_eq!(count_stored(&store, 5000..5030), 30);
}

#[test]
fn tiles_that_nobody_saw_go_before_those_that_were_seen() {
    let (_, mut store) = new_store(&options(Evict::Score));
    browse(&mut store, 0..500, 50, 0);
    for step in 0..100 {
        store.write(map(), &tiles(10_000 + step * 20..10_020 + step * 20, 50), 60).unwrap();
    }
    assert!(count_stored(&store, 0..500) >= 496);
}

#[test]
fn tiles_near_a_waypoint_and_coarse_tiles_are_kept_longer() {
    let (_, mut store) = new_store(&options(Evict::Score));
    let coarse = id(5000).ancestor(6).unwrap();
    store.visit(map(), &[coarse], 0);
    store.write(map(), &[(coarse, tile(0, 0, 50))], 0).unwrap();
    browse(&mut store, 0..400, 50, 0);
    store.add_waypoint(Waypoint::new("home", id(3).centre().unproject())).unwrap();
    flood(&mut store, DAY_S);
    assert_eq!((count_stored(&store, 0..16), count_stored(&store, 64..400)), (16, 0));
    assert!(store.reader().read(map(), coarse).is_some());
}

#[test]
fn lru_keeps_what_was_used_last_and_fifo_what_was_stored_last() {
    for (evict, kept) in [(Evict::Lru, 96), (Evict::Fifo, 0)] {
        let (_, mut store) = new_store(&options(evict));
        browse(&mut store, 0..1000, 50, 0);
        browse(&mut store, 0..96, 50, 1);
        browse(&mut store, 1000..1500, 50, 2);
        assert_eq!(count_stored(&store, 0..96), kept, "{evict:?}");
    }
}

#[test]
fn largest_evicts_the_largest() {
    let (_, mut store) = new_store(&options(Evict::Largest));
    browse(&mut store, 0..496, 50, 0);
    browse(&mut store, 496..992, 500, 1);
    browse(&mut store, 1000..1600, 40, 2);
    assert_eq!(count_stored(&store, 496..992), 0);
    assert!(count_stored(&store, 0..496) > 380);
}

#[test]
fn a_small_write_to_a_full_store_takes_one_page() {
    let (_, mut store) = new_store(&options(Evict::Fifo));
    flood(&mut store, 0);
    let before = store.written_bytes();
    for step in 0..50 {
        store.write(map(), &tiles(step * 12..step * 12 + 12, 200), 200).unwrap();
    }
    assert_eq!((count_stored(&store, 0..600), store.written_bytes() - before), (600, 50 * 4096));
}
