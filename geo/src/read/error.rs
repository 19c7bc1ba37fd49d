//! What can be wrong with a file.

use std::io;

use crate::name::one_line;

pub(super) const CUT_SHORT: &str = "the file is cut short; copy or export it again";

/// Why a file cannot be read as [`Features`](crate::Features).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GeoError {
    /// The system could not read it, or it is over [`MAX_FILE_BYTES`](crate::MAX_FILE_BYTES).
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It is of some other format.
    #[error(
        "it is neither GPX, TCX, FIT, KML, GeoJSON nor a table whose header has lat and lon; convert it with gpsbabel or ogr2ogr"
    )]
    OtherFormat,
    /// It starts well and goes wrong, or has over [`MAX_POSITIONS`](crate::MAX_POSITIONS).
    #[error("line {line}: {problem}")]
    Invalid {
        /// Where, counted from 1.
        line: usize,
        /// What is wrong.
        problem: String,
    },
    /// The same, where no one line is at fault.
    #[error("{0}")]
    Unreadable(String),
}

impl GeoError {
    /// A problem may quote the file, which must not be able to steer a terminal.
    pub(crate) fn invalid(line: usize, problem: &str) -> Self {
        Self::Invalid { line, problem: one_line(problem) }
    }
}
