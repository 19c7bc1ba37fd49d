//! Which tiles are drawn when a vector map is exported as images.

use std::ops::RangeInclusive;

use pocketmap_tile::{Bounds, Cover, SourceInfo, TileId};

use super::{MAX_TILES, RegionError};

/// The tiles of `drawn`'s grid at some zooms that lie within `bounds` and have one of `stored` under them.
pub(super) fn tiles(
    source: &SourceInfo,
    stored: &[TileId],
    bounds: Bounds,
    drawn: &SourceInfo,
    zooms: RangeInclusive<u8>,
) -> Result<Vec<TileId>, RegionError> {
    let (mut tiles, mut looked_at) = (Vec::new(), 0);
    let finest = stored.iter().map(|id| id.level()).max().unwrap_or_default();
    for zoom in zooms.filter(|&zoom| drawn.level_of(zoom) <= drawn.max_level) {
        let (level, source_level) = (drawn.level_of(zoom), source.level_of(zoom).min(finest));
        for &id in stored.iter().filter(|id| id.level() == source_level) {
            let under = Cover::of_box(Bounds::of(id), level..=level).within(bounds);
            looked_at += under.count();
            if looked_at > MAX_TILES {
                return Err(RegionError::TooBig { tiles: looked_at });
            }
            tiles.extend(
                under.tiles().filter(|tile| tile.ancestor(level - source_level) == Some(id)),
            );
        }
    }
    Ok(tiles)
}
