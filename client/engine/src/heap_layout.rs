//! How the heap cache is divided between decoded and encoded tiles.

use pocketmap_cache::Buffer;
use pocketmap_tile::pixel::Size;

use crate::compositor::Compositor;
use crate::family::Family;
use crate::grid::Span;
use crate::plan::SPARE_BUFFERS;
use crate::{EngineError, MAX_SIDE_PX, Settings};

const MIN_DEFAULT_BYTES: usize = 2 << 20;
const DEFAULT_SCREENS: usize = 3;

/// More decoded tiles than this buy nothing that encoded ones, at a thirtieth of the size, do not.
const MAX_POOL_SCREENS: usize = 4;
const MIN_ENCODED_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct HeapLayout {
    /// The most cells that can lie under the screen.
    pub cells: usize,
    /// For each pool.
    pub pool_buffers: usize,
    /// For each layer.
    pub encoded_bytes: usize,
}

impl HeapLayout {
    /// The layout for a screen, which has more cells under it if it `may_turn`.
    pub(crate) fn new(
        settings: &Settings,
        size: Size,
        may_turn: bool,
        layers: usize,
    ) -> Result<Self, EngineError> {
        if size.width.max(size.height) > MAX_SIDE_PX {
            return Err(EngineError::ScreenTooLarge(size));
        }
        let shown_bytes = Buffer::cost(Family::new(&settings.formats).buffer_bytes());
        let blended_layers = if layers > 1 { layers } else { 0 };
        // A tile in every pool.
        let buffer_bytes =
            shown_bytes + blended_layers * Buffer::cost(Family::of_layers().buffer_bytes());
        let (backdrop_bytes, min_encoded_bytes) =
            (Compositor::BUFFERS * shown_bytes, layers * MIN_ENCODED_BYTES);
        let mut cells = Span::max_cells(size);
        let default_bytes = MIN_DEFAULT_BYTES.max(DEFAULT_SCREENS * cells * buffer_bytes);
        if may_turn {
            cells = cells.max(Span::max_turned_cells(size));
        }
        let min_buffers = cells + SPARE_BUFFERS;
        let needed_bytes = min_buffers * buffer_bytes + backdrop_bytes + min_encoded_bytes;
        let heap_bytes = settings.heap_bytes.unwrap_or(default_bytes.max(needed_bytes));
        if heap_bytes < needed_bytes {
            return Err(EngineError::HeapTooSmall { size, needed_bytes });
        }

        let tile_bytes = heap_bytes - backdrop_bytes;
        let pool_bytes = (tile_bytes / 4 * 3).min(tile_bytes - min_encoded_bytes);
        #[expect(deprecated, reason = "it must still work")]
        let max_buffers = settings.pool_tiles.unwrap_or((MAX_POOL_SCREENS * cells).max(64));
        let pool_buffers = (pool_bytes / buffer_bytes).min(max_buffers).max(min_buffers);
        let encoded_bytes = (tile_bytes - pool_buffers * buffer_bytes) / layers;
        Ok(Self { cells, pool_buffers, encoded_bytes })
    }
}
