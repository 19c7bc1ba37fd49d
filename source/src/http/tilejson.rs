//! TileJSON documents. As the specification says, an optional key with a bad value is ignored.
//!
//! A document is never stored, because its template may hold an API key.

use pocketmap_tile::{Bounds, Failure, FailureKind, LatLon, MAX_LEVEL, MAX_ZOOM, SourceInfo};
use reqwest::Url;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::spec::as_vector;
use super::template::Template;
use super::{AddressError, RemoteSpec, address, presets};
use crate::text::plain_text;

/// The largest document that is read. Those that embed a legend run to some tens of kilobytes.
pub(super) const MAX_BYTES: usize = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Document {
    tiles: Vec<String>,
    scheme: Value,
    name: Value,
    attribution: Value,
    minzoom: Value,
    maxzoom: Value,
    bounds: Value,
    center: Value,
    format: Value,
    encoding: Value,
    #[serde(rename = "tileSize")]
    tile_size: Value,
    /// Our own server's word that its provider allows looking only.
    browse_only: Value,
    vector_layers: Option<Vec<IgnoredAny>>,
}

/// Reads the document that was found at `base`.
pub(super) fn parse(
    bytes: &[u8],
    base: &Url,
    spec: &RemoteSpec,
) -> Result<(Template, SourceInfo), Failure> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    // The parser's own message may quote the document, and with it a key.
    let document: Document = serde_json::from_slice(bytes).map_err(|error| {
        let message = format!("the TileJSON document is damaged at line {}", error.line());
        Failure::new(FailureKind::Garbled, message)
    })?;
    let template = document.template(base, spec).map_err(|problem| {
        Failure::new(
            FailureKind::Unsupported,
            format!("the TileJSON document is of no use: {problem}"),
        )
    })?;
    let info = document.info(template.is_vector());
    Ok((template, info))
}

impl Document {
    fn template(&self, base: &Url, spec: &RemoteSpec) -> Result<Template, AddressError> {
        let first = self.tiles.first().ok_or(AddressError::Setting(
            "it lists no \"tiles\". If it is a style, give the address of one of its sources",
        ))?;
        if self.format == "mlt" || self.encoding == "mlt" {
            return Err(AddressError::Vector);
        }
        let text = match base.join(first) {
            Ok(joined) if !first.contains("://") => {
                joined.as_str().replace("%7B", "{").replace("%7D", "}")
            }
            _ => address::tidy(first),
        };
        if presets::is_osm(&text) {
            return Err(AddressError::Setting(
                "it leads to OpenStreetMap's servers. Use the source osm, which keeps their policy",
            ));
        }
        let template = Template::parse(&text, spec)?;
        Ok(if self.scheme == "tms" { template.flipped() } else { template })
    }

    fn is_vector(&self, is_named_so: bool) -> bool {
        let has_layers = self.vector_layers.as_ref().is_some_and(|layers| !layers.is_empty());
        match self.format.as_str() {
            Some("png" | "jpg" | "jpeg" | "webp") => is_named_so,
            Some("pbf" | "mvt") => true,
            _ => is_named_so || has_layers,
        }
    }

    fn info(&self, is_named_vector: bool) -> SourceInfo {
        let level = |value: &Value| number(value).map(|level| (level as u8).min(MAX_LEVEL));
        let mut info = SourceInfo::default();
        info.name = plain_text(self.name.as_str().unwrap_or_default());
        info.attribution = plain_text(self.attribution.as_str().unwrap_or_default());
        info.browse_only = self.browse_only == true;
        info.min_level = level(&self.minzoom).unwrap_or(0);
        info.max_level = level(&self.maxzoom).unwrap_or(MAX_LEVEL);
        if let Some(side_px @ (64 | 128 | 256 | 512)) = number(&self.tile_size).map(|px| px as u32)
        {
            info.tile_px = side_px;
        }
        if self.is_vector(is_named_vector) {
            info = as_vector(info, level(&self.maxzoom));
        }
        if let Some([west, south, east, north]) = numbers(&self.bounds)
            && south < north
        {
            let (west, east) = (west.clamp(-180.0, 180.0), east.clamp(-180.0, 180.0));
            let (south, north) = (south.clamp(-90.0, 90.0), north.clamp(-90.0, 90.0));
            info.bounds = Bounds { west, south, east, north };
            info.centre = info.bounds.centre();
        }
        let mut start_level = info.zoom.max(info.min_level);
        if let Some([lon, lat, level]) = numbers(&self.center)
            && lon.abs() <= 180.0
            && lat.abs() <= 90.0
        {
            info.centre = LatLon::new(lat, lon);
            start_level = level as u8;
        }
        info.zoom = info.zoom_of(start_level).min(MAX_ZOOM);
        info
    }
}

/// A number, also where it is quoted, as in documents made from MBTiles metadata.
fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
        .filter(|number| number.is_finite())
}

fn numbers<const N: usize>(value: &Value) -> Option<[f64; N]> {
    let numbers: Option<Vec<f64>> = match value {
        Value::String(list) => list.split(',').map(|item| number(&item.into())).collect(),
        _ => value.as_array()?.iter().map(number).collect(),
    };
    numbers?.try_into().ok()
}
