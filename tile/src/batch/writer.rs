//! Writes an answer.

use alloc::vec::Vec;

use super::{
    FORMAT, HAS_INFO, KIND_ABSENT, KIND_BITS, KIND_LIFETIME, KIND_UNAVAILABLE, KIND_UNCHANGED,
    MAGIC, MAX_IMAGE_BYTES, info,
};
use crate::{SourceInfo, SourceTile, varint};

/// Writes an answer piece by piece. Call [`tile`](Self::tile) or
/// [`unavailable`](Self::unavailable) once for each ask, in the order of the request.
#[derive(Debug)]
pub struct Writer {
    lifetime_s: u32,
}

impl Writer {
    /// Appends the start of an answer.
    ///
    /// Give `info`, which describes the 64 px grid, when the asker does not hold that version.
    /// `lifetime_s` is the metadata's, and costs nothing more for a tile that shares it.
    pub fn start(out: &mut Vec<u8>, info: Option<&SourceInfo>, lifetime_s: u32) -> Self {
        out.push(MAGIC | FORMAT << 1 | if info.is_some() { HAS_INFO } else { 0 });
        varint::put(out, lifetime_s.into());
        if let Some(info) = info.map(info::to_bytes) {
            varint::put(out, info.len() as u64);
            out.extend(info);
        }
        Self { lifetime_s }
    }

    /// Appends a tile, or says that neither it nor its `absent_ancestors` nearest ancestors exist.
    ///
    /// An image that is empty or over [`MAX_IMAGE_BYTES`] is written as unavailable.
    pub fn tile(&mut self, out: &mut Vec<u8>, tile: &SourceTile, absent_ancestors: u8) {
        if tile.image.is_some() && !(1..=MAX_IMAGE_BYTES).contains(&tile.image_bytes()) {
            return self.unavailable(out);
        }
        self.state_lifetime(out, tile);
        match &tile.image {
            Some(image) => {
                put_head(out, tile.quality.code(), image.len() as u32);
                out.extend_from_slice(image);
            }
            None => put_head(out, KIND_ABSENT, absent_ancestors.into()),
        }
    }

    /// Says that a tile is the one whose [checksum](crate::Ask::checksum) the asker has sent.
    pub fn unchanged(&mut self, out: &mut Vec<u8>, tile: &SourceTile) {
        self.state_lifetime(out, tile);
        put_head(out, KIND_UNCHANGED, 0);
    }

    fn state_lifetime(&mut self, out: &mut Vec<u8>, tile: &SourceTile) {
        if tile.freshness.lifetime_s != self.lifetime_s {
            self.lifetime_s = tile.freshness.lifetime_s;
            put_head(out, KIND_LIFETIME, self.lifetime_s);
        }
    }

    /// Says that a tile cannot be supplied now.
    pub fn unavailable(&mut self, out: &mut Vec<u8>) {
        put_head(out, KIND_UNAVAILABLE, 0);
    }
}

fn put_head(out: &mut Vec<u8>, kind: u8, value: u32) {
    varint::put(out, u64::from(value) << KIND_BITS | u64::from(kind));
}
