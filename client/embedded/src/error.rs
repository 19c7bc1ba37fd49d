//! What can go wrong.

use embedded_storage::nor_flash::NorFlashErrorKind;
use pocketmap_engine::EngineError;
use pocketmap_tile::compact::CompactError;
use pocketmap_tile::pmtiles::PmtilesError;

/// Why a map cannot be made, or cannot show a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The screen is too large, or the heap too small.
    #[error(transparent)]
    Engine(#[from] EngineError),
    /// A sector could not be read.
    #[error("the card does not answer; put it in again")]
    Card,
    /// The card has no partition table, another file system, or a damaged one.
    #[error("the card's first partition is not sound FAT32; format it")]
    NotFat32,
    /// The name is not a short one.
    #[error("a pack's name has at most 8 characters, a dot and 3 more")]
    Name,
    /// The file is not there.
    #[error("the pack is not in the card's top folder; copy it there")]
    NoFile,
    /// The file is in too many pieces.
    #[error("the pack is scattered over the card; format the card and copy it again")]
    Fragmented,
    /// The file is no pack.
    #[error("the pack cannot be read: {0}")]
    Pack(#[from] PmtilesError),
    /// The way to one tile is damaged, or leads past the end of the file.
    #[error("the pack is damaged or cut short; copy it again")]
    TileLost,
    /// One tile cannot be decoded.
    #[error(transparent)]
    Tile(#[from] CompactError),
    /// One tile is over [`MAX_TILE_BYTES`](crate::MAX_TILE_BYTES).
    #[error("a tile is too large for a microcontroller; use a lower quality")]
    TileTooLarge,
    /// The flash failed.
    #[error("the flash failed: {0}")]
    Flash(NorFlashErrorKind),
    /// The flash is too small, or its units are too large.
    #[error("the cache needs 128 KiB and 8 sectors of flash, with words of at most 256 bytes")]
    FlashUnfit,
    /// The flash holds blocks of a later format. Nothing was changed.
    #[error("the flash has format {0}, which needs a later pocketmap; erase it")]
    Newer(u8),
}

impl Error {
    /// Whether other tiles may well be read, though this one cannot.
    pub fn is_of_one_tile(self) -> bool {
        matches!(self, Self::TileLost | Self::Tile(_) | Self::TileTooLarge)
    }
}
