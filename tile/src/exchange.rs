//! What is asked of a source and what it answers, whatever carries them.

use alloc::string::String;
use alloc::vec::Vec;
use core::num::NonZeroU32;

use crate::{Freshness, Quality, SourceInfo, SourceTile, TileId, Validator};

/// One request's worth of work for a source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[doc(alias = "request")]
pub struct Order {
    /// The [`SourceInfo::version`] that the client holds, or `None` when it holds no metadata.
    pub version: Option<u32>,
    /// The source tiles, most wanted first. With none, it is for the metadata alone.
    #[doc(alias = "tile requests")]
    pub asks: Vec<Ask>,
}

impl Order {
    /// The most tiles in one request.
    pub const MAX_ASKS: usize = 1024;
}

/// One source tile of an [`Order`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "tile request")]
pub struct Ask {
    /// Which tile.
    pub id: TileId,
    /// The least quality that will do. Only our own server gives less than exact.
    pub quality: Quality,
    /// The validator of the copy that the client holds.
    pub validator: Validator,
    /// The lifetime that that copy came with. It holds again if a revalidation states none.
    pub lifetime_s: Option<u32>,
    /// Whether the client holds an image of the tile, which an unconfirmed "not found" must not erase.
    pub holds_image: bool,
    /// Whether the origin itself must answer, and no cache or relay on the way. It is how a "not
    /// found" is confirmed, so the answer is never an image that the origin no longer gives.
    pub from_origin: bool,
    /// Whether only the tile's [size](Answer::Size) is wanted, of a source that has
    /// [ranges](Rules::ranges).
    pub size_only: bool,
    /// The [checksum](crate::batch::HELD_HEADER) of the image that the client holds. Our own server
    /// then answers [`Answer::Unchanged`] where it has the same.
    pub checksum: Option<NonZeroU32>,
}

impl Ask {
    /// The request of a client that holds nothing of the tile.
    pub const fn new(id: TileId, quality: Quality) -> Self {
        Self {
            id,
            quality,
            validator: Validator::None,
            lifetime_s: None,
            holds_image: false,
            from_origin: false,
            size_only: false,
            checksum: None,
        }
    }

    /// The request of a client that may hold a copy. A copy of a lower quality is not revalidated.
    pub fn holding(id: TileId, quality: Quality, copy: Option<&SourceTile>) -> Self {
        let good_copy = copy.filter(|copy| copy.quality >= quality);
        let validator = good_copy.map(|copy| copy.freshness.validator.clone()).unwrap_or_default();
        let holds_image = copy.is_some_and(|copy| copy.image.is_some());
        let lifetime_s = good_copy.map(|copy| copy.freshness.lifetime_s);
        Self { validator, lifetime_s, holds_image, ..Self::new(id, quality) }
    }

    /// The same, with the [`checksum`](Self::checksum) of a copy that is good enough.
    #[cfg(feature = "std")]
    pub fn comparing(id: TileId, quality: Quality, copy: Option<&SourceTile>) -> Self {
        let image =
            copy.filter(|copy| copy.quality >= quality).and_then(|copy| copy.image.as_ref());
        let checksum = image.and_then(|image| NonZeroU32::new(crc32fast::hash(image)));
        Self { checksum, ..Self::holding(id, quality, copy) }
    }
}

/// One piece of a source's answer to an [`Order`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// The metadata, new to the client or changed. It comes before any tile.
    Info(SourceInfo, Freshness),
    /// The metadata that the client holds is still right.
    InfoUnchanged(Freshness),
    /// A tile, or the answer that the source lacks it.
    Tile {
        /// Which tile.
        id: TileId,
        /// What the source has.
        tile: SourceTile,
        /// How many of the nearest ancestors of an absent tile are known to be absent too.
        absent_ancestors: u8,
    },
    /// The copy that the client holds is still right.
    Unchanged(TileId, Freshness),
    /// The source could not supply this tile now, though it may supply others.
    Unavailable(TileId),
    /// The tile was stepped over, for being past [the reader's limit](crate::batch::Reader::with_limit).
    TooLarge(TileId),
    /// The bytes that a tile has, or that the source lacks it, for one who asked [no more](Ask::size_only).
    Size(TileId, Option<u32>),
}

/// Something that happened while an [`Order`] was under way.
#[derive(Clone, Debug, PartialEq)]
pub enum Progress {
    /// Bytes crossed the link. They are reported before the answers that they carried.
    Traffic(Traffic),
    /// A piece of the answer arrived whole.
    Answer(Answer),
    /// The request is over. Tiles that got no answer are still open.
    Ended(Result<(), Failure>),
}

/// What crossed a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Requests sent, redirected ones too.
    pub requests: u32,
    /// Bytes of HTTP heads sent.
    pub bytes_up: u32,
    /// Bytes of HTTP heads and bodies received.
    pub bytes_down: u32,
    /// An estimate of what TCP, IP and TLS added to those, in both directions.
    pub overhead_bytes: u32,
}

/// Why an [`Order`] ended early.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Failure {
    /// What sort of failure it is.
    pub kind: FailureKind,
    /// How long the source asked to be left alone, or zero.
    pub retry_after_s: u32,
    /// The cause and a hint, in plain words. It holds no key.
    pub message: String,
}

impl Failure {
    /// A failure that names no time to wait.
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Self { kind, retry_after_s: 0, message: message.into() }
    }
}

/// The sorts of [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// No connection could be made, or it broke or fell silent.
    Unreachable,
    /// The source asked for fewer requests.
    Throttled,
    /// The source reported a fault of its own.
    Faulty,
    /// The source turned us away: a bad key, or a block.
    Refused,
    /// What came is not a tile: a captive portal, an error page, a damaged image.
    Garbled,
    /// The source is of a kind that cannot be drawn, so asking again is of no use.
    Unsupported,
    /// The source is a relay that lacks the tile, and has spent its own data budget.
    RelayBudgetSpent,
}

/// What a source can do and what it allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "rate limit")]
pub struct Rules {
    /// Whether a request may hold many tiles and name qualities, as our own server's do. Otherwise
    /// it holds at most one, and every tile comes exact.
    pub batches: bool,
    /// The most requests in flight at once.
    pub connections: u8,
    /// The least time between the starts of two requests.
    pub interval_ms: u32,
    /// Whether tiles may be fetched beyond a small margin around the screen.
    pub prefetch: bool,
    /// Whether regions may be saved and exported.
    pub bulk: bool,
    /// Whether any tile may be fetched before the screen needs it.
    pub margin: bool,
    /// Whether it is one file that is read in ranges. A download's request may then hold many
    /// tiles, of which neighbours come together, and their sizes can be asked for.
    pub ranges: bool,
}

impl Rules {
    /// The rules of our own server.
    pub const BATCHES: Self = Self {
        batches: true,
        connections: 2,
        interval_ms: 0,
        prefetch: true,
        bulk: true,
        margin: true,
        ranges: false,
    };

    /// The rules of an ordinary tile server that states none.
    pub const TILES: Self = Self { batches: false, connections: 4, ..Self::BATCHES };

    /// The rules of a file on a server that states none.
    pub const RANGES: Self = Self { ranges: true, ..Self::TILES };
}
