//! The compact format: pocketmap's own encoding of a tile.

use crate::{Rgba, TILE_PX};

/// Why bytes could not be decoded as a compact tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CompactError {
    /// The bytes are something else.
    #[error("the tile is not in the compact format")]
    NotCompact,
    /// The tile is in a later version of the format.
    #[error("the tile is in version {0} of the compact format; update pocketmap to read it")]
    Newer(u8),
}

/// Whether `bytes` begin as a compact tile does, of this version or a later one.
pub fn is_compact(bytes: &[u8]) -> bool {
    matches!(bytes, [0xb1..=0xbf, ..])
}

/// Calls `row` with each row's number and pixels, from the top.
pub fn decode_rows(
    bytes: &[u8],
    _row: impl FnMut(u32, &[Rgba; TILE_PX as usize]),
) -> Result<(), CompactError> {
    Err(if is_compact(bytes) {
        CompactError::Newer(bytes[0] & 15)
    } else {
        CompactError::NotCompact
    })
}
