//! MBTiles: a table or view `tiles` with rows counted from the south, and optional `metadata`.

use std::collections::HashMap;

use pocketmap_tile::{Bounds, LatLon, MAX_LEVEL};

use super::database::Database;
use super::table::{Claims, Matrix, Table};
use crate::archive::ArchiveError;
use crate::archive::rows::are_mirrored;

const METADATA: &str = "SELECT lower(name), substr(CAST(value AS TEXT), 1, 8192) FROM metadata \
    WHERE lower(name) IN ('name', 'attribution', 'bounds', 'center', 'format', 'crs', 'srs', 'profile') \
    LIMIT 64";

/// The names under which Web Mercator has been known.
const MERCATOR: [&str; 5] = ["3857", "900913", "3785", "102100", "mercator"];

pub(super) fn open(database: Database) -> Result<Table, ArchiveError> {
    let mut metadata = HashMap::<String, String>::new();
    if database.has_column("metadata", "value")? {
        metadata.extend(database.collect(METADATA, [], |row| Ok((row.get(0)?, row.get(1)?)))?);
    }
    let value = |name: &str| metadata.get(name).map_or("", |value| value.trim());
    let claims = Claims {
        name: value("name").to_owned(),
        attribution: value("attribution").to_owned(),
        bounds: value("bounds").parse::<Bounds>().ok(),
        start: parse_start(value("center")),
        objection: objection(value),
        tables: Vec::new(),
    };
    let mut table = Table::new(database, "tiles", matrices(-1), claims)?;
    // Some count their rows from the north. A `scheme` of `xyz` does not prove it, but the bounds do.
    if let Some(bounds) = table.claims.bounds {
        match are_mirrored(bounds, &table.finest_ends()?) {
            Ok(true) => table.matrices = matrices(1),
            Ok(false) => {}
            Err(objection) => _ = table.claims.objection.get_or_insert(objection),
        }
    }
    Ok(table)
}

fn matrices(row_step: i64) -> Vec<Matrix> {
    let first_row = |level: u8| if row_step > 0 { 0 } else { (1 << level) - 1 };
    let matrix =
        |level: u8| Matrix { zoom: level.into(), level, origin: (0, first_row(level)), row_step };
    (0..=MAX_LEVEL).map(matrix).collect()
}

/// `LON,LAT,ZOOM`.
fn parse_start(text: &str) -> Option<(LatLon, u8)> {
    let mut parts = text.split(',');
    let (lon, lat, zoom) = (parts.next()?, parts.next()?, parts.next()?);
    Some((format!("{lat},{lon}").parse().ok()?, zoom.trim().parse::<f64>().ok()? as u8))
}

fn objection<'a>(value: impl Fn(&str) -> &'a str) -> Option<ArchiveError> {
    let format = value("format").to_lowercase();
    if format == "mlt" || format.contains("maplibre") {
        return Some(ArchiveError::mlt());
    }
    let is_foreign = |crs: &&str| {
        let crs = crs.to_lowercase();
        crs == "geodetic" || crs.contains("epsg") && !MERCATOR.iter().any(|name| crs.contains(name))
    };
    ["crs", "srs", "profile"]
        .map(value)
        .into_iter()
        .find(is_foreign)
        .map(ArchiveError::other_projection)
}
