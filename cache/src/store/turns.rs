//! How processes, and the threads of each, share one store.
//!
//! Whoever changes the files does so in a *turn*: it takes the lock, takes in what the others have
//! written, does one piece of work, and lets go. Reading needs no turn, until it finds that the
//! files have changed under it.

use core::sync::atomic::{AtomicBool, Ordering};
use core::time::Duration;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Instant;

use super::error::Fault;
use super::files::Files;
use super::keeper::Keeper;
use super::lock::{Held, Lock, RETRY_INTERVAL};

/// What a store and its readers share.
pub(super) struct Turns {
    files: Files,
    /// Keeps the threads of this process apart, as `lock` does processes.
    threads: Mutex<()>,
    lock: Lock,
    timeout: Duration,
    keeper: Mutex<Keeper>,
    is_in_turn: AtomicBool,
}

/// While this lasts, the keeper agrees with the files, and nobody else changes them.
pub(super) struct Turn<'a> {
    turns: &'a Turns,
    changes_before: u64,
    _held: Option<Held>,
    _thread: MutexGuard<'a, ()>,
}

impl Turns {
    pub(super) fn new(files: &Files, lock: Lock, timeout: Duration, keeper: Keeper) -> Self {
        let (threads, keeper) = (Mutex::new(()), Mutex::new(keeper));
        Self { files: files.clone(), threads, lock, timeout, keeper, is_in_turn: false.into() }
    }

    /// Outside a turn, what it knows may be out of date, and it must not write.
    pub(super) fn keeper(&self) -> MutexGuard<'_, Keeper> {
        self.keeper.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn take(&self) -> Result<Turn<'_>, Fault> {
        self.take_after(|| Ok(())).map(|(turn, ())| turn)
    }

    /// Takes a turn, and runs `first` before the keeper looks at any file.
    pub(super) fn take_after<T>(
        &self,
        first: impl FnOnce() -> Result<T, Fault>,
    ) -> Result<(Turn<'_>, T), Fault> {
        let thread = self.threads.lock().unwrap_or_else(PoisonError::into_inner);
        self.begin(thread, self.timeout, first)
    }

    /// Runs `work` in the turn that this process has, or else in one of its own.
    pub(super) fn with_sound_catalog<T>(
        &self,
        work: impl FnMut(&mut Keeper) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut keeper = self.keeper();
        // A turn cannot end while the keeper is held.
        if self.is_in_turn.load(Ordering::Acquire) {
            return keeper.healing(work);
        }
        drop(keeper);
        let _turn = self.take()?;
        self.keeper().healing(work)
    }

    /// Takes in what other processes have written. It waits for them no longer than `timeout`, and
    /// for this one's writes not at all. After a failure, the next call tries again.
    pub(super) fn follow(&self, timeout: Duration) {
        let (timeout, started) = (timeout.min(self.timeout), Instant::now());
        let thread = loop {
            match self.threads.try_lock() {
                Ok(thread) => break thread,
                Err(TryLockError::Poisoned(poisoned)) => break poisoned.into_inner(),
                Err(TryLockError::WouldBlock) => {}
            }
            if self.is_in_turn.load(Ordering::Acquire) || started.elapsed() >= timeout {
                return;
            }
            std::thread::sleep(RETRY_INTERVAL);
        };
        if self.keeper().is_behind().unwrap_or(false) {
            let _ = self.begin(thread, timeout, || Ok(()));
        }
    }

    fn begin<'a, T>(
        &'a self,
        thread: MutexGuard<'a, ()>,
        timeout: Duration,
        first: impl FnOnce() -> Result<T, Fault>,
    ) -> Result<(Turn<'a>, T), Fault> {
        let held = self.lock.take(timeout)?;
        let value = first()?;
        self.keeper().follow()?;
        let changes_before = self.files.changes();
        self.is_in_turn.store(true, Ordering::Release);
        Ok((Turn { turns: self, changes_before, _held: held, _thread: thread }, value))
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut keeper = self.turns.keeper();
        if self.turns.files.changes() != self.changes_before {
            keeper.note_own_changes();
        }
        self.turns.is_in_turn.store(false, Ordering::Release);
    }
}
