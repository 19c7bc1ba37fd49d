//! The flash store in files: blocks, a catalog, and a few small documents.

mod areas;
mod blocks;
mod catalog;
mod clock;
mod companions;
mod documents;
mod erase;
mod error;
mod files;
mod fingerprint;
mod history;
mod keeper;
mod listing;
mod lock;
mod options;
mod pins;
mod reader;
mod regions;
mod settings;
mod sources;
mod turns;
mod values;
mod verify;
mod writing;

use alloc::collections::VecDeque;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::path::{Path, PathBuf};
use std::time::{Instant, UNIX_EPOCH};

pub use areas::SavedAreas;
use clock::Clock;
use documents::Documents;
use error::Fault;
pub use error::StoreError;
use files::{ALLOCATION_BYTES, Files, IMAGE_TABLE};
use keeper::Keeper;
pub use listing::{Selection, Stats, StoredTile};
use lock::{FileLock, Lock};
pub use options::StoreOptions;
pub use reader::Reader;
use turns::Turns;
pub use values::{History, LastView, Limit, Region, Waypoint};
pub use verify::Findings;

use crate::Spending;
use crate::disk::{Directory, Disk};
use crate::flash::{Pins, Policy, TileKey};

/// Source tiles on disk, within a limit, safe from power cuts.
///
/// Any number of processes may have one store open. They take turns to write, and each call that
/// writes first takes in what the others have. Between such calls, the regions and the settings are
/// as they were at the last, or at the last [`refresh`](Self::refresh).
///
/// Dropping a store loses no tile. [`close`](Self::close) also saves the latest visits.
pub struct Store {
    files: Files,
    turns: Arc<Turns>,
    /// Whether a call further up the stack has taken the turn.
    has_turn: bool,
    documents: Documents,
    options: StoreOptions,
    clock: Clock,
    opened_s: u32,
    opened: Instant,
    /// Up to when the visits are saved, once the clock has been in this run.
    saved_s: Option<u32>,
    visits: VecDeque<(TileKey, u32)>,
    /// The budget's count as this process knows it.
    own_spending: Option<Spending>,
    image_table_bytes: u64,
    dir: Option<PathBuf>,
}

impl Store {
    /// Opens the store in a directory, or starts one there.
    ///
    /// A store on a full or read-only disk opens, and its writes fail for as long as that lasts.
    pub fn open_now(dir: &Path, options: &StoreOptions) -> Result<Self, StoreError> {
        Self::open(dir, options, UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()))
    }

    /// As [`open_now`](Self::open_now), for a caller with a clock of its own. `wall_s` is the time
    /// since 1970, which may be wrong.
    pub fn open(dir: &Path, options: &StoreOptions, wall_s: u64) -> Result<Self, StoreError> {
        options.check()?;
        let name = dir.display().to_string();
        let directory = if options.read_only {
            Directory::at(dir)
        } else {
            Directory::create(dir).map_err(|error| Fault::Io(error).in_dir(&name))?
        };
        let files = Files::new(Arc::new(directory), &name, options.read_only);
        let lock = Lock::OfDirectory(FileLock::new(dir, options.read_only));
        let mut store =
            Self::load(&files, lock, options, wall_s).map_err(|fault| files.explain(fault))?;
        store.dir = (!options.read_only).then(|| dir.into());
        Ok(store)
    }

    /// Opens the store on any disk. Unless that has a [lock](Disk::lock), calls to two stores on it
    /// must not overlap.
    pub fn open_on(
        disk: Arc<dyn Disk>,
        options: &StoreOptions,
        wall_s: u64,
    ) -> Result<Self, StoreError> {
        options.check()?;
        let lock = Lock::OfDisk(Arc::clone(&disk));
        let files = Files::new(disk, "the given disk", options.read_only);
        Self::load(&files, lock, options, wall_s).map_err(|fault| files.explain(fault))
    }

    fn load(files: &Files, lock: Lock, options: &StoreOptions, wall_s: u64) -> Result<Self, Fault> {
        let keeper = Keeper::new(files, options)?;
        let turns = Arc::new(Turns::new(files, lock, options.lock_timeout(), keeper));
        // A newer document is refused before anything is written.
        let (_turn, documents) = turns.take_after(|| Documents::load(files))?;
        let latest_s = turns.keeper().flash.ledger().latest_s;
        let clock = documents.state.clock.resumed(wall_s).at(latest_s);
        let mut store = Self {
            files: files.clone(),
            turns: Arc::clone(&turns),
            has_turn: true,
            own_spending: documents.state.spending,
            documents,
            options: options.clone(),
            clock,
            opened_s: clock.now_s,
            opened: Instant::now(),
            saved_s: None,
            visits: VecDeque::new(),
            image_table_bytes: files.length(IMAGE_TABLE)?,
            dir: None,
        };
        store.apply_policy();
        // On a disk that cannot be written these wait, for a later write or a later start.
        if let Some(limit) = options.limit.filter(|&limit| limit != store.limit()) {
            store.documents.settings.edit().limit = limit;
            let _ = store.save_settings();
        }
        let _ = store.come_within_limit();
        if !options.read_only {
            let _ = store.erase_removed_regions();
        }
        store.has_turn = false;
        Ok(store)
    }

    /// Runs `work` while no other process can change the store, and after taking in what they have.
    /// They wait meanwhile, so keep it short.
    pub fn exclusively<T, E: From<StoreError>>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        if self.has_turn {
            return work(self);
        }
        let turns = Arc::clone(&self.turns);
        let turn = turns.take_after(|| self.documents.follow());
        let _turn = turn.map_err(|fault| self.files.explain(fault))?;
        self.clock = self.clock.at(self.documents.state.clock.now_s);
        self.apply_policy();
        self.has_turn = true;
        let result = work(self);
        self.has_turn = false;
        result
    }

    /// Takes in the regions, the settings and the tiles that other processes have written.
    pub fn refresh(&mut self) -> Result<(), StoreError> {
        self.exclusively(|_| Ok(()))
    }

    /// Runs `work` on a sound catalog, with the limit in force.
    fn with_keeper<T>(
        &self,
        work: impl FnMut(&mut Keeper) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        debug_assert!(self.has_turn);
        // The directory and the lock take one unit each.
        let reserved_bytes =
            2 * ALLOCATION_BYTES + self.documents.peak_disk_bytes() + self.image_table_bytes;
        let mut keeper = self.turns.keeper();
        keeper.set_limit(self.limit(), self.options.geometry(self.limit()), reserved_bytes);
        keeper.healing(work).map_err(|fault| self.files.explain(fault))
    }

    /// As [`with_keeper`](Self::with_keeper), for work that must know what the regions pin.
    fn with_pins(
        &self,
        work: impl Fn(&mut Keeper, Pins<'_>) -> Result<(), Fault>,
    ) -> Result<(), StoreError> {
        let pins = self.documents.regions.pins();
        self.with_keeper(|keeper| work(keeper, &|key| pins.contains(key)))
    }

    fn apply_policy(&mut self) {
        let points: Vec<_> =
            self.waypoints().iter().map(|waypoint| waypoint.at.project()).collect();
        let evict = self.options.evict;
        let mut fingerprint = crc32fast::Hasher::new_with_initial(evict as u32);
        for number in points.iter().flat_map(|point| [point.x, point.y]) {
            fingerprint.update(&number.to_le_bytes());
        }
        self.turns.keeper().set_policy(Policy::new(evict, points), fingerprint.finalize());
    }

    fn come_within_limit(&mut self) -> Result<(), StoreError> {
        if self.image_table_bytes > self.max_image_table_bytes() {
            self.files.remove(IMAGE_TABLE).map_err(|error| self.files.explain(error))?;
            self.image_table_bytes = 0;
        }
        self.with_pins(Keeper::come_within_limit)
    }

    /// The store's clock when it was opened. Add the time since then to make a `now_s`.
    ///
    /// It never runs backward. Time between runs counts where the wall clock can be believed.
    pub fn clock_s(&self) -> u32 {
        self.opened_s
    }

    /// The store's clock now, for a caller that keeps none of its own.
    pub fn now_s(&self) -> u32 {
        self.opened_s.saturating_add(self.opened.elapsed().as_secs() as u32)
    }

    /// A handle that reads tiles from any thread.
    pub fn reader(&self) -> Reader {
        Reader::new(&self.files, self.turns.keeper().catalog.clone(), Arc::clone(&self.turns))
    }

    /// The bytes passed to the disk since the store was opened, the catalog's too.
    pub fn written_bytes(&self) -> u64 {
        self.files.written_bytes()
    }

    /// What to tell the user, once, of a disk that works but cannot keep the whole promise.
    pub fn warning(&self) -> Option<String> {
        self.files.warning()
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
        if bytes > self.max_image_table_bytes() {
            return Ok(None);
        }
        let Some(path) = self.dir.as_ref().map(|dir| dir.join(IMAGE_TABLE)) else {
            return Ok(None);
        };
        if bytes > self.image_table_bytes {
            self.image_table_bytes = bytes;
            self.exclusively(|store| store.with_pins(|keeper, pins| keeper.flash.fit(pins)))?;
        }
        Ok(Some(path))
    }

    /// Saves the clock and the visits.
    pub fn close(mut self, now_s: u32) -> Result<(), StoreError> {
        self.clock = self.clock.at(now_s);
        self.exclusively(Self::save)
    }
}

impl core::fmt::Debug for Store {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Store").field("limit", &self.limit()).finish_non_exhaustive()
    }
}
