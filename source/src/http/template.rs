//! URL templates.

use std::fmt::Write;

use pocketmap_tile::TileId;
use pocketmap_tile::earth::EQUATOR_M;
use reqwest::Url;

use super::{AddressError, RemoteSpec, address};

/// Half the side of the Web Mercator square, in metres.
const HALF_WORLD_M: f64 = EQUATOR_M / 2.0;

/// An address with blanks for a tile's place.
#[derive(Clone, Debug)]
pub(super) struct Template {
    parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Text(String),
    Level,
    Column,
    Row,
    RowFromSouth,
    Quadkey,
    Box,
}

impl Template {
    pub(super) fn parse(mut text: &str, spec: &RemoteSpec) -> Result<Self, AddressError> {
        let mut parts = Vec::new();
        while let Some((before, rest)) = text.split_once('{') {
            let unclosed = || AddressError::Malformed("a { has no }".into());
            let (name, after) = rest.split_once('}').ok_or_else(unclosed)?;
            parts.extend([Part::Text(before.into()), Part::named(name, spec)?]);
            text = after;
        }
        parts.push(Part::Text(text.into()));

        let has = |part| parts.contains(&part);
        let has_row = has(Part::Row) || has(Part::RowFromSouth);
        if !(has(Part::Level) && has(Part::Column) && has_row
            || has(Part::Quadkey)
            || has(Part::Box))
        {
            return Err(AddressError::Incomplete);
        }
        let template = Self { parts };
        if template.has_extension("mlt")? { Err(AddressError::Vector) } else { Ok(template) }
    }

    /// Whether its name says that it leads to vector tiles.
    pub(super) fn is_vector(&self) -> bool {
        ["mvt", "pbf"].iter().any(|extension| self.has_extension(extension) == Ok(true))
    }

    fn has_extension(&self, extension: &str) -> Result<bool, AddressError> {
        let url = self.sample()?;
        Ok(url
            .path()
            .rsplit_once('.')
            .is_some_and(|(_, last)| last.eq_ignore_ascii_case(extension)))
    }

    /// The same template for a server that counts its rows from the south.
    pub(super) fn flipped(mut self) -> Self {
        for part in self.parts.iter_mut().filter(|part| **part == Part::Row) {
            *part = Part::RowFromSouth;
        }
        self
    }

    /// The coarsest level that the template can name: the whole world has an empty quadkey.
    pub(super) fn min_level(&self) -> u8 {
        self.parts.contains(&Part::Quadkey).into()
    }

    /// The address of some tile.
    pub(super) fn sample(&self) -> Result<Url, AddressError> {
        self.url(TileId::WORLD.descendants(1).next().unwrap_or(TileId::WORLD))
    }

    pub(super) fn url(&self, tile: TileId) -> Result<Url, AddressError> {
        let mut text = String::new();
        for part in &self.parts {
            // Writing to a string cannot fail.
            let _ = match part {
                Part::Text(fixed) => text.write_str(fixed),
                Part::Level => write!(text, "{}", tile.level()),
                Part::Column => write!(text, "{}", tile.x()),
                Part::Row => write!(text, "{}", tile.y()),
                Part::RowFromSouth => write!(text, "{}", tile.y_from_south()),
                Part::Quadkey => (0..tile.level()).rev().try_for_each(|bit| {
                    write!(text, "{}", (tile.y() >> bit & 1) * 2 + (tile.x() >> bit & 1))
                }),
                Part::Box => {
                    let side_m = 2.0 * HALF_WORLD_M / f64::from(1u32 << tile.level());
                    let edge = |index: u32| f64::from(index) * side_m - HALF_WORLD_M;
                    let (x, y) = (tile.x(), tile.y_from_south());
                    write!(text, "{},{},{},{}", edge(x), edge(y), edge(x + 1), edge(y + 1))
                }
            };
        }
        address::url(&text)
    }
}

impl Part {
    /// Knows the spellings of Leaflet, MapLibre, OpenLayers, JOSM, ATAK, MOBAC and WMTS.
    ///
    /// Of a choice of subdomains it takes the first. Spreading requests over several gets around
    /// a browser's connection limit, and would cost us a handshake for each.
    fn named(name: &str, spec: &RemoteSpec) -> Result<Self, AddressError> {
        let text = |text: &str| Self::Text(text.into());
        Ok(match name.strip_prefix('$').unwrap_or(name).to_ascii_lowercase().as_str() {
            "z" | "zoom" | "tilematrix" => Self::Level,
            "x" | "tilecol" => Self::Column,
            "y" | "tilerow" => Self::Row,
            "-y" => Self::RowFromSouth,
            "quadkey" | "q" => Self::Quadkey,
            "bbox-epsg-3857" => Self::Box,
            "r" | "ratio" => text(if spec.tile_px == Some(512) { "@2x" } else { "" }),
            "s" | "serverpart" => text(spec.subdomain.as_deref().unwrap_or("a")),
            other => match (other.strip_prefix("switch:"), other.as_bytes()) {
                (Some(choices), _) => text(choices.split(',').next().unwrap_or_default()),
                (_, [first, b'-', _]) if first.is_ascii_alphanumeric() => text(&other[..1]),
                _ => {
                    let shown = name.escape_debug().take(40).collect();
                    return Err(AddressError::UnknownPlaceholder(shown));
                }
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(template: &str, spec: &RemoteSpec) -> Result<String, AddressError> {
        Ok(Template::parse(template, spec)?.url(TileId::new(3, 3, 5).unwrap())?.into())
    }

    #[test]
    fn every_placeholder_is_filled() {
        for (template, expected) in [
            ("http://{s}.h/{z}/{x}/{y}{r}.png", "http://a.h/3/3/5.png"),
            ("http://t{1-4}.h/{Z}/{X}/{-y}", "http://t1.h/3/3/2"),
            ("http://{switch:m,n}.h/{quadkey}", "http://m.h/213"),
            ("http://h/{TileMatrix}/{TileRow}/{TileCol}", "http://h/3/5/3"),
        ] {
            assert_eq!(address(template, &RemoteSpec::default()).unwrap(), expected);
        }
        let spec =
            RemoteSpec { tile_px: Some(512), subdomain: Some("0".into()), ..Default::default() };
        assert_eq!(address("http://t{s}.h/{z}/{x}/{y}{r}", &spec).unwrap(), "http://t0.h/3/3/5@2x");
    }

    #[test]
    fn a_box_is_west_south_east_north_in_metres() {
        let url = address("http://h/?{bbox-epsg-3857}", &RemoteSpec::default()).unwrap();
        let edges =
            url["http://h/?".len()..].split(',').map(|edge| edge.parse::<f64>().unwrap().round());
        assert_eq!(edges.collect::<Vec<_>>(), [-5_009_377.0, -10_018_754.0, 0.0, -5_009_377.0]);
    }

    #[test]
    fn a_template_that_cannot_work_is_refused() {
        let refusal = |template| address(template, &RemoteSpec::default()).unwrap_err();
        assert_eq!(refusal("http://h/{z}/{x}.png"), AddressError::Incomplete);
        assert_eq!(refusal("http://h/{z}/{x}/{y}.mlt?key=1"), AddressError::Vector);
        assert_eq!(refusal("ftp://h/{z}/{x}/{y}"), AddressError::Scheme);
        assert_eq!(
            refusal("http://h/{z}/{x}/{y}?k={apikey}"),
            AddressError::UnknownPlaceholder("apikey".into())
        );
        assert!(matches!(refusal("http://h/{z}/{x}/{y"), AddressError::Malformed(_)));
    }
}
