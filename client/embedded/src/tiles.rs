//! Where a map's tiles are kept.

use core::task::Poll;

use pocketmap_tile::{SourceTile, TileId};

use crate::Error;

/// The largest compact tile that is read or stored, which bounds the heap that one takes.
pub const MAX_TILE_BYTES: usize = 6 << 10;

/// Storage for compact tiles: a [`Pack`](crate::Pack), a [`Cache`](crate::Cache), or your own.
pub trait Tiles {
    /// A tile or a negative cache entry, or `None` if neither is stored. Storage with much
    /// to do does a bounded part, says `Pending`, and is asked again at the next poll.
    ///
    /// After an error that is not [of one tile](Error::is_of_one_tile), the map leaves the storage
    /// alone for a while.
    fn read(&mut self, tile: TileId) -> Poll<Result<Option<SourceTile>, Error>>;

    /// What to add to the board's clock for that of the tiles' freshness, which never goes back.
    fn start_s(&self) -> u32 {
        0
    }
}
