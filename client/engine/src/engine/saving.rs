//! Offering downloads to flash: soon enough that little is lost, and seldom enough that it wears little.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_cache::{EncodedTiles, Journal, Spending};
use pocketmap_tile::{Freshness, SourceInfo, SourceTile, TileId};

use super::Engine;

/// How long a download waits for others to share its write.
const GATHER_MS: u64 = 5_000;

/// How long a disk that failed is left alone.
const RETRY_MS: u64 = 10_000;

/// A write that takes longer than this no longer holds downloads back.
const STALLED_MS: u64 = 2_000;

/// The budget's count is stored each time that it has moved by this part of the limit.
const SPENDING_STEPS: u64 = 200;

/// Screens' worth of visits that are remembered between writes.
const VISIT_SCREENS: usize = 16;

/// What to hand to the store. It must come back through [`Engine::write_done`].
#[derive(Debug)]
#[non_exhaustive]
pub struct WriteJob {
    /// The source's metadata, if it has changed.
    pub info: Option<(SourceInfo, Freshness)>,
    /// The budget's count, if it has moved.
    pub spending: Option<Spending>,
    /// The source tiles that have come on screen.
    pub visits: Vec<TileId>,
    /// New tiles, the best scored first.
    pub tiles: Vec<(TileId, SourceTile)>,
}

#[derive(Debug, Default)]
pub(super) struct Saving {
    has_flash: bool,
    pub trouble: Option<String>,
    /// When the oldest thing that flash has not been told of happened.
    since_ms: Option<u64>,
    started_ms: Option<u64>,
    /// Set while the disk is failing.
    retry_ms: Option<u64>,
    pub info_changed: bool,
    saved_spending: Option<Spending>,
    visits: Vec<TileId>,
    /// Unsaved tiles that the heap had no room for.
    spilled: Vec<(TileId, SourceTile)>,
    spilled_bytes: usize,
    pub journal: Journal<TileId>,
}

impl Saving {
    pub(super) fn new(has_flash: bool) -> Self {
        Self { has_flash, ..Self::default() }
    }

    pub(super) fn has_flash(&self) -> bool {
        self.has_flash
    }

    pub(super) fn reserve(&mut self, cells: usize) {
        self.visits.reserve(VISIT_SCREENS * cells);
    }

    pub(super) fn note_change(&mut self, now_ms: u64) {
        self.since_ms.get_or_insert(now_ms);
    }

    pub(super) fn is_active(&self) -> bool {
        self.started_ms.is_some()
    }

    pub(super) fn has_spilled(&self, id: TileId) -> bool {
        self.spilled.iter().any(|&(other, _)| other == id)
    }
}

impl Engine {
    /// Keeps downloads in the heap only, with a reason to show if that was not the user's wish.
    pub fn forgo_flash(&mut self, reason: Option<String>) {
        (self.saving.has_flash, self.saving.trouble) = (false, reason);
    }

    /// Takes word that flash cannot be written now, though it may be later.
    pub fn set_flash_trouble(&mut self, reason: String) {
        self.saving.trouble = Some(reason);
    }

    /// Whether a tile that came now might never be saved.
    pub fn is_flash_behind(&self) -> bool {
        self.saving.retry_ms.is_some() || !self.saving.spilled.is_empty()
    }

    /// When [`next_write`](Self::next_write) should be called, if there is anything to write.
    pub fn write_due_ms(&self) -> Option<u64> {
        let saving = &self.saving;
        let since_ms = saving.since_ms.filter(|_| saving.has_flash && !saving.is_active())?;
        let unsaved_bytes = self.tiers.encoded.unsaved_bytes();
        let is_pressing = !saving.spilled.is_empty()
            || self.requests_await_write()
            || self.budget.is_some_and(|budget| {
                let Spending { spent_bytes, limit_bytes, .. } = budget.spending();
                let saved_bytes = saving.saved_spending.map_or(0, |saved| saved.spent_bytes);
                spent_bytes > saved_bytes + limit_bytes / SPENDING_STEPS
            })
            || saving.visits.len() > saving.visits.capacity() / 2
            || unsaved_bytes > self.tiers.encoded.limit_bytes() / 4
            || unsaved_bytes > 0 && self.settings.write_through;
        Some(saving.retry_ms.unwrap_or(if is_pressing { since_ms } else { since_ms + GATHER_MS }))
    }

    /// All that flash has not been told of. `is_last` makes the budget's count exact, for an exit.
    pub fn next_write(&mut self, is_last: bool, now_ms: u64) -> WriteJob {
        let saving = &mut self.saving;
        (saving.since_ms, saving.started_ms, saving.spilled_bytes) = (None, Some(now_ms), 0);
        let mut tiles = self.tiers.encoded.begin_saving();
        let is_superseded = |id: &TileId| self.tiers.encoded.peek(*id).is_some();
        tiles.extend(saving.spilled.drain(..).filter(|(id, _)| !is_superseded(id)));
        let spending = self.budget.map(|budget| budget.spending()).filter(|now| {
            let step_bytes = if is_last { 0 } else { now.limit_bytes / SPENDING_STEPS };
            saving.saved_spending.is_none_or(|saved| {
                saved.since_s != now.since_s || now.spent_bytes > saved.spent_bytes + step_bytes
            })
        });
        let info = self.info.clone().filter(|_| core::mem::take(&mut saving.info_changed));
        let visits = saving.visits.clone();
        saving.visits.clear();
        WriteJob { info, spending, visits, tiles }
    }

    /// Takes a job back. What was not saved is offered again later, as far as the heap still has it.
    pub fn write_done(&mut self, job: WriteJob, outcome: Result<(), String>, now_ms: u64) {
        let saved = outcome.is_ok();
        self.saving.trouble = outcome.err();
        job.tiles.iter().for_each(|&(id, _)| self.tiers.encoded.end_saving(id, saved));
        self.note_written(if saved { &job.tiles } else { &[] });
        let saving = &mut self.saving;
        (saving.started_ms, saving.retry_ms) = (None, (!saved).then_some(now_ms + RETRY_MS));
        if saved {
            saving.saved_spending = job.spending.or(saving.saved_spending);
        } else {
            saving.info_changed |= job.info.is_some();
            saving.note_change(now_ms);
        }
        self.downloads.reconsider();
    }

    pub(super) fn note_visit(&mut self, source: TileId, now_ms: u64) {
        if self.saving.has_flash && self.saving.visits.len() < self.saving.visits.capacity() {
            self.saving.visits.push(source);
            self.saving.note_change(now_ms);
        }
    }

    /// Holds an unsaved tile for the next write. When the disk is failing or far behind, the tile
    /// is let go instead, and downloaded again if it is needed again.
    pub(super) fn spill(&mut self, id: TileId, tile: SourceTile, now_ms: u64) {
        let saving = &mut self.saving;
        let most_bytes = self.tiers.encoded.limit_bytes().max(SourceTile::MAX_BYTES);
        if saving.retry_ms.is_none() && saving.spilled_bytes < most_bytes {
            saving.spilled_bytes += EncodedTiles::cost(&tile);
            saving.spilled.retain(|&(other, _)| other != id);
            saving.spilled.push((id, tile));
            saving.note_change(now_ms);
        }
    }

    /// Until when downloads wait for flash to catch up, unless it does so sooner.
    pub(super) fn saving_holds_until_ms(&self) -> u64 {
        let saving = &self.saving;
        let is_behind = saving.retry_ms.is_none() && !saving.spilled.is_empty();
        let began_ms = saving.started_ms.or(saving.since_ms).filter(|_| is_behind);
        began_ms.map_or(0, |began_ms| began_ms + STALLED_MS)
    }
}
