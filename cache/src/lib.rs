//! The heap cache and the flash store of pocketmap.
//!
//! ```
//! use pocketmap_cache::{Store, StoreOptions};
//! use pocketmap_tile::{Freshness, SourceTile, TileId};
//!
//! let dir = tempfile::tempdir()?;
//! let mut store = Store::open(dir.path(), &StoreOptions::default(), 0)?;
//! let source = store.source("my map")?;
//! let tile = SourceTile { image: Some([1, 2, 3].into()), ..SourceTile::absent(Freshness::default()) };
//! store.write(source, &[(TileId::WORLD, tile.clone())], store.clock_s())?;
//!
//! // What was written is durable, whether or not the store is closed.
//! drop(store);
//! let store = Store::open(dir.path(), &StoreOptions::default(), 0)?;
//! assert_eq!(store.reader().read(source, TileId::WORLD), Some(tile));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod checksum;
#[cfg(feature = "std")]
pub mod disk;
mod encoding;
pub mod flash;
mod heap;
mod images;
mod journal;
mod score;
mod spending;
#[cfg(feature = "std")]
mod store;

pub use flash::SourceKey;
pub use heap::{Buffer, Decoded, EncodedTiles, OnPressure, Pool, Stamp, Tier};
pub use images::ImageKey;
#[cfg(feature = "std")]
pub use images::{ImageLayout, ImageTable};
pub use journal::{Change, Journal};
pub use score::{Evict, Score, Scorer};
pub use spending::Spending;
#[cfg(feature = "std")]
pub use store::{
    Findings, History, LastView, Limit, Reader, Region, SavedAreas, Selection, Stats, Store,
    StoreError, StoreOptions, StoredTile, Waypoint,
};
