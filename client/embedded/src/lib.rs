//! A map for a microcontroller. It is polled in bounded steps, and draws to any embedded-graphics
//! [`DrawTarget`](embedded_graphics::draw_target::DrawTarget) with no frame buffer.
//!
//! Its tiles come from a [`Pack`] on an SD card, or from a `pocketmap-server` through a [`Cache`]
//! in NOR flash. It needs an allocator and no operating system. `docs/firmware.md` is the guide.
//!
//! ```
//! use embedded_graphics::{pixelcolor::Rgb565, prelude::DrawTarget};
//! use embedded_sdmmc::BlockDevice;
//! use pocketmap_embedded::{LatLon, Map, Pack, Size, Step};
//!
//! fn show<P: DrawTarget<Color = Rgb565>>(card: impl BlockDevice, panel: &mut P) -> Option<Step> {
//!     let mut map = Map::new(Pack::new(card, "MAP.PMT").ok()?, Size::new(320, 240)).ok()?;
//!     map.go_to(LatLon::new(60.17, 24.9443), 16.0);
//!     loop {
//!         match map.poll(panel, 0).ok()? {
//!             Step::Busy => { /* see to the buttons */ }
//!             done => return Some(done),
//!         }
//!     }
//! }
//! ```
#![no_std]

extern crate alloc;

mod card;
mod colour;
mod error;
mod map;
mod nor;
mod overlay;
mod painter;
mod tiles;

pub use card::Pack;
pub use colour::Colour;
pub use error::Error;
pub use map::{Map, Step};
pub use nor::Cache;
pub use pocketmap_engine::{Camera, Download, View};
pub use pocketmap_tile::pixel::Size;
pub use pocketmap_tile::{Failure, FailureKind, LatLon, Order, Progress, Quality, batch};
pub use tiles::{MAX_TILE_BYTES, Tiles};
