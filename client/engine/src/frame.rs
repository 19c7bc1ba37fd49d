//! What the engine tells of a frame, of its state, and of its work so far.

use alloc::string::String;

use pocketmap_cache::Tier;
use pocketmap_render::MAX_LAYERS;
use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{Failure, FailureKind, Quality, Traffic};

use crate::{Mode, Presence};

/// More changed rectangles than this are merged.
const MAX_CHANGES: usize = 8;

/// What came of drawing a frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// Every tile is drawn, or is known not to exist. While downloads are allowed, a tile counts only
    /// at the asked quality, unless a region has saved it.
    pub complete: bool,
    /// The lowest quality of any tile that is drawn as its cell's own.
    pub quality: Quality,
    /// The source has nothing within three levels for most of the screen.
    pub lacks_detail: bool,
    /// How soon an animation wants its next frame, if one is running.
    pub next_in: Option<core::time::Duration>,
    pub(crate) changes: Changes,
}

impl Frame {
    /// Every pixel that differs from the last frame of the same format lies in one of these.
    pub fn changed(&self) -> &[Rect] {
        &self.changes.rects[..self.changes.count]
    }

    /// Adds to the [changed](Self::changed) rectangles, for what is drawn over the map.
    pub fn add_changed(&mut self, rect: Rect) {
        if !self.changed().iter().any(|&known| known.union(rect) == known) {
            self.changes.add(rect);
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Changes {
    rects: [Rect; MAX_CHANGES],
    count: usize,
}

impl Changes {
    /// Adds a rectangle. Given row by row, neighbours in a row become one.
    pub(crate) fn add(&mut self, rect: Rect) {
        let is_full = self.count == MAX_CHANGES;
        match self.rects[..self.count].last_mut() {
            Some(last) if is_full || (last.y, last.x + last.width) == (rect.y, rect.x) => {
                *last = last.union(rect);
            }
            _ => {
                self.rects[self.count] = rect;
                self.count += 1;
            }
        }
    }
}

/// What is going on behind the screen.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// What may be downloaded, by the mode that was set and by what is left of the budget.
    pub mode: Mode,
    /// The screen is blank, and the source has said "not found" of every tile so far. A wrong
    /// address does that, so the picture is not called complete.
    pub finds_nothing: bool,
    /// The data budget is spent.
    pub over_budget: bool,
    /// A request is under way.
    pub downloading: bool,
    /// Flash is being read or written.
    pub flash_busy: bool,
    /// What is wrong with the source, until it works again.
    #[doc(alias = "last_error")]
    pub trouble: Option<Failure>,
    /// Why downloads are not being saved, until they are again.
    #[doc(alias = "flash_error")]
    pub flash_trouble: Option<String>,
    /// The allocator refused memory for a tile.
    pub out_of_memory: bool,
}

/// All but the map's pixels that calls for a new frame when it changes, since a display may show it.
/// That flash is busy is left out: it is so too often and too briefly to be worth a frame.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Signs {
    pub mode: Mode,
    pub is_complete: bool,
    pub lacks_detail: bool,
    pub layers: [Option<LayerSigns>; MAX_LAYERS],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LayerSigns {
    pub source_error: Option<FailureKind>,
    pub has_flash_error: bool,
    pub is_downloading: bool,
    pub is_out_of_memory: bool,
    pub has_info: bool,
    pub is_shown: bool,
    pub presence: Presence,
    pub open_requests: u16,
}

/// The kinds of job that wait for a driver. A write goes by the clock: see
/// [`Engine::write_due_ms`](crate::Engine::write_due_ms).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Jobs {
    /// [`Engine::next_read`](crate::Engine::next_read) has a job.
    pub read: bool,
    /// [`Engine::next_decode`](crate::Engine::next_decode) has a job.
    pub decode: bool,
    /// [`Engine::next_download`](crate::Engine::next_download) may say something new.
    pub download: bool,
    /// [`Engine::trim_step`](crate::Engine::trim_step) has something to evict.
    pub trim: bool,
}

/// How far a tile on the screen has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TileState {
    /// It is decoded, and this is where its source tile was found.
    Decoded(Tier),
    /// It is being read or decoded.
    Loading,
    /// It has been asked of the source.
    Downloading,
    /// It is stored nowhere, and has not been asked for.
    Missing,
    /// The source has no such tile.
    Absent,
}

/// Counts of the work done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Tiles in a frame that were not in the one before.
    pub tiles_needed: u64,
    /// Those of them that were then in no local tier.
    pub tiles_late: u64,
    /// Source tiles found in flash, or in an archive that is read in place.
    pub tiles_read: u64,
    /// Times that a source tile was decoded.
    pub tiles_decoded: u64,
    /// Times that the image table spared that.
    pub tiles_restored: u64,
    /// Source tiles received.
    pub tiles_downloaded: u64,
    /// Requests sent.
    pub requests: u64,
    /// Bytes of HTTP heads and bodies received.
    pub bytes_down: u64,
    /// Bytes of HTTP heads sent.
    pub bytes_up: u64,
    /// What the heap cache holds now.
    pub heap_bytes: usize,
    /// The most that it has held.
    pub heap_peak_bytes: usize,
}

impl Counters {
    pub(crate) fn add(&mut self, other: Self) {
        self.tiles_needed += other.tiles_needed;
        self.tiles_late += other.tiles_late;
        self.tiles_read += other.tiles_read;
        self.tiles_decoded += other.tiles_decoded;
        self.tiles_restored += other.tiles_restored;
        self.tiles_downloaded += other.tiles_downloaded;
        self.requests += other.requests;
        self.bytes_down += other.bytes_down;
        self.bytes_up += other.bytes_up;
        self.heap_bytes += other.heap_bytes;
        self.heap_peak_bytes += other.heap_peak_bytes;
    }

    pub(crate) fn count(&mut self, traffic: Traffic) {
        self.requests += u64::from(traffic.requests);
        self.bytes_up += u64::from(traffic.bytes_up);
        self.bytes_down += u64::from(traffic.bytes_down);
    }
}
