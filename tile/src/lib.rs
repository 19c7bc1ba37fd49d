//! What every part of pocketmap agrees on: how tiles are named, where they lie on the Earth, and
//! how they are written on the wire.
//!
//! ```
//! use pocketmap_tile::{LatLon, TileId};
//!
//! let helsinki: LatLon = "60.17,24.9443".parse()?;
//! let tile = TileId::containing(helsinki.project(), 16);
//! assert_eq!(tile.to_string(), "16/37308/18969");
//! # Ok::<(), pocketmap_tile::PositionError>(())
//! ```
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod batch;
pub mod compact;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod content;
mod cover;
#[doc(hidden)]
pub mod earth;
mod exchange;
mod id;
#[cfg(feature = "std")]
pub mod image;
mod info;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod mvt;
pub mod pixel;
pub mod pmtiles;
mod projection;
mod simplify;
mod source_tile;
mod text;
mod varint;

pub use cover::Cover;
pub use exchange::{Answer, Ask, Failure, FailureKind, Order, Progress, Rules, Traffic};
pub use id::{MAX_LEVEL, TileId};
pub use info::SourceInfo;
pub use projection::{Bounds, LatLon, Point, PositionError};
pub use simplify::simplify;
pub use source_tile::{Bytes, Freshness, Quality, SourceTile, Validator};
pub use text::is_unprintable;

/// The side of a tile: the unit of drawing and of decoded memory.
pub const TILE_PX: u32 = 64;

/// The pixels in a tile.
pub const TILE_AREA: usize = (TILE_PX * TILE_PX) as usize;

/// The deepest zoom, where the world is 256 × 2^zoom px.
pub const MAX_ZOOM: u8 = MAX_LEVEL - 2;

/// A pixel: red, green, blue, and alpha that is not premultiplied.
pub type Rgba = [u8; 4];

/// What shows where a source has nothing, and through what is transparent.
pub const BACKGROUND: Rgba = [0xf2, 0xef, 0xe9, 0xff];
