//! From what the user asks for to the source tiles that it takes. Nothing here does I/O.

use std::ops::RangeInclusive;

use pocketmap_tile::{Bounds, Cover, SourceInfo};

use super::RegionError;
use crate::Layer;
use crate::geo::Features;

/// The most tiles in a region: some ten gigabytes even of compact tiles.
pub const MAX_TILES: u64 = 50_000_000;

/// How far the overview reaches beyond the shape at each zoom: 5 km from zoom 12 at 60° north.
const OVERVIEW_MARGIN_PX: u32 = 320;

/// A shape's rows are counted one by one, which is quick down to this level whatever the shape.
const QUICK_LEVEL: u8 = 20;

/// Where a region lies.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A box.
    Box(Bounds),
    /// The areas of a file.
    Areas(Features),
    /// What lies near the lines of a file, or near its points if it has no line.
    Corridor {
        /// The file.
        features: Features,
        /// How far the corridor reaches on either side.
        reach_m: u32,
    },
    /// That of a saved region. At the region's own zooms, it gives the very same tiles.
    Saved(Cover),
}

/// A region as the user describes it, before its source is known.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// Where it lies.
    pub shape: Shape,
    /// The zooms at which all of it is wanted.
    pub zooms: RangeInclusive<u8>,
    /// Whether the coarser zooms are added.
    pub overview: bool,
    /// Whether they have a margin, which doubles at each. A planet's coarse vector tiles are large,
    /// and each is drawn sharp at any zoom, so those are better without.
    pub overview_margin: bool,
}

impl Plan {
    /// A plan with an overview.
    pub fn new(shape: Shape, zooms: RangeInclusive<u8>) -> Self {
        Self { shape, zooms, overview: true, overview_margin: true }
    }

    /// The plan for a layer of the same map. Terrain is drawn from the tiles of a coarser zoom.
    #[must_use]
    pub fn for_layer(&self, layer: &Layer) -> Self {
        let [first, last] =
            [self.zooms.start(), self.zooms.end()].map(|&it| layer.role.source_zoom(it));
        Self { zooms: first..=last, ..self.clone() }
    }

    /// The tiles that it takes of a source. A zoom that the source lacks takes its nearest.
    pub fn cover(&self, info: &SourceInfo) -> Cover {
        let level = |&zoom: &u8| info.level_of(zoom).min(info.max_level).max(info.min_level);
        let levels = level(self.zooms.start())..=level(self.zooms.end());
        let cover = match &self.shape {
            Shape::Box(bounds) => Cover::of_box(*bounds, levels),
            Shape::Saved(cover) if cover.detail_levels() == levels => return cover.clone(),
            Shape::Saved(cover) => cover.clone().at_levels(levels),
            Shape::Areas(features) => {
                Cover::of_area(features.areas.iter().map(|area| &area.rings[..]), levels)
            }
            Shape::Corridor { features, reach_m } if features.lines.is_empty() => {
                let points = features.points.iter().map(|point| std::slice::from_ref(&point.at));
                Cover::of_corridor(points, *reach_m, levels)
            }
            Shape::Corridor { features, reach_m } => {
                let segments = features.lines.iter().flat_map(|line| &line.segments);
                Cover::of_corridor(segments.map(|segment| &segment.points[..]), *reach_m, levels)
            }
        };
        let margin_tiles = (OVERVIEW_MARGIN_PX / info.tile_px.max(1)).max(1) as u8;
        let margin_tiles = if self.overview_margin { margin_tiles } else { 0 };
        let cover =
            if self.overview { cover.with_overview(info.min_level, margin_tiles) } else { cover };
        cover.within(info.bounds)
    }
}

/// The zoom at which a source's tiles of a level are drawn at their own size.
#[deprecated = "use `SourceInfo::zoom_of`"]
pub fn zoom_of(info: &SourceInfo, level: u8) -> u8 {
    info.zoom_of(level)
}

/// How many tiles a cover has. It gives up on one that is both slow to count and far too big.
pub(super) fn count(cover: &Cover) -> Result<u64, RegionError> {
    cover.levels().try_fold(0, |tiles, level| {
        if level > QUICK_LEVEL && tiles > MAX_TILES {
            return Err(RegionError::TooBig { tiles });
        }
        Ok(tiles + cover.count_level(level))
    })
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::{LatLon, TileId};

    use super::*;

    fn source(tile_px: u32) -> SourceInfo {
        let mut info = SourceInfo::default();
        info.tile_px = tile_px;
        info
    }

    fn corridor(gpx: &str) -> Plan {
        let features = Features::read(format!("<gpx><trk>{gpx}</trk></gpx>").as_bytes()).unwrap();
        Plan::new(Shape::Corridor { features, reach_m: 500 }, 15..=16)
    }

    fn has(cover: &Cover, lat: f64, lon: f64, level: u8) -> bool {
        cover.contains(TileId::containing(LatLon::new(lat, lon).project(), level))
    }

    #[test]
    fn a_zoom_is_the_same_ground_whatever_the_size_of_the_tiles() {
        let plan = Plan::new(Shape::Box(Bounds::WORLD), 5..=18);
        let levels = [64, 256, 512].map(|tile_px| plan.cover(&source(tile_px)).detail_levels());
        assert_eq!(levels, [7..=19, 5..=18, 4..=17]);
    }

    #[test]
    fn the_corridor_of_a_track_skips_the_gap_between_its_segments() {
        let plan = corridor(
            r#"<trkseg><trkpt lat="50" lon="10"/><trkpt lat="50" lon="10.1"/></trkseg>
               <trkseg><trkpt lat="50" lon="11.5"/></trkseg>"#,
        );
        let cover = plan.cover(&source(256));
        assert_eq!([10.05, 10.8, 11.5].map(|lon| has(&cover, 50.0, lon, 16)), [true, false, true]);
    }

    #[test]
    fn a_detour_of_five_km_has_a_map_unless_the_overview_is_left_out() {
        let mut plan = corridor(r#"<trkseg><trkpt lat="60" lon="25"/></trkseg>"#);
        assert!(has(&plan.cover(&source(64)), 60.045, 25.0, 14));
        plan.overview = false;
        assert!(!has(&plan.cover(&source(64)), 60.045, 25.0, 14));
    }
}
