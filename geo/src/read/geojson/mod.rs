//! GeoJSON: one parser, and what it is read into.

mod features;
mod parser;
mod strict;

pub(super) use self::features::read_features;
pub(crate) use self::parser::{Sink, from_mercator, is_mercator, parse, position_in_degrees};
pub(crate) use self::strict::RECORD_SEPARATOR;
