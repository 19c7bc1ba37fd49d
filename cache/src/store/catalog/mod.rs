//! The catalog: the index of a store in files.
//!
//! A commit writes tens of kilobytes, so changed rows gather in RAM and commits are rare. A crash
//! loses those rows, and the next start finds their tiles again in the ends of the blocks.

mod pages;
mod recent;
mod row;
mod tables;

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

pub(super) use pages::{Sector, first_sector};
use row::Row;
pub(super) use row::{RowKey, first_key, row_of};
use tables::{Head, Tables};

use super::error::Fault;
use super::files::{Files, Series};
use crate::flash::{Entry, Index, Ledger, TileKey};

/// A new catalog is written out each time that it has grown by about this much.
pub(super) const REWRITE_STEP_BYTES: u64 = 1 << 20;

/// The most rows that wait in RAM for a commit, give or take one write.
pub(super) const MAX_CHANGED_ROWS: usize = 512;

struct View {
    tables: Arc<Tables>,
    changed: Arc<BTreeMap<RowKey, Row>>,
    head: Head,
    /// Whether the blocks have yet to fill it, so that a miss means nothing.
    filling: bool,
    /// What other catalogs take of the disk, until this one is flushed in their place.
    others_bytes: u64,
}

/// A handle to the catalog. Any number read through theirs while one writes, and none holds the
/// lock across I/O.
#[derive(Clone)]
pub(super) struct Catalog {
    files: Files,
    view: Arc<RwLock<View>>,
}

impl Catalog {
    /// The newest whole catalog, with its ledger.
    pub(super) fn open(files: &Files) -> Result<Option<(Self, Ledger)>, Fault> {
        Ok(files.numbers(Series::CATALOGS)?.into_iter().rev().find_map(|generation| {
            let tables = Tables::open(files, generation).ok()?;
            let (head, ledger) = tables.load().ok()??;
            Some((Self::over(files, tables, head), ledger))
        }))
    }

    /// Whether some catalog has a header. That is written last, so one without was only begun.
    pub(super) fn was_ever_whole(files: &Files) -> Result<bool, Fault> {
        let mut start = [0; 16];
        for generation in files.numbers(Series::CATALOGS)? {
            if files.read(&Series::CATALOGS.name(generation), 0, &mut start)? && start != [0; 16] {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// An empty catalog, which takes the place of any other when it is first flushed.
    pub(super) fn empty(files: &Files) -> Result<Self, Fault> {
        Ok(Self::over(files, next_tables(files, 0)?, Head::default()))
    }

    fn over(files: &Files, tables: Tables, head: Head) -> Self {
        let all = files.numbers(Series::CATALOGS).unwrap_or_default();
        let others = all.into_iter().filter(|&other| other != tables.generation);
        let others_bytes = others.flat_map(|it| files.length(&Series::CATALOGS.name(it))).sum();
        let (tables, changed) = (Arc::new(tables), Arc::default());
        let view = View { tables, changed, head, filling: false, others_bytes };
        Self { files: files.clone(), view: Arc::new(RwLock::new(view)) }
    }

    fn view(&self) -> RwLockReadGuard<'_, View> {
        self.view.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn view_mut(&self) -> RwLockWriteGuard<'_, View> {
        self.view.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn tables(&self) -> Arc<Tables> {
        Arc::clone(&self.view().tables)
    }

    /// An empty catalog that is to take this one's place.
    fn successor(&self) -> Result<Self, Fault> {
        let tables = next_tables(&self.files, self.tables().generation)?;
        Ok(Self::over(&self.files, tables, Head { entries: 0, policy: self.policy() }))
    }

    /// Every handle now shows `successor`. The old database closes after the lock is released.
    fn replace(&self, successor: Self) {
        core::mem::swap(&mut *self.view_mut(), &mut *successor.view_mut());
    }

    /// Empties the catalog, which is unsound until [`filled`](Self::filled).
    pub(super) fn reset(&self) -> Result<(), Fault> {
        self.restart_from(self.successor()?);
        Ok(())
    }

    /// Shows what `other` does, and is unsound until [`filled`](Self::filled).
    pub(super) fn restart_from(&self, other: Self) {
        other.view_mut().filling = true;
        self.replace(other);
    }

    /// The number of its file, which changes whenever something is erased from it.
    pub(super) fn generation(&self) -> u32 {
        self.tables().generation
    }

    /// The entries of the rows that have changed since the last commit.
    pub(super) fn uncommitted(&self) -> impl Iterator<Item = (TileKey, Entry)> + use<> {
        let rows = BTreeMap::clone(&self.view().changed);
        rows.into_iter().flat_map(|(key, row)| row.entries(key))
    }

    /// What the last commit says of a tile.
    pub(super) fn committed(&self, key: TileKey) -> Result<Option<Entry>, Fault> {
        let (row, slot) = row::locate(key);
        Ok(self.tables().row(row)?.get(slot))
    }

    pub(super) fn filled(&self) {
        self.view_mut().filling = false;
    }

    /// Whether its answers can be believed.
    pub(super) fn is_sound(&self) -> bool {
        let view = self.view();
        !view.filling && !view.tables.is_damaged()
    }

    pub(super) fn entries(&self) -> u64 {
        self.view().head.entries
    }

    pub(super) fn policy(&self) -> u32 {
        self.view().head.policy
    }

    pub(super) fn set_policy(&self, fingerprint: u32) {
        self.view_mut().head.policy = fingerprint;
    }

    pub(super) fn changed_rows(&self) -> usize {
        self.view().changed.len()
    }

    /// The length of the file once it is flushed.
    pub(super) fn file_bytes(&self) -> u64 {
        self.tables().pages.file_bytes()
    }

    pub(super) fn others_bytes(&self) -> u64 {
        self.view().others_bytes
    }

    /// The entries of the first row at or after `cursor`, which moves past it.
    pub(super) fn next_row(
        &self,
        cursor: &mut RowKey,
    ) -> Result<Option<Vec<(TileKey, Entry)>>, Fault> {
        let changed =
            self.view().changed.range(*cursor..).next().map(|(&key, row)| (key, row.clone()));
        let saved = self.tables().row_from(*cursor)?;
        // Of two with one key, the first wins.
        let first = changed.into_iter().chain(saved).min_by_key(|&(key, _)| key);
        Ok(first.map(|(key, row)| {
            *cursor = (key.0, key.1 + 1);
            row.entries(key)
        }))
    }

    /// Calls `each` for every entry, in the order of their keys.
    pub(super) fn for_each(&self, mut each: impl FnMut(TileKey, Entry)) -> Result<(), Fault> {
        let mut cursor = RowKey::default();
        while let Some(entries) = self.next_row(&mut cursor)? {
            entries.into_iter().for_each(|(key, entry)| each(key, entry));
        }
        Ok(())
    }

    /// Commits the changed rows with their ledger, in RAM.
    pub(super) fn commit(&self, ledger: &Ledger) -> Result<(), Fault> {
        self.commit_with(Some(ledger))
    }

    fn commit_with(&self, ledger: Option<&Ledger>) -> Result<(), Fault> {
        let view = self.view();
        let (changed, head) = (Arc::clone(&view.changed), view.head);
        drop(view);
        self.tables().commit(&changed, ledger.map(|ledger| (head, ledger)))?;
        self.view_mut().changed = Arc::default();
        Ok(())
    }

    /// Commits, as a new file, only what `keep` returns. No page of it ever held anything else.
    pub(super) fn rewrite(
        &self,
        ledger: &Ledger,
        keep: impl Fn(TileKey, Entry) -> Option<Entry>,
    ) -> Result<(), Fault> {
        let mut copy = self.successor()?;
        let (mut cursor, mut flushed_bytes) = (RowKey::default(), 0);
        while let Some(entries) = self.next_row(&mut cursor)? {
            for (key, entry) in entries {
                keep(key, entry).map_or(Ok(()), |entry| copy.set(key, entry))?;
            }
            if copy.changed_rows() >= MAX_CHANGED_ROWS {
                copy.commit_with(None)?;
                if copy.file_bytes() >= flushed_bytes + REWRITE_STEP_BYTES {
                    copy.tables().pages.flush()?;
                    flushed_bytes = copy.file_bytes();
                }
            }
        }
        copy.commit(ledger)?;
        self.replace(copy);
        Ok(())
    }

    /// Removes every catalog but this one from the disk.
    pub(super) fn remove_others(&self) -> Result<(), Fault> {
        let (generation, all) = (self.tables().generation, self.files.numbers(Series::CATALOGS)?);
        let mut others = all.into_iter().filter(|&other| other != generation);
        others.try_for_each(|other| self.files.remove(&Series::CATALOGS.name(other)))?;
        self.view_mut().others_bytes = 0;
        Ok(self.files.sync_names()?)
    }

    /// Makes what was committed durable.
    pub(super) fn flush(&self) -> Result<(), Fault> {
        let tables = self.tables();
        if self.files.numbers(Series::CATALOGS)? == [tables.generation] {
            return Ok(tables.pages.flush()?);
        }
        // The old one goes first, so that the two are not on the disk together.
        self.remove_others()?;
        tables.pages.flush()?;
        Ok(self.files.sync_names()?)
    }
}

/// Empty tables in a file that no reader can still be using.
fn next_tables(files: &Files, current: u32) -> Result<Tables, Fault> {
    let latest = files.numbers(Series::CATALOGS)?.into_iter().fold(current, u32::max);
    Tables::create(files, latest.wrapping_add(1))
}

impl Index for Catalog {
    type Error = Fault;

    fn get(&self, key: TileKey) -> Result<Option<Entry>, Fault> {
        let (row, slot) = row::locate(key);
        let view = self.view();
        if let Some(changed) = view.changed.get(&row) {
            return Ok(changed.get(slot));
        }
        let tables = Arc::clone(&view.tables);
        drop(view);
        Ok(tables.row(row)?.get(slot))
    }

    fn set(&mut self, key: TileKey, entry: Entry) -> Result<(), Fault> {
        let (row, slot) = row::locate(key);
        let is_changed = self.view().changed.contains_key(&row);
        let saved = if is_changed { Row::default() } else { Row::clone(&*self.tables().row(row)?) };
        let mut view = self.view_mut();
        let row = Arc::make_mut(&mut view.changed).entry(row).or_insert(saved);
        let added = row.set(slot, entry);
        view.head.entries += u64::from(added);
        Ok(())
    }
}
