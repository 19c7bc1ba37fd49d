//! The library, through its public interface.

#[cfg(feature = "server")]
mod controls;
mod embedding;
mod feeds;
mod formats;
mod image_table;
mod keeping;
mod loader;
mod loader_tiers;
mod memory;
mod overlays;
mod own_source;
mod position;
mod ride;
mod rotation;
mod stacks;
mod support;
