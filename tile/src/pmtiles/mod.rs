//! PMTiles version 3, apart from compression and I/O, and the pack that firmware reads.
//!
//! A *pack* is a PMTiles file whose directories are uncompressed and no larger than
//! [`PACK_DIRECTORY_BYTES`]. [`Header::find_in_pack`] finds a tile in one with no allocation, and
//! in a pack of ten million tiles it reads three directories.
//!
//! ```
//! use pocketmap_tile::pmtiles::{Entry, Header, Section, Target, tile_number, write_directory};
//! use pocketmap_tile::TileId;
//!
//! let tile = TileId::new(3, 4, 2).unwrap();
//! let root = write_directory(&[Entry { number: tile_number(tile), run: 1, offset: 0, len: 90 }]);
//! let header = Header { tiles: Section { offset: 200, len: 90 }, ..Header::default() };
//! assert_eq!(header.find(&root, tile)?, Some(Target::Tile(header.tiles)));
//! # Ok::<(), pocketmap_tile::pmtiles::PmtilesError>(())
//! ```

mod curve;
mod directory;
mod header;

pub use curve::{numbered_tile, tile_number};
pub use directory::{Entries, Entry, write_directory};
pub use header::{Header, Section};

use crate::TileId;

/// The most directories on the way to a tile, the root included. Other readers go no deeper.
pub const MAX_DEPTH: usize = 4;

/// The largest directory of a pack: four sectors of a memory card.
pub const PACK_DIRECTORY_BYTES: usize = 2048;

/// Why some bytes cannot be read as PMTiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PmtilesError {
    /// They do not start as PMTiles does.
    #[error("it is not PMTiles")]
    NotPmtiles,
    /// They are of another version.
    #[error("it is PMTiles version {0}, and only version 3 is supported")]
    Version(u8),
    /// A directory is cut, nested too deeply, or points outside its section.
    #[error("a directory is corrupt")]
    Directory,
    /// The directories are compressed or large.
    #[error("it is PMTiles but not a pack; make one with `pocketmap export --compact`")]
    NotAPack,
}

/// What a directory's entry points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A tile's bytes.
    Tile(Section),
    /// A leaf directory to look in next.
    Directory(Section),
}

impl Header {
    /// Where in the file an entry points.
    pub fn target(&self, entry: Entry) -> Result<Target, PmtilesError> {
        let inside = |section: Section| {
            let (len, end) = (u64::from(entry.len), entry.offset.checked_add(entry.len.into())?);
            (end <= section.len)
                .then_some(Section { offset: section.offset.checked_add(entry.offset)?, len })
        };
        match entry.run {
            0 => inside(self.leaves).map(Target::Directory),
            _ => inside(self.tiles).map(Target::Tile),
        }
        .ok_or(PmtilesError::Directory)
    }

    /// Looks for a tile in one uncompressed directory.
    pub fn find(&self, directory: &[u8], tile: TileId) -> Result<Option<Target>, PmtilesError> {
        let number = tile_number(tile);
        Entries::new(directory)?
            .take_while(|entry| entry.number <= number)
            .last()
            .filter(|entry| entry.run == 0 || number - entry.number < u64::from(entry.run))
            .map(|entry| self.target(entry))
            .transpose()
    }

    /// Where a tile's bytes are in a pack. `read` fills a slice from an offset of the file.
    pub fn find_in_pack<E: From<PmtilesError>>(
        &self,
        tile: TileId,
        scratch: &mut [u8; PACK_DIRECTORY_BYTES],
        mut read: impl FnMut(u64, &mut [u8]) -> Result<(), E>,
    ) -> Result<Option<Section>, E> {
        let mut section = self.root;
        for _ in 0..MAX_DEPTH {
            let directory = usize::try_from(section.len)
                .ok()
                .filter(|_| self.directory_compression == Self::UNCOMPRESSED)
                .and_then(|len| scratch.get_mut(..len))
                .ok_or(PmtilesError::NotAPack)?;
            read(section.offset, directory)?;
            match self.find(directory, tile)? {
                Some(Target::Directory(leaf)) => section = leaf,
                Some(Target::Tile(bytes)) => return Ok(Some(bytes)),
                None => return Ok(None),
            }
        }
        Err(PmtilesError::Directory.into())
    }
}
