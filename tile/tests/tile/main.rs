//! The image formats and the compact codec, through the crate's public interface.

mod compact;
mod figures;
mod golden;
mod image;
mod public;
mod samples;
