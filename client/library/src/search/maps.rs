//! The places of vector maps, from indexes that are made once and kept in the store's directory.

use std::ops::ControlFlow;
use std::path::Path;

use pocketmap_cache::{Region, SourceKey, Store};
use pocketmap_geo::places::{MAX_INDEXED_TILES, Places, places_of_map};

use crate::region::RegionError;
use crate::world::open_to_read;
use crate::{Error, Source};

/// A larger archive is a continent, and would take hours to read.
const MAX_ARCHIVE_BYTES: u64 = 16 << 30;

/// The places of those vector regions and imports of a store that are `wanted`. One that has no
/// index yet, or has changed, is indexed now.
pub fn saved_places(dir: &Path, wanted: impl Fn(&Region) -> bool) -> Result<Places, RegionError> {
    let mut places = Places::default();
    for region in Store::peek_vector_regions(dir)?.iter().filter(|region| wanted(region)) {
        let (index, stamp) = Store::region_index(dir, region);
        places.append(Places::indexed(&index, stamp, |sink| {
            let (store, source) = (open_to_read(dir)?, SourceKey::of(&region.source));
            let mut ids = Vec::new();
            for tile in store.list_cover(source, &region.cover).take(2 * MAX_INDEXED_TILES) {
                let (id, image_bytes) = tile?;
                ids.extend(image_bytes.map(|_| id));
            }
            let reader = store.reader();
            places_of_map(
                ids,
                |id| Ok::<_, RegionError>(reader.read(source, id).and_then(|it| it.image)),
                sink,
            )
        })?);
    }
    Ok(places)
}

/// The places of an archive that is read in place. Any other source, and one of images, has none.
/// The first call reads every tile, so make it on a thread of its own.
pub fn archive_places(dir: &Path, source: &Source) -> Result<Places, RegionError> {
    let Some(archive) = source.in_place().filter(|archive| archive.info().vector) else {
        return Ok(Places::default());
    };
    let too_large = || {
        let why = "the map is too large to index for search; save a part of it as a region";
        RegionError::from(Error::Unsupported(why.into()))
    };
    let file = Path::new(source.identity());
    let index = Store::file_index_path(dir, file);
    Places::indexed(&index, archive.info().version.into(), |sink| {
        if file.metadata().is_ok_and(|facts| facts.len() > MAX_ARCHIVE_BYTES) {
            return Err(too_large());
        }
        let mut ids = Vec::new();
        archive.scan(&mut |id, _| {
            ids.push(id);
            if ids.len() > MAX_INDEXED_TILES {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        if ids.len() > MAX_INDEXED_TILES {
            return Err(too_large());
        }
        // A tile that cannot be read is reported where it is drawn.
        places_of_map(ids, |id| Ok(archive.read(id).unwrap_or_default()), sink)
    })
}
