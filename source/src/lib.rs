//! Where pocketmap's tiles come from: HTTP and archives.

mod archive;
#[cfg(feature = "http")]
mod http;
mod text;

#[cfg(feature = "sqlite")]
pub use archive::open_mbtiles_in_memory;
pub use archive::{
    Archive, ArchiveError, ArchiveErrorKind, ArchiveFacts, ArchiveWriter, Format, PackLabel, Visit,
    inspect_archive, open_archive,
};
#[cfg(feature = "http")]
pub use http::{AddressError, Policy, Remote, RemoteSpec};
