//! Putting tiles in the heap cache and taking them out, so that it stays within its limit and keeps
//! what the plan wants.

use alloc::vec::Vec;

use pocketmap_cache::{Buffer, Change, Decoded, EncodedTiles, ImageKey, OnPressure, Tier};
use pocketmap_render::Role;
use pocketmap_tile::pixel::PixelFormat;
use pocketmap_tile::{Rgba, TileId};

use super::planner::{Planner, Stale};
use super::source::SourceState;
use super::writes::WriteQueue;
use crate::family::Family;
use crate::heap_layout::HeapLayout;
use crate::plan::TilePlan;
use crate::tiers::{Local, Stage, Stamped, Tiers};
use crate::time::{MIN_REFRESH_MS, millis, seconds};
use crate::{DecodeJob, Settings};

/// Trimming starts above the high-water mark and stops at the low one, in eighths of the limit.
const HIGH_WATER_EIGHTHS: usize = 7;
const LOW_WATER_EIGHTHS: usize = 6;

/// One step of trimming evicts no more than this, so that a frame is not kept waiting for it.
const TRIM_STEP_TILES: usize = 32;

/// Whether flash has a copy that goes into the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InFlash {
    Already,
    NotYet,
}

#[derive(Debug)]
pub(crate) struct Heap {
    pub tiers: Tiers,
    /// The encoded tiles are also the write buffer for flash.
    pub writes: WriteQueue,
    pub family: Family,
    pub background: Rgba,
    /// Whether the allocator has refused a buffer. It is asked again only for new tiles.
    pub out_of_memory: bool,
    pub peak_bytes: usize,
    on_pressure: OnPressure,
    is_trimming: bool,
}

impl Heap {
    pub(super) fn new(settings: &Settings, has_flash: bool, role: Role, family: Family) -> Self {
        Self {
            tiers: Tiers::new(family.buffer_bytes(), settings.evict, role),
            writes: WriteQueue::new(has_flash, settings.write_through),
            family,
            background: settings.background,
            out_of_memory: false,
            peak_bytes: 0,
            on_pressure: settings.on_pressure,
            is_trimming: false,
        }
    }

    pub(super) fn resize(&mut self, layout: HeapLayout) {
        self.tiers.pool.set_capacity(layout.pool_buffers);
        self.tiers.encoded.set_limit_bytes(layout.encoded_bytes);
        self.tiers.statuses.reserve(8 * layout.cells);
        self.writes.reserve(layout.cells);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.tiers.pool.bytes() + self.tiers.encoded.bytes()
    }

    fn note_peak(&mut self) {
        self.peak_bytes = self.peak_bytes.max(self.bytes());
    }

    /// Forgets what is held of a source tile, so that it is read again.
    pub(super) fn forget(&mut self, id: TileId) {
        self.tiers.encoded.remove(id);
        for tile in self.tiers.pyramid.cut_from(id) {
            self.tiers.pool.remove(tile);
        }
        self.tiers.status(id).local = Local::Unknown;
    }

    /// Puts the pixels of a decode job in the pool or, if it failed, gives its buffers back.
    pub(super) fn take_pixels(&mut self, job: &mut DecodeJob, is_whole: bool) {
        let DecodeJob { stamp, origin, processing, .. } = *job;
        for (tile, pixels) in job.outputs.drain(..) {
            if is_whole {
                self.tiers.put(tile, Decoded { pixels, stamp, origin, processing });
            } else {
                self.tiers.pool.take_back(pixels);
            }
        }
    }

    /// Forgets the pixels and the state of any other copy of a source tile.
    pub(super) fn supersede(&mut self, copy: &Stamped, planner: &mut Planner, now_ms: u64) {
        let Stamped { id, stamp, .. } = *copy;
        for tile in self.tiers.pyramid.cut_from(id) {
            match self.tiers.pool.peek_mut(tile) {
                Some(decoded) if decoded.stamp.digest == stamp.digest => decoded.stamp = stamp,
                // It is shown as it was until it has been decoded again.
                Some(_) if stamp.digest.is_some() && planner.plan.decoded.contains(&tile) => {}
                _ => _ = self.tiers.pool.remove(tile),
            }
        }
        let status = self.tiers.status(id);
        // The plan has kept no room in the pool for a tile that was not to come.
        if status.local.is_absent() || planner.plan.is_offline {
            planner.invalidate(Stale::Plan);
        }
        status.local = Local::Held(stamp);
        status.backoff.succeed();
        if stamp.version.is_none() && millis(stamp.expires_s) < now_ms + MIN_REFRESH_MS {
            status.backoff.pause_until(now_ms + MIN_REFRESH_MS);
        }
    }

    /// Puts a source tile in the heap. One that flash lacks and the heap cannot hold is saved at once.
    pub(super) fn insert(
        &mut self,
        copy: Stamped,
        flash: InFlash,
        plan: &mut TilePlan,
        now_ms: u64,
    ) {
        let Stamped { id, tile, stamp } = copy;
        let replaces_unsaved = self.tiers.encoded.remove(id).is_some();
        let is_unsaved = replaces_unsaved || (flash == InFlash::NotYet && self.writes.has_flash);
        let cost = EncodedTiles::cost(&tile);
        let needs_room = cost <= self.tiers.encoded.limit_bytes() && !self.has_room(cost);
        if needs_room && self.on_pressure == OnPressure::FreeAndRetry {
            self.make_room(cost, plan, now_ms);
        }
        match self.tiers.encoded.insert(id, (tile, stamp), is_unsaved, seconds(now_ms)) {
            Ok(()) if is_unsaved => self.writes.note_change(now_ms),
            Err(tile) if is_unsaved => self.writes.spill(id, tile, &self.tiers.encoded, now_ms),
            _ => {}
        }
        if needs_room && self.on_pressure == OnPressure::Free {
            self.make_room(cost, plan, now_ms);
        }
        self.note_peak();
    }

    fn has_room(&self, bytes: usize) -> bool {
        self.tiers.encoded.bytes() + bytes <= self.tiers.encoded.limit_bytes()
    }

    fn make_room(&mut self, bytes: usize, plan: &mut TilePlan, now_ms: u64) {
        while !self.has_room(bytes)
            && let Some(victim) = self.tiers.encoded.victim(|id| plan.sources.contains(&id))
        {
            if plan.sources.contains(&victim) {
                // Without this, a negative cache entry would be read and evicted without end.
                let stamp = self.tiers.encoded.peek(victim).map(|(_, stamp)| stamp);
                self.tiers.status(victim).local = stamp.map_or(Local::Unknown, Local::Held);
                plan.read_cursor = 0;
            }
            self.evict_encoded(victim, now_ms);
        }
    }

    fn evict_encoded(&mut self, id: TileId, now_ms: u64) {
        if let Some(unsaved) = self.tiers.encoded.remove(id) {
            self.writes.spill(id, unsaved, &self.tiers.encoded, now_ms);
        }
    }

    /// Evicts a decoded tile that the plan does not want, and says whether there was one.
    fn evict_decoded(&mut self, planner: &mut Planner) -> bool {
        let Some(victim) = self.decoded_victim(&planner.plan) else { return false };
        planner.invalidate(Stale::Scene);
        self.tiers.pool.remove(victim)
    }

    fn decoded_victim(&self, plan: &TilePlan) -> Option<TileId> {
        self.tiers.pool.victim(|tile| plan.decoded.contains(&tile))
    }

    /// Evicts what no longer fits after the screen has changed its size.
    pub(super) fn fit(&mut self, planner: &mut Planner, now_ms: u64) {
        while self.tiers.pool.is_overfull() && self.evict_decoded(planner) {}
        self.make_room(0, &mut planner.plan, now_ms);
    }

    /// Empties the pool or the encoded tiles. Those that flash lacks still go there.
    pub(crate) fn empty(&mut self, tier: Tier, planner: &mut Planner, now_ms: u64) {
        if tier == Tier::Pool {
            self.tiers.empty_pool();
        } else if tier == Tier::Heap {
            for id in self.tiers.encoded.ids().collect::<Vec<_>>() {
                self.evict_encoded(id, now_ms);
            }
        }
        self.tiers.pool.release_free();
        planner.invalidate(Stale::Both);
    }

    /// Frees all but the decoded tiles that the plan wants, and the encoded ones that flash lacks.
    pub(super) fn free_what_can_be(&mut self, planner: &mut Planner) {
        while let Some(victim) = self.tiers.encoded.spare_victim(|_| false) {
            self.tiers.encoded.remove(victim);
        }
        while self.evict_decoded(planner) {}
        self.tiers.pool.release_free();
        planner.invalidate(Stale::Both);
    }

    /// Whether trimming should start, or go on.
    pub(super) fn needs_trim(&mut self, plan: &TilePlan) -> bool {
        let eighths = if self.is_trimming { LOW_WATER_EIGHTHS } else { HIGH_WATER_EIGHTHS };
        self.is_trimming = self.trim_victim(eighths, plan).is_some();
        self.is_trimming
    }

    pub(crate) fn trim_step(&mut self, plan: &TilePlan) {
        for _ in 0..TRIM_STEP_TILES {
            let Some(victim) = self.trim_victim(LOW_WATER_EIGHTHS, plan) else { break };
            self.tiers.encoded.remove(victim);
        }
    }

    /// The tile to evict next on the way down to a mark: one that is saved, and not wanted.
    fn trim_victim(&self, eighths: usize, plan: &TilePlan) -> Option<TileId> {
        let encoded = &self.tiers.encoded;
        if encoded.bytes() <= encoded.limit_bytes() / 8 * eighths {
            return None;
        }
        encoded.spare_victim(|id| plan.sources.contains(&id))
    }

    pub(super) fn can_lend_buffer(&self, plan: &TilePlan) -> bool {
        let has_buffer = !self.tiers.pool.is_full() || self.decoded_victim(plan).is_some();
        has_buffer && !self.out_of_memory
    }

    pub(super) fn lend_buffer(&mut self, planner: &mut Planner) -> Option<Buffer> {
        while self.tiers.pool.is_full() {
            if !self.evict_decoded(planner) {
                return None;
            }
        }
        let mut buffer = self.tiers.pool.lend();
        if buffer.is_none() && self.on_pressure != OnPressure::Fail {
            self.free_what_can_be(planner);
            if self.on_pressure == OnPressure::FreeAndRetry {
                buffer = self.tiers.pool.lend();
            }
        }
        self.out_of_memory = buffer.is_none();
        self.note_peak();
        buffer
    }

    pub(crate) fn has_pixels(&self, tile: TileId, source: &SourceState) -> bool {
        let Some(decoded) = self.tiers.pool.peek(tile) else { return false };
        let is_own = !self.tiers.pyramid.is_painted() || self.tiers.local(tile).has_image();
        is_own && self.tiers.is_decoded(tile) && !source.is_of_another_version(decoded.stamp)
    }

    pub(crate) fn pixels(&self, tile: TileId, format: PixelFormat) -> Option<&[u8]> {
        Some(&self.tiers.pool.peek(tile)?.pixels[self.family.plane(format)?])
    }

    pub(crate) fn locate(&self, tile: TileId, source: &SourceState) -> Option<Tier> {
        let id = self.tiers.pyramid.source_of(tile);
        if !source.has_known_grid() {
            None
        } else if self.has_pixels(tile, source) {
            Some(Tier::Pool)
        } else if self.tiers.encoded.peek(id).is_some_and(|(_, stamp)| source.is_drawable(stamp)) {
            Some(Tier::Heap)
        } else if self.tiers.stage(id) == Stage::Downloading {
            Some(Tier::Network)
        } else {
            None
        }
    }

    pub(crate) fn image_keys(&self, plan: &TilePlan) -> Vec<ImageKey> {
        if self.tiers.pyramid.is_painted() {
            return Vec::new();
        }
        let mut keys: Vec<_> = plan.decoded.iter().filter_map(|&it| self.image_key(it)).collect();
        keys.sort_unstable_by_key(|key| key.tile);
        keys
    }

    pub(crate) fn image(&self, key: ImageKey) -> Option<&[u8]> {
        let decoded = self.tiers.pool.peek(key.tile)?;
        (self.image_key(key.tile) == Some(key)).then_some(&decoded.pixels)
    }

    /// What a decoded tile is filed under in the image table.
    fn image_key(&self, tile: TileId) -> Option<ImageKey> {
        let decoded = self.tiers.pool.peek(tile)?;
        Some(ImageKey {
            tile,
            digest: decoded.stamp.digest?,
            side_px: self.tiers.pyramid.side_px_for(tile),
            processing: decoded.processing,
            background: self.background,
        })
    }

    /// Starts recording which tiles enter and leave the tiers.
    pub(crate) fn watch(&mut self) {
        self.tiers.pool.journal.start();
        self.tiers.encoded.journal.start();
        self.writes.journal.start();
    }

    pub(crate) fn has_changes(&self) -> bool {
        let journals =
            [&self.tiers.pool.journal, &self.tiers.encoded.journal, &self.writes.journal];
        journals.iter().any(|journal| !journal.is_empty())
    }

    pub(crate) fn take_changes(&mut self) -> Vec<(Tier, TileId, Change)> {
        let mut changes = Vec::new();
        for (tier, journal) in [
            (Tier::Heap, &mut self.tiers.encoded.journal),
            (Tier::Pool, &mut self.tiers.pool.journal),
            (Tier::Flash, &mut self.writes.journal),
        ] {
            changes.extend(journal.take().map(|(id, change)| (tier, id, change)));
        }
        changes
    }
}
