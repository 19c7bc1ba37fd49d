//! Painting for many threads that want a tile at a time, as a server's and an export's do.

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::sync::{Mutex, OnceLock, PoisonError};

use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{Failure, FailureKind, Rgba, TILE_PX, TileId};

use super::{Layout, Painter, Style, TileIndex};
use crate::{BLOCK_PX, Memo, Pyramid, ReadSource, Revision, Square, Task};

/// About what the labels of a city's sheet take.
const LAYOUT_BYTES: usize = 128 << 10;
const BLOCK_BYTES: usize = (BLOCK_PX * BLOCK_PX) as usize * size_of::<Rgba>();

/// Remembers the indexes, the layouts and the blocks that neighbouring tiles share.
pub(crate) struct Blocks {
    style: Style,
    pyramid: Pyramid,
    idle_painters: Mutex<Vec<Painter>>,
    indexes: Memo<(TileId, Revision), Arc<TileIndex>>,
    layouts: Memo<(Square, Revision), Arc<OnceLock<Layout>>>,
    blocks: Memo<(Square, Revision), Arc<OnceLock<Vec<Rgba>>>>,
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

    /// The pixels of the tile `id` of the grid of `side_px`, from the first of `sources` that is not absent.
    pub(crate) fn paint(
        &self,
        id: TileId,
        side_px: u32,
        sources: &[TileId],
        revision: Revision,
        read: ReadSource,
    ) -> Result<Option<Vec<Rgba>>, Failure> {
        let indexed = |&id| self.index(id, revision, read).map(|it| Some(id).zip(it));
        let Some(found) = sources.iter().map(indexed).find_map(Result::transpose) else {
            return Ok(None);
        };
        let (source, index) = found?;
        let whole = Square { id, level: id.level() + (side_px / TILE_PX).ilog2() as u8 };
        let mut pixels = alloc::vec![[0; 4]; side_px.pow(2) as usize];
        for tile in id.descendants(whole.level - id.level()) {
            let task = self.pyramid.task(tile, source, false);
            let block = self.blocks.get_or_put((task.block, revision), Arc::default(), BLOCK_BYTES);
            let block = block.get_or_init(|| self.paint_block(&index, task, revision));
            let (from, to) = (task.block.area_of(tile), whole.area_of(tile));
            for y in 0..TILE_PX {
                let row = &block[((from.y + y) * BLOCK_PX + from.x) as usize..][..TILE_PX as usize];
                pixels[((to.y + y) * side_px + to.x) as usize..][..row.len()].copy_from_slice(row);
            }
        }
        Ok(Some(pixels))
    }

    fn index(
        &self,
        id: TileId,
        revision: Revision,
        read: ReadSource,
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

    fn paint_block(&self, index: &TileIndex, task: Task, revision: Revision) -> Vec<Rgba> {
        let idle = || self.idle_painters.lock().unwrap_or_else(PoisonError::into_inner);
        let mut painter = idle().pop().unwrap_or_else(|| Painter::new(&self.style));
        let layout = self.layouts.get_or_put((task.sheet, revision), Arc::default(), LAYOUT_BYTES);
        let layout = layout.get_or_init(|| painter.lay_out(index, task));
        let whole = Rect { x: 0, y: 0, width: BLOCK_PX, height: BLOCK_PX };
        let pixels = painter.paint(index, layout, task, whole).to_vec();
        idle().push(painter);
        pixels
    }
}
