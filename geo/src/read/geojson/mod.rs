//! GeoJSON: one parser, and what it is read into.

mod features;
mod not_numbers;
mod parser;

pub(super) use self::features::read_features;
pub(crate) use self::parser::{Sink, from_mercator, is_mercator, parse, position_in_degrees};
