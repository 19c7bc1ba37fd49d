//! The source `world`: what `get` has saved, over OpenFreeMap for everywhere else.

use anyhow::{Context, Result};
use pocketmap::{Layer, RemoteSpec, Source, World};
use pocketmap_cache::{Region, SourceKey, Store};

use crate::args::StoreArgs;
use crate::config::{self, Location};

pub(crate) const NAME: &str = "world";

/// The presets that it is made of. The configuration may change their addresses.
pub(crate) const ELSEWHERE: &str = "openfreemap";
pub(crate) const PLANET: &str = "protomaps";
pub(crate) const TERRAIN: &str = "mapterhorn";

/// Whether what is not saved may be downloaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    Saved,
    Everywhere,
}

/// The source of some name among those that have one.
pub(crate) fn preset(name: &str) -> Result<Source> {
    config::current().source(name).with_context(|| format!("no source is called {name}"))?.open()
}

/// Who is contacted for such a source. A file has no host.
pub(crate) fn host_of(name: &str) -> Option<String> {
    match config::current().source(name)?.location {
        Location::Remote(spec) => Some(RemoteSpec::host(&spec)),
        _ => None,
    }
}

/// There is none where nothing is saved and nothing may be downloaded.
pub(crate) fn open(store: &StoreArgs, reach: Reach) -> Result<Option<Source>> {
    let world = World::open(&store.dir()?)?;
    Ok(match reach {
        Reach::Saved => world.alone(ELSEWHERE),
        Reach::Everywhere => Some(world.over(preset(ELSEWHERE)?)),
    })
}

/// The complete vector regions and imports, as they are now on the disk.
pub(crate) fn areas(store: &StoreArgs) -> Option<Vec<Region>> {
    let mut areas = Store::peek_vector_regions(&store.dir().ok()?).ok()?;
    areas.retain(|area| area.complete);
    Some(areas)
}

/// Whether tiles from elsewhere may be in the store, to be drawn offline.
pub(crate) fn has_been_elsewhere(store: &StoreArgs) -> bool {
    store.open_to_read().is_ok_and(|store| store.info(SourceKey::of(ELSEWHERE)).is_some())
}

/// The hills that were saved with any area.
#[cfg_attr(not(feature = "vector"), expect(unused_variables))]
pub(crate) fn terrain(store: &StoreArgs) -> Result<Option<Layer>> {
    #[cfg(feature = "vector")]
    return Ok(World::terrain(&store.dir()?)?);
    #[cfg(not(feature = "vector"))]
    Ok(None)
}
