//! A disk that is full, read-only or flaky, and then well again.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use pocketmap_cache::{Limit, StoreError, StoreOptions, Waypoint};
use pocketmap_tile::LatLon;

use crate::support::*;

#[test]
fn a_full_disk_keeps_its_tiles_readable_and_saves_again_when_it_has_room() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    browse(&mut store, 0..100, 500, 0);
    disk.set_capacity(Some(disk.used_bytes() + 8192));
    for hour in 1..50 {
        let result = store.write(map(), &tiles(100..200, 500), hour * 3600);
        assert!(matches!(result, Err(StoreError::Full { .. })));
        assert!(matches!(store.write(map(), &[], hour * 3600), Err(StoreError::Full { .. })));
        assert_eq!(count_stored(&store, 0..200), 100);
    }
    assert!(names(&disk, BLOCK).len() <= 2, "retries pile up no files");
    disk.set_capacity(None);
    browse(&mut store, 100..200, 500, 50 * 3600);
    let mut store = reopen(&Arc::new(disk.after_power_cut(0)));
    assert_eq!(count_stored(&store, 0..200), 200);
    assert!(store.verify(false).unwrap().is_sound());
}

#[test]
fn a_full_disk_is_cured_by_removing_a_region_or_by_clearing() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    store.put_region(region("park", 0, 256)).unwrap();
    browse(&mut store, 0..512, 1000, 0);
    store.close(0).unwrap();
    let mut store = reopen(&disk);
    disk.set_capacity(Some(disk.used_bytes()));
    assert_eq!(store.remove_region("park").unwrap(), Some(256));
    disk.set_capacity(Some(disk.used_bytes()));
    assert_eq!(store.clear().unwrap(), 256);
}

#[test]
fn a_region_that_shares_its_block_is_removed_from_a_full_disk_and_erased_when_there_is_room() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    store.put_region(region("park", 0, 256)).unwrap();
    store.put_region(region("town", 256, 256)).unwrap();
    store.write(map(), &tiles(0..512, 1000), 0).unwrap();
    store.close(0).unwrap();
    let full_bytes = disk.used_bytes();
    disk.set_capacity(Some(full_bytes));
    let mut store = reopen(&disk);
    assert_eq!(store.remove_region("park").unwrap(), Some(256));
    assert!(store.has_tiles_to_erase());

    let mut store = reopen(&disk);
    assert_eq!((store.regions().len(), count_stored(&store, 256..512)), (1, 256));
    assert!(store.verify(false).unwrap().is_sound());
    disk.set_capacity(None);
    let store = reopen(&disk);
    assert_eq!((count_stored(&store, 0..256), count_stored(&store, 256..512)), (0, 256));
    assert!(!store.has_tiles_to_erase() && disk.used_bytes() < full_bytes - 200_000);
}

#[test]
fn a_read_only_disk_is_read_even_with_no_catalog_and_is_written_once_it_can_be() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    store.write(map(), &tiles(0..10_000, 20), 0).unwrap();
    remove_catalog(&disk);
    disk.before_each_change(|_| Err(ErrorKind::ReadOnlyFilesystem.into()));
    let mut store = reopen(&disk);
    assert_eq!(count_stored(&store, 0..10_000), 10_000);
    let result = store.write(map(), &tiles(10_000..10_010, 20), 0);
    assert!(matches!(result, Err(StoreError::ReadOnly { .. })));
    assert!(store.add_waypoint(Waypoint::new("home", LatLon::default())).is_err());
    assert!(store.waypoints().is_empty());

    disk.before_each_change(|_| Ok(()));
    browse(&mut store, 10_000..10_010, 20, 0);
    store.close(0).unwrap();
    assert_eq!(reopen(&disk).stats().unwrap().tiles, 10_010);
}

#[test]
fn a_write_that_returned_is_durable_however_many_failed_before_it() {
    for seed in 0..10 {
        let (disk, mut store) = new_store(&limited(Limit::Tiles(128)));
        store.put_region(region("park", 0, 256)).unwrap();
        let changes = AtomicU64::new(seed << 32);
        disk.before_each_change(move |_| {
            let mut random = fastrand::Rng::with_seed(changes.fetch_add(1, Ordering::Relaxed));
            if random.u8(..25) == 0 { Err(ErrorKind::TimedOut.into()) } else { Ok(()) }
        });
        let mut failures = 0;
        for step in 0..32 {
            let mut batch = tiles(step * 8..step * 8 + 8, 200);
            batch.extend(tiles(1000 + step * 8..1008 + step * 8, 200));
            while store.write(map(), &batch, step as u32 * 1000).is_err() {
                failures += 1;
            }
        }
        let mut after = reopen(&Arc::new(disk.after_power_cut(seed)));
        assert!(failures > 0);
        assert_eq!(count_stored(&after, 0..256) + count_stored(&after, 1248..1256), 264);
        assert_eq!(after.verify(false).unwrap().damaged_tiles, 0);
    }
}
