//! An offline-first raster map for small devices and bad links.

pub mod geo;
pub mod region;
