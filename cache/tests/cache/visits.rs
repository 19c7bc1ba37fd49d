//! Saving visits between the catalog's commits.

use std::sync::Arc;

use pocketmap_cache::disk::{Disk, Simulated};
use pocketmap_cache::{Selection, Store, StoreError, StoreOptions};

use crate::support::*;

const VISITS: &str = "pocketmap-visits";

/// A store of 500 tiles, in a run whose visit to the first hundred has just been saved.
fn visited() -> (Arc<Simulated>, Store) {
    let (disk, mut store) = new_store(&StoreOptions::default());
    browse(&mut store, 0..500, 50, 0);
    store.close(0).unwrap();
    let mut store = reopen(&disk);
    browse(&mut store, 0..100, 50, 600);
    (disk, store)
}

fn count_used_at(store: &Store, used_s: u32) -> usize {
    store.list(&Selection::default()).filter(|tile| tile.as_ref().unwrap().used_s == used_s).count()
}

fn after_power_cut(disk: &Simulated) -> Store {
    reopen(&Arc::new(disk.after_power_cut(0)))
}

#[test]
fn a_few_visits_take_less_than_a_page_and_outlast_two_power_cuts() {
    let (disk, store) = visited();
    assert!(store.written_bytes() < 1000, "{}", store.written_bytes());

    let disk = Arc::new(disk.after_power_cut(0));
    browse(&mut reopen(&disk), 100..130, 50, 1200);
    let store = after_power_cut(&disk);
    assert_eq!([0, 600, 1200].map(|used_s| count_used_at(&store, used_s)), [370, 100, 30]);
}

#[test]
fn many_visits_go_into_the_catalog() {
    let (disk, mut store) = visited();
    store.visit(map(), &(100..2000).map(id).collect::<Vec<_>>(), 1200);
    store.write(map(), &[], 1200).unwrap();
    assert!(names(&disk, VISITS).is_empty());
    let store = after_power_cut(&disk);
    assert_eq!([600, 1200].map(|used_s| count_used_at(&store, used_s)), [100, 400]);
}

#[test]
fn a_renewal_is_saved_with_the_visits() {
    let (disk, mut store) = visited();
    let mut renewed = tile(7, 0, 50);
    renewed.freshness.checked_s = 1200;
    store.write(map(), &[(id(7), renewed.clone())], 1200).unwrap();
    assert_eq!(after_power_cut(&disk).reader().read(map(), id(7)), Some(renewed));
}

#[test]
fn clearing_erases_the_saved_visits_and_any_draft_of_them() {
    let (disk, _) = visited();
    disk.write("pocketmap-visits.new", 0, &contents(&disk, VISITS)).unwrap();
    assert_eq!(names(&disk, VISITS).len(), 2);
    reopen(&disk).clear().unwrap();
    assert!(names(&disk.after_power_cut(0), VISITS).is_empty());
}

#[test]
fn damaged_visits_are_forgotten_and_newer_ones_refused() {
    let (disk, _) = visited();
    flip_bit(&disk, VISITS, 20);
    assert_eq!(count_used_at(&reopen(&disk), 0), 500);

    let head = b"PMSTORE\x02";
    disk.remove(VISITS).unwrap();
    disk.write(VISITS, 0, &[&head[..], &crc32fast::hash(head).to_le_bytes()].concat()).unwrap();
    disk.before_each_change(|_| panic!("a write"));
    let result = Store::open_on(disk, &StoreOptions::default(), 0);
    assert!(matches!(result, Err(StoreError::Newer { version: 2, .. })));
}
