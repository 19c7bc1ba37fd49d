//! Where pocketmap's bytes come from: HTTP, archives, and search and routing services.

mod archive;
mod budget;
#[cfg(feature = "http")]
mod http;
pub mod places;
mod scratch;
mod text;

#[cfg(feature = "sqlite")]
pub use archive::open_mbtiles_in_memory;
pub use archive::{
    Archive, ArchiveError, ArchiveErrorKind, ArchiveFacts, ArchiveWriter, Format, PackLabel, Visit,
    inspect_archive, open_archive, with_overview,
};
#[cfg(feature = "picture")]
pub use archive::{is_picture, open_picture};
pub use budget::parse_budget;
#[cfg(feature = "http")]
pub use http::{
    AddressError, Personal, Policy, PrivateRuntime, Remote, RemoteSpec, Route, RouteStep, Service,
};
#[cfg(feature = "http")]
#[doc(hidden)]
pub use http::{Document, Download};
pub use pocketmap_geo::{Utf8Reader, open_within};
