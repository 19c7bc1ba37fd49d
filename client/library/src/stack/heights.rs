//! Heights with no map.

use std::sync::Arc;
use std::time::Duration;

use pocketmap_tile::MAX_ZOOM;

use crate::{
    Archive, ArchiveError, Builder, Bytes, Error, LatLon, Layer, LayerState, LoadError, Map, Mode,
    Picture, Prefetch, Size, Source, SourceInfo, TileId,
};

/// The height of any place, from a source of elevation tiles. It reads, downloads and stores them as a
/// map does. Set it up with [`Builder::open_heights`].
pub struct Heights {
    /// One pixel of terrain, on a vector map with no tiles so that nothing is painted.
    map: Map,
    picture: Picture,
}

struct Blank(SourceInfo);

impl Archive for Blank {
    fn info(&self) -> &SourceInfo {
        &self.0
    }

    fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
        Ok(None)
    }
}

impl Heights {
    /// Starts setting up the heights of a source. End with [`Builder::open_heights`].
    pub fn builder(source: Source) -> Builder {
        Builder::new(source)
    }

    pub(crate) fn open(mut builder: Builder) -> Result<Self, Error> {
        let mut info = SourceInfo::default();
        (info.vector, info.tile_px, info.max_level) = (true, pocketmap_tile::mvt::SIDE_PX, 0);
        let blank = Source::archive("", Arc::new(Blank(info)));
        builder.layers = vec![Layer::terrain(std::mem::replace(&mut builder.source, blank))];
        let size = Size::new(1, 1);
        let map = builder.size(size).resume(false).margin(false).prefetch(Prefetch::Off).open()?;
        Ok(Self { map, picture: Picture::new(size)? })
    }

    /// Waits for the metres above the sea at a place, by the finest tile that can be had of it.
    pub fn at(&mut self, place: LatLon, timeout: Duration) -> Result<f64, Error> {
        self.at_zoom(place, MAX_ZOOM, timeout)
    }

    /// The same, by the tile that a view at some zoom has.
    pub(crate) fn at_zoom(
        &mut self,
        place: LatLon,
        zoom: u8,
        timeout: Duration,
    ) -> Result<f64, Error> {
        self.map.go_to(place, zoom.into());
        let is_final = self.map.settle(&mut self.picture.canvas(), timeout)?.complete;
        let layers = self.map.layers();
        let height_m = layers.height_m(place);
        let error = match layers.list().pop().map(|terrain| terrain.state) {
            _ if is_final || self.map.status().mode == Mode::Offline && height_m.is_some() => {
                return Ok(height_m.ok_or(LoadError::Absent)?);
            }
            Some(LayerState::Failing(failure)) => LoadError::Source(failure),
            Some(LayerState::NotStored) => LoadError::Offline,
            _ => LoadError::TimedOut,
        };
        Err(error.into())
    }

    /// Saves what was downloaded, and stops the threads.
    pub fn close(self) -> Result<(), Error> {
        self.map.close()
    }
}
