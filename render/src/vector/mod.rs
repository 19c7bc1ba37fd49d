//! Paints tiles from vector tiles, in four steps:
//!
//! 1. A source tile becomes a [`TileIndex`], once for all zooms.
//! 2. A sheet of it gets a [`Layout`] of labels, once for each zoom.
//! 3. A [`Painter`] draws the shapes of a block of up to 256 px, as a [`Style`] says, and any
//!    [`Relief`] on the ground between them.
//! 4. It draws the labels over them or, in a turned view, over each frame.
//!
//! A block's pixels depend on its source tiles and the style alone.

mod blocks;
mod class;
mod icons;
mod index;
mod label;
mod painter;
mod pens;
mod projection;
mod shapes;
mod stroke;
mod style;
mod surface;
mod terrain;

pub(crate) use self::blocks::{Blocks, Hills};
pub use self::index::TileIndex;
pub use self::label::{Layout, Placement};
pub use self::painter::{Painter, Subject};
pub use self::style::{Style, StyleError};
pub use self::terrain::{Elevation, ElevationError, Relief};
