//! A disk in RAM that does its worst.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::time::Duration;
use std::io::{self, ErrorKind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use fastrand::Rng;

use super::Disk;

/// Linux writes whole pages, so that is what a power cut tears.
const PAGE_BYTES: usize = 4096;
const ALLOCATION_BYTES: u64 = 4096;

type Hook = Arc<dyn Fn(&Simulated) -> io::Result<()> + Send + Sync>;

/// A disk for tests, which can lose power, fill up, fail and stall.
#[derive(Default)]
pub struct Simulated {
    state: Mutex<State>,
    is_locked: Mutex<bool>,
    unlocked: Condvar,
}

#[derive(Default)]
struct State {
    names: BTreeMap<String, Arc<Mutex<File>>>,
    durable_names: BTreeMap<String, Arc<Mutex<File>>>,
    unsynced_names: Vec<Naming>,
    capacity_bytes: Option<u64>,
    read_bytes: u64,
    hook: Option<Hook>,
}

/// A creation, a removal or a renaming, which happens whole or not at all.
struct Naming {
    from: Option<String>,
    to: Option<(String, Arc<Mutex<File>>)>,
}

#[derive(Default)]
struct File {
    bytes: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Change>,
}

enum Change {
    Write(usize, Vec<u8>),
    Truncate(usize),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn put(file: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    file.resize(file.len().max(offset + bytes.len()), 0);
    file[offset..][..bytes.len()].copy_from_slice(bytes);
}

impl Change {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Write(offset, bytes) => put(file, *offset, bytes),
            Self::Truncate(length) => file.truncate(*length),
        }
    }

    /// Applies it whole, or not at all, or up to some byte, or leaves noise in all of one of its pages.
    fn apply_badly(&self, file: &mut Vec<u8>, random: &mut Rng) {
        match (random.u8(..8), self) {
            (0..2, _) => {}
            (2, Self::Write(offset, bytes)) => {
                put(file, *offset, &bytes[..random.usize(..=bytes.len())])
            }
            (3, Self::Write(offset, bytes)) if !bytes.is_empty() => {
                let mut noise = [0; PAGE_BYTES];
                random.fill(&mut noise);
                let page = (offset + random.usize(..bytes.len())) / PAGE_BYTES;
                self.apply(file);
                put(file, page * PAGE_BYTES, &noise);
            }
            _ => self.apply(file),
        }
    }
}

impl File {
    fn change(&mut self, change: Change) {
        change.apply(&mut self.bytes);
        self.unsynced.push(change);
    }
}

impl Naming {
    fn apply(&self, names: &mut BTreeMap<String, Arc<Mutex<File>>>) {
        if let Some(from) = &self.from {
            names.remove(from);
        }
        names.extend(self.to.clone());
    }
}

impl State {
    fn file(&self, name: &str) -> io::Result<Arc<Mutex<File>>> {
        self.names.get(name).cloned().ok_or_else(|| ErrorKind::NotFound.into())
    }

    fn name(&mut self, naming: Naming) {
        naming.apply(&mut self.names);
        self.unsynced_names.push(naming);
    }

    fn used_bytes(&self) -> u64 {
        let lengths = self.names.values().map(|file| lock(file).bytes.len() as u64);
        lengths.map(|length| length.next_multiple_of(ALLOCATION_BYTES)).sum()
    }
}

impl Simulated {
    /// Calls `hook` before every change and every sync. It can look at the disk, stall it by
    /// blocking, or fail the operation by returning an error.
    pub fn before_each_change(
        &self,
        hook: impl Fn(&Self) -> io::Result<()> + Send + Sync + 'static,
    ) {
        lock(&self.state).hook = Some(Arc::new(hook));
    }

    /// Sets how much the files can take. A write past that is done in part, and fails.
    pub fn set_capacity(&self, bytes: Option<u64>) {
        lock(&self.state).capacity_bytes = bytes;
    }

    /// What the files take, in whole units of 4 KiB.
    pub fn used_bytes(&self) -> u64 {
        lock(&self.state).used_bytes()
    }

    /// How much has been read.
    pub fn read_bytes(&self) -> u64 {
        lock(&self.state).read_bytes
    }

    /// A new disk that holds what this one might if the power were cut now. By the luck of
    /// `seed`, whatever was not synced is kept, dropped, torn, garbled or reordered.
    pub fn after_power_cut(&self, seed: u64) -> Self {
        let (state, mut random) = (lock(&self.state), Rng::with_seed(seed));
        let mut names = state.durable_names.clone();
        state
            .unsynced_names
            .iter()
            .filter(|_| random.bool())
            .for_each(|naming| naming.apply(&mut names));
        for file in names.values_mut() {
            let old = lock(file);
            let (mut bytes, mut changes) = (old.durable.clone(), Vec::from_iter(&old.unsynced));
            random.shuffle(&mut changes);
            changes.into_iter().for_each(|change| change.apply_badly(&mut bytes, &mut random));
            drop(old);
            *file =
                Arc::new(Mutex::new(File { durable: bytes.clone(), bytes, unsynced: Vec::new() }));
        }
        Self {
            state: Mutex::new(State { durable_names: names.clone(), names, ..State::default() }),
            ..Self::default()
        }
    }

    fn begin_change(&self) -> io::Result<MutexGuard<'_, State>> {
        let hook = lock(&self.state).hook.clone();
        hook.map_or(Ok(()), |hook| hook(self))?;
        Ok(lock(&self.state))
    }
}

impl Disk for Simulated {
    fn names(&self) -> io::Result<Vec<String>> {
        Ok(lock(&self.state).names.keys().cloned().collect())
    }

    fn length(&self, name: &str) -> io::Result<u64> {
        let file = lock(&self.state).file(name)?;
        Ok(lock(&file).bytes.len() as u64)
    }

    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut state = lock(&self.state);
        state.read_bytes += buffer.len() as u64;
        let (file, range) = (state.file(name)?, offset as usize..offset as usize + buffer.len());
        buffer.copy_from_slice(lock(&file).bytes.get(range).ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.begin_change()?;
        if state.file(name).is_err() {
            state.name(Naming { from: None, to: Some((name.into(), Arc::default())) });
        }
        let free_bytes =
            state.capacity_bytes.map_or(u64::MAX, |all| all.saturating_sub(state.used_bytes()));
        let file = state.file(name)?;
        let mut file = lock(&file);
        let allocated = (file.bytes.len() as u64).next_multiple_of(ALLOCATION_BYTES);
        let end = allocated.saturating_add(free_bytes - free_bytes % ALLOCATION_BYTES);
        let fitting = &bytes[..end.saturating_sub(offset).min(bytes.len() as u64) as usize];
        if !fitting.is_empty() {
            file.change(Change::Write(offset as usize, fitting.into()));
        }
        if fitting.len() == bytes.len() { Ok(()) } else { Err(ErrorKind::StorageFull.into()) }
    }

    fn truncate(&self, name: &str, length: u64) -> io::Result<()> {
        let file = self.begin_change()?.file(name)?;
        lock(&file).change(Change::Truncate(length as usize));
        Ok(())
    }

    fn sync(&self, name: &str) -> io::Result<()> {
        let file = self.begin_change()?.file(name)?;
        let File { durable, unsynced, .. } = &mut *lock(&file);
        unsynced.drain(..).for_each(|change| change.apply(durable));
        Ok(())
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.begin_change()?;
        let file = state.file(from)?;
        state.name(Naming { from: Some(from.into()), to: Some((to.into(), file)) });
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut state = self.begin_change()?;
        state.file(name)?;
        state.name(Naming { from: Some(name.into()), to: None });
        Ok(())
    }

    fn sync_names(&self) -> io::Result<()> {
        let mut state = self.begin_change()?;
        state.durable_names = state.names.clone();
        state.unsynced_names.clear();
        Ok(())
    }

    fn lock(&self, timeout: Duration) -> bool {
        let waited = self.unlocked.wait_timeout_while(lock(&self.is_locked), timeout, |it| *it);
        let (mut is_locked, _) = waited.unwrap_or_else(PoisonError::into_inner);
        !core::mem::replace(&mut is_locked, true)
    }

    fn unlock(&self) {
        *lock(&self.is_locked) = false;
        self.unlocked.notify_one();
    }
}

impl core::fmt::Debug for Simulated {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_set().entries(lock(&self.state).names.keys()).finish()
    }
}
