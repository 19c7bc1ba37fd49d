//! The lock that processes hold in turn. The system drops it when its holder dies.

use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use core::time::Duration;
use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::error::Fault;
use crate::disk::{Directory, Disk};

const LOCK: &str = "pocketmap-lock";

/// `flock` is not fair: a process that takes one turn after another would shut the others out. So
/// this file is locked first, and held only while waiting for the other.
const QUEUE: &str = "pocketmap-queue";

const MAX_HOLDER_BYTES: u64 = 128;
pub(super) const RETRY_INTERVAL: Duration = Duration::from_millis(2);

const UNKNOWN_HOLDER: &str = "another process";

/// What keeps the users of one store apart.
pub(super) enum Lock {
    OfDirectory(FileLock),
    OfDisk(Arc<dyn Disk>),
}

/// A lock that has been taken, until this is dropped.
pub(super) enum Held {
    File(File),
    Disk(Arc<dyn Disk>),
}

impl Lock {
    /// Waits for the lock. A directory that has never been written, or cannot be, may have none.
    pub(super) fn take(&self, timeout: Duration) -> Result<Option<Held>, Fault> {
        match self {
            Self::OfDirectory(lock) => lock.take(timeout),
            Self::OfDisk(disk) if disk.lock(timeout) => Ok(Some(Held::Disk(Arc::clone(disk)))),
            Self::OfDisk(_) => Err(Fault::Locked(UNKNOWN_HOLDER.into())),
        }
    }
}

pub(super) struct FileLock {
    dir: PathBuf,
    /// Those who only read may hold it together, and make no file for it.
    read_only: bool,
    /// The program's name, but not its arguments: they can hold a key or a place.
    signature: String,
}

impl FileLock {
    pub(super) fn new(dir: &Path, read_only: bool) -> Self {
        let program = std::env::current_exe().unwrap_or_default();
        let program = program.file_name().unwrap_or_default().to_string_lossy();
        let signature = format!("{program} (process {})\n", std::process::id());
        Self { dir: dir.into(), read_only, signature }
    }

    fn take(&self, timeout: Duration) -> Result<Option<Held>, Fault> {
        let started = Instant::now();
        let _place_in_queue = self.wait_for(QUEUE, started, timeout)?;
        let mut held = self.wait_for(LOCK, started, timeout)?;
        if let Some(Held::File(file)) = &mut held
            && !self.read_only
        {
            // Only a courtesy to the next comer, so a full disk must not stop us here.
            let _ = self.sign(file);
        }
        Ok(held)
    }

    fn wait_for(
        &self,
        name: &str,
        started: Instant,
        timeout: Duration,
    ) -> Result<Option<Held>, Fault> {
        let Some(file) = self.open(name)? else { return Ok(None) };
        loop {
            let attempt = if self.read_only { file.try_lock_shared() } else { file.try_lock() };
            match attempt {
                Ok(()) => return Ok(Some(Held::File(file))),
                Err(TryLockError::Error(error)) => return Err(error.into()),
                Err(TryLockError::WouldBlock) if started.elapsed() >= timeout => {
                    return Err(Fault::Locked(self.holder()));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(RETRY_INTERVAL),
            }
        }
    }

    fn open(&self, name: &str) -> io::Result<Option<File>> {
        use io::ErrorKind::{PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
        if !self.read_only {
            let error = match Directory::at(&self.dir).open_for_writing(name) {
                Ok(file) => return Ok(Some(file)),
                Err(error) => error,
            };
            let is_read_only = matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem);
            // Fairness can be done without, and a full disk must not stop a region's removal.
            let is_full = matches!(error.kind(), QuotaExceeded | StorageFull);
            let may_do_without = is_read_only || (is_full && name == QUEUE);
            if !may_do_without {
                return Err(error);
            }
        }
        Ok(File::open(self.dir.join(name)).ok())
    }

    /// A process that has the store to itself writes its name only once.
    fn sign(&self, file: &mut File) -> io::Result<()> {
        if read_signature(file) != self.signature {
            file.rewind()?;
            file.write_all(self.signature.as_bytes())?;
            file.set_len(self.signature.len() as u64)?;
        }
        Ok(())
    }

    fn holder(&self) -> String {
        let text = File::open(self.dir.join(LOCK)).map(|file| read_signature(&file));
        let text = text.unwrap_or_default();
        let is_plain = |line: &&str| !line.is_empty() && !line.contains(char::is_control);
        text.lines().next().filter(is_plain).unwrap_or(UNKNOWN_HOLDER).into()
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        match self {
            // Closing is not enough while a child that is being spawned shares the descriptor.
            Self::File(file) => _ = file.unlock(),
            Self::Disk(disk) => disk.unlock(),
        }
    }
}

fn read_signature(file: &File) -> String {
    let mut text = String::new();
    let _ = file.take(MAX_HOLDER_BYTES).read_to_string(&mut text);
    text
}
