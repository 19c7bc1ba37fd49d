//! The source `world`: the areas that `pocketmap get` has saved, over an upstream for everywhere else.

use std::error::Error;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;
use pocketmap_cache::{SavedAreas, Store, StoreOptions};
use pocketmap_server::Options;
use pocketmap_source::places::Places;

pub(super) const USUAL_UPSTREAM: &str = "openfreemap";

/// A file or a folder of that name keeps it.
pub(super) fn is_meant(source: &str) -> bool {
    source == "world" && !Path::new(source).exists()
}

/// Where the `pocketmap` command saves, unless it is told otherwise.
pub(super) fn usual_store() -> Result<PathBuf, &'static str> {
    let platform = etcetera::base_strategy::choose_native_strategy();
    Ok(platform.map_err(|_| "name the store with --cache")?.data_dir().join("pocketmap"))
}

/// Has a server give the areas that are saved in a store, and search their places.
pub(super) fn add_saved(options: &mut Options, dir: &Path) -> Result<(), Box<dyn Error>> {
    let mut read_only = StoreOptions::default();
    read_only.read_only = true;
    let saved = SavedAreas::of_maps(Store::open_now(dir, &read_only)?);
    let mut places = options.places.as_deref().cloned().unwrap_or_default();
    for region in saved.regions() {
        let (index, stamp) = Store::region_index(dir, &region);
        places.append(Places::of_index(&index, stamp)?.unwrap_or_default());
    }
    (options.saved, options.places) = (Some(saved.into()), Some(places.into()));
    Ok(())
}
