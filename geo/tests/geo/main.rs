//! Features and places, through the crate's public interface.

mod features;
mod flaws;
mod formats;
mod grids;
mod guidance;
mod places;
mod track_log;
mod turns;
mod writers;
