//! Painting for many threads that want a tile at a time, as a server's and an export's do.

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::sync::{Mutex, OnceLock, PoisonError};

use pocketmap_tile::pixel::Size;
use pocketmap_tile::{Failure, FailureKind, Rgba, TILE_PX, TileId};

use super::{Elevation, Layout, Painter, Relief, Style, Subject, TileIndex};
use crate::{BLOCK_PX, Memo, Pyramid, Revision, Square, Supplied, Task};

/// About what the labels of a city's sheet take.
const LAYOUT_BYTES: usize = 128 << 10;
const BLOCK_BYTES: usize = (BLOCK_PX * BLOCK_PX) as usize * size_of::<Rgba>();

type Once<T> = Arc<OnceLock<T>>;

/// The elevation tiles that a block is painted with, the one that holds it first. There may be none.
#[derive(Default)]
pub(crate) struct Hills {
    pub tiles: Vec<(TileId, Arc<Elevation>)>,
    /// Tells them from any others that the block has been painted with.
    pub revision: Option<Revision>,
}

/// Remembers the indexes, the layouts and the blocks that neighbouring tiles share.
pub(crate) struct Blocks {
    style: Style,
    pyramid: Pyramid,
    idle_painters: Mutex<Vec<Painter>>,
    indexes: Memo<(TileId, Revision), Arc<TileIndex>>,
    layouts: Memo<(Square, Revision), Once<Layout>>,
    blocks: Memo<(Square, Revision, Option<Revision>), Once<Vec<Rgba>>>,
}

impl Blocks {
    pub(crate) fn new(style: Style, pyramid: Pyramid, memory_bytes: usize) -> Self {
        Self {
            style,
            pyramid,
            idle_painters: Mutex::default(),
            indexes: Memo::new(memory_bytes / 2),
            layouts: Memo::new(memory_bytes / 8),
            blocks: Memo::new(memory_bytes / 8 * 3),
        }
    }

    /// The pixels of a square, which lies within a block, from the first of `sources` that is not absent.
    pub(crate) fn paint(
        &self,
        square: Square,
        sources: &[TileId],
        supplied: Supplied<'_>,
        hills: &Hills,
    ) -> Result<Option<Vec<Rgba>>, Failure> {
        let indexed = |&id| self.index(id, supplied).map(|it| Some(id).zip(it));
        let found = sources.iter().map(indexed).find_map(Result::transpose).transpose()?;
        Ok(found.map(|(source, index)| {
            self.cut(square, source, Some((&index, supplied.revision)), hills)
        }))
    }

    /// The same of terrain alone.
    pub(crate) fn paint_terrain(&self, square: Square, hills: &Hills) -> Option<Vec<Rgba>> {
        hills.tiles.first().map(|&(source, _)| self.cut(square, source, None, hills))
    }

    fn cut(
        &self,
        square: Square,
        source: TileId,
        index: Option<(&TileIndex, Revision)>,
        hills: &Hills,
    ) -> Vec<Rgba> {
        let side_px = square.side_px();
        let mut pixels = alloc::vec![[0; 4]; side_px.pow(2) as usize];
        for tile in square.tiles() {
            let task = self.pyramid.task(tile, source, false);
            let key =
                (task.block, index.map_or(Revision::UNCHANGING, |(_, it)| it), hills.revision);
            let block = self.blocks.get_or_put(key, Arc::default(), BLOCK_BYTES);
            let block = block.get_or_init(|| self.paint_block(index, hills, task));
            let (from, to) = (task.block.area_of(tile), square.area_of(tile));
            for y in 0..TILE_PX {
                let row = &block[((from.y + y) * BLOCK_PX + from.x) as usize..][..TILE_PX as usize];
                pixels[((to.y + y) * side_px + to.x) as usize..][..row.len()].copy_from_slice(row);
            }
        }
        pixels
    }

    fn index(
        &self,
        id: TileId,
        Supplied { revision, read }: Supplied<'_>,
    ) -> Result<Option<Arc<TileIndex>>, Failure> {
        if let Some(index) = self.indexes.get(&(id, revision)) {
            return Ok(Some(index));
        }
        let Some(tile) = read(id)? else { return Ok(None) };
        let garbled =
            |error| Failure::new(FailureKind::Garbled, format!("source tile {id}: {error}"));
        let index = TileIndex::new(&tile, &self.style).map_err(garbled)?;
        // One that is too large to keep would be made again for each of its thousands of tiles.
        let bytes = index.memory_bytes().min(self.indexes.limit_bytes() / 2);
        Ok(Some(self.indexes.get_or_put((id, revision), Arc::new(index), bytes)))
    }

    fn paint_block(
        &self,
        index: Option<(&TileIndex, Revision)>,
        hills: &Hills,
        task: Task,
    ) -> Vec<Rgba> {
        let idle = || self.idle_painters.lock().unwrap_or_else(PoisonError::into_inner);
        let mut painter = idle().pop().unwrap_or_else(|| Painter::new(&self.style));
        let sheet = index.map(|(index, revision)| {
            (index, self.layouts.get_or_put((task.sheet, revision), Arc::default(), LAYOUT_BYTES))
        });
        let tile = sheet
            .as_ref()
            .map(|(index, it)| (*index, it.get_or_init(|| painter.lay_out(index, task))));
        let elevations: Vec<_> = hills.tiles.iter().map(|(id, tile)| (*id, &**tile)).collect();
        let relief = Relief::new(task.block, &elevations);
        let heights =
            relief.as_ref().map(|it| painter.lay_out_heights(it, tile.map(|(_, it)| it), task));
        let subject = Subject { tile, terrain: relief.as_ref().zip(heights.as_ref()) };
        let pixels = painter.paint(subject, task, Size::new(BLOCK_PX, BLOCK_PX).rect()).to_vec();
        idle().push(painter);
        pixels
    }
}
