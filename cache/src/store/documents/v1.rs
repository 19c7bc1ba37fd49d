//! Version 1 of the documents, field by field. `cache/FORMAT.md` gives the bytes.
//!
//! These types are the disk format, so nothing in this file may change. A public type can then gain
//! a field without harm: to store it, add a version.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile as tile;
use serde::{Deserialize, Serialize};

use crate::store::values;

#[derive(Serialize, Deserialize)]
pub(super) struct Settings {
    pub(super) limit: Limit,
    pub(super) waypoints: Vec<(String, Place)>,
    pub(super) sources: Vec<(String, Option<(Info, Freshness)>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    pub(super) now_s: u32,
    pub(super) wall_s: Option<u64>,
    pub(super) last_view: Option<(String, Place, f64)>,
    pub(super) spending: Option<Spending>,
}

/// A source's identity, the id that its server knows, and the unsent tiles as a batch's list.
pub(super) type History = (String, [u8; 16], Vec<u8>);

#[derive(Serialize, Deserialize)]
pub(super) struct Region {
    name: String,
    source: String,
    /// Its fields are private, and its serde form is fixed.
    cover: tile::Cover,
    quality: u8,
    complete: bool,
    tiles: u64,
}

impl From<&values::Region> for Region {
    fn from(region: &values::Region) -> Self {
        let values::Region { name, source, cover, quality, complete, tiles } = region.clone();
        Self { name, source, cover, quality: quality.code(), complete, tiles }
    }
}

impl Region {
    pub(super) fn read(self) -> Option<values::Region> {
        let Self { name, source, cover, quality, complete, tiles } = self;
        let quality = tile::Quality::from_code(quality)?;
        Some(values::Region { name, source, cover, quality, complete, tiles })
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Limit {
    Bytes(u64),
    Tiles(u64),
    None,
}

impl From<values::Limit> for Limit {
    fn from(limit: values::Limit) -> Self {
        match limit {
            values::Limit::Bytes(bytes) => Self::Bytes(bytes),
            values::Limit::Tiles(tiles) => Self::Tiles(tiles),
            values::Limit::None => Self::None,
        }
    }
}

impl From<Limit> for values::Limit {
    fn from(limit: Limit) -> Self {
        match limit {
            Limit::Bytes(bytes) => Self::Bytes(bytes),
            Limit::Tiles(tiles) => Self::Tiles(tiles),
            Limit::None => Self::None,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Place {
    lat: f64,
    lon: f64,
}

impl From<tile::LatLon> for Place {
    fn from(tile::LatLon { lat, lon }: tile::LatLon) -> Self {
        Self { lat, lon }
    }
}

impl From<Place> for tile::LatLon {
    fn from(Place { lat, lon }: Place) -> Self {
        Self { lat, lon }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Info {
    name: String,
    attribution: String,
    tile_px: u32,
    min_level: u8,
    max_level: u8,
    /// West, south, east and north.
    bounds: [f64; 4],
    centre: Place,
    zoom: u8,
    version: u32,
    browse_only: bool,
    flat: bool,
}

impl From<&tile::SourceInfo> for Info {
    fn from(info: &tile::SourceInfo) -> Self {
        let tile::Bounds { west, south, east, north } = info.bounds;
        Self {
            name: info.name.clone(),
            attribution: info.attribution.clone(),
            tile_px: info.tile_px,
            min_level: info.min_level,
            max_level: info.max_level,
            bounds: [west, south, east, north],
            centre: info.centre.into(),
            zoom: info.zoom,
            version: info.version,
            browse_only: info.browse_only,
            flat: info.flat,
        }
    }
}

impl Info {
    /// Later versions say apart from this whether the tiles are vector tiles.
    pub(super) fn read(self, is_vector: bool) -> tile::SourceInfo {
        let [west, south, east, north] = self.bounds;
        let mut info = tile::SourceInfo::default();
        info.vector = is_vector;
        info.name = self.name;
        info.attribution = self.attribution;
        info.tile_px = self.tile_px;
        info.min_level = self.min_level;
        info.max_level = self.max_level;
        info.bounds = tile::Bounds { west, south, east, north };
        info.centre = self.centre.into();
        info.zoom = self.zoom;
        info.version = self.version;
        info.browse_only = self.browse_only;
        info.flat = self.flat;
        info
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Freshness {
    checked_s: u32,
    lifetime_s: u32,
    validator: Validator,
}

#[derive(Serialize, Deserialize)]
enum Validator {
    None,
    Version(u32),
    ETag(Box<str>),
    Modified(u32),
}

impl From<&tile::Freshness> for Freshness {
    fn from(freshness: &tile::Freshness) -> Self {
        let validator = match &freshness.validator {
            tile::Validator::Version(version) => Validator::Version(*version),
            tile::Validator::ETag(tag) => Validator::ETag(tag.clone()),
            tile::Validator::Modified(time_s) => Validator::Modified(*time_s),
            _ => Validator::None,
        };
        Self { checked_s: freshness.checked_s, lifetime_s: freshness.lifetime_s, validator }
    }
}

impl From<Freshness> for tile::Freshness {
    fn from(Freshness { checked_s, lifetime_s, validator }: Freshness) -> Self {
        let validator = match validator {
            Validator::None => tile::Validator::None,
            Validator::Version(version) => tile::Validator::Version(version),
            Validator::ETag(tag) => tile::Validator::ETag(tag),
            Validator::Modified(time_s) => tile::Validator::Modified(time_s),
        };
        Self { checked_s, lifetime_s, validator }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Spending {
    limit_bytes: u64,
    period_s: u32,
    since_s: u32,
    spent_bytes: u64,
}

impl From<crate::Spending> for Spending {
    fn from(spending: crate::Spending) -> Self {
        let crate::Spending { limit_bytes, period_s, since_s, spent_bytes } = spending;
        Self { limit_bytes, period_s, since_s, spent_bytes }
    }
}

impl From<Spending> for crate::Spending {
    fn from(Spending { limit_bytes, period_s, since_s, spent_bytes }: Spending) -> Self {
        Self { limit_bytes, period_s, since_s, spent_bytes }
    }
}
