//! The server's cutting and joining of tiles, for programs that save the result.

use std::fmt;
use std::sync::Arc;

use pocketmap_render::{Cartography, Form};
use pocketmap_source::Archive;
use pocketmap_tile::{Failure, Quality, SourceInfo, SourceTile, TileId};

/// An archive's tiles in another size and encoding, byte for byte as a server of it gives them.
/// Several threads may [`read`](Self::read) at once.
pub struct Recut(pocketmap_render::Recut);

impl Recut {
    /// The 64 px tiles that batches carry.
    pub fn compact(archive: Arc<dyn Archive>, quality: Quality) -> Self {
        Self::new(archive, Form::Compact(quality))
    }

    /// Exact PNG tiles of 256 px, transparent where the archive has nothing.
    pub fn ordinary(archive: Arc<dyn Archive>) -> Self {
        Self::new(archive, Form::ORDINARY)
    }

    fn new(archive: Arc<dyn Archive>, form: Form) -> Self {
        let info = archive.info().clone();
        Self(pocketmap_render::Recut::new(info, form, &Cartography::default(), move |id| {
            archive.read(id)
        }))
    }

    /// The metadata of the new tiles.
    pub fn info(&self) -> &SourceInfo {
        self.0.info()
    }

    /// The new tiles that show some of a tile of the archive.
    pub fn made_from(&self, id: TileId) -> Vec<TileId> {
        self.0.made_from(id)
    }

    /// Makes a tile, which takes milliseconds. An image that cannot be decoded is
    /// [`Garbled`](pocketmap_tile::FailureKind::Garbled), and an archive that cannot be read is
    /// [`Faulty`](pocketmap_tile::FailureKind::Faulty).
    pub fn read(&self, id: TileId) -> Result<SourceTile, Failure> {
        self.0.read(id)
    }
}

impl fmt::Debug for Recut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
