//! What a layer knows of its source, and which copies of a tile are good enough for it.

use alloc::vec::Vec;

use pocketmap_cache::Stamp;
use pocketmap_tile::{Cover, Failure, Freshness, Quality, Rules, SourceInfo, SourceTile, TileId};

use crate::Mode;
use crate::time::millis;

/// Where tiles come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Supply {
    /// Reads give every tile. Nothing is downloaded or written.
    InPlace,
    /// Reads give what was written before, and the rest is downloaded under these rules.
    Remote(Rules),
}

/// The most that a source has shown of itself, downloaded or stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Nothing,
    /// It has only said "not found", as a wrong address does.
    Absences,
    Map,
}

#[derive(Debug)]
pub(crate) struct SourceState {
    /// None for a source that is read in place.
    pub rules: Option<Rules>,
    /// What is asked of it.
    pub quality: Quality,
    /// What is wrong with it, until it works again.
    pub last_error: Option<Failure>,
    /// Why it cannot have its part in the stack, whether it works or not.
    pub objection: Option<Failure>,
    description: Option<(SourceInfo, Freshness)>,
    /// What its regions were saved under, and their covers.
    saved_info: Option<SourceInfo>,
    saved_covers: Vec<Cover>,
    seen: Seen,
}

impl SourceState {
    pub(super) fn new(supply: Supply, quality: Quality) -> Self {
        let rules = match supply {
            Supply::InPlace => None,
            Supply::Remote(rules) => Some(rules),
        };
        Self {
            rules,
            quality,
            last_error: None,
            objection: None,
            description: None,
            saved_info: None,
            saved_covers: Vec::new(),
            seen: Seen::Nothing,
        }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.rules.is_some()
    }

    /// Whether it is our own server, which takes many tiles in a request.
    pub(super) fn takes_batches(&self) -> bool {
        self.rules.is_some_and(|rules| rules.batches)
    }

    pub(crate) fn description(&self) -> Option<&(SourceInfo, Freshness)> {
        self.description.as_ref()
    }

    pub(crate) fn info(&self) -> Option<&SourceInfo> {
        self.description().map(|(info, _)| info)
    }

    pub(super) fn version(&self) -> Option<u32> {
        self.info().map(|info| info.version)
    }

    /// The version that its regions were saved from, or else the one that it has.
    pub(crate) fn saved_version(&self) -> Option<u32> {
        self.saved_info.as_ref().map(|info| info.version).or(self.version())
    }

    /// Its metadata, once half of its life is over. Any batch vouches for the metadata, and to
    /// store that each time would only wear the disk.
    pub(super) fn ageing_info(&self, now_s: u32) -> Option<SourceInfo> {
        let (info, held) = self.description()?;
        (now_s.saturating_sub(held.checked_s) >= held.lifetime_s / 2).then(|| info.clone())
    }

    /// Takes its metadata, and gives that as it has been made to include its regions'.
    pub(super) fn describe(&mut self, mut info: SourceInfo, freshness: Freshness) -> &SourceInfo {
        if let Some(saved) = &self.saved_info {
            info = info.including(saved);
        }
        &self.description.insert((info, freshness)).0
    }

    pub(crate) fn saved_covers(&self) -> &[Cover] {
        &self.saved_covers
    }

    pub(crate) fn set_saved_covers(&mut self, covers: Vec<Cover>) {
        self.saved_covers = covers;
    }

    /// Takes the metadata of its regions, and says whether that has changed.
    pub(crate) fn set_saved_info(&mut self, info: Option<SourceInfo>) -> bool {
        let has_changed = info != self.saved_info;
        self.saved_info = info;
        has_changed
    }

    /// Whether it is known which source tile a tile is cut from.
    pub(crate) fn has_known_grid(&self) -> bool {
        (self.description.is_some() || self.takes_batches()) && self.objection.is_none()
    }

    /// The error to show for it.
    pub(super) fn error(&self) -> Option<&Failure> {
        self.objection.as_ref().or(self.last_error.as_ref())
    }

    /// The least quality that is not going to be improved on.
    pub(super) fn min_quality(&self, mode: Mode) -> Quality {
        if self.is_remote() && mode == Mode::Online { self.quality } else { Quality::Grey }
    }

    /// Whether the provider allows more than a small margin to be fetched ahead.
    pub(super) fn allows_far_prefetch(&self) -> bool {
        self.rules.is_none_or(|rules| rules.prefetch)
            && self.info().is_none_or(|info| !info.browse_only)
    }

    pub(super) fn note_seen(&mut self, stamp: Stamp) {
        let proves_a_map = stamp.digest.is_some() || stamp.version.is_some() || stamp.is_saved;
        self.seen = self.seen.max(if proves_a_map { Seen::Map } else { Seen::Absences });
    }

    pub(super) fn has_only_denied(&self) -> bool {
        self.is_remote() && self.seen == Seen::Absences
    }

    pub(crate) fn is_pinned(&self, id: TileId) -> bool {
        self.saved_covers.iter().any(|cover| cover.contains(id))
    }

    /// The stamp of a copy that flash has, or is about to.
    pub(super) fn stored_stamp(&self, id: TileId, tile: &SourceTile) -> Stamp {
        let mut stamp = Stamp::of(tile);
        let can_be_saved = tile.image.is_some() || tile.is_confirmed_absence();
        // So a server marks a tile of a stack that lacks a layer.
        let is_stopgap = tile.freshness.lifetime_s == 0
            && tile.quality == Quality::Grey
            && tile.quality < self.quality;
        stamp.is_saved = can_be_saved && !is_stopgap && self.is_pinned(id);
        stamp
    }

    /// From when a copy is stale or of too low a quality, if ever.
    pub(super) fn outdated_from_ms(&self, stamp: Stamp) -> Option<u64> {
        stamp.outdated_from_s(self.quality, self.version()).map(millis)
    }

    pub(super) fn is_current(&self, stamp: Stamp, now_ms: u64) -> bool {
        self.outdated_from_ms(stamp).is_none_or(|from_ms| now_ms < from_ms)
    }

    /// Whether a copy will do for a request to keep its tile. A saved one may be of too low a quality.
    pub(super) fn is_worth_keeping(&self, stamp: Stamp, now_ms: u64) -> bool {
        stamp.quality >= self.quality && self.is_current(stamp, now_ms)
    }

    pub(super) fn is_of_another_version(&self, stamp: Stamp) -> bool {
        let versions = stamp.version.zip(self.version());
        !stamp.is_saved && versions.is_some_and(|(held, current)| held != current)
    }

    /// Whether a copy has an image, and no other version than the source's.
    pub(crate) fn is_drawable(&self, stamp: Stamp) -> bool {
        stamp.digest.is_some() && !self.is_of_another_version(stamp)
    }
}
