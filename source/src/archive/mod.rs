//! Maps that are files: archives of several kinds, z/x/y folders, and folders of archives.

// Parts of what the formats share serve only those that need SQLite.
#![cfg_attr(not(feature = "sqlite"), allow(dead_code, unused_variables))]

mod container;
mod description;
mod error;
mod facts;
mod folder;
mod gemf;
mod joined;
mod layers;
mod overview;
#[cfg(feature = "picture")]
mod picture;
pub(crate) mod pmtiles;
mod recognise;
mod rows;
#[cfg(feature = "sqlite")]
mod sqlite;
mod write;
mod zip;

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use pocketmap_tile::{Bytes, Cover, SourceInfo, TileId};

pub use error::{ArchiveError, ArchiveErrorKind};
pub use facts::{ArchiveFacts, inspect_archive};
pub use overview::with_overview;
#[cfg(feature = "picture")]
pub use picture::{is_picture, open_picture};
pub use pmtiles::PackLabel;
pub use write::ArchiveWriter;
#[cfg(feature = "http")]
pub(crate) use {
    container::{MAX_BLANK_BYTES, content_of},
    description::Content,
};

/// The kinds of archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An SQLite file with rows counted from the south.
    Mbtiles,
    /// One file that can be read in ranges. A pack is one too.
    Pmtiles,
    /// An SQLite file of the Open Geospatial Consortium. It is read, but not written.
    GeoPackage,
    /// Files named `z/x/y.png`, or several archives.
    Folder,
    /// The `.sqlitedb` of OsmAnd, Locus, RMaps and MOBAC. This and the rest are read, but not written.
    Sqlitedb,
    /// osmdroid's SQLite file.
    Osmdroid,
    /// A GEMF file, or several parts of one.
    Gemf,
    /// A z/x/y folder in a zip file.
    Zip,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mbtiles => "MBTiles",
            Self::Pmtiles => "PMTiles",
            Self::GeoPackage => "GeoPackage",
            Self::Folder => "folder",
            Self::Sqlitedb => "sqlitedb",
            Self::Osmdroid => "osmdroid SQLite",
            Self::Gemf => "GEMF",
            Self::Zip => "zip",
        })
    }
}

/// What [`Archive::scan`] calls with each tile and its image.
pub type Visit<'a> = dyn FnMut(TileId, &[u8]) -> ControlFlow<()> + 'a;

/// Source tiles that can be read at once, with no network.
pub trait Archive: Send + Sync {
    /// What the archive says about itself.
    fn info(&self) -> &SourceInfo;

    /// The encoded image of a source tile, or `None` where the archive has no such tile.
    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError>;

    /// Visits every tile, in whichever order is fastest, until `visit` breaks off. Returns how many
    /// entries were skipped because they are off the grid, empty, too large or unreadable.
    ///
    /// `visit` must not use the archive. The default asks for each tile that
    /// [`info`](Self::info) allows.
    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let info = self.info();
        for id in Cover::of_box(info.bounds, info.min_level..=info.max_level).tiles() {
            if self.read(id)?.is_some_and(|image| visit(id, &image).is_break()) {
                break;
            }
        }
        Ok(0)
    }

    /// What the archive says about where its tiles belong, if it is a pack.
    fn label(&self) -> Option<&PackLabel> {
        None
    }

    /// For tiles that can change while they are open, a number that changes with them.
    #[doc(hidden)]
    fn revision(&self) -> Option<u64> {
        None
    }
}

/// Opens an archive of images or of vector tiles, which is known by its content and read lazily.
///
/// `FILE#TABLE` picks one of the maps of a file that has several; otherwise its first is used.
/// The [`SourceInfo::version`] follows the content, so it is the same on any machine.
pub fn open_archive(path: &Path) -> Result<Arc<dyn Archive>, ArchiveError> {
    recognise::open(path).and_then(container::into_archive).map_err(|error| error.about(path))
}

/// Opens an MBTiles file that is part of the program, without copying it.
#[cfg(feature = "sqlite")]
pub fn open_mbtiles_in_memory(file: &'static [u8]) -> Result<Arc<dyn Archive>, ArchiveError> {
    sqlite::open_in_memory(file).and_then(container::into_archive)
}
