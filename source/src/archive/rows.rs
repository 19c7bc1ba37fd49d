//! Which way an archive counts its rows, and whether they are Mercator's at all. No I/O.

use pocketmap_tile::{Bounds, TileId};
use serde_json::Value;

use super::ArchiveError;

/// The file that gives a folder's name and attribution.
pub(super) const METADATA_FILE: &str = "metadata.json";

/// gdal2tiles leaves this file when its rows count from the south.
pub(super) const TMS_FILE: &str = "tilemapresource.xml";

/// The same column, with its row counted from the other end.
pub(super) fn mirrored(id: TileId) -> TileId {
    TileId::new(id.level(), id.x(), id.y_from_south()).unwrap_or(id)
}

/// Whether some tiles lie within the bounds that their archive states only when they are
/// [mirrored]. It fails if they do so only on a grid of degrees. Bounds that fit no reading are
/// simply wrong, as many are.
pub(super) fn are_mirrored(bounds: Bounds, tiles: &[TileId]) -> Result<bool, ArchiveError> {
    let all = |fits: &dyn Fn(TileId) -> bool| tiles.iter().all(|&id| fits(id));
    if all(&|id| bounds.touches(id)) {
        return Ok(false);
    } else if all(&|id| bounds.touches(mirrored(id))) {
        return Ok(true);
    }
    // The one tile of level 0 is the world, or a half of it.
    let fits_degrees = |first_side: f64, is_from_north: bool, row_of: fn(TileId) -> u32| {
        all(&|id| {
            let side = first_side / f64::from(1u32 << id.level());
            let (west, row) = (f64::from(id.x()) * side - 180.0, f64::from(row_of(id)));
            let south = if is_from_north { 90.0 - (row + 1.0) * side } else { row * side - 90.0 };
            west <= bounds.east
                && bounds.west <= west + side
                && south <= bounds.north
                && bounds.south <= south + side
        })
    };
    let rows: [fn(TileId) -> u32; 2] = [TileId::y, TileId::y_from_south];
    let grids = [(360.0, false), (360.0, true), (180.0, false), (180.0, true)];
    match grids.iter().any(|&(side, is_from_north)| {
        rows.iter().any(|&row| fits_degrees(side, is_from_north, row))
    }) {
        true => Err(ArchiveError::other_projection("EPSG:4326")),
        false => Ok(false),
    }
}

/// Whether a folder counts its rows from the south, by the files beside its tiles. `tile` is one of
/// the finest, as its name gives it.
pub(super) fn are_from_south(
    tms: Option<&[u8]>,
    metadata: &[u8],
    tile: TileId,
) -> Result<bool, ArchiveError> {
    let xml = String::from_utf8_lossy(tms.unwrap_or_default()).to_lowercase();
    let json: Value = serde_json::from_slice(metadata).unwrap_or_default();
    if xml.contains("geodetic\"") || xml.contains("<srs>epsg:4326") || json["profile"] == "geodetic"
    {
        return Err(ArchiveError::other_projection("EPSG:4326"));
    } else if xml.contains("profile=\"raster\"") {
        return Err(ArchiveError::other_projection("that of the picture that it was cut from"));
    }
    let is_stated = tms.is_some() || json["scheme"] == "tms";
    let bounds = json["bounds"].to_string().trim_matches(['"', '[', ']']).parse::<Bounds>();
    let as_stated = if is_stated { mirrored(tile) } else { tile };
    Ok(is_stated ^ bounds.map_or(Ok(false), |bounds| are_mirrored(bounds, &[as_stated]))?)
}
