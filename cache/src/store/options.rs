//! How large a store may be, and the sizes that follow from that.

use core::ops::RangeInclusive;

use pocketmap_tile::SourceTile;
use serde::{Deserialize, Serialize};

use super::StoreError;
use super::files::ALLOCATION_BYTES;
use crate::Evict;
use crate::flash::{Geometry, Load};

pub(super) const BLOCK_BYTES: RangeInclusive<u32> = 4 << 10..=64 << 20;

/// The most that a store keeps, apart from the tiles of its regions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Limit {
    /// Bytes of disk, for all of its files.
    Bytes(u64),
    /// Source tiles, those known to be absent included.
    Tiles(u64),
    /// Nothing is evicted.
    None,
}

impl Limit {
    /// The least limit in bytes.
    pub const MIN_BYTES: u64 = 256 << 10;

    pub(super) const fn load(self) -> Load {
        match self {
            Self::Bytes(bytes) => Load { bytes, ..Load::MAX },
            Self::Tiles(tiles) => Load { tiles, ..Load::MAX },
            Self::None => Load::MAX,
        }
    }

    /// For how many tiles that are not stored the visits are remembered.
    pub(super) const fn ghosts(self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes / 512,
            Self::Tiles(tiles) => tiles.saturating_mul(8),
            Self::None => 4096,
        }
    }
}

impl Default for Limit {
    /// 256 MiB.
    fn default() -> Self {
        Self::Bytes(256 << 20)
    }
}

/// How to open a [`Store`](super::Store).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoreOptions {
    /// A new limit, which the store remembers. With `None` it keeps the one that it has.
    pub limit: Option<Limit>,
    /// Which tiles go when the store is full.
    pub evict: Evict,
    /// The size of a block, from 4 KiB to 64 MiB. With `None` it follows from the limit.
    pub block_bytes: Option<u32>,
    /// Whether to write nothing. A store that another process holds can be opened this way, as it
    /// is at that moment, though that reads all of its blocks.
    pub read_only: bool,
}

impl StoreOptions {
    pub(super) fn check(&self) -> Result<(), StoreError> {
        let Load { bytes, tiles } = self.limit.unwrap_or_default().load();
        if bytes < Limit::MIN_BYTES || tiles == 0 {
            Err(StoreError::LimitTooSmall)
        } else if self.block_bytes.is_some_and(|bytes| !BLOCK_BYTES.contains(&bytes)) {
            Err(StoreError::BlockSize)
        } else {
            Ok(())
        }
    }

    /// Many blocks make eviction precise, and large ones make few files and few syncs.
    pub(super) fn geometry(&self, limit: Limit) -> Geometry {
        let Load { bytes, tiles } = limit.load();
        let chosen_bytes = self.block_bytes.map(|chosen| u64::from(chosen).min(bytes / 8));
        let block_bytes = chosen_bytes.unwrap_or((bytes / 32).min(1 << 20));
        Geometry {
            write_bytes: 512,
            allocation_bytes: ALLOCATION_BYTES as u32,
            buffer_bytes: 128 << 10,
            block: Load {
                bytes: block_bytes - block_bytes % ALLOCATION_BYTES,
                tiles: tiles.div_ceil(64),
            },
            pinned_block_bytes: self.block_bytes.unwrap_or(4 << 20),
            max_image_bytes: SourceTile::MAX_BYTES as u32,
        }
    }
}
