//! What one cell of a stack is made of, and laying that together.

use pocketmap_render::blend::{self, TilePixels};
use pocketmap_render::{Content, Role};
use pocketmap_tile::{Quality, Rgba, TILE_AREA, TILE_PX, TileId};

use crate::context::Context;
use crate::layer::{Layer, Veil};
use crate::scene::{Paint, Resolved, waiting_pixel};

/// What the layers have for a cell now.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix {
    /// Changes with any pixel that goes into it.
    pub edition: u32,
    /// Some layer is about to have more, with no download. To blend now would make the cell flicker.
    pub is_pending: bool,
    pub has_tiles: bool,
    pub is_final: bool,
    pub lacks_detail: bool,
    pub quality: Quality,
}

/// The layers that may show in a cell, from the bottom up.
fn visible(layers: &[Layer], cell: TileId) -> impl Iterator<Item = (u32, &Layer)> {
    let lowest = layers.iter().rposition(|layer| layer.veil(cell) == Veil::Opaque).unwrap_or(0);
    (0..).zip(layers).skip(lowest).filter(|(_, layer)| layer.is_shown)
}

impl Mix {
    pub(super) fn of(layers: &[Layer], cell: TileId, map: Context<'_>) -> Self {
        let mut mix = Self {
            edition: 0,
            is_pending: false,
            has_tiles: false,
            is_final: true,
            lacks_detail: true,
            quality: Quality::Exact,
        };
        for (place, layer) in visible(layers, cell) {
            let Resolved { cell: shown, is_final, lacks_detail, quality } =
                layer.resolve(cell, map);
            // An odd factor loses no bit, so the order of the layers counts.
            mix.edition =
                (mix.edition ^ shown.fingerprint()).wrapping_mul(0x9e37_79b1).wrapping_add(place);
            mix.is_pending |= layer.has_local_work_for(cell);
            mix.has_tiles |= shown.has_tiles();
            mix.is_final &= is_final;
            mix.lacks_detail &= lacks_detail || layer.content() == Content::Elevation;
            mix.quality = mix.quality.min(quality);
        }
        mix
    }
}

/// Lays the layers' pixels for a cell over a background. `scratch` may hold anything.
pub(super) fn compose(
    (layers, cell): (&[Layer], TileId),
    background: Rgba,
    map: Context<'_>,
    pixels: &mut TilePixels,
    scratch: &mut TilePixels,
) {
    pixels.fill(background);
    for (_, layer) in visible(layers, cell) {
        let (shown, opacity) = (layer.resolve(cell, map).cell, layer.role.opacity());
        let in_pool = |tile| Some(layer.heap.tiers.pool.peek(tile)?.pixels.as_chunks::<4>().0);
        let tile = match shown.paint {
            Paint::Tile(tile) => in_pool(tile).map(|pixels| (cell.level() - tile.level(), pixels)),
            Paint::Waiting if layer.role == Role::Base => {
                let side = TILE_PX as usize;
                *pixels =
                    core::array::from_fn(|at| waiting_pixel(background, at % side, at / side));
                None
            }
            _ => None,
        };
        match tile {
            Some((0, own)) => {
                blend::lay(pixels, own, opacity);
                continue;
            }
            Some((levels, ancestor)) => blend::magnify(cell, levels, ancestor, scratch),
            None if shown.has_tiles() => *scratch = [[0; 4]; TILE_AREA],
            None => continue,
        }
        for (place, child) in shown.children_of(cell) {
            if let Some(child) = in_pool(child) {
                blend::reduce(place, child, scratch);
            }
        }
        blend::lay(pixels, scratch, opacity);
    }
}
