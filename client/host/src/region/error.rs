//! Why a region cannot be saved, imported or exported.

use pocketmap_cache::StoreError;
use pocketmap_source::ArchiveError;
use pocketmap_tile::Failure;

use super::MAX_TILES;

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
    /// The source cannot be reached, or turned us away.
    #[error(transparent)]
    Source(#[from] Failure),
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
    #[error("the source has no tiles in that area; check the order of longitude and latitude")]
    Empty,
    /// No region has the name.
    #[error("there is no region or import named {0:?}; `pocketmap region list` shows them")]
    Unknown(String),
    /// Another region has the name.
    #[error(
        "there is a region or an import named {0:?} already; choose another name, or remove it \
         with `pocketmap region remove`"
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
    /// The data budget has nothing left.
    #[error("the data budget is spent; go on when it starts again, or raise it with --budget")]
    BudgetSpent,
    /// The caller broke off.
    #[error("interrupted")]
    Interrupted,
}
