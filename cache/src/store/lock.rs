//! One process at a time. The system drops the lock when its holder dies.

use alloc::format;
use alloc::string::{String, ToString};
use std::fs::{File, TryLockError};
use std::io::{self, Read, Write};
use std::path::Path;

use super::error::{Fault, StoreError};
use super::files::LOCK;
use crate::disk::Directory;

const MAX_HOLDER_BYTES: u64 = 128;

pub(super) struct Lock(File);

impl Lock {
    /// Takes the lock in order to write. A read-only disk may have no lock to take.
    pub(super) fn take(dir: &Path) -> Result<Option<Self>, StoreError> {
        let explain = |error: io::Error| Fault::Io(error).in_dir(&dir.display().to_string());
        let mut lock = match Directory::at(dir).open_for_writing(LOCK).map_err(explain) {
            Ok(file) => Self::acquire(file, dir)?,
            Err(StoreError::ReadOnly { .. }) => return Self::take_to_read(dir),
            Err(error) => return Err(error),
        };
        // Only a courtesy to the next comer, so a full disk must not stop us here.
        let _ = lock.sign();
        Ok(Some(lock))
    }

    /// Takes the lock, if there is one, without writing anything.
    pub(super) fn take_to_read(dir: &Path) -> Result<Option<Self>, StoreError> {
        File::open(dir.join(LOCK)).ok().map(|file| Self::acquire(file, dir)).transpose()
    }

    fn acquire(file: File, dir: &Path) -> Result<Self, StoreError> {
        let dir = dir.display().to_string();
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(StoreError::Locked { dir, holder: holder(file) }),
            Err(TryLockError::Error(error)) => Err(Fault::Io(error).in_dir(&dir)),
        }
    }

    /// Leaves the program's name, but not its arguments: they can hold a key or a place.
    fn sign(&mut self) -> io::Result<()> {
        let program = std::env::current_exe()?;
        let program = program.file_name().unwrap_or_default().to_string_lossy();
        let line = format!("{program} (process {})\n", std::process::id());
        self.0.write_all(line.as_bytes())?;
        self.0.set_len(line.len() as u64)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // The next holder may be one that only reads, and leaves no name of its own.
        let _ = self.0.set_len(0);
        // Closing is not enough while a child that is being spawned shares the descriptor.
        let _ = self.0.unlock();
    }
}

fn holder(file: File) -> String {
    let mut text = String::new();
    let _ = file.take(MAX_HOLDER_BYTES).read_to_string(&mut text);
    let is_plain = |line: &&str| !line.is_empty() && !line.contains(char::is_control);
    text.lines().next().filter(is_plain).unwrap_or("another process").into()
}
