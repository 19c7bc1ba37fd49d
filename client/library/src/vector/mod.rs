//! What a map does for vector tiles and terrain: indexing and painting them, and labelling a turned view.
//!
//! A build without the feature `vector` has the same types, and they refuse such tiles.

#[cfg(not(feature = "vector"))]
mod left_out;
#[cfg(feature = "vector")]
mod painting;
#[cfg(feature = "vector")]
mod turned;

#[cfg(not(feature = "vector"))]
pub(crate) use self::left_out::{BlockPainter, TurnedLabels, apply_style};
#[cfg(feature = "vector")]
pub(crate) use self::{
    painting::{BlockPainter, apply_style},
    turned::TurnedLabels,
};
