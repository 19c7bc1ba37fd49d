//! Why bytes did not become pixels.

use alloc::string::{String, ToString};
use core::fmt::Display;

use super::{Encoding, MAX_SIDE_PX};
use crate::compact::CompactError;

/// Why bytes could not be decoded as a tile.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    /// The bytes are in no [`Encoding`].
    #[error("the tile is {found}; use a source of raster tiles in PNG, JPEG or WebP")]
    Unsupported {
        /// What they look like instead, as "an HTML page".
        found: &'static str,
    },
    /// The image is cut short or corrupt.
    #[error("the {encoding} image is cut short or damaged ({reason})")]
    Damaged {
        /// What the bytes claim to be.
        encoding: Encoding,
        /// What its decoder said.
        reason: String,
    },
    /// The image, or the square that was asked for, is empty or larger than [`MAX_SIDE_PX`].
    #[error("the image is {width_px}x{height_px} px; a tile's sides must be 1 to {MAX_SIDE_PX} px")]
    Size {
        /// Its width.
        width_px: u32,
        /// Its height.
        height_px: u32,
    },
    /// A compact tile could not be read.
    #[error(transparent)]
    Compact(#[from] CompactError),
}

impl ImageError {
    pub(super) fn damaged(encoding: Encoding, reason: impl Display) -> Self {
        // Decoders quote the file in their messages, and these end up on terminals.
        let reason = reason.to_string().trim().replace(crate::is_unprintable, " ");
        Self::Damaged { encoding, reason }
    }
}
