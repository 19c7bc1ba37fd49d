//! From what an archive says, and what its tiles show, to a [`SourceInfo`].

use std::collections::BTreeMap;

use pocketmap_tile::{Bounds, LatLon, MAX_LEVEL, Point, SourceInfo, TILE_PX, TileId, mvt};

use super::{ArchiveError, PackLabel};
use crate::text::plain_text;

const MAX_TILE_PX: u32 = 512;

/// All that can be known of an archive without looking at an image.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    /// May hold HTML.
    pub name: String,
    /// May hold HTML.
    pub attribution: String,
    pub min_level: u8,
    pub max_level: u8,
    pub bounds: Bounds,
    /// The place and the level at which the maker suggests to start.
    pub start: Option<(LatLon, u8)>,
    /// A hash of the content.
    pub fingerprint: u32,
    pub label: Option<PackLabel>,
}

/// What a source's tiles are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Image { side_px: u32 },
    Vector,
}

impl Description {
    /// Images of an odd size are scaled to the nearest size that a source tile can have.
    pub(crate) fn into_info(self, content: Content) -> SourceInfo {
        let mut info = SourceInfo::default();
        info.vector = matches!(content, Content::Vector);
        info.tile_px = match content {
            Content::Image { side_px } => {
                1 << (side_px.clamp(TILE_PX, MAX_TILE_PX) * 4 / 3).ilog2()
            }
            Content::Vector => mvt::SIDE_PX,
        };
        info.name = plain_text(&self.name);
        info.attribution = plain_text(&self.attribution);
        info.max_level = self.max_level.min(MAX_LEVEL - info.cut_levels());
        info.min_level = self.min_level.min(info.max_level);
        info.bounds = self.bounds;
        info.version = self.fingerprint.max(1);

        let (centre, level) = self
            .start
            .filter(|(at, _)| self.bounds.touches(TileId::containing(at.project(), info.max_level)))
            .unwrap_or_else(|| (self.bounds.centre(), level_to_see_all(&self.bounds)));
        let level = level.clamp(info.min_level, info.max_level);
        info.centre = centre;
        info.zoom = info.zoom_of(level);
        info
    }
}

/// The level at which a box is two to four tiles wide.
fn level_to_see_all(bounds: &Bounds) -> u8 {
    let lap = if bounds.west > bounds.east { 360.0 } else { 0.0 };
    (4.0 * 360.0 / (bounds.east - bounds.west + lap)).log2() as u8
}

/// Where the tiles lie, of a format that says nothing of that.
#[derive(Clone, Debug, Default)]
pub(super) struct Survey(BTreeMap<u8, Extent>);

impl Survey {
    pub(super) fn add(&mut self, tile: TileId) {
        let extent = self.0.entry(tile.level()).or_insert(Extent::of(tile));
        *extent = extent.with(tile);
    }

    pub(super) fn describe(
        &self,
        name: &str,
        fingerprint: u32,
    ) -> Result<Description, ArchiveError> {
        let extents: Vec<_> = self.0.values().copied().collect();
        let (coarsest, finest) =
            extents.first().zip(extents.last()).ok_or_else(ArchiveError::empty)?;
        Ok(Description {
            name: name.into(),
            attribution: String::new(),
            min_level: coarsest.level(),
            max_level: finest.level(),
            bounds: Extent::bounds(&extents).unwrap_or(Bounds::WORLD),
            start: finest.whole_view(),
            fingerprint: fingerprint ^ crc32fast::hash(name.as_bytes()),
            label: None,
        })
    }
}

/// The smallest box around some tiles of one level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    north_west: TileId,
    south_east: TileId,
}

impl Extent {
    pub(super) fn of(tile: TileId) -> Self {
        Self { north_west: tile, south_east: tile }
    }

    pub(super) fn level(self) -> u8 {
        self.north_west.level()
    }

    /// Where a view of these tiles starts, and at which level.
    pub(super) fn middle(self) -> (LatLon, u8) {
        let (a, b) = (self.north_west.centre(), self.south_east.centre());
        (Point { x: a.x.midpoint(b.x), y: a.y.midpoint(b.y) }.unproject(), self.level())
    }

    /// Grows to hold another tile of the same level.
    pub(super) fn with(self, tile: TileId) -> Self {
        let corner = |old: TileId, pick: fn(u32, u32) -> u32| {
            TileId::new(old.level(), pick(old.x(), tile.x()), pick(old.y(), tile.y()))
                .unwrap_or(old)
        };
        Self {
            north_west: corner(self.north_west, u32::min),
            south_east: corner(self.south_east, u32::max),
        }
    }

    /// The view of all of these tiles.
    pub(super) fn whole_view(self) -> Option<(LatLon, u8)> {
        Self::bounds(&[self]).map(|bounds| (bounds.centre(), level_to_see_all(&bounds)))
    }

    /// A box that every tile touches, given each level's extent from the coarsest to the finest.
    /// Coarse tiles reach far beyond what a map is of, so they widen it only where they must.
    pub(super) fn bounds(levels: &[Self]) -> Option<Bounds> {
        let widen = |bounds: Option<Bounds>, extent: &Self| {
            let corners = [extent.north_west, extent.south_east];
            let missed =
                corners.into_iter().filter(|&tile| !bounds.is_some_and(|b| b.touches(tile)));
            missed.map(Bounds::of).chain(bounds).reduce(|a, b| Bounds {
                west: a.west.min(b.west),
                south: a.south.min(b.south),
                east: a.east.max(b.east),
                north: a.north.max(b.north),
            })
        };
        levels.iter().rev().fold(None, widen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn description() -> Description {
        Description {
            name: String::new(),
            attribution: String::new(),
            min_level: 3,
            max_level: 26,
            bounds: "10,40,20,50".parse().unwrap(),
            start: Some((LatLon::new(0.0, 0.0), 9)),
            fingerprint: 0,
            label: None,
        }
    }

    #[test]
    fn any_image_size_gives_valid_metadata() {
        for (side_px, tile_px) in [(1, 64), (256, 256), (300, 256), (450, 512), (4096, 512)] {
            let info = description().into_info(Content::Image { side_px });
            assert_eq!(info.tile_px, tile_px);
            assert!(info.is_valid() && info.version != 0, "{info:?}");
        }
    }

    #[test]
    fn a_start_outside_the_map_gives_way_to_its_middle() {
        let info = description().into_info(Content::Image { side_px: 256 });
        assert_eq!((info.centre, info.zoom), (info.bounds.centre(), 7));
    }

    #[test]
    fn a_coarse_tile_over_the_map_does_not_widen_it() {
        let fine = TileId::new(8, 130, 90).unwrap();
        let bounds = Extent::bounds(&[Extent::of(TileId::WORLD), Extent::of(fine)]);
        assert_eq!(bounds, Some(Bounds::of(fine)));
    }
}
