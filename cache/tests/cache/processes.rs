//! A store in a real directory, among other files and other openers.

use pocketmap_cache::{Store, StoreError, StoreOptions};

use crate::support::*;

#[test]
fn a_second_opener_is_told_who_holds_the_store_and_may_only_read() {
    let dir = tempfile::tempdir().unwrap();
    let mut options = StoreOptions::default();
    let mut holder = Store::open(dir.path(), &options, 0).unwrap();
    browse(&mut holder, 0..30, 50, 0);
    let error = Store::open(dir.path(), &options, 0).unwrap_err();
    assert!(matches!(error, StoreError::Locked { .. }));
    assert!(error.to_string().contains(&format!("(process {})", std::process::id())), "{error}");

    options.read_only = true;
    let mut onlooker = Store::open(dir.path(), &options, 0).unwrap();
    assert_eq!(count_stored(&onlooker, 0..30), 30);
    assert!(matches!(onlooker.clear(), Err(StoreError::ReadOnly { .. })));
    assert_eq!(count_stored(&holder, 0..30), 30);

    let _reader = holder.reader();
    drop(holder);
    assert!(Store::open(dir.path(), &StoreOptions::default(), 0).is_ok());
}

#[test]
fn looking_at_a_store_that_does_not_exist_makes_none() {
    let parent = tempfile::tempdir().unwrap();
    let (dir, mut options) = (parent.path().join("store"), StoreOptions::default());
    options.read_only = true;
    assert_eq!(Store::open(&dir, &options, 0).unwrap().stats().unwrap().tiles, 0);
    assert!(!dir.exists());
}

#[cfg(unix)]
#[test]
fn the_files_are_private_to_their_owner() {
    use std::os::unix::fs::PermissionsExt;
    let parent = tempfile::tempdir().unwrap();
    let dir = parent.path().join("new/store");
    let mut store = Store::open(&dir, &StoreOptions::default(), 0).unwrap();
    store.put_region(region("park", 0, 4)).unwrap();
    browse(&mut store, 0..30, 50, 0);
    store.close(0).unwrap();
    let mut paths: Vec<_> = dir.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.push(dir);
    assert!(paths.len() > 8);
    for path in paths {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
}
