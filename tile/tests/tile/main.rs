//! The image formats, vector tiles and the compact codec, through the crate's public interface.

mod compact;
mod figures;
mod golden;
mod image;
mod mvt;
mod mvt_writer;
mod public;
mod samples;
