//! A whole map in another tile size and encoding, for programs that save the result.

use alloc::boxed::Box;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::{self, Display};

use pocketmap_tile::{Bytes, Failure, FailureKind, SourceInfo, SourceTile, TileId};

use crate::{Cartography, Form, Renderer, Revision, TileRequest, grid};

/// Each tile is wanted once, so only the source tiles being worked on are worth keeping.
const MEMORY_BYTES: usize = 8 << 20;

type Read = dyn Fn(TileId) -> Result<Option<Bytes>, Failure> + Send + Sync;

/// A map's tiles in another [`Form`], byte for byte as a server of it gives them. Several threads
/// may [`read`](Self::read) at once.
pub struct Recut {
    read_source: Box<Read>,
    renderer: Renderer,
    form: Form,
    info: SourceInfo,
}

impl Recut {
    /// `read` gives a source tile's image, or `None` where the map has none, and the same each time.
    pub fn new<E: Display>(
        source: SourceInfo,
        form: Form,
        cartography: &Cartography,
        read: impl Fn(TileId) -> Result<Option<Bytes>, E> + Send + Sync + 'static,
    ) -> Self {
        let renderer = Renderer::new(source, cartography, MEMORY_BYTES);
        let mut info = SourceInfo::clone(renderer.grid());
        info.tile_px = form.side_px();
        (info.min_level, info.max_level) =
            grid::levels(renderer.source(), info.tile_px).into_inner();
        let read_source = Box::new(move |id| {
            read(id).map_err(|error| Failure::new(FailureKind::Faulty, error.to_string()))
        });
        Self { read_source, renderer, form, info }
    }

    /// The metadata of the new tiles.
    pub fn info(&self) -> &SourceInfo {
        &self.info
    }

    /// The new tiles that show some of a source tile, the coarsest first.
    pub fn made_from(&self, id: TileId) -> Vec<TileId> {
        grid::made_from(self.renderer.source(), id, self.info.tile_px)
    }

    /// Makes a tile, which takes milliseconds. An image that cannot be decoded is
    /// [`Garbled`](FailureKind::Garbled), and one that cannot be read is
    /// [`Faulty`](FailureKind::Faulty).
    pub fn read(&self, id: TileId) -> Result<SourceTile, Failure> {
        let request = TileRequest { id, form: self.form };
        Ok(self.renderer.render(request, Revision::UNCHANGING, &self.read_source)?.tile)
    }
}

impl fmt::Debug for Recut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recut").field("form", &self.form).finish_non_exhaustive()
    }
}
