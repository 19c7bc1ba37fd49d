//! The tile server that feeds pocketmap: batches of compact 64 px tiles for our client, and
//! ordinary XYZ PNG for everyone else.
//!
//! A [`Server`] listens on a socket. A [`Simulation`] exchanges the same bytes over a [`Link`] on a
//! virtual clock. Either serves any [`Archive`](pocketmap_source::Archive):
//!
//! ```
//! use std::sync::Arc;
//!
//! use pocketmap_server::{Link, Server, Simulation};
//! use pocketmap_source::{Archive, ArchiveError};
//! use pocketmap_tile::{Bytes, Order, SourceInfo, TileId, image};
//!
//! struct Sea(SourceInfo);
//!
//! impl Archive for Sea {
//!     fn info(&self) -> &SourceInfo {
//!         &self.0
//!     }
//!
//!     fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
//!         Ok(Some(image::encode_png(&vec![[170, 211, 223, 255]; 256 * 256], 256).into()))
//!     }
//! }
//!
//! let sea = Arc::new(Sea(SourceInfo::default()));
//! let server = Server::start(sea.clone(), None)?;
//! println!("see http://{}/", server.address());
//!
//! let mut simulation = Simulation::new(sea, Link::TWO_G);
//! simulation.send(0, 1, &Order::default());
//! let mut now_us = 0;
//! while let Some(next_us) = simulation.next_event_us() {
//!     now_us = next_us;
//!     simulation.poll(now_us);
//! }
//! assert_eq!(now_us / 100_000, 15, "a cold start is two round trips and a few bytes");
//! # Ok::<(), std::io::Error>(())
//! ```

mod answer;
mod history;
mod http;
mod link;
mod monitor;
mod options;
mod origin;
mod recut;
mod server;
mod simulation;
mod workers;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use history::Histories;
pub use link::{Link, LinkError};
pub use options::{Options, Token, TokenError};
#[cfg(all(feature = "upstream", feature = "vector"))]
#[doc(hidden)]
pub use origin::stack::LayerSource;
#[cfg(feature = "vector")]
pub use pocketmap_render::vector::{Style, StyleError};
pub use recut::Recut;
pub use server::Server;
pub use simulation::Simulation;

/// No lock here guards anything that a panic could leave half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
