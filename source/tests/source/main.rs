//! The sources, through the crate's public interface.

#[cfg(feature = "sqlite")]
mod archive;
#[cfg(feature = "http")]
mod http;
mod places;
