//! What lies on a map: tracks, areas, places, and coordinates as people write them.
//!
//! The types, [`guidance`] and [`parse_position`] need only an allocator. The feature `std` adds the file formats
//! and the place index. What tiles themselves need is in `pocketmap_tile`: [`LatLon`] with its
//! distance, the size of the Earth, and line simplification.
//!
//! ```
//! use pocketmap_geo::Features;
//!
//! let gpx = r#"<gpx><wpt lat="60.17" lon="24.94"><name>Start</name></wpt></gpx>"#;
//! let features = Features::read(gpx.as_bytes())?;
//! assert_eq!(features.points[0].name, "Start");
//! # Ok::<(), pocketmap_geo::GeoError>(())
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod coordinates;
mod features;
mod flaws;
#[cfg(feature = "std")]
mod grid;
pub mod guidance;
mod name;
#[cfg(feature = "std")]
mod notation;
#[cfg(feature = "std")]
pub mod places;
mod properties;
#[cfg(feature = "std")]
mod read;
#[cfg(feature = "std")]
mod table;
#[cfg(feature = "std")]
mod track_log;
#[cfg(feature = "std")]
mod utf8;
#[cfg(feature = "std")]
mod write;

pub use coordinates::parse_position;
pub use features::{Area, Features, Line, NamedPoint, Segment};
pub use name::{MAX_NAME_CHARS, one_line};
#[cfg(feature = "std")]
pub use notation::Notation;
pub use pocketmap_tile::{LatLon, PositionError};
pub use properties::Properties;
#[cfg(feature = "std")]
pub use read::{GeoError, MAX_FILE_BYTES, MAX_POSITIONS, max_inflated_bytes};
#[cfg(feature = "std")]
pub use track_log::{TrackLog, TrackLogError, TrackPoint};
#[cfg(feature = "std")]
pub use utf8::{Utf8Reader, open_within};
#[cfg(feature = "std")]
pub use write::{GPX_START, write_gpx};
