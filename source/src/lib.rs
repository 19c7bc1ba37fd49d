//! Where pocketmap's bytes come from: HTTP, archives, and search and routing services.

mod archive;
#[cfg(feature = "http")]
mod http;
pub mod places;
mod text;

#[cfg(feature = "sqlite")]
pub use archive::open_mbtiles_in_memory;
pub use archive::{
    Archive, ArchiveError, ArchiveErrorKind, ArchiveFacts, ArchiveWriter, Format, PackLabel, Visit,
    inspect_archive, open_archive,
};
#[cfg(feature = "picture")]
pub use archive::{is_picture, open_picture};
#[cfg(feature = "http")]
#[doc(hidden)]
pub use http::Document;
#[cfg(feature = "http")]
pub use http::{
    AddressError, Personal, Policy, PrivateRuntime, Remote, RemoteSpec, Route, RouteStep, Service,
};
pub use pocketmap_geo::{Utf8Reader, open_within};
