//! Downloaded tiles in NOR flash.

mod chip;

use alloc::vec::Vec;
use core::fmt;
use core::task::Poll;

use embedded_storage::nor_flash::NorFlash;
use pocketmap_cache::flash::{Flash, Geometry, Load, MountError, Policy, Table};
use pocketmap_cache::{Evict, SourceKey};
use pocketmap_engine::EngineError;
use pocketmap_tile::{SourceTile, TileId, compact};

use self::chip::Chip;
use crate::{Error, MAX_TILE_BYTES, Tiles};

/// A block is this, or else one sector.
const MIN_BLOCK_BYTES: usize = 16 << 10;

/// One eviction takes at most this part of the cache.
const MIN_BLOCKS: usize = 8;

/// The RAM that blocks take is bounded by having one for this many tiles at the most.
const MIN_TILES_PER_BLOCK: usize = 8;

/// The tiles of one server, in the block format of a desktop's store. A power cut at any moment
/// loses no tile that was written.
///
/// The oldest block is the one to go, and blocks are laid round and round the flash, so all of its
/// sectors wear alike.
pub struct Cache<F: NorFlash> {
    flash: Flash<Chip<F>, Table<Error>>,
    source: SourceKey,
    start_s: u32,
}

impl<F: NorFlash> Cache<F> {
    /// Takes all of `flash`, whatever it held, and reads its blocks to list up to `tiles` tiles.
    /// `source` names the map: tiles that were stored under another name are not shown.
    ///
    /// The list takes 20 bytes of RAM for a tile. A screen of 320 × 240 shows up to 30.
    pub fn mount(flash: F, source: &str, tiles: usize) -> Result<Self, Error> {
        let (source, tiles) = (SourceKey::of(source), tiles.max(MIN_BLOCKS));
        let block_bytes = MIN_BLOCK_BYTES.checked_next_multiple_of(F::ERASE_SIZE);
        let block_bytes = block_bytes.and_then(|bytes| u32::try_from(bytes).ok());
        let block_bytes = block_bytes.filter(|&bytes| bytes <= Table::<Error>::MAX_BLOCK_BYTES);
        let block_bytes = block_bytes.ok_or(Error::FlashUnfit)?;
        let chip = Chip::scan(flash, block_bytes, (tiles / MIN_TILES_PER_BLOCK).max(MIN_BLOCKS))?;
        if chip.max_blocks() < MIN_BLOCKS {
            return Err(Error::FlashUnfit);
        }
        let usable_bytes = block_bytes - Chip::<F>::TOMBSTONE_BYTES as u32;
        let geometry = Geometry {
            write_bytes: F::WRITE_SIZE as u32,
            allocation_bytes: block_bytes,
            buffer_bytes: 256,
            block: Load { bytes: usable_bytes.into(), tiles: (tiles / MIN_BLOCKS) as u64 },
            pinned_block_bytes: usable_bytes,
            max_image_bytes: MAX_TILE_BYTES as u32,
        };
        let room =
            Load { bytes: chip.max_blocks() as u64 * u64::from(block_bytes), tiles: tiles as u64 };
        let table = Table::new(source, tiles).ok_or(EngineError::OutOfMemory)?;
        let policy = Policy::new(Evict::Fifo, Vec::new());
        let flash =
            Flash::mount(chip, table, geometry, policy, room).map_err(|error| match error {
                MountError::Device(error) => error,
                MountError::Newer(version) => Error::Newer(version),
                _ => Error::FlashUnfit,
            })?;
        Ok(Self { start_s: flash.latest_s(), flash, source })
    }

    /// Stores a compact tile that is whole, or a negative cache entry. It is durable on return.
    /// A map stores what it downloads by itself.
    pub fn write(&mut self, id: TileId, tile: &SourceTile) -> Result<(), Error> {
        if tile.image_bytes() > MAX_TILE_BYTES {
            return Err(Error::TileTooLarge);
        }
        if let Some(image) = &tile.image {
            compact::decode_top_rows(image, 0, |colour| colour, |_, _| {})?;
        }
        self.flash.write(self.source, &[(id, tile.clone())], tile.freshness.checked_s, &|_| false)
    }
}

impl<F: NorFlash> Tiles for Cache<F> {
    fn read(&mut self, tile: TileId) -> Poll<Result<Option<SourceTile>, Error>> {
        Poll::Ready(self.flash.read((self.source, tile)))
    }

    fn start_s(&self) -> u32 {
        self.start_s
    }
}

impl<F: NorFlash> fmt::Debug for Cache<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache").field("source", &self.source).finish_non_exhaustive()
    }
}
