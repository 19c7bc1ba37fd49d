//! A network share that cannot sync a directory.

use std::io;
use std::sync::Arc;

use pocketmap_cache::disk::{Disk, Simulated};
use pocketmap_cache::{Store, StoreOptions};

use crate::support::*;

/// It fails each time with an error of this number.
struct Share(Simulated, i32);

impl Disk for Share {
    fn names(&self) -> io::Result<Vec<String>> {
        self.0.names()
    }

    fn length(&self, name: &str) -> io::Result<u64> {
        self.0.length(name)
    }

    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read(name, offset, buffer)
    }

    fn write(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write(name, offset, bytes)
    }

    fn truncate(&self, name: &str, length: u64) -> io::Result<()> {
        self.0.truncate(name, length)
    }

    fn sync(&self, name: &str) -> io::Result<()> {
        self.0.sync(name)
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.0.rename(from, to)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.remove(name)
    }

    fn sync_names(&self) -> io::Result<()> {
        Err(io::Error::from_raw_os_error(self.1))
    }
}

#[test]
fn a_share_that_cannot_sync_a_directory_works_with_a_warning() {
    const EINVAL: i32 = 22;
    const ENOTSUP: i32 = 95;
    for error in [EINVAL, ENOTSUP] {
        let share = Arc::new(Share(Simulated::default(), error));
        let open = || Store::open_on(share.clone(), &StoreOptions::default(), 0).unwrap();
        let mut store = open();
        assert_eq!(store.warning(), None);
        store.put_region(region("park", 0, 16)).unwrap();
        browse(&mut store, 0..32, 100, 0);
        assert!(store.warning().unwrap().contains("cannot sync a directory"));
        store.close(0).unwrap();
        assert_eq!((open().regions().len(), count_stored(&open(), 0..32)), (1, 32));
    }
}
