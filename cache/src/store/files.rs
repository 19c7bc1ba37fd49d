//! The store's own files among whatever else its directory holds.

use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::io;

use super::error::{Fault, StoreError};
use crate::disk::Disk;

/// The unit in which a file system is taken to allocate.
pub(super) const ALLOCATION_BYTES: u64 = 4096;

/// Every file of a store starts with this.
const PREFIX: &str = "pocketmap-";

pub(super) const IMAGE_TABLE: &str = "pocketmap-images";

/// A kind of file of which there are many, told apart by a number.
#[derive(Clone, Copy)]
pub(super) struct Series(&'static str);

impl Series {
    pub(super) const BLOCKS: Self = Self("pocketmap-block-");
    pub(super) const CATALOGS: Self = Self("pocketmap-catalog-");

    pub(super) fn name(self, number: u32) -> String {
        format!("{}{number:08x}", self.0)
    }

    fn numbers(self, names: &[String]) -> Vec<u32> {
        let mut numbers: Vec<_> = names.iter().filter_map(|name| self.number(name)).collect();
        numbers.sort_unstable();
        numbers
    }

    fn number(self, name: &str) -> Option<u32> {
        let digits = name.strip_prefix(self.0)?;
        let is_digit = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
        let is_ours = digits.len() == 8 && digits.bytes().all(is_digit);
        if is_ours { u32::from_str_radix(digits, 16).ok() } else { None }
    }
}

/// A disk that counts what is written to it, and on which a missing file is an empty one.
#[derive(Clone)]
pub(super) struct Files {
    disk: Arc<dyn Disk>,
    dir: Arc<str>,
    read_only: bool,
    record: Arc<Record>,
}

/// What has been done through any clone of a [`Files`].
#[derive(Default)]
struct Record {
    written_bytes: AtomicU64,
    changes: AtomicU64,
    cannot_sync_names: AtomicBool,
}

fn or_if_missing<T: Default>(result: io::Result<T>) -> io::Result<T> {
    result.or_else(|error| match error.kind() {
        io::ErrorKind::NotFound => Ok(T::default()),
        _ => Err(error),
    })
}

impl Files {
    pub(super) fn new(disk: Arc<dyn Disk>, dir: &str, read_only: bool) -> Self {
        Self { disk, dir: dir.into(), read_only, record: Arc::default() }
    }

    pub(super) fn explain(&self, fault: impl Into<Fault>) -> StoreError {
        fault.into().in_dir(&self.dir)
    }

    pub(super) fn written_bytes(&self) -> u64 {
        self.record.written_bytes.load(Ordering::Relaxed)
    }

    /// A count that grows with each attempt to change the disk.
    pub(super) fn changes(&self) -> u64 {
        self.record.changes.load(Ordering::Relaxed)
    }

    /// What the user should know of a disk that works, but keeps less than the promise.
    pub(super) fn warning(&self) -> Option<String> {
        self.record.cannot_sync_names.load(Ordering::Relaxed).then(|| {
            format!(
                "the file system of {} cannot sync a directory, so a power cut may undo the last \
                 changes; a local disk is safer",
                self.dir
            )
        })
    }

    pub(super) fn names(&self) -> io::Result<Vec<String>> {
        or_if_missing(self.disk.names())
    }

    /// The numbers of the blocks and of the catalogs, each in order.
    pub(super) fn blocks_and_catalogs(&self) -> io::Result<[Vec<u32>; 2]> {
        let names = self.names()?;
        Ok([Series::BLOCKS, Series::CATALOGS].map(|series| series.numbers(&names)))
    }

    /// The numbers of the files of a series, in order.
    pub(super) fn numbers(&self, series: Series) -> io::Result<Vec<u32>> {
        Ok(series.numbers(&self.names()?))
    }

    /// What all of the store's files take of the disk.
    pub(super) fn disk_bytes(&self) -> io::Result<u64> {
        let names = self.names()?;
        let ours = names.iter().filter(|name| name.starts_with(PREFIX));
        ours.map(|name| Ok(self.length(name)?.next_multiple_of(ALLOCATION_BYTES))).sum()
    }

    pub(super) fn length(&self, name: &str) -> io::Result<u64> {
        or_if_missing(self.disk.length(name))
    }

    /// Fills `buffer`, and says whether it could. Bytes that are missing, or that the medium has
    /// lost, are damage; any other failure may pass, so nothing is given up for it.
    pub(super) fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> io::Result<bool> {
        /// ERROR_CRC, or EIO.
        const BAD_SECTOR: i32 = if cfg!(windows) { 23 } else { 5 };
        match self.disk.read(name, offset, buffer) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            Err(error) if error.raw_os_error() == Some(BAD_SECTOR) => Ok(false),
            result => or_if_missing(result.map(|()| true)),
        }
    }

    fn writable(&self) -> io::Result<&dyn Disk> {
        if self.read_only {
            return Err(io::ErrorKind::ReadOnlyFilesystem.into());
        }
        self.record.changes.fetch_add(1, Ordering::Relaxed);
        Ok(&*self.disk)
    }

    pub(super) fn write(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.writable()?.write(name, offset, bytes)?;
        self.record.written_bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        Ok(())
    }

    pub(super) fn truncate(&self, name: &str, length: u64) -> io::Result<()> {
        self.writable()?.truncate(name, length)
    }

    pub(super) fn sync(&self, name: &str) -> io::Result<()> {
        self.writable()?.sync(name)
    }

    pub(super) fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.writable()?.rename(from, to)
    }

    pub(super) fn remove(&self, name: &str) -> io::Result<()> {
        or_if_missing(self.writable()?.remove(name))
    }

    /// Some network shares cannot do this, and say EINVAL or ENOTSUP. They are used all the same.
    pub(super) fn sync_names(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, Unsupported};
        match self.writable()?.sync_names() {
            Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => {
                self.record.cannot_sync_names.store(true, Ordering::Relaxed);
                Ok(())
            }
            result => result,
        }
    }
}
