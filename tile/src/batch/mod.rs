//! Batches: one request for many 64 px tiles, and one streamed answer.
//!
//! The request is a plain `GET` of [`request_path`]. The answer is written by a [`Writer`] and read
//! by a [`Reader`], which gives each tile as soon as its last byte is in. `docs/batch.md` gives the
//! bytes.
//!
//! ```
//! use pocketmap_tile::batch::{self, Reader, Writer};
//! use pocketmap_tile::{Answer, Ask, Order, Quality, TileId};
//!
//! let ask = Ask::new(TileId::WORLD, Quality::Good);
//! let order = Order { version: Some(7), asks: vec![ask] };
//! let path = batch::request_path(&order);
//!
//! // The server.
//! assert_eq!(batch::parse_request(&path)?, order);
//! let mut body = Vec::new();
//! Writer::start(&mut body, None, 3600).unavailable(&mut body);
//!
//! // The client.
//! let mut reader = Reader::new(&order);
//! let mut answers = Vec::new();
//! reader.push(&body, |answer| answers.push(answer))?;
//! reader.finish()?;
//! assert_eq!(answers, [Answer::Unavailable(TileId::WORLD)]);
//! # Ok::<(), batch::BatchError>(())
//! ```

mod held;
mod info;
mod list;
mod reader;
mod request;
#[cfg(test)]
mod tests;
mod writer;

pub use held::{HELD_HEADER, read_held, write_held};
pub use list::{MAX_LIST_BYTES, MAX_LIST_TILES, read_list, write_list};
pub use reader::Reader;
pub use request::{MAX_PATH_BYTES, PATH_PREFIX, parse_request, request_path};
pub use writer::Writer;

/// The media type of an answer. It is short because every answer pays for it.
pub const CONTENT_TYPE: &str = "image/x-pmb";

/// The header in which a client that shares its history gives its id.
pub const ID_HEADER: &str = "pocketmap-id";

/// The header by which a relay says that its data budget is spent, and in how many seconds it renews.
pub const BUDGET_HEADER: &str = "pocketmap-budget-spent";

/// The header by which a server says that its 503 is for want of an answer from its upstream.
pub const UPSTREAM_HEADER: &str = "pocketmap-upstream-failed";

/// The largest image in an answer: four times the raw pixels of a tile.
pub const MAX_IMAGE_BYTES: usize = 64 << 10;

/// Why a request or an answer cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BatchError {
    /// The path is not one that [`request_path`] writes.
    #[error("this is not the path of a batch, which has the form /b/VERSION/TILES")]
    BadRequest,
    /// The request names more than [`Order::MAX_ASKS`](crate::Order::MAX_ASKS) tiles.
    #[error("a batch holds at most {} tiles; split it", crate::Order::MAX_ASKS)]
    TooManyTiles,
    /// The answer does not start as a batch does.
    #[error("the answer is not a batch of tiles; check that the address is a pocketmap-server")]
    NotABatch,
    /// The answer is in a later format.
    #[error("the server writes a newer batch format; update pocketmap")]
    Newer,
    /// The answer breaks the format.
    #[error("the batch of tiles was damaged on its way")]
    Damaged,
    /// The answer ended before its last tile.
    #[error("the batch of tiles was cut short")]
    Cut,
}

/// The first byte of an answer is `MAGIC | format << 1 | HAS_INFO`. No text, PNG or JPEG starts so.
const MAGIC: u8 = 0xb0;
const FORMAT: u8 = 1;
const HAS_INFO: u8 = 1;

/// A frame's head is `value << KIND_BITS | kind`. The kinds below these are the codes of qualities.
const KIND_BITS: u32 = 3;
const KIND_ABSENT: u8 = 4;
const KIND_UNAVAILABLE: u8 = 5;
const KIND_LIFETIME: u8 = 6;
const KIND_UNCHANGED: u8 = 7;
