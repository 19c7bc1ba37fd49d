//! The compact format: a map tile in a few hundred bytes, which a microcontroller can decode.
//!
//! A tile is a small palette and then each pixel's place in it, written as yes-or-no questions
//! ("the same as the pixel to the west?") through a range coder. The decoder uses integers only,
//! allocates nothing, and keeps under 8 KiB. `FORMAT.md` in this folder specifies the bytes.
//!
//! ```
//! use pocketmap_tile::{Quality, TILE_AREA, compact};
//!
//! let water = [0xaa, 0xd3, 0xdf, 0xff];
//! let bytes = compact::encode(&[water; TILE_AREA], Quality::Good).expect("few colours");
//! assert!(bytes.len() <= 6);
//! compact::decode_rows(&bytes, |_y, row| assert_eq!(row, &[water; 64]))?;
//! # Ok::<(), compact::CompactError>(())
//! ```

mod cell;
mod channel;
mod contrast;
mod decode;
mod encode;
mod frame;
mod grey;
mod model;
mod palette;
mod priors;
mod range;
mod shapes;
mod tones;
#[cfg(feature = "train")]
#[doc(hidden)]
pub mod train;

pub use decode::{decode_rows, decode_top_rows};
#[cfg(feature = "std")]
pub(crate) use encode::lossy::Loss;
pub use encode::{encode, encoded_bytes};
#[cfg(feature = "std")]
pub(crate) use frame::is_whole;
pub use frame::{CompactError, is_compact};
pub use grey::{GREYS, grey_level};
