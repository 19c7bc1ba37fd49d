//! The HTTP answer to a batch: its headers, and where its chunks end. No I/O and no clock.

use std::num::NonZeroU32;

use hyper::HeaderMap;
use hyper::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderValue};
use pocketmap_render::{EncodedTile, Form, TileRequest};
use pocketmap_tile::batch::{self, Writer};
use pocketmap_tile::{Ask, Order, Quality, TileId};

use crate::origin::Edition;

/// The first chunk is small, so that the link starts at once. Each is twice the last, so that
/// encoding stays ahead of sending and a screen pays for only a few chunk heads.
const FIRST_CHUNK_BYTES: usize = 1 << 10;
const MAX_CHUNK_BYTES: usize = 4 << 10;
/// Plain tiles are tiny but still take time to make.
const MAX_CHUNK_TILES: usize = 64;

/// How long a cache in between may keep the answer that says which version is current.
const MAX_METADATA_AGE_S: u32 = 60;

/// Who may keep an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    Anyone { lifetime_s: u32 },
    Client { lifetime_s: u32 },
    Nobody,
}

impl Keep {
    pub(crate) fn header(self) -> HeaderValue {
        let text = match self {
            Self::Anyone { lifetime_s } => format!("max-age={lifetime_s}"),
            Self::Client { lifetime_s } => format!("private, max-age={lifetime_s}"),
            Self::Nobody => return HeaderValue::from_static("no-store"),
        };
        HeaderValue::try_from(text).expect("letters and digits make a header")
    }
}

/// The headers of an answer, all but its length. There is no `Date`: lifetimes are in the body.
pub(crate) fn headers(keep: Keep) -> HeaderMap {
    HeaderMap::from_iter([
        (CONTENT_TYPE, HeaderValue::from_static(batch::CONTENT_TYPE)),
        (CACHE_CONTROL, keep.header()),
    ])
}

/// A tile request in eight bytes, since each slow client may have a thousand waiting.
#[derive(Clone, Copy)]
struct Waiting(u64);

impl Waiting {
    /// The bits of a tile's key that the deepest level leaves free.
    const QUALITY_SHIFT: u32 = 62;

    fn new(ask: &Ask) -> Self {
        Self(ask.id.key() | u64::from(ask.quality.code()) << Self::QUALITY_SHIFT)
    }

    fn want(self) -> Option<TileRequest> {
        let id = TileId::from_key(self.0 & ((1 << Self::QUALITY_SHIFT) - 1))?;
        let quality = Quality::from_code((self.0 >> Self::QUALITY_SHIFT) as u8)?;
        Some(TileRequest { id, form: Form::Compact(quality) })
    }
}

/// Gathers the frames of an answer into chunks.
///
/// Left to itself it ends a chunk by size alone, so that every server sends the same bytes.
pub(crate) struct Chunker {
    /// The tiles not yet answered.
    open: std::vec::IntoIter<Waiting>,
    /// What the client holds of each. It is empty if that is nothing.
    held: std::vec::IntoIter<Option<NonZeroU32>>,
    writer: Writer,
    chunk: Vec<u8>,
    chunk_tiles: usize,
    full_bytes: usize,
    /// How long a cache in between may keep the answer, unless a tile was unavailable or the answer
    /// is for this client alone.
    pub(crate) lifetime_s: Option<u32>,
}

impl Chunker {
    pub(crate) fn new(order: &Order, edition: &Edition) -> Self {
        let grid = &*edition.grid;
        // Without a version, only the metadata itself can say whether it has changed.
        let holds_info =
            order.version == Some(grid.version) && (grid.version != 0 || !order.asks.is_empty());
        let mut chunk = Vec::new();
        let writer = Writer::start(&mut chunk, (!holds_info).then_some(grid), edition.lifetime_s);
        let lifetime_s = if holds_info && !order.asks.is_empty() {
            edition.lifetime_s
        } else {
            edition.lifetime_s.min(MAX_METADATA_AGE_S)
        };
        let has_checksums = order.asks.iter().any(|ask| ask.checksum.is_some());
        let held = order.asks.iter().filter(|_| has_checksums).map(|ask| ask.checksum);
        Self {
            held: held.collect::<Vec<_>>().into_iter(),
            open: order.asks.iter().map(Waiting::new).collect::<Vec<_>>().into_iter(),
            writer,
            chunk,
            chunk_tiles: 0,
            full_bytes: FIRST_CHUNK_BYTES,
            lifetime_s: Some(lifetime_s).filter(|_| !has_checksums),
        }
    }

    /// The tiles not yet answered, the next one first.
    pub(crate) fn open(&self) -> impl Iterator<Item = TileRequest> {
        self.open.as_slice().iter().filter_map(|waiting| waiting.want())
    }

    pub(crate) fn open_count(&self) -> usize {
        self.open.len()
    }

    /// The tile to add next, unless the chunk is full or the answer whole.
    pub(crate) fn next_want(&self) -> Option<TileRequest> {
        let has_room = self.chunk.len() < self.full_bytes && self.chunk_tiles < MAX_CHUNK_TILES;
        if has_room { self.open().next() } else { None }
    }

    /// Answers the next tile, with `None` if it is unavailable.
    pub(crate) fn add(&mut self, served: Option<&EncodedTile>) {
        self.open.next();
        self.chunk_tiles += 1;
        let held = self.held.next().flatten();
        let is_held = |image: &[u8]| held.is_some_and(|held| held.get() == crc32fast::hash(image));
        match served {
            Some(EncodedTile { tile, .. }) if tile.image.as_deref().is_some_and(is_held) => {
                self.writer.unchanged(&mut self.chunk, tile)
            }
            Some(served) => {
                self.writer.tile(&mut self.chunk, &served.tile, served.absent_ancestors)
            }
            None => {
                self.writer.unavailable(&mut self.chunk);
                self.lifetime_s = None;
            }
        }
    }

    pub(crate) fn has_bytes(&self) -> bool {
        !self.chunk.is_empty()
    }

    pub(crate) fn take_chunk(&mut self) -> Vec<u8> {
        self.chunk_tiles = 0;
        self.full_bytes = MAX_CHUNK_BYTES.min(self.full_bytes * 2);
        // A copy, because a slow client would hold any spare capacity for long.
        std::mem::take(&mut self.chunk).as_slice().to_vec()
    }
}
