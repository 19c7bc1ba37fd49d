//! What the user removes is gone for good, and nothing else is.

use pocketmap_cache::disk::{Disk, Simulated};
use pocketmap_cache::{LastView, Selection, Spending, StoreOptions, Waypoint};
use pocketmap_tile::{Freshness, LatLon, SourceInfo};

use crate::support::*;

fn disk_holds(disk: &Simulated, needle: &[u8]) -> bool {
    let holds =
        |name: &String| contents(disk, name).windows(needle.len()).any(|bytes| bytes == needle);
    disk.names().unwrap().iter().any(holds)
}

fn selection(change: impl FnOnce(&mut Selection)) -> Selection {
    let mut selection = Selection::default();
    change(&mut selection);
    selection
}

#[test]
fn evicting_takes_just_the_selected_source_area_zoom_or_age() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    let other = store.source("other").unwrap();
    let coarse = id(9000).ancestor(3).unwrap();
    store.write(other, &tiles(64..74, 50), 500).unwrap();
    store.write(map(), &[(coarse, tile(0, 0, 50))], 500).unwrap();
    browse(&mut store, 0..64, 50, 100);
    store.visit(map(), &(0..40).map(id).collect::<Vec<_>>(), 500);
    store.put_region(region("park", 60, 4)).unwrap();
    store.close(500).unwrap();

    let cases = [
        (selection(|it| it.source = Some(other)), 10),
        (selection(|it| it.area = Some(region("", 16, 16).cover.bounds())), 16),
        (selection(|it| it.zooms = Some(0..=LEVEL - 3)), 1),
        (selection(|it| it.idle_s = Some(400)), 20),
        (selection(|it| (it.idle_s, it.source) = (Some(400), Some(other))), 0),
    ];
    for (selection, count) in cases {
        let disk = copy_of(&disk);
        assert_eq!(reopen(&disk).evict(&selection).unwrap(), count, "{selection:?}");
        assert_eq!(reopen(&disk).stats().unwrap().tiles, 75 - count);
        remove_catalog(&disk);
        assert_eq!(reopen(&disk).stats().unwrap().tiles, 75 - count);
    }
}

#[test]
fn an_evicted_tile_leaves_no_older_edition_behind() {
    let mut options = StoreOptions::default();
    options.block_bytes = Some(4096);
    let (disk, mut store) = new_store(&options);
    browse(&mut store, 0..200, 50, 0);
    store.write(map(), &[(id(1), tile(1, 1, 50))], 0).unwrap();
    store.evict(&selection(|it| it.area = Some(region("", 1, 1).cover.bounds()))).unwrap();
    for edition in [0, 1] {
        assert!(!disk_holds(&disk, &tile(1, edition, 50).image.unwrap()));
    }
    assert_eq!(count_stored(&store, 0..200), 199);
}

#[test]
fn clearing_leaves_no_trace_of_a_place_and_keeps_what_the_user_made() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    disk.write("notes.txt", 0, b"not ours").unwrap();
    let secret = LatLon::new(12.345_678, 98.765_432);
    let spending = Spending { limit_bytes: 9, period_s: 100, since_s: 0, spent_bytes: 5 };
    let mut info = SourceInfo::default();
    info.centre = secret;
    let source = store.source(MAP).unwrap();
    store.set_info(source, &info, &Freshness::default()).unwrap();
    store.set_last_view(LastView::new(MAP, secret, 9.0)).unwrap();
    store.set_spending(spending).unwrap();
    store.add_waypoint(Waypoint::new("home", LatLon::default())).unwrap();
    browse(&mut store, 0..300, 50, 0);
    store.visit(map(), &[id(9999)], 0);
    store.close(0).unwrap();
    assert!(disk_holds(&disk, &secret.lat.to_le_bytes()));

    assert_eq!(reopen(&disk).clear().unwrap(), 300);
    let disk = std::sync::Arc::new(disk.after_power_cut(0));
    assert!(!disk_holds(&disk, &secret.lat.to_le_bytes()));
    assert!(names(&disk, BLOCK).is_empty() && names(&disk, CATALOG).is_empty());
    let store = reopen(&disk);
    assert_eq!(
        (store.last_view(), store.spending(), store.waypoints().len()),
        (None, Some(spending), 1)
    );
}

#[test]
fn clearing_keeps_a_region_but_not_which_of_its_tiles_were_looked_at() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    browse(&mut store, 0..100, 50, 10);
    store.put_region(region("park", 0, 64)).unwrap();
    store.visit(map(), &[id(5)], 20);
    store.close(30).unwrap();
    assert_eq!(reopen(&disk).clear().unwrap(), 36);
    let store = reopen(&disk);
    assert_eq!((count_stored(&store, 0..64), count_stored(&store, 64..100)), (64, 0));
    assert!(store.list(&Selection::default()).all(|tile| tile.unwrap().used_s == 30));
    assert!(!disk_holds(&disk, &tile(70, 0, 50).image.unwrap()));
}

#[test]
fn removing_a_region_frees_only_what_no_other_needs() {
    let (disk, mut store) = new_store(&StoreOptions::default());
    store.put_region(region("wide", 0, 256)).unwrap();
    store.put_region(region("inner", 64, 64)).unwrap();
    browse(&mut store, 0..300, 1000, 0);
    assert_eq!(store.remove_region("nowhere").unwrap(), None);
    assert_eq!(store.remove_region("wide").unwrap(), Some(192));
    let block_bytes: u64 = names(&disk, BLOCK).iter().map(|name| disk.length(name).unwrap()).sum();
    assert!(block_bytes < 115_000);
    remove_catalog(&disk);
    let stats = reopen(&disk).stats().unwrap();
    assert_eq!((stats.tiles, stats.pinned_tiles), (64 + 44, 64));
}

#[test]
fn making_a_region_smaller_frees_the_rest() {
    let (_, mut store) = new_store(&StoreOptions::default());
    store.put_region(region("park", 0, 64)).unwrap();
    browse(&mut store, 0..64, 50, 0);
    store.put_region(region("park", 16, 16)).unwrap();
    assert_eq!((store.regions().len(), count_stored(&store, 0..64)), (1, 16));
}
