//! What is asked of a source and what it answers, whatever carries them.

use alloc::vec::Vec;

use crate::{Freshness, Quality, SourceInfo, SourceTile, TileId, Validator};

/// One request's worth of work for a source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Order {
    /// The [`SourceInfo::version`] that the asker holds, or `None` when it holds no metadata.
    pub version: Option<u32>,
    /// The source tiles, most wanted first. With none, the order asks for the metadata alone.
    pub asks: Vec<Ask>,
}

impl Order {
    /// The most tiles in one order.
    pub const MAX_ASKS: usize = 1024;
}

/// One source tile of an [`Order`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ask {
    /// Which tile.
    pub id: TileId,
    /// The least quality that will do. Only our own server gives less than exact.
    pub quality: Quality,
    /// The validator of the copy that the asker holds.
    pub validator: Validator,
}

/// One piece of a source's answer to an [`Order`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// The metadata, new to the asker or changed. It comes before any tile.
    Info(SourceInfo, Freshness),
    /// The metadata that the asker holds is still right.
    InfoUnchanged(Freshness),
    /// A tile, or word that the source lacks it.
    Tile {
        /// Which tile.
        id: TileId,
        /// What the source has.
        tile: SourceTile,
        /// How many of the nearest ancestors of an absent tile are known to be absent too.
        absent_ancestors: u8,
    },
    /// The copy that the asker holds is still right.
    Unchanged(TileId, Freshness),
    /// The source could not supply this tile now, though it may supply others.
    Unavailable(TileId),
}
