//! All that is saved, as one map of the Earth.

use std::path::Path;
use std::sync::Arc;

use pocketmap_cache::{Region, SavedAreas, Store, StoreOptions};

use crate::{Archive, ArchiveError, Bytes, Error, Source, SourceInfo, TileId};

/// The vector street maps that are saved in a store, whichever sources they came from.
///
/// ```
/// use pocketmap::{Map, Source, World};
///
/// # let dir = tempfile::tempdir()?;
/// # let dir = dir.path();
/// let world = World::open(dir)?;
/// let builder = Map::builder(world.over(Source::open("openfreemap")?)).cache(dir);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct World {
    maps: Arc<SavedAreas>,
}

impl World {
    /// Reads the store in a directory, if there is one. It changes nothing.
    pub fn open(dir: &Path) -> Result<Self, Error> {
        Ok(Self { maps: SavedAreas::of_maps(open_to_read(dir)?).into() })
    }

    /// The regions and imports that it is made of, the newest first.
    pub fn regions(&self) -> Vec<Region> {
        self.maps.regions()
    }

    /// What is saved, and for everywhere else a vector source on the network. That is asked for no
    /// tile that is saved.
    pub fn over(&self, mut elsewhere: Source) -> Source {
        elsewhere.saved = Some(Arc::clone(&self.maps));
        elsewhere
    }

    /// What is saved and no more, if anything is. Around it, its coarser tiles are drawn.
    pub fn alone(&self, name: &str) -> Option<Source> {
        in_place(name, Arc::clone(&self.maps))
    }

    /// The terrain that has been saved in a store with any map, if some has.
    #[cfg(feature = "vector")]
    pub fn terrain(dir: &Path) -> Result<Option<crate::Layer>, Error> {
        let saved = SavedAreas::of_terrain(open_to_read(dir)?);
        Ok(in_place("terrain", saved.into()).map(crate::Layer::terrain))
    }
}

pub(crate) fn open_to_read(dir: &Path) -> Result<Store, pocketmap_cache::StoreError> {
    let mut options = StoreOptions::default();
    options.read_only = true;
    Store::open_now(dir, &options)
}

fn in_place(name: &str, areas: Arc<SavedAreas>) -> Option<Source> {
    Some(Source::archive(name, Arc::new(Saved { info: areas.info()?, areas })))
}

struct Saved {
    areas: Arc<SavedAreas>,
    info: SourceInfo,
}

impl Archive for Saved {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        Ok(self.areas.read(id).and_then(|tile| tile.image))
    }

    fn revision(&self) -> Option<u64> {
        Some(self.areas.revision())
    }
}
