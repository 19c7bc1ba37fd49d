//! Flipped bits, cut files and missing ones.

use std::sync::Arc;

use pocketmap_cache::disk::{Disk, Simulated};
use pocketmap_cache::{Limit, Store, StoreError, StoreOptions, Waypoint};
use pocketmap_tile::LatLon;

use crate::support::*;

const TILES: u64 = 1200;

/// A closed store with a complete region of its first 256 tiles.
fn sound_disk() -> Arc<Simulated> {
    let mut options = limited(Limit::Bytes(8 << 20));
    options.block_bytes = Some(16 << 10);
    let (disk, mut store) = new_store(&options);
    let mut park = region("park", 0, 256);
    park.complete = true;
    store.put_region(park).unwrap();
    store.add_waypoint(Waypoint::new("home", LatLon::default())).unwrap();
    (0..TILES).step_by(20).for_each(|n| browse(&mut store, n..n + 20, 100, n as u32));
    store.close(2000).unwrap();
    disk
}

fn sample(store: &Store) -> usize {
    (0..TILES).step_by(40).map(|n| count_stored(store, n..n + 1)).sum()
}

#[test]
fn a_flipped_bit_anywhere_in_the_catalog_loses_nothing() {
    let disk = sound_disk();
    let catalog = names(&disk, CATALOG).remove(0);
    let length = disk.length(&catalog).unwrap();
    let mut rebuilds = 0;
    for offset in (0..640).step_by(11).chain((4096..length).step_by(1367)) {
        let damaged = copy_of(&disk);
        flip_bit(&damaged, &catalog, offset);
        let mut store = reopen(&damaged);
        assert_eq!(sample(&store), 30, "at {offset}");
        browse(&mut store, TILES..TILES + 1, 100, 3000);
        let findings = store.verify(false).unwrap();
        assert_eq!((findings.whole_tiles, findings.damaged_tiles), (TILES + 1, 0));
        rebuilds += usize::from(findings.catalog_rebuilt);
        store.close(3000).unwrap();
        assert_eq!(sample(&reopen(&damaged)), 30, "at {offset}");
    }
    assert!(rebuilds > 50, "{rebuilds}");
}

#[test]
fn a_reader_that_meets_damage_rebuilds_the_catalog_and_finds_its_tile() {
    let disk = sound_disk();
    let store = reopen(&disk);
    let catalog = names(&disk, CATALOG).remove(0);
    disk.truncate(&catalog, 4096).unwrap();
    assert_eq!(count_stored(&store, 0..TILES), TILES as usize);
}

#[test]
fn a_cut_missing_or_foreign_file_other_than_a_block_loses_nothing_that_the_user_made() {
    let disk = sound_disk();
    let harms: [fn(&Simulated, &str); 5] = [
        |disk, name| disk.remove(name).unwrap(),
        |disk, name| disk.truncate(name, 0).unwrap(),
        |disk, name| disk.truncate(name, disk.length(name).unwrap() / 2).unwrap(),
        |disk, name| disk.write(name, 0, &[0x5a; 9000]).unwrap(),
        |disk, name| flip_bit(disk, name, 7),
    ];
    for name in disk.names().unwrap().iter().filter(|name| !name.starts_with(BLOCK)) {
        for harm in harms {
            let damaged = copy_of(&disk);
            harm(&damaged, name);
            let mut store = reopen(&damaged);
            assert_eq!(store.stats().unwrap().tiles, TILES, "{name}");
            assert_eq!(store.stats().unwrap().pinned_tiles, 256, "{name}");
            assert_eq!((store.limit(), store.waypoints().len()), (Limit::Bytes(8 << 20), 1));
            store.verify(true).unwrap();
            assert!(reopen(&damaged).verify(false).unwrap().is_sound(), "{name}");
        }
    }
}

#[test]
fn a_flipped_bit_in_a_block_costs_one_record_with_or_without_the_catalog() {
    let disk = sound_disk();
    let block = names(&disk, BLOCK).remove(3);
    let mut losses = 0;
    for offset in (0..70).step_by(3).chain((70..disk.length(&block).unwrap()).step_by(701)) {
        let damaged = copy_of(&disk);
        flip_bit(&damaged, &block, offset);
        let lost = reopen(&damaged).verify(false).unwrap().damaged_tiles;
        assert!(lost <= 20, "at {offset}");
        remove_catalog(&damaged);
        assert_eq!(reopen(&damaged).stats().unwrap().tiles, TILES - lost, "at {offset}");
        losses += usize::from(lost > 0);
    }
    assert!(losses > 20, "{losses}");
}

#[test]
fn a_damaged_tile_is_a_miss_until_it_is_written_again() {
    let disk = sound_disk();
    flip_bit(&disk, &names(&disk, BLOCK)[0], 100);
    let mut store = reopen(&disk);
    assert_eq!(count_stored(&store, 0..TILES), TILES as usize - 20);
    browse(&mut store, 0..20, 100, 3000);
    assert_eq!(count_stored(&store, 0..TILES), TILES as usize);
    assert!(store.verify(false).unwrap().is_sound());
}

#[test]
fn repair_keeps_what_is_whole_and_reopens_a_region_that_lost_tiles() {
    let harms: [fn(&Simulated, &str); 2] =
        [|disk, name| flip_bit(disk, name, 100), |disk, name| disk.remove(name).unwrap()];
    for harm in harms {
        let disk = sound_disk();
        harm(&disk, &names(&disk, BLOCK)[0]);
        let mut store = reopen(&disk);
        let whole = count_stored(&store, 0..TILES);
        assert_eq!(store.verify(false).unwrap().broken_regions, ["park"]);
        assert!(store.region("park").unwrap().complete);
        assert!(!store.verify(true).unwrap().is_sound());

        let mut store = reopen(&disk);
        assert!(store.verify(false).unwrap().is_sound() && !store.region("park").unwrap().complete);
        assert_eq!(count_stored(&store, 0..TILES), whole);
        assert_eq!(store.stats().unwrap().tiles, whole as u64);
    }
}

#[test]
fn a_block_under_the_name_of_another_gives_no_wrong_tile() {
    let disk = sound_disk();
    let blocks = names(&disk, BLOCK);
    disk.write(&blocks[3], 0, &contents(&disk, &blocks[4])).unwrap();
    assert!(count_stored(&reopen(&disk), 0..TILES) < TILES as usize);
}

#[test]
fn a_store_of_a_newer_format_is_refused_untouched() {
    let relabel = |disk: &Simulated, name: &str, checked_bytes: usize| {
        let mut bytes = contents(disk, name)[..checked_bytes].to_vec();
        bytes[7] = 9;
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        disk.write(name, 0, &bytes).unwrap();
    };
    let (by_settings, by_block) = (sound_disk(), sound_disk());
    let length = by_settings.length("pocketmap-settings").unwrap() as usize;
    relabel(&by_settings, "pocketmap-settings", length - 4);
    relabel(&by_block, names(&by_block, BLOCK).last().unwrap(), 12);
    for disk in [by_settings, by_block] {
        disk.before_each_change(|_| panic!("a write"));
        let result = Store::open_on(disk, &limited(Limit::Tiles(1)), 0);
        assert!(matches!(result, Err(StoreError::Newer { version: 9, .. })));
    }
    assert!(Store::open_on(sound_disk(), &StoreOptions::default(), 0).is_ok());
}
