//! Why an archive cannot be read or written.

use std::fmt::Display;
use std::io;
use std::path::Path;

/// Why an archive cannot be read or written. Its text gives the cause and a hint.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ArchiveError {
    kind: ArchiveErrorKind,
    message: String,
    already_exists: bool,
}

/// The sorts of [`ArchiveError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArchiveErrorKind {
    /// The system could not read or write the file.
    Io,
    /// The file is whole, but of a kind that cannot be drawn.
    Unsupported,
    /// The file is cut short or corrupt.
    Damaged,
    /// An error of someone else's [`Archive`](crate::Archive).
    Other,
}

impl ArchiveError {
    /// An error for your own [`Archive`](crate::Archive) to return.
    pub fn other(message: impl Display) -> Self {
        Self::new(ArchiveErrorKind::Other, message)
    }

    /// What sort of error it is.
    pub fn kind(&self) -> ArchiveErrorKind {
        self.kind
    }

    /// Whether a destination was refused only because something is there.
    #[doc(hidden)]
    pub fn already_exists(&self) -> bool {
        self.already_exists
    }

    /// Messages quote files, which must not be able to steer a terminal.
    fn new(kind: ArchiveErrorKind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string().replace(pocketmap_tile::is_unprintable, " "),
            already_exists: false,
        }
    }

    pub(crate) fn unsupported(message: impl Display) -> Self {
        Self::new(ArchiveErrorKind::Unsupported, message)
    }

    pub(crate) fn damaged(how: impl Display) -> Self {
        let message = format_args!("the file is damaged ({how}); copy or download it again");
        Self::new(ArchiveErrorKind::Damaged, message)
    }

    pub(crate) fn cut(has_bytes: u64, needs_bytes: u64) -> Self {
        let message = format_args!(
            "the file is cut short, at {has_bytes} of {needs_bytes} bytes; copy or download it again"
        );
        Self::new(ArchiveErrorKind::Damaged, message)
    }

    pub(crate) fn other_projection(name: &str) -> Self {
        Self::unsupported(format_args!(
            "its projection is {name:.60}, and only Web Mercator (EPSG:3857) is supported; \
             convert its source with `gdal_translate -of MBTiles`, and add coarser zooms with `gdaladdo`"
        ))
    }

    pub(crate) fn mlt() -> Self {
        Self::unsupported(
            "it holds MapLibre tiles (MLT), and of vector tiles only MVT is supported; \
             get the MVT edition of the map",
        )
    }

    pub(crate) fn empty() -> Self {
        Self::unsupported("it holds no tiles; check the program that made it")
    }

    /// The same error, naming its file.
    pub(crate) fn about(self, path: &Path) -> Self {
        let named = Self::new(self.kind, format_args!("{}: {}", path.display(), self.message));
        Self { message: named.message, ..self }
    }
}

impl From<io::Error> for ArchiveError {
    fn from(error: io::Error) -> Self {
        let already_exists = error.kind() == io::ErrorKind::AlreadyExists;
        Self { already_exists, ..Self::new(ArchiveErrorKind::Io, error) }
    }
}
