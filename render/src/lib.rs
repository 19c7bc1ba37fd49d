//! Source tiles in, pixels out, for pocketmap's client and its server alike. It reads no file
//! but a style or a font.
//!
//! There are three steps:
//!
//! 1. The [`grid`] says which source tiles a tile needs, and where each lies in it. A [`Pyramid`]
//!    adds which of them a source may have. Neither knows what a source tile holds.
//! 2. A module for each kind of source tile paints it. [`raster`] is the one for images, and `vector`
//!    the one for vector tiles and terrain. The layers of a stack are then [blended](blend).
//! 3. A client packs the pixels for its screen. For a server or an export, a `Renderer` encodes them.
//!
//! ```
//! use pocketmap_render::grid;
//! use pocketmap_tile::{SourceInfo, TileId};
//!
//! // The last of the sixteen 64 px tiles in the world's tile of 256 px.
//! let pieces = grid::pieces(&SourceInfo::default(), TileId::new(2, 3, 3).unwrap(), 64);
//! assert_eq!((pieces[0].id, pieces[0].left_px), (TileId::WORLD, -192));
//! ```
//!
//! This crate serves pocketmap's other crates, which export what programs need of it. The rest may
//! change in any release.
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod blend;
mod block;
#[cfg(feature = "std")]
mod encode;
pub mod grid;
#[cfg(feature = "std")]
mod memo;
mod pyramid;
pub mod raster;
#[cfg(feature = "std")]
mod rasterizer;
#[cfg(feature = "std")]
mod recut;
#[cfg(feature = "std")]
mod renderer;
mod role;
#[cfg(feature = "vector")]
mod stack;
#[cfg(feature = "vector")]
pub mod text;
#[cfg(feature = "vector")]
pub mod vector;

pub use block::{BLOCK_PX, Square, Task};
pub use pyramid::{Content, Pyramid};
pub use role::{LayerSpec, MAX_LAYERS, Role};
#[cfg(feature = "vector")]
pub use stack::{Blended, Stack};
#[cfg(feature = "std")]
pub use {
    encode::Form,
    memo::Memo,
    rasterizer::Rasterizer,
    recut::Recut,
    renderer::{Cartography, EncodedTile, ReadSource, Renderer, Revision, Supplied, TileRequest},
};
