//! Where pocketmap's tiles come from: HTTP and archives. Also places and routes.

mod archive;
#[cfg(feature = "http")]
mod http;
pub mod places;
mod text;
mod utf8;

#[cfg(feature = "sqlite")]
pub use archive::open_mbtiles_in_memory;
pub use archive::{
    Archive, ArchiveError, ArchiveErrorKind, ArchiveFacts, ArchiveWriter, Format, PackLabel, Visit,
    inspect_archive, open_archive,
};
#[cfg(feature = "picture")]
pub use archive::{is_picture, open_picture};
#[cfg(feature = "http")]
pub use http::{AddressError, Personal, Policy, Remote, RemoteSpec, Route, RouteStep, Service};
pub use utf8::{Utf8Reader, open_within};
