//! Where pocketmap's tiles come from: HTTP and archives.

mod archive;
mod text;

#[cfg(feature = "sqlite")]
pub use archive::open_mbtiles_in_memory;
pub use archive::{Archive, ArchiveError, ArchiveErrorKind, Visit, open_archive};
