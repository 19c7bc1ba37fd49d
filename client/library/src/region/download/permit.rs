//! Saving from a server that allows looking only, within the areas that it has saved itself.

use pocketmap_tile::{Cover, TILE_PX, TileId, mvt};

use super::Downloader;
use crate::region::{RegionError, browse_only};
use crate::source::FULL_VECTOR_LEVEL;

/// By how many levels a vector tile lies above the server's tiles that are drawn from it.
const CUT_LEVELS: u8 = (mvt::SIDE_PX / TILE_PX).ilog2() as u8;

impl Downloader<'_> {
    /// Whether a cover has been let through by a source that is known to allow looking only. It
    /// fails for one that has not.
    pub(super) fn permit(&mut self, cover: &Cover) -> Result<bool, RegionError> {
        if !self.destination.is_browse_only() {
            return Ok(false);
        }
        let areas = self.link.wire.saved_areas()?;
        if areas.is_empty() {
            return Err(browse_only());
        }
        if cover.tiles().all(|id| areas.iter().any(|area| is_drawn_from(area, id))) {
            return Ok(true);
        }
        Err(RegionError::Forbidden(
            "this server allows saving only within the areas that it has saved; choose a smaller \
             area, or save this one on the server first"
                .into(),
        ))
    }
}

fn is_drawn_from(area: &Cover, id: TileId) -> bool {
    let (level, finest) = (id.level().saturating_sub(CUT_LEVELS), *area.levels().end());
    let level = if finest >= FULL_VECTOR_LEVEL { level.min(finest) } else { level };
    id.ancestor(id.level() - level).is_some_and(|source| area.contains(source))
}
