//! Traces: scripts of pans, zooms and waits, and the report of playing one.
//!
//! ```
//! use pocketmap::replay::{Player, Trace};
//! use pocketmap::{Map, Size, Source};
//!
//! # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
//! let mut player = Player::new(Map::builder(Source::open(address)?).open()?, Size::new(64, 64))?;
//! for step in Trace::new("goto 60.17,24.94 14\npan 100 0\nsettle".as_bytes()) {
//!     player.play(&step?)?;
//! }
//! assert!(player.report().complete);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod player;
mod recorder;
mod report;
mod trace;

pub use player::{Player, Stopper};
pub use recorder::Recorder;
pub use report::{Report, RideReport};
pub use trace::{Step, Trace, TraceError, parse_size};
