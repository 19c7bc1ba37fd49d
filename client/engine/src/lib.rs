//! The view, planner and compositor of pocketmap. It does no I/O and reads no clock: time and
//! results go in, and jobs and pixels come out, so the same engine runs behind threads and on a
//! virtual clock. Where RAM is smaller than a screen, a [`sweep`] takes its place.
//!
//! ```
//! use pocketmap_engine::{Engine, Settings, Supply};
//! use pocketmap_tile::pixel::{Canvas, PixelFormat, Size};
//! use pocketmap_tile::{Freshness, SourceInfo};
//!
//! let size = Size::new(64, 64);
//! let mut engine = Engine::new(Settings::default(), Supply::InPlace, size)?;
//! engine.set_info(SourceInfo::default(), Freshness::default());
//! let mut pixels = vec![0; 64 * 64 * 4];
//! let mut canvas = Canvas::new(&mut pixels, PixelFormat::Xrgb8888, size)?;
//! assert!(!engine.draw(&mut canvas, 0)?.complete);
//!
//! // This source turns out to have no tiles at all, so the background is the whole picture.
//! while let Some(tiles) = engine.next_read(0) {
//!     let absent = pocketmap_tile::SourceTile::absent(Freshness::default());
//!     engine.read_done(tiles.into_iter().map(|id| (id, Ok(Some(absent.clone())))), 0);
//! }
//! assert!(engine.draw(&mut canvas, 0)?.complete);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]

extern crate alloc;
#[cfg(test)]
extern crate std;

mod camera;
mod compositor;
mod context;
mod cutter;
mod deprecated;
mod engine;
mod error;
mod family;
mod flight;
mod frame;
mod grid;
mod heap_layout;
mod layer;
mod layer_jobs;
mod loan;
mod plan;
mod pointer;
mod prefetch;
mod processor;
mod regions;
mod requests;
mod scene;
mod screen;
mod settings;
mod stack;
mod strips;
pub mod sweep;
mod tiers;
mod time;
mod vectors;
mod view;
mod view_bounds;
mod viewport;

pub use camera::{Camera, FRAME_MS};
pub use cutter::{Cutter, DecodeJob};
pub use engine::Engine;
pub use error::{EngineError, MAX_SIDE_PX};
pub use frame::{Counters, Frame, Jobs, Status, TileState};
#[doc(hidden)]
pub use layer::Presence;
pub use layer::{Download, Supply, WriteJob};
#[doc(hidden)]
pub use layer_jobs::{LayerJobs, LayerLook};
#[doc(hidden)]
pub use loan::Loan;
pub use pocketmap_fetch::{Backoff, Budget, Mode};
pub use pointer::Pointer;
pub use prefetch::Model;
pub use processor::{Night, Processor, Unprocessed};
#[doc(hidden)]
pub use regions::Regions;
pub use requests::{LoadError, MAX_REQUESTS, News, Priority, Request};
pub use settings::{Prefetch, Settings};
#[doc(hidden)]
pub use stack::BlendJob;
#[doc(hidden)]
pub use vectors::{Opaque, PaintJob, Vectors};
pub use view::View;
