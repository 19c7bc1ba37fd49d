//! What can go wrong in the library.

use std::io;
use std::path::PathBuf;

/// Why something could not be done. Each message names the cause and what to do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The screen or the heap is not usable.
    #[error(transparent)]
    Engine(#[from] pocketmap_engine::EngineError),
    /// A pixel buffer is not usable.
    #[error(transparent)]
    Canvas(#[from] crate::CanvasError),
    /// An archive cannot be read.
    #[error(transparent)]
    Archive(#[from] crate::ArchiveError),
    /// A source's address is not usable.
    #[cfg(feature = "http")]
    #[error(transparent)]
    Address(#[from] pocketmap_source::AddressError),
    /// The flash store cannot be used.
    #[error(transparent)]
    Store(#[from] pocketmap_cache::StoreError),
    /// A tile cannot be had.
    #[error(transparent)]
    Load(#[from] crate::LoadError),
    /// A file cannot be written.
    #[error("cannot write {}: {cause}", .path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A ride cannot be recorded.
    #[error("cannot record into {}: {cause}", .path.display())]
    #[non_exhaustive]
    Recording {
        /// The file or the folder.
        path: PathBuf,
        /// Why not.
        cause: pocketmap_geo::TrackLogError,
    },
    /// The system refused a thread.
    #[error("cannot start the map's threads: {0}")]
    Threads(io::Error),
    /// Some text names no file, no address and no preset.
    #[error("no source or file is called {0}; check its spelling")]
    UnknownSource(String),
    /// The source is not a pocketmap server.
    #[error("only a pocketmap-server makes recommendations")]
    NoRecommendations,
    /// The system gave no random bytes.
    #[error("cannot make a random id: {0}")]
    Random(String),
    /// A picture of no pixels was to be saved.
    #[error("a picture of no pixels cannot be saved")]
    EmptyPicture,
    /// The source cannot do what was asked of it.
    #[error("{0}")]
    Unsupported(String),
}
