//! The flash store in files: blocks, a catalog, and a few small documents.

mod blocks;
mod catalog;
mod clock;
mod document;
mod erase;
mod error;
mod files;
mod history;
mod keeper;
mod listing;
mod lock;
mod options;
mod places;
mod reader;
mod settings;
mod verify;

use alloc::collections::VecDeque;
use alloc::string::ToString;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use blocks::BlockFiles;
use clock::Clock;
use document::Document;
use error::Fault;
pub use error::StoreError;
use files::{ALLOCATION_BYTES, Files, IMAGE_TABLE};
pub use history::History;
use keeper::Keeper;
pub use listing::{Selection, Stats, StoredTile};
use lock::Lock;
pub use options::{Limit, StoreOptions};
use places::pins;
pub use places::{Region, Waypoint};
use pocketmap_tile::{SourceTile, TileId};
pub use reader::Reader;
pub use settings::LastView;
use settings::{Settings, State};
pub use verify::Findings;

use crate::Evict;
use crate::disk::{Directory, Disk};
use crate::flash::{Policy, SourceKey, TileKey};

/// The most visits that wait for a write. Past that the oldest are forgotten.
const MAX_WAITING_VISITS: usize = 16_384;

/// A power cut loses the visits since the last save. Every run may end in one, so the first save
/// comes soon, and each later one when the run has doubled in length.
const SAVE_INTERVAL_S: RangeInclusive<u32> = 300..=3600;

/// Source tiles on disk, within a limit, safe from power cuts.
///
/// Dropping a store loses no tile. [`close`](Self::close) also saves the latest visits.
pub struct Store {
    files: Files,
    keeper: Arc<Mutex<Keeper>>,
    settings: Document<Settings>,
    regions: Document<Vec<Region>>,
    state: Document<State>,
    histories: Document<Vec<history::Row>>,
    evict: Evict,
    clock: Clock,
    opened_s: u32,
    /// Up to when the visits are saved, once the clock has been in this run.
    saved_s: Option<u32>,
    visits: VecDeque<(TileKey, u32)>,
    image_table_bytes: u64,
    dir: Option<PathBuf>,
    /// Last, so that it is released last.
    lock: Option<Lock>,
}

impl Store {
    /// Opens the store in a directory, or starts one there. `wall_s` is the time since 1970 as
    /// the system has it, which may be wrong.
    ///
    /// A store on a full or read-only disk opens, and its writes fail for as long as that lasts.
    pub fn open(dir: &Path, options: &StoreOptions, wall_s: u64) -> Result<Self, StoreError> {
        options.check()?;
        let name = dir.display().to_string();
        let (directory, lock, is_held) = if options.read_only {
            let lock = Lock::take_to_read(dir);
            let is_held = lock.is_err();
            (Directory::at(dir), lock.unwrap_or_default(), is_held)
        } else {
            let directory =
                Directory::create(dir).map_err(|error| Fault::Io(error).in_dir(&name))?;
            (directory, Lock::take(dir)?, false)
        };
        let files = Files::new(Arc::new(directory), &name, options.read_only);
        // The holder changes the catalog's pages under anyone else, but never a block's bytes.
        let mut store =
            Self::load(&files, options, wall_s, !is_held).map_err(|fault| files.explain(fault))?;
        (store.lock, store.dir) = (lock, (!options.read_only).then(|| dir.into()));
        Ok(store)
    }

    /// Opens the store on any disk, which nothing else may be using: no lock is taken.
    pub fn open_on(
        disk: Arc<dyn Disk>,
        options: &StoreOptions,
        wall_s: u64,
    ) -> Result<Self, StoreError> {
        options.check()?;
        let files = Files::new(disk, "the given disk", options.read_only);
        Self::load(&files, options, wall_s, true).map_err(|fault| files.explain(fault))
    }

    fn load(
        files: &Files,
        options: &StoreOptions,
        wall_s: u64,
        trust_catalog: bool,
    ) -> Result<Self, Fault> {
        let mut settings: Document<Settings> = Document::load(files, Settings::FILES)?;
        let regions = Document::load(files, &["pocketmap-regions", "pocketmap-regions.copy"])?;
        let state: Document<State> = Document::load(files, State::FILES)?;
        let new_limit = options.limit.filter(|&limit| limit != settings.limit);
        if let Some(limit) = new_limit {
            settings.edit().limit = limit;
        }
        let (limit, policy) = (settings.limit, Policy::new(options.evict, Vec::new()));
        let keeper = Keeper::open(files, limit, options.geometry(limit), policy, trust_catalog)?;
        let clock = state.clock.resumed(wall_s).at(keeper.flash.ledger().latest_s);
        let mut store = Self {
            files: files.clone(),
            keeper: Arc::new(Mutex::new(keeper)),
            settings,
            regions,
            state,
            histories: Document::load(files, &["pocketmap-history"])?,
            evict: options.evict,
            clock,
            opened_s: clock.now_s,
            saved_s: None,
            visits: VecDeque::new(),
            image_table_bytes: files.length(IMAGE_TABLE)?,
            dir: None,
            lock: None,
        };
        store.apply_policy();
        // On a disk that cannot be written these wait, for a later write or a later start.
        if new_limit.is_some() {
            let _ = store.save_settings();
        }
        let _ = store.come_within_limit();
        Ok(store)
    }

    fn keeper(&self) -> MutexGuard<'_, Keeper> {
        self.keeper.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with_keeper<T>(
        &self,
        work: impl FnMut(&mut Keeper) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        let mut keeper = self.keeper();
        let histories =
            if self.histories.is_empty() { 0 } else { self.histories.peak_disk_bytes() };
        let documents = histories + self.settings.peak_disk_bytes() + self.state.peak_disk_bytes();
        // The directory and the lock take one unit each.
        keeper.reserve(2 * ALLOCATION_BYTES + documents + self.image_table_bytes);
        keeper.healing(work).map_err(|fault| self.files.explain(fault))
    }

    fn apply_policy(&mut self) {
        let points: Vec<_> =
            self.waypoints().iter().map(|waypoint| waypoint.at.project()).collect();
        let mut fingerprint = crc32fast::Hasher::new_with_initial(self.evict as u32);
        for number in points.iter().flat_map(|point| [point.x, point.y]) {
            fingerprint.update(&number.to_le_bytes());
        }
        self.keeper().set_policy(Policy::new(self.evict, points), fingerprint.finalize());
    }

    fn come_within_limit(&mut self) -> Result<(), StoreError> {
        if self.image_table_bytes > self.max_image_table_bytes() {
            self.files.remove(IMAGE_TABLE).map_err(|error| self.files.explain(error))?;
            self.image_table_bytes = 0;
        }
        let pins = pins(self.regions());
        self.with_keeper(|keeper| keeper.come_within_limit(&pins))
    }

    /// The store's clock when it was opened. Add the time since then to make a `now_s`.
    ///
    /// It never runs backward. Time between runs counts where the wall clock can be believed.
    pub fn clock_s(&self) -> u32 {
        self.opened_s
    }

    /// A handle that reads tiles from any thread.
    pub fn reader(&self) -> Reader {
        Reader {
            files: self.files.clone(),
            blocks: BlockFiles::new(self.files.clone()),
            catalog: self.keeper().catalog.clone(),
            keeper: Arc::downgrade(&self.keeper),
        }
    }

    /// Notes that tiles came on screen, whether they are stored or not. It does no I/O: the next
    /// [`write`](Self::write) takes the visits in, even one of no tiles.
    pub fn visit(&mut self, source: SourceKey, ids: &[TileId], now_s: u32) {
        self.clock = self.clock.at(now_s);
        for &id in ids {
            if self.visits.len() == MAX_WAITING_VISITS {
                self.visits.pop_front();
            }
            self.visits.push_back(((source, id), now_s));
        }
    }

    fn note_visits(&mut self) -> Result<(), StoreError> {
        let visits = core::mem::take(&mut self.visits);
        self.with_keeper(|keeper| {
            if keeper.is_backed_up() {
                return Ok(());
            }
            visits.iter().try_for_each(|&(key, now_s)| keeper.flash.visit(key, now_s))
        })
    }

    /// Stores the tiles that a region pins, and of the others, which come best first, those that
    /// the policy admits. They are durable on return. After a failure, call it again.
    ///
    /// A tile that is stored as it is, but for its freshness, is not written again. Many tiles
    /// are written fastest in the order of [`TileId::key`], a few megabytes at a time.
    pub fn write(
        &mut self,
        source: SourceKey,
        tiles: &[(TileId, SourceTile)],
        now_s: u32,
    ) -> Result<(), StoreError> {
        if let Some((id, _)) =
            tiles.iter().find(|(_, tile)| tile.image_bytes() > SourceTile::MAX_BYTES)
        {
            return Err(StoreError::TileTooLarge(*id));
        }
        self.clock = self.clock.at(now_s);
        self.note_visits()?;
        if !tiles.is_empty() {
            // Tiles are of no use offline without their source's metadata, and after a power cut
            // the clock needs a wall time to count from.
            self.save_settings()?;
            if self.saved_s.is_none() {
                self.save_state()?;
                self.saved_s = Some(self.opened_s);
            }
            let pins = pins(self.regions());
            self.with_keeper(|keeper| keeper.flash.write(source, tiles, now_s, &pins))?;
        }
        let is_commit_due = self.keeper().is_commit_due();
        if self.is_save_due() {
            self.save()
        } else if is_commit_due {
            self.checkpoint()
        } else {
            Ok(())
        }
    }

    fn is_save_due(&self) -> bool {
        let saved_s = self.saved_s.unwrap_or(self.opened_s);
        let interval_s =
            (saved_s - self.opened_s).clamp(*SAVE_INTERVAL_S.start(), *SAVE_INTERVAL_S.end());
        self.clock.now_s - saved_s >= interval_s
    }

    fn checkpoint(&self) -> Result<(), StoreError> {
        let pins = pins(self.regions());
        self.with_keeper(|keeper| keeper.checkpoint(&pins))
    }

    fn save(&mut self) -> Result<(), StoreError> {
        self.note_visits()?;
        self.checkpoint()?;
        self.save_state()?;
        self.save_settings()?;
        self.regions.save().map_err(|fault| self.files.explain(fault))?;
        self.saved_s = Some(self.clock.now_s);
        Ok(())
    }

    /// The bytes passed to the disk since the store was opened, the catalog's too.
    pub fn written_bytes(&self) -> u64 {
        self.files.written_bytes()
    }

    fn max_image_table_bytes(&self) -> u64 {
        self.limit().load().bytes / 8
    }

    /// Makes room within the limit for an image table of this size, and says where its file
    /// belongs. There is none if it would take over an eighth of the limit.
    ///
    /// The caller creates the file, for its owner alone. Erasing tiles on request unlinks it.
    pub fn image_table(&mut self, bytes: u64) -> Result<Option<PathBuf>, StoreError> {
        let bytes = bytes.next_multiple_of(ALLOCATION_BYTES);
        let path = self.dir.as_ref().filter(|_| bytes <= self.max_image_table_bytes());
        let Some(path) = path.map(|dir| dir.join(IMAGE_TABLE)) else { return Ok(None) };
        self.image_table_bytes = self.image_table_bytes.max(bytes);
        let pins = pins(self.regions());
        self.with_keeper(|keeper| keeper.flash.fit(&pins)).map(|()| Some(path))
    }

    /// Saves the clock and the visits, and releases the lock.
    pub fn close(mut self, now_s: u32) -> Result<(), StoreError> {
        self.clock = self.clock.at(now_s);
        self.save()
    }
}

impl core::fmt::Debug for Store {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Store").field("limit", &self.limit()).finish_non_exhaustive()
    }
}
