//! Which stored tiles a download must ask for again. Nothing here does I/O.

use pocketmap_tile::{Quality, SourceTile, Validator};

/// What a [pass](super::pass) over some tiles is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    /// Have the metadata as the source has it now.
    Describe,
    /// Have as many of the tiles as come in a short time.
    Sample,
    /// Know the size of every tile, as the source has it now.
    Measure,
    /// Have every tile in the cache.
    Warm,
    /// Have every tile of a new region. The source may have gained some that an older one lacks.
    Add,
    /// Have every tile of a region.
    Resume,
    /// Have, in a draft, every tile that the source now has otherwise than the region.
    Update,
}

/// What a stored tile is judged against.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standard {
    pub(super) quality: Quality,
    /// The version that the source last gave its map.
    pub(super) version: Option<u32>,
    pub(super) is_own_server: bool,
    /// Whether the region has no image at the tile's level, nor at a finer one.
    pub(super) is_level_blank: bool,
    pub(super) now_s: u32,
}

/// What to do about a stored tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Nothing,
    /// It is an absence, and must be confirmed.
    Check,
    Request,
}

impl Goal {
    /// Whether a region is to count on the absences, so that they must be confirmed.
    pub(super) fn confirms_absences(self) -> bool {
        matches!(self, Self::Add | Self::Resume | Self::Update)
    }

    pub(super) fn need(self, held: &SourceTile, standard: Standard) -> Need {
        let validator = &held.freshness.validator;
        let is_current = standard.version.is_some_and(|it| *validator == Validator::Version(it));
        let is_fresh = standard.now_s < held.freshness.expires_s();
        if held.quality < standard.quality {
            return Need::Request;
        }
        let will_do = match (self, &held.image) {
            // A relay's provider has vouched for it, and is spared until its lifetime is over.
            (Self::Update, Some(_)) => {
                is_current || (standard.is_own_server && is_fresh && *validator == Validator::None)
            }
            (Self::Measure, _) => is_current,
            (_, Some(_)) => true,
            (Self::Describe | Self::Sample, None) => is_current,
            (Self::Warm, None) => is_current || is_fresh,
            (_, None) if is_current && !held.is_confirmed_absence() => return Need::Check,
            // Nothing showed that the source was working at this level.
            (Self::Resume, None) if standard.is_level_blank && *validator == Validator::None => {
                false
            }
            (Self::Resume, None) => held.is_confirmed_absence(),
            (Self::Add | Self::Update, None) => is_current,
        };
        if will_do { Need::Nothing } else { Need::Request }
    }
}
