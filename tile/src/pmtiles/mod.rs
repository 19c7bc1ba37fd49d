//! PMTiles version 3, apart from compression and I/O, and the pack that firmware reads.
//!
//! A *pack* is a PMTiles file whose directories are uncompressed and no larger than
//! [`PACK_DIRECTORY_BYTES`]. [`Header::find_in_pack`] finds a tile in one with no allocation, and
//! in a pack of ten million tiles it reads three directories. That is one reason why the `pmtiles`
//! crate is not used. The other is that it bounds neither decompression nor its cache.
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

use core::ops::Range;

use self::directory::Cursor;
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
    #[error("it is PMTiles but not a pack; export it again as a pack")]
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
        let mut cursor = Cursor::new(directory).ok_or(PmtilesError::Directory)?;
        let found = cursor.seek(directory, tile_number(tile));
        found.map(|(entry, _)| self.target(entry)).transpose()
    }

    /// Where a tile's bytes are in a pack. `read` fills a slice from an offset of the file.
    pub fn find_in_pack<E: From<PmtilesError>>(
        &self,
        tile: TileId,
        last: &mut LastDirectory,
        mut read: impl FnMut(u64, &mut [u8]) -> Result<(), E>,
    ) -> Result<Option<Section>, E> {
        if self.directory_compression != Self::UNCOMPRESSED {
            return Err(PmtilesError::NotAPack.into());
        }
        let number = tile_number(tile);
        if !last.numbers.contains(&number) {
            last.load(self.root, 0..u64::MAX, &mut read)?;
        }
        for _ in 0..MAX_DEPTH {
            let Some((entry, next)) = last.seek(number) else { return Ok(None) };
            match self.target(entry)? {
                Target::Tile(bytes) => return Ok(Some(bytes)),
                Target::Directory(leaf) => {
                    last.load(leaf, entry.number..next.min(last.numbers.end), &mut read)?;
                }
            }
        }
        Err(PmtilesError::Directory.into())
    }
}

/// The directory of a pack that was read last. The next search starts there if it can, so
/// neighbours cost no read, and those that come in order little time. Each pack needs one of its own.
#[derive(Clone, Debug)]
pub struct LastDirectory {
    bytes: [u8; PACK_DIRECTORY_BYTES],
    first: Cursor,
    cursor: Cursor,
    /// The tiles that the pack has only if this directory leads to them.
    numbers: Range<u64>,
}

impl Default for LastDirectory {
    fn default() -> Self {
        Self { bytes: [0; _], first: Cursor::default(), cursor: Cursor::default(), numbers: 0..0 }
    }
}

impl LastDirectory {
    fn load<E: From<PmtilesError>>(
        &mut self,
        section: Section,
        numbers: Range<u64>,
        read: &mut impl FnMut(u64, &mut [u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let bytes = usize::try_from(section.len).ok().and_then(|len| self.bytes.get_mut(..len));
        let bytes = bytes.ok_or(PmtilesError::NotAPack)?;
        // A read that fails leaves no directory here.
        self.numbers = 0..0;
        read(section.offset, bytes)?;
        self.first = Cursor::new(bytes).ok_or(PmtilesError::Directory)?;
        self.cursor = self.first;
        self.numbers = numbers;
        Ok(())
    }

    fn seek(&mut self, number: u64) -> Option<(Entry, u64)> {
        if self.cursor.is_past(number) {
            self.cursor = self.first;
        }
        self.cursor.seek(&self.bytes, number)
    }
}
