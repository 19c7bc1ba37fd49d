//! What goes in comes out.

use pocketmap_cache::{Limit, Store};

use crate::support::*;

#[test]
fn tiles_are_there_after_a_restart_within_the_limit() {
    let dir = tempfile::tempdir().unwrap();
    for run in 0..4 {
        let mut store = Store::open(dir.path(), &limited(Limit::Bytes(1 << 20)), 0).unwrap();
        for screen in run * 100..(run + 1) * 100 {
            browse(&mut store, screen * 30..(screen + 1) * 30, 200, screen as u32);
        }
        store.close(run as u32 * 100).unwrap();
        let store = Store::open(dir.path(), &limited(Limit::Bytes(1 << 20)), 0).unwrap();
        let stats = store.stats().unwrap();
        println!("{stats:?}");
        assert!(stats.disk_bytes <= 1 << 20);
        assert_eq!(count_stored(&store, 0..12_000) as u64, stats.tiles);
        assert_eq!(count_stored(&store, (run + 1) * 3000 - 30..12_000), 30);
    }
}
