//! Keeps the blocks and the catalog in step, and the two within the limit.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::blocks::BlockFiles;
use super::catalog::{Catalog, MAX_CHANGED_ROWS, REWRITE_STEP_BYTES};
use super::documents::{Document, Visits};
use super::error::Fault;
use super::files::Files;
use super::fingerprint::Fingerprint;
use super::options::StoreOptions;
use super::values::Limit;
use crate::Score;
use crate::flash::{Entry, Flash, Geometry, Index, Ledger, Load, Pins, Policy, TileKey, Usage};

/// The catalog is committed once this much has been written since the last time. That bounds what
/// a start after a crash reads, and is enough to make a commit's own writes a small part.
const MAX_TAIL: Load = Load { bytes: 2 << 20, tiles: 4096 };

/// Below this, visits are saved without a commit, which would write too much for what it spares a start.
const SHORT_TAIL: Load = Load { bytes: MAX_TAIL.bytes / 4, tiles: MAX_TAIL.tiles / 4 };

/// What a directory entry takes, with its share of the slack.
const NAME_BYTES: u64 = 64;

pub(super) struct Keeper {
    files: Files,
    /// The state of the files that `flash` and `catalog` agree with.
    seen: Option<Fingerprint>,
    pub(super) flash: Flash<BlockFiles, Catalog>,
    pub(super) catalog: Catalog,
    /// Whether a damaged catalog has been replaced since the store was opened.
    pub(super) rebuilt: bool,
    /// How often it has found that another process had changed the tiles.
    pub(super) others_changes: u64,
    limit: Limit,
    /// What the files other than blocks and catalog take of the limit.
    reserved_bytes: u64,
    /// The flash's traffic at the last commit.
    committed: Load,
    unflushed: bool,
}

impl Keeper {
    /// A keeper that knows nothing until it [follows](Self::follow) the files.
    pub(super) fn new(files: &Files, options: &StoreOptions) -> Result<Self, Fault> {
        let limit = Limit::default();
        let catalog = Catalog::empty(files)?;
        let blocks = BlockFiles::new(files.clone());
        let policy = Policy::new(options.evict, Vec::new());
        Ok(Self {
            files: files.clone(),
            seen: None,
            flash: Flash::new(blocks, catalog.clone(), options.geometry(limit), policy, Load::MAX),
            catalog,
            rebuilt: false,
            others_changes: 0,
            limit,
            reserved_bytes: 0,
            committed: Load::default(),
            unflushed: false,
        })
    }

    /// Whether the blocks or the catalog have changed since this process's last turn.
    pub(super) fn is_behind(&self) -> Result<bool, Fault> {
        Ok(self.seen != Some(Fingerprint::of(&self.files)?))
    }

    /// Takes in what other processes have written, just as a start after a crash takes in what the
    /// last run wrote. No other may write meanwhile.
    pub(super) fn follow(&mut self) -> Result<(), Fault> {
        if !self.is_behind()? {
            return Ok(());
        }
        self.seen = None;
        self.others_changes += 1;
        let (generation, uncommitted) = (self.catalog.generation(), self.catalog.uncommitted());
        let saved_visits = Document::<Visits>::load(&self.files)?;
        let found = Catalog::open(&self.files)?;
        self.rebuilt = found.is_none() && Catalog::was_ever_whole(&self.files)?;
        let (catalog, ledger) = match found {
            Some(found) => found,
            None => (Catalog::empty(&self.files)?, Ledger::default()),
        };
        self.catalog.restart_from(catalog);
        self.committed = self.flash.traffic();
        self.unflushed = false;
        match self.catch_up(ledger) {
            Ok(()) => self.catalog.filled(),
            Err(Fault::Catalog) => self.rebuild()?,
            Err(fault) => return Err(fault),
        }
        let mut visits: Vec<_> = saved_visits.iter().collect();
        // In a new catalog, the other process may have erased these very visits on purpose.
        if self.catalog.generation() == generation {
            let own = uncommitted.map(|(key, entry)| (key, entry.usage));
            visits.extend(own.filter(|(_, usage)| usage.seen));
        }
        self.healing(|keeper| keeper.restore_visits(&visits))?;
        self.note_own_changes();
        Ok(())
    }

    fn restore_visits(&mut self, visits: &[(TileKey, Usage)]) -> Result<(), Fault> {
        for &(key, usage) in visits {
            match self.catalog.get(key)? {
                Some(known) if known.usage.seen && known.usage.used_s >= usage.used_s => {}
                Some(known) => self.catalog.set(key, Entry { usage, ..known })?,
                None => self.catalog.set(key, Entry::unstored(usage))?,
            }
        }
        Ok(())
    }

    /// Notes that the files are as this process has left them.
    pub(super) fn note_own_changes(&mut self) {
        self.seen = Fingerprint::of(&self.files).ok();
    }

    /// Tells the catalog of all that the blocks hold beyond `ledger`.
    fn catch_up(&mut self, ledger: Ledger) -> Result<(), Fault> {
        for block in self.flash.restore(ledger)? {
            self.flash.replay(block)?;
            if self.is_commit_due() {
                self.commit()?;
                // A disk that cannot be written can still be read, with the catalog in RAM.
                let _ = self.flush();
            }
        }
        self.flash.resume();
        Ok(())
    }

    /// Fills a new catalog from the blocks. Only the history of visits and renewals is lost.
    fn rebuild(&mut self) -> Result<(), Fault> {
        self.catalog.reset()?;
        self.rebuilt = true;
        self.catch_up(Ledger { blocks: BTreeMap::new(), ..*self.flash.ledger() })?;
        self.catalog.filled();
        self.measure_room();
        Ok(())
    }

    /// Runs `work` on a sound catalog, and once more on a new one if it meets damage.
    pub(super) fn healing<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.catalog.is_sound() {
            match work(self) {
                Err(Fault::Catalog) => {}
                result => return result,
            }
        }
        self.rebuild()?;
        work(self)
    }

    pub(super) fn set_policy(&mut self, policy: Policy, fingerprint: u32) {
        self.flash.set_policy(policy);
        if self.catalog.policy() != fingerprint {
            self.flash.forget_floors();
            self.catalog.set_policy(fingerprint);
        }
    }

    pub(super) fn set_limit(&mut self, limit: Limit, geometry: Geometry, reserved_bytes: u64) {
        self.flash.set_geometry(geometry);
        self.limit = limit;
        self.reserved_bytes = reserved_bytes;
        self.measure_room();
    }

    fn stored_tiles(&self) -> u64 {
        self.flash.ledger().blocks.values().map(|summary| u64::from(summary.tiles)).sum()
    }

    /// Gives the temporary blocks what the other files leave of the limit.
    fn measure_room(&mut self) {
        let limit = self.limit.load();
        let file_bytes = self.catalog.file_bytes();
        // All but the last step of a rewrite is on the disk beside the old file.
        let mut catalog_bytes = file_bytes + file_bytes.saturating_sub(REWRITE_STEP_BYTES);
        catalog_bytes = catalog_bytes.max(self.catalog.others_bytes());
        let pinned_tiles = self.stored_tiles().saturating_sub(self.flash.temporary().tiles);
        if pinned_tiles > 0 {
            // Regions come on top of the limit, and so does their share of the catalog.
            let share = 1.0 - pinned_tiles as f64 / self.catalog.entries().max(pinned_tiles) as f64;
            catalog_bytes = ((catalog_bytes as f64 * share) as u64).min(limit.bytes / 3);
        }
        let blocks = self.flash.ledger().blocks.keys().filter(|block| block.is_temporary());
        let bytes = self.reserved_bytes + catalog_bytes + blocks.count() as u64 * NAME_BYTES;
        self.flash.set_room(limit.minus(Load { bytes, tiles: 0 }));
    }

    pub(super) fn is_commit_due(&self) -> bool {
        !self.flash.traffic().minus(self.committed).fits(MAX_TAIL)
            || self.catalog.changed_rows() >= MAX_CHANGED_ROWS
    }

    /// Whether the disk has refused the catalog for so long that its changes must stop growing.
    pub(super) fn is_backed_up(&self) -> bool {
        self.unflushed && self.catalog.changed_rows() >= MAX_CHANGED_ROWS
    }

    fn commit(&mut self) -> Result<(), Fault> {
        self.catalog.commit(self.flash.ledger())?;
        self.committed = self.flash.traffic();
        self.unflushed = true;
        Ok(())
    }

    /// The catalog must never be durable ahead of the blocks that it names.
    fn flush(&mut self) -> Result<(), Fault> {
        if self.unflushed {
            self.flash.sync()?;
            self.catalog.flush()?;
            self.unflushed = false;
            Document::<Visits>::remove(&self.files)?;
        }
        Ok(())
    }

    /// Makes the visits durable: in a file of their own if they are few, and else by a commit.
    pub(super) fn save_visits(&mut self, pins: Pins<'_>) -> Result<(), Fault> {
        let is_tail_short = self.flash.traffic().minus(self.committed).fits(SHORT_TAIL);
        if is_tail_short
            && self.catalog.changed_rows() > 0
            && !self.is_commit_due()
            && !self.unflushed
            && let Some(visits) = self.uncommitted_visits()?
        {
            return Document::<Visits>::load(&self.files)?.transact(|saved| *saved = visits);
        }
        self.checkpoint(pins)
    }

    /// There are none if they are too many, or if a tile was renewed, which only a commit keeps.
    fn uncommitted_visits(&self) -> Result<Option<Visits>, Fault> {
        let mut visits = Vec::new();
        for (key, entry) in self.catalog.uncommitted() {
            let before = self.catalog.committed(key)?;
            if entry.renewal.is_some() && entry.renewal != before.and_then(|it| it.renewal) {
                return Ok(None);
            }
            if entry.usage.seen && before.is_none_or(|before| before.usage != entry.usage) {
                visits.push((key, entry.usage));
            }
        }
        Ok(Visits::of(visits))
    }

    /// Saves the catalog if it has changed, evicting first for what that adds to it.
    pub(super) fn checkpoint(&mut self, pins: Pins<'_>) -> Result<(), Fault> {
        self.flush()?;
        if self.catalog.changed_rows() == 0 {
            return Ok(());
        }
        let stored_tiles = self.stored_tiles();
        // The second bound keeps the rewriting of a large catalog rare.
        let max_ghosts = self.limit.ghosts().max(stored_tiles / 2);
        if self.catalog.entries().saturating_sub(stored_tiles) > max_ghosts {
            self.forget_ghosts(max_ghosts / 2)?;
        } else {
            self.commit()?;
        }
        self.measure_room();
        self.flash.fit(pins)?;
        self.flush()
    }

    /// Forgets the visits to tiles that are not stored, but for the best `count`.
    fn forget_ghosts(&mut self, count: u64) -> Result<(), Fault> {
        const SAMPLES: u64 = 4096;
        let stride = self.catalog.entries().saturating_sub(self.stored_tiles()) / SAMPLES + 1;
        let (mut sample, mut ghosts) = (Vec::new(), 0u64);
        self.catalog.for_each(|_, entry| {
            if entry.usage.seen && !self.flash.holds(&entry) {
                sample.extend(ghosts.is_multiple_of(stride).then_some(entry.usage.score));
                ghosts += 1;
            }
        })?;
        sample.sort_unstable();
        let first_forgotten = sample.iter().rev().nth((count / stride) as usize);
        let bar = first_forgotten.copied().unwrap_or(Score::UNVISITED);
        self.rewrite_catalog(|_, entry| {
            (entry.address.is_some() || entry.usage.score > bar).then_some(entry)
        })
    }

    /// Commits a new catalog of what `keep` returns. A tile that is gone and was never seen has
    /// nothing to remember.
    fn rewrite_catalog(
        &mut self,
        keep: impl Fn(TileKey, Entry) -> Option<Entry>,
    ) -> Result<(), Fault> {
        self.catalog.rewrite(self.flash.ledger(), |key, entry| {
            let ghost = entry.usage.seen.then_some(Entry::unstored(entry.usage));
            keep(key, if self.flash.holds(&entry) { entry } else { ghost? })
        })?;
        self.committed = self.flash.traffic();
        self.unflushed = true;
        Ok(())
    }

    /// Replaces the catalog on the disk with one of what `keep` returns, or with none for nothing.
    pub(super) fn save_new_catalog(
        &mut self,
        keep: impl Fn(TileKey, Entry) -> Option<Entry>,
    ) -> Result<(), Fault> {
        Document::<Visits>::remove(&self.files)?;
        self.rewrite_catalog(keep)?;
        if self.catalog.entries() == 0 {
            self.unflushed = false;
            self.catalog.remove_others()?;
        }
        self.flush()
    }

    /// Gives back the space that a lower limit no longer allows.
    pub(super) fn come_within_limit(&mut self, pins: Pins<'_>) -> Result<(), Fault> {
        if self.flash.temporary().fits(self.flash.room()) {
            return Ok(());
        }
        // The catalog shrinks with the blocks, so they first come down as if it took no room.
        self.flash.set_room(self.limit.load());
        self.flash.shrink(pins)?;
        self.forget_ghosts(self.limit.ghosts() / 2)?;
        self.measure_room();
        self.flash.fit(pins)?;
        self.flush()
    }
}
