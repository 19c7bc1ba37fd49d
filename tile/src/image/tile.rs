//! Picks the encoding in which a tile travels.

use alloc::vec::Vec;

use super::encode_png;
use crate::{Quality, Rgba, TILE_AREA, TILE_PX};

/// Encodes a tile in few bytes, keeping at least `quality`. The same pixels give the same bytes.
pub fn encode_tile(pixels: &[Rgba; TILE_AREA], _quality: Quality) -> Vec<u8> {
    encode_png(pixels, TILE_PX)
}
