//! The files that routes are read from.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use pocketmap::LatLon;
use pocketmap::geo::guidance::{Guide, Route};
use pocketmap::geo::{Features, NamedPoint};
use pocketmap::ride::Ride;

use crate::tracks;

/// The most files of a folder that are looked at.
const MAX_FILES: usize = 10_000;

pub(crate) struct RouteFile {
    guide: Guide,
    waypoints: Vec<NamedPoint>,
    /// What was left out of it.
    pub warning: Option<String>,
}

impl RouteFile {
    pub(crate) fn open(path: &Path, is_reversed: bool, done_m: f64) -> Result<Self> {
        Self::new(path, tracks::read(path)?, is_reversed, done_m)
    }

    pub(super) fn new(
        path: &Path,
        features: Features,
        is_reversed: bool,
        done_m: f64,
    ) -> Result<Self> {
        let route = Route::of_features(&features).with_context(|| {
            format!(
                "{} has no track or route to follow; to see what it has, use --overlay",
                path.display()
            )
        })?;
        let left_out = Some(route.lines_left_out()).filter(|&lines| lines > 0).map(|lines| {
            format!("the route leaves out {lines} of the file's lines, as they do not join it")
        });
        let guide = Guide::resume(if is_reversed { route.reversed() } else { route }, done_m);
        Ok(Self { guide, warning: features.warning().or(left_out), waypoints: features.points })
    }

    /// From where the ride starts to the end.
    pub(crate) fn places_left(&self) -> impl Iterator<Item = LatLon> {
        let (route, start_m) = (self.guide.route(), self.guide.progress().done_m);
        let later = route.points().filter(move |&(_, done_m)| done_m > start_m);
        [route.place_at(start_m)].into_iter().chain(later.map(|(at, _)| at))
    }

    pub(crate) fn follow_on(self, ride: &Ride) {
        ride.set_guide(Some(self.guide), &self.waypoints);
    }
}

/// Those of a folder that may be routes, by name. A Mac leaves a hidden file beside each on a card.
pub(crate) fn files_in(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(dir).with_context(|| format!("cannot read {}", dir.display()))?;
    let name =
        |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_route = |path: &PathBuf| {
        tracks::has_extension(path) && !name(path).starts_with('.') && path.is_file()
    };
    let mut files: Vec<_> =
        entries.take(MAX_FILES).flatten().map(|it| it.path()).filter(is_route).collect();
    files.sort_by_cached_key(name);
    Ok(files)
}
