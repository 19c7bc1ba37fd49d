//! What a source says about itself.

use alloc::string::String;

use serde::{Deserialize, Serialize};

use crate::{Bounds, LatLon, MAX_LEVEL, MAX_ZOOM, TILE_PX, TileId};

/// A source's metadata. Start from [`SourceInfo::default`], a world of 256 px tiles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SourceInfo {
    /// What the map is called.
    pub name: String,
    /// The attribution that must be shown with it, as plain text.
    pub attribution: String,
    /// The side of a source tile: 64, 128, 256 or 512.
    pub tile_px: u32,
    /// The coarsest level of the grid that has source tiles.
    pub min_level: u8,
    /// The finest level of the grid that has source tiles.
    pub max_level: u8,
    /// No source tile lies wholly outside this box.
    pub bounds: Bounds,
    /// Where a view starts.
    pub centre: LatLon,
    /// The zoom at which a view starts.
    pub zoom: u8,
    /// A number that changes whenever the map does, or zero where the source has none.
    pub version: u32,
    /// Whether the provider behind a server of ours allows looking only: no regions, no export, and
    /// no prefetch beyond a small margin. It narrows the source's own [`Rules`](crate::Rules).
    pub browse_only: bool,
    /// Whether it is a picture that fills its bounds, and no part of the Earth. A view opens on all
    /// of it and cannot leave it, and its degrees and metres mean nothing.
    pub flat: bool,
    /// Whether its tiles are vector tiles, which are drawn at any zoom. They count as 512 px.
    #[serde(default)]
    pub vector: bool,
}

impl SourceInfo {
    /// The most bytes kept of a name or an attribution.
    pub const MAX_TEXT_BYTES: usize = 512;

    /// By how many levels a source tile lies above the 64 px tiles that are cut from it.
    pub const fn cut_levels(&self) -> u8 {
        match (self.tile_px / TILE_PX).checked_ilog2() {
            Some(levels) => levels as u8,
            None => 0,
        }
    }

    /// The zoom at which the source tiles of a level are drawn at their own size.
    pub const fn zoom_of(&self, level: u8) -> u8 {
        level.saturating_add(self.cut_levels()).saturating_sub(MAX_LEVEL - MAX_ZOOM)
    }

    /// The level whose source tiles are drawn at a zoom, whether the source has that level or not.
    pub const fn level_of(&self, zoom: u8) -> u8 {
        zoom.saturating_add(MAX_LEVEL - MAX_ZOOM).saturating_sub(self.cut_levels())
    }

    /// Whether the source may have this source tile.
    pub fn may_have(&self, tile: TileId) -> bool {
        (self.min_level..=self.max_level).contains(&tile.level())
            && (self.bounds == Bounds::WORLD || self.bounds.touches(tile))
    }

    /// Which pixel of a [flat](Self::flat) picture is at a place, from its top left corner.
    pub fn picture_px(&self, place: LatLon) -> Option<(f64, f64)> {
        let world_px = f64::from(self.tile_px) * libm::exp2(self.max_level.into());
        let corner = LatLon::new(self.bounds.north, self.bounds.west).project();
        let point = place.project();
        self.flat.then_some(((point.x - corner.x) * world_px, (point.y - corner.y) * world_px))
    }

    /// This description, changed as little as will let the tiles that were saved under an earlier
    /// one still be drawn, at their own zooms and with their attribution.
    #[doc(hidden)]
    #[must_use]
    pub fn including(mut self, saved: &Self) -> Self {
        self.tile_px = saved.tile_px;
        self.max_level = self.max_level.max(saved.max_level).min(MAX_LEVEL - self.cut_levels());
        self.min_level = self.min_level.min(saved.min_level);
        // The bounds of a picture say where its pixels are.
        self.bounds = if saved.flat { saved.bounds } else { self.bounds.around(saved.bounds) };
        self.flat = saved.flat;
        self.vector = saved.vector;
        let mut both = self.attribution.clone();
        saved.add_attribution_to(&mut both);
        if both.len() <= Self::MAX_TEXT_BYTES {
            self.attribution = both;
        }
        self
    }

    /// Adds its attribution to those of other layers, unless they say as much already.
    #[doc(hidden)]
    pub fn add_attribution_to(&self, others: &mut String) {
        if self.attribution.contains(others.as_str()) {
            others.clone_from(&self.attribution);
        } else if !others.contains(&self.attribution) {
            *others = alloc::format!("{others}; {}", self.attribution);
        }
    }

    /// Whether every field is within its documented range. Check what came from outside.
    pub fn is_valid(&self) -> bool {
        let Bounds { west, south, east, north } = self.bounds;
        let numbers = [west, south, east, north, self.centre.lat, self.centre.lon];
        matches!(self.tile_px, 64 | 128 | 256 | 512)
            && (!self.vector || self.tile_px == 512)
            && self.min_level <= self.max_level
            && self.max_level <= MAX_LEVEL - self.cut_levels()
            && numbers.iter().all(|number| number.is_finite())
            && self.name.len().max(self.attribution.len()) <= Self::MAX_TEXT_BYTES
    }
}

impl Default for SourceInfo {
    fn default() -> Self {
        Self {
            name: String::new(),
            attribution: String::new(),
            tile_px: 256,
            min_level: 0,
            max_level: 19,
            bounds: Bounds::WORLD,
            centre: LatLon::default(),
            zoom: 2,
            version: 0,
            browse_only: false,
            flat: false,
            vector: false,
        }
    }
}
