//! Why a region cannot be saved, imported or exported.

use pocketmap_cache::StoreError;
use pocketmap_geo::places::PlacesError;
use pocketmap_source::ArchiveError;
use pocketmap_tile::Failure;

use super::{Loss, MAX_TILES};

/// Why a region cannot be saved, imported or exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RegionError {
    /// The store cannot be read or written.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// An archive cannot be read or written.
    #[error(transparent)]
    Archive(#[from] ArchiveError),
    /// A search index cannot be read or written.
    #[error("cannot index the places: {0}")]
    Places(PlacesError),
    /// The source cannot be reached, or turned us away.
    #[error(transparent)]
    Source(#[from] Failure),
    /// The source cannot be set up, or this build cannot do what was asked.
    #[error(transparent)]
    Setup(#[from] crate::Error),
    /// Some tiles could not be had, though the source gave others.
    #[error(
        "the source could not supply {tiles} of the tiles, or sent them damaged; try again later"
    )]
    Unavailable {
        /// How many.
        tiles: u64,
    },
    /// The region belongs to another source than the one given.
    #[error("{name:?} is a region of {identity}; give that source, or none")]
    OtherSource {
        /// The region's name.
        name: String,
        /// The identity of its source.
        identity: String,
    },
    /// The source no longer has the tiles that the region was made of.
    #[error(
        "the source's tiles were {was_px} px and are now {is_px} px; remove the region and add it again"
    )]
    Resized {
        /// Their size then.
        was_px: u32,
        /// Their size now.
        is_px: u32,
    },
    /// The source's policy forbids saving its tiles in bulk.
    #[error("{0}")]
    Forbidden(String),
    /// The region has more than [`MAX_TILES`].
    #[error(
        "the region is too big: it has {tiles} tiles or more, and the limit is {MAX_TILES}; \
         choose a smaller area or fewer zooms"
    )]
    TooBig {
        /// As many as were counted.
        tiles: u64,
    },
    /// The source has nothing there.
    #[error(
        "the source has no tiles in that area at those zooms; check its address, and the order of \
         longitude and latitude"
    )]
    Empty,
    /// The store has no tile of the source.
    #[error("nothing of that source is stored; save a region of it first")]
    NothingStored,
    /// No region has the name.
    #[error("there is no region or import named {0:?}")]
    Unknown(String),
    /// Another region has the name.
    #[error(
        "there is a region or an import named {0:?} already; choose another name, or remove it"
    )]
    Taken(String),
    /// The region lacks some of its tiles.
    #[error("{0:?} is not complete; resume or import it again first")]
    Incomplete(String),
    /// The tiles are of another size than those of the source that they should join.
    #[error(
        "its tiles are {found_px} px and those of the source are {expected_px} px; \
         import it under a name of its own"
    )]
    TileSize {
        /// The archive's.
        found_px: u32,
        /// The source's.
        expected_px: u32,
    },
    /// An update would take away some of the saved map, and was not allowed to.
    #[error("{0}")]
    WouldLose(Loss),
    /// An archive is damaged where the region that it was to replace is not.
    #[error(
        "the archive is damaged, and lacks {tiles} of the tiles that {name:?} has, so that was kept; \
         get a whole copy, or import it under another name"
    )]
    Damaged {
        /// The name of the region that was kept.
        name: String,
        /// How many of its tiles the archive lacks.
        tiles: u64,
    },
    /// Another process has removed or replaced the region, or changed what it rests on, meanwhile.
    #[error("another process has changed {0:?} or its source meanwhile; look at it, and try again")]
    Superseded(String),
    /// The data budget has nothing left.
    #[error("the data budget is spent; go on when it starts again, or raise it")]
    BudgetSpent,
    /// The caller broke off.
    #[error("interrupted")]
    Interrupted,
}

// With `#[from]` the cause would be a source too, and a chain of errors would say it twice.
impl From<PlacesError> for RegionError {
    fn from(error: PlacesError) -> Self {
        Self::Places(error)
    }
}

#[cfg(test)]
mod tests {
    use std::error::Error;

    use super::*;

    #[test]
    fn a_failure_to_index_says_its_cause_once() {
        let error = RegionError::from(PlacesError::Io(std::io::Error::other("no room")));
        assert!(error.to_string().ends_with("no room") && error.source().is_none());
    }
}
