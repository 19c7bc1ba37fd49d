//! Files of tracks, areas and points.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use pocketmap::geo::{Features, GeoError};

/// A file is recognised by its content. These are for where there is only its name to go by.
const EXTENSIONS: [&str; 11] =
    ["gpx", "fit", "tcx", "kml", "kmz", "geojson", "json", "csv", "tsv", "gz", "zip"];

pub(crate) fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|own| EXTENSIONS.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

pub(crate) fn read(path: &Path) -> Result<Features> {
    read_with(path, Features::open)
}

fn read_with<T>(path: &Path, open: fn(&Path) -> Result<T, GeoError>) -> Result<T> {
    open(path).with_context(|| format!("cannot read {}", path.display()))
}

/// A file that has been read already. Clones share it, so its memory is freed once it is taken.
#[derive(Clone, Debug)]
pub(crate) struct ReadAhead<T>(Arc<Mutex<Option<(PathBuf, T)>>>);

impl<T> Default for ReadAhead<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> ReadAhead<T> {
    pub(crate) fn new(path: &Path, content: T) -> Self {
        Self(Arc::new(Mutex::new(Some((path.into(), content)))))
    }

    pub(crate) fn take_or(&self, path: &Path, open: fn(&Path) -> Result<T, GeoError>) -> Result<T> {
        let held = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        match held.filter(|(own, _)| own == path) {
            Some((_, content)) => Ok(content),
            None => read_with(path, open),
        }
    }
}
