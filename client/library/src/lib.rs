//! An offline-first map for small devices and bad links, drawn into your own pixel buffer.
//!
//! A [`Map`] needs no async runtime, GPU or toolkit. Drawing never waits: it shows what is there,
//! while the map's own threads read, download and decode the rest.
//!
//! ```
//! use pocketmap::{LatLon, Map, Picture, Size, Source};
//!
//! # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
//! let mut map = Map::builder(Source::open(address)?).open()?;
//! map.go_to(LatLon::new(60.17, 24.9443), 15.0);
//! let mut picture = Picture::new(Size::new(320, 240))?;
//! let frame = map.settle(&mut picture.canvas(), std::time::Duration::from_secs(60))?;
//! assert!(frame.complete);
//! # Ok::<(), pocketmap::Error>(())
//! ```
//!
//! A [`Canvas`] is any buffer of yours, in any [`PixelFormat`] and with any stride. A [`Loader`]
//! gives tiles with no map. A source of your own is an [`Archive`].

mod builder;
mod clock;
pub mod controls;
mod driver;
mod error;
#[cfg(all(test, feature = "server"))]
mod fault_tests;
mod flash;
pub mod geo;
#[cfg(feature = "http")]
pub mod history;
mod images;
mod legend;
mod loader;
mod map;
mod overlay;
mod palette;
mod picture;
pub mod position;
pub mod region;
pub mod replay;
pub mod ride;
pub mod search;
mod session;
mod source;
mod stack;
pub mod text;
mod units;
mod vector;
mod world;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use builder::Builder;
pub use error::Error;
pub use legend::{Caption, Corner, Legend, Look, Pen};
pub use loader::{Event, Loader, Pixels, Ticket};
pub use map::Map;
pub use overlay::{Feature, Feed, FeedStatus, Icon, Overlay, OverlayId, Overlays};
pub use palette::Palette;
pub use picture::Picture;
pub use pocketmap_cache::{Change, Evict, Limit, OnPressure, StoreError, StoreOptions, Tier};
pub use pocketmap_engine::{
    Counters, EngineError, Frame, LoadError, MAX_REQUESTS, Mode, Night, Pointer, Prefetch,
    Priority, Processor, Status, TileState, Unprocessed, View,
};
#[cfg(feature = "vector")]
pub use pocketmap_render::vector::{Style, StyleError};
#[cfg(feature = "server")]
pub use pocketmap_server::Link;
#[cfg(feature = "http")]
pub use pocketmap_source::{AddressError, Policy, RemoteSpec};
pub use pocketmap_source::{Archive, ArchiveError, ArchiveErrorKind, Format, PackLabel, Visit};
pub use pocketmap_tile::image::encode_png;
pub use pocketmap_tile::pixel::{Canvas, CanvasError, PixelFormat, Rect, Size};
pub use pocketmap_tile::{
    Bounds, Bytes, Failure, FailureKind, LatLon, Quality, Rgba, SourceInfo, TILE_AREA, TileId,
};
pub use source::Source;
#[cfg(feature = "vector")]
pub use stack::Heights;
pub use stack::{Layer, LayerState, LayerStatus, Layers};
pub use units::Units;
pub use world::World;

/// A thread that panics in a caller's processor or source must not take drawing down with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
