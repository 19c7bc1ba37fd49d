//! PMTiles, wherever its bytes are: what its header, directories and metadata mean.

mod file;
mod label;

use std::io::Read;
#[cfg(feature = "http")]
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use flate2::read::GzDecoder;
use lru::LruCache;
#[cfg(feature = "http")]
use pocketmap_tile::pmtiles::{Entries, Target};
use pocketmap_tile::pmtiles::{Header, PmtilesError, Section};
use pocketmap_tile::{Bounds, Bytes, SourceTile, mvt};

pub(super) use self::file::open;
pub(super) use self::label::Metadata;
pub use self::label::PackLabel;
use super::ArchiveError;
use super::description::Description;

/// Some of the header's codes for what the tiles are.
pub(super) const MVT: u8 = 1;
const AVIF: u8 = 5;
const MLT: u8 = 6;

/// The largest directory or metadata, packed or unpacked. A planet's leaves are a tenth of this.
const MAX_DIRECTORY_BYTES: usize = 8 << 20;

const USUAL_CACHE_BYTES: usize = 512 << 10;

/// A header that can be used, and the directories read lately.
pub(crate) struct Index {
    pub header: Header,
    /// Unpacked directories are kept up to this size, and the newest whatever its size.
    pub cache_bytes: usize,
    recent: Mutex<Directories>,
}

struct Directories {
    cache: LruCache<Section, Bytes>,
    bytes: usize,
}

impl Directories {
    fn insert(&mut self, section: Section, directory: Bytes, limit_bytes: usize) {
        let cost = |directory: &Bytes| directory.len() + size_of::<(Section, Bytes)>();
        while self.bytes > limit_bytes
            && let Some((_, oldest)) = self.cache.pop_lru()
        {
            self.bytes -= cost(&oldest);
        }
        self.bytes += cost(&directory);
        if let Some(replaced) = self.cache.put(section, directory) {
            self.bytes -= cost(&replaced);
        }
    }
}

impl Index {
    /// `head` is the start of a file, which may go on past the header.
    pub(crate) fn new(head: &[u8], file_bytes: Option<u64>) -> Result<Self, ArchiveError> {
        let cut = || ArchiveError::cut(head.len() as u64, Header::BYTES as u64);
        let mut header = Header::parse(head.first_chunk().ok_or_else(cut)?)?;
        // tilemaker 3.0 lets a length wrap below zero, and gets that of the leaves wrong with it.
        if header.tiles.len > i64::MAX as u64 {
            for section in [&mut header.tiles, &mut header.leaves] {
                section.len = file_bytes.unwrap_or(i64::MAX as u64).saturating_sub(section.offset);
            }
        }
        if let Some(file_bytes) = file_bytes.filter(|&bytes| bytes < header.file_bytes()) {
            return Err(ArchiveError::cut(file_bytes, header.file_bytes()));
        }
        if header.root.len.max(header.metadata.len) > MAX_DIRECTORY_BYTES as u64 {
            return Err(too_large());
        }
        let recent = Mutex::new(Directories { cache: LruCache::unbounded(), bytes: 0 });
        Ok(Self { header, cache_bytes: USUAL_CACHE_BYTES, recent })
    }

    /// Fails where the header alone shows that there is nothing to draw.
    pub(crate) fn check_type(&self) -> Result<(), ArchiveError> {
        match self.header.tile_type {
            MLT => Err(ArchiveError::mlt()),
            AVIF => Err(ArchiveError::unsupported(
                "its tiles are AVIF, and only PNG, JPEG and WebP are supported",
            )),
            _ if self.header.tile_compression > Header::GZIP => Err(other_compression()),
            _ => Ok(()),
        }
    }

    /// Whether the header says that the tiles are vector tiles. With some writers only they show it.
    #[cfg(feature = "http")]
    pub(crate) fn is_vector(&self) -> bool {
        self.header.tile_type == MVT
    }

    /// A directory that need not be read. Fails for one too large to read.
    pub(crate) fn recall(&self, section: Section) -> Result<Option<Bytes>, ArchiveError> {
        if section.len > MAX_DIRECTORY_BYTES as u64 {
            return Err(too_large());
        }
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(recent.cache.get(&section).cloned())
    }

    /// Unpacks a directory that was just read, and keeps it.
    pub(crate) fn remember(&self, section: Section, packed: &[u8]) -> Result<Bytes, ArchiveError> {
        let directory = self.unpack_directory(packed)?;
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        recent.insert(section, Bytes::clone(&directory), self.cache_bytes);
        Ok(directory)
    }

    /// Where a directory leads for some tile numbers that are in order: each target, and which of
    /// them it is for.
    #[cfg(feature = "http")]
    pub(crate) fn share_out(
        &self,
        directory: &[u8],
        numbers: &[u64],
    ) -> Result<Vec<(Target, Range<usize>)>, PmtilesError> {
        let (mut entries, mut shares, mut start) =
            (Entries::new(directory)?.peekable(), Vec::new(), 0);
        while start < numbers.len()
            && let Some(entry) = entries.next()
        {
            let next = entries.peek().map_or(u64::MAX, |next| next.number);
            let end =
                if entry.run == 0 { next } else { entry.number.saturating_add(entry.run.into()) };
            let count_below =
                |from: usize, limit| numbers[from..].iter().take_while(|&&it| it < limit).count();
            start += count_below(start, entry.number);
            let share = start..start + count_below(start, end);
            start = share.end;
            if !share.is_empty() {
                shares.push((self.header.target(entry)?, share));
            }
        }
        Ok(shares)
    }

    fn unpack_directory(&self, packed: &[u8]) -> Result<Bytes, ArchiveError> {
        unpack(self.header.directory_compression, packed, MAX_DIRECTORY_BYTES)
    }

    /// A vector tile stays as it is stored, at half the size.
    pub(crate) fn unpack_tile(&self, packed: &[u8]) -> Result<Bytes, ArchiveError> {
        if self.header.tile_type == MVT || mvt::is_vector(packed) {
            return Ok(packed.into());
        }
        unpack(self.header.tile_compression, packed, SourceTile::MAX_BYTES)
    }

    /// What the header and the packed metadata say. The fingerprint is of those alone.
    pub(crate) fn describe(&self, packed_metadata: &[u8]) -> Result<Description, ArchiveError> {
        let header = &self.header;
        // A map can be drawn without its name, so unreadable metadata does not condemn it.
        let json = self.unpack_directory(packed_metadata).unwrap_or_default();
        let metadata = Metadata::parse(&json)?;
        let Bounds { west, south, east, north } = header.bounds;
        let bounds = match format!("{west},{south},{east},{north}").parse() {
            Ok(bounds) if west != east && south != north => bounds,
            _ => Bounds::WORLD,
        };
        Ok(Description {
            name: metadata.name,
            attribution: metadata.attribution,
            min_level: header.min_level,
            max_level: header.max_level,
            bounds,
            start: Some((header.start, header.start_level))
                .filter(|(at, _)| at.lat.abs() <= 90.0 && at.lon.abs() <= 180.0),
            fingerprint: crc32fast::hash(&header.to_bytes()) ^ crc32fast::hash(packed_metadata),
            label: metadata.label,
        })
    }
}

/// Whether a tile is worth reading.
pub(crate) fn may_be_image(tile: Section) -> bool {
    (1..=SourceTile::MAX_BYTES as u64).contains(&tile.len)
}

fn unpack(compression: u8, packed: &[u8], max_bytes: usize) -> Result<Bytes, ArchiveError> {
    match compression {
        Header::GZIP => {
            let mut bytes = Vec::new();
            let mut decoder = GzDecoder::new(packed).take(max_bytes as u64 + 1);
            decoder.read_to_end(&mut bytes).map_err(ArchiveError::damaged)?;
            if bytes.len() > max_bytes { Err(too_large()) } else { Ok(bytes.into()) }
        }
        ..=Header::UNCOMPRESSED => Ok(packed.into()),
        _ => Err(other_compression()),
    }
}

fn other_compression() -> ArchiveError {
    ArchiveError::unsupported(
        "it is compressed with Brotli or Zstandard, and only gzip is supported; \
         write it again with gzip",
    )
}

fn too_large() -> ArchiveError {
    ArchiveError::damaged("a part of it is larger than any that a writer makes")
}

impl From<PmtilesError> for ArchiveError {
    fn from(error: PmtilesError) -> Self {
        match error {
            PmtilesError::Directory => Self::damaged(error),
            _ => Self::unsupported(error),
        }
    }
}
