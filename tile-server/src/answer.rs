//! The HTTP answer to a batch: its headers, and where its chunks end. No I/O and no clock.

use hyper::HeaderMap;
use hyper::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderValue};
use pocketmap_tile::Order;
use pocketmap_tile::batch::{self, Writer};

use crate::cut::{Form, Served, Want};
use crate::origin::Edition;

/// The first chunk is small, so that the link starts at once. Each is twice the last, so that
/// encoding stays ahead of sending and a screen pays for only a few chunk heads.
const FIRST_CHUNK_BYTES: usize = 1 << 10;
const MAX_CHUNK_BYTES: usize = 8 << 10;
/// Plain tiles are tiny but still take time to make.
const MAX_CHUNK_TILES: usize = 64;

/// How long a cache in between may keep word of which version is current.
const MAX_METADATA_AGE_S: u32 = 60;

/// Who may keep an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    Anyone { lifetime_s: u32 },
    Asker { lifetime_s: u32 },
    Nobody,
}

impl Keep {
    pub(crate) fn header(self) -> HeaderValue {
        let text = match self {
            Self::Anyone { lifetime_s } => format!("max-age={lifetime_s}"),
            Self::Asker { lifetime_s } => format!("private, max-age={lifetime_s}"),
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

/// Gathers the frames of an answer into chunks.
///
/// Left to itself it ends a chunk by size alone, so that every server sends the same bytes.
pub(crate) struct Chunker {
    /// The tiles not yet answered.
    open: std::vec::IntoIter<Want>,
    writer: Writer,
    chunk: Vec<u8>,
    chunk_tiles: usize,
    full_bytes: usize,
    /// How long a cache in between may keep the answer, unless a tile was unavailable.
    pub(crate) lifetime_s: Option<u32>,
}

impl Chunker {
    pub(crate) fn new(order: &Order, edition: &Edition) -> Self {
        let grid = edition.cutter.grid();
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
        let wants =
            order.asks.iter().map(|ask| Want { id: ask.id, form: Form::Batch(ask.quality) });
        Self {
            open: wants.collect::<Vec<_>>().into_iter(),
            writer,
            chunk,
            chunk_tiles: 0,
            full_bytes: FIRST_CHUNK_BYTES,
            lifetime_s: Some(lifetime_s),
        }
    }

    /// The tiles not yet answered, the next one first.
    pub(crate) fn open(&self) -> &[Want] {
        self.open.as_slice()
    }

    /// The tile to add next, unless the chunk is full or the answer whole.
    pub(crate) fn next_want(&self) -> Option<Want> {
        let has_room = self.chunk.len() < self.full_bytes && self.chunk_tiles < MAX_CHUNK_TILES;
        self.open().first().copied().filter(|_| has_room)
    }

    /// Answers the next tile, with `None` if it is unavailable.
    pub(crate) fn add(&mut self, served: Option<&Served>) {
        self.open.next();
        self.chunk_tiles += 1;
        match served {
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
        // A slow client holds its chunks for long, and with them any spare capacity.
        self.chunk.shrink_to_fit();
        std::mem::take(&mut self.chunk)
    }
}
