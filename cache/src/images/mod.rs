//! The image table: decoded tiles in a file, so that a start needs no decoding.

#[cfg(feature = "std")]
mod layout;
#[cfg(feature = "std")]
mod table;

use pocketmap_tile::{Rgba, TileId};
#[cfg(feature = "std")]
pub use {layout::ImageLayout, table::ImageTable};

/// All that a decoded tile's pixels follow from, besides their source and their format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageKey {
    /// The 64 px tile.
    pub tile: TileId,
    /// The [digest](crate::Stamp::digest) of the source tile that it was cut from.
    pub digest: u32,
    /// The side at which that was decoded.
    pub side_px: u32,
    /// The version of the processing that it went through.
    pub processing: u32,
    /// What shows through where it is transparent.
    pub background: Rgba,
}
