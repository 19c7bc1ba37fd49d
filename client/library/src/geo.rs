//! Tracks, areas and named points, read from the usual formats and written as GPX.
//!
//! ```
//! use pocketmap::geo::Features;
//!
//! let gpx = r#"<gpx><wpt lat="60.17" lon="24.94"><name>Start</name></wpt></gpx>"#;
//! let features = Features::read(gpx.as_bytes())?;
//! assert_eq!(features.points[0].name, "Start");
//! # Ok::<(), pocketmap::geo::GeoError>(())
//! ```

pub use pocketmap_geo::{
    Area, Features, GeoError, Line, MAX_FILE_BYTES, MAX_NAME_CHARS, MAX_POSITIONS, NamedPoint,
    Notation, Properties, Segment, guidance, write_gpx,
};
