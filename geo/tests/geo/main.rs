//! Features and places, through the crate's public interface.

mod features;
mod flaws;
mod formats;
mod grids;
mod places;
mod writers;
