//! The server's cutting and joining of tiles, for programs that save the result.

use std::fmt;
use std::sync::Arc;

use pocketmap_source::Archive;
use pocketmap_tile::{Failure, FailureKind, Quality, SourceInfo, SourceTile, TILE_PX, TileId};

use crate::cut::{Cutter, Form, Want, grid};

/// Each tile is wanted once, so only the source tiles being worked on are worth keeping.
const MEMORY_BYTES: usize = 8 << 20;

const ORDINARY_PX: u32 = 256;

/// An archive's tiles in another size and encoding, byte for byte as a server of it gives them.
/// Several threads may [`read`](Self::read) at once.
pub struct Recut {
    archive: Arc<dyn Archive>,
    cutter: Cutter,
    form: Form,
    info: SourceInfo,
}

impl Recut {
    /// The 64 px tiles that batches carry.
    pub fn compact(archive: Arc<dyn Archive>, quality: Quality) -> Self {
        Self::new(archive, Form::Batch(quality), TILE_PX)
    }

    /// Exact PNG tiles of 256 px, transparent where the archive has nothing.
    pub fn ordinary(archive: Arc<dyn Archive>) -> Self {
        Self::new(archive, Form::Png { side_px: ORDINARY_PX }, ORDINARY_PX)
    }

    fn new(archive: Arc<dyn Archive>, form: Form, side_px: u32) -> Self {
        let cutter = Cutter::new(archive.info().clone(), MEMORY_BYTES);
        let mut info = cutter.grid().clone();
        info.tile_px = side_px;
        (info.min_level, info.max_level) = grid::levels(archive.info(), side_px).into_inner();
        Self { archive, cutter, form, info }
    }

    /// The metadata of the new tiles.
    pub fn info(&self) -> &SourceInfo {
        &self.info
    }

    /// The new tiles that show some of a tile of the archive.
    pub fn made_from(&self, id: TileId) -> Vec<TileId> {
        let (from, to) = (self.archive.info().cut_levels(), self.info.cut_levels());
        match from.checked_sub(to) {
            // The levels above a tile of the whole world are that tile reduced.
            Some(down) if id == TileId::WORLD => {
                (0..=down).flat_map(|down| id.descendants(down)).collect()
            }
            Some(down) => id.descendants(down).collect(),
            None => id.ancestor(to - from).into_iter().collect(),
        }
    }

    /// Makes a tile, which takes milliseconds. An image that cannot be decoded is
    /// [`Garbled`](FailureKind::Garbled), and an archive that cannot be read is
    /// [`Faulty`](FailureKind::Faulty).
    pub fn read(&self, id: TileId) -> Result<SourceTile, Failure> {
        let read = |id| {
            let image = self.archive.read(id);
            image.map_err(|error| Failure::new(FailureKind::Faulty, error.to_string()))
        };
        Ok(self.cutter.cut(Want { id, form: self.form }, 0, &read)?.tile)
    }
}

impl fmt::Debug for Recut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recut").field("form", &self.form).finish_non_exhaustive()
    }
}
