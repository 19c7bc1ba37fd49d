//! GeoPackage: tile tables, each on a grid of its own, which is often a part of the XYZ grid.

use pocketmap_tile::MAX_LEVEL;
use pocketmap_tile::earth::EQUATOR_M;

use super::database::{Database, quoted};
use super::own_grid::{Grid, OwnGrid};
use super::table::{Claims, Matrix, Table};
use crate::archive::ArchiveError;
use crate::archive::container::Container;
use crate::archive::recognise::choose;

/// By what part of a tile a grid may miss the XYZ grid: about a pixel.
const TOLERANCE: f64 = 1.0 / 256.0;

/// The codes under which Web Mercator has been known.
const MERCATOR: [i64; 5] = [3857, 900_913, 3785, 102_100, 102_113];

const LAYERS: &str =
    "SELECT substr(c.table_name, 1, 256), substr(coalesce(c.identifier, ''), 1, 512),
        substr(coalesce(r.organization, 'EPSG'), 1, 32),
        coalesce(r.organization_coordsys_id, s.srs_id), s.min_x, s.max_y
    FROM gpkg_contents c
    JOIN gpkg_tile_matrix_set s ON s.table_name = c.table_name
    LEFT JOIN gpkg_spatial_ref_sys r ON r.srs_id = s.srs_id
    WHERE lower(c.data_type) = 'tiles' ORDER BY c.rowid LIMIT 1024";

const MATRICES: &str = "SELECT zoom_level, tile_width, tile_height, pixel_x_size, pixel_y_size
    FROM gpkg_tile_matrix WHERE table_name = ?1 LIMIT 256";

/// One tile table.
struct Layer {
    table: String,
    title: String,
    authority: String,
    code: i64,
    west_m: f64,
    north_m: f64,
}

/// Opens the named tile table, or else the first in Web Mercator.
pub(super) fn open(
    database: Database,
    table: Option<&str>,
) -> Result<Box<dyn Container>, ArchiveError> {
    let layers = layers(&database)?;
    let first = layers.first().ok_or_else(|| {
        ArchiveError::unsupported(
            "it is a GeoPackage with no raster tiles, only vector or other data; \
             get the raster edition of the map",
        )
    })?;
    let usual = layers.iter().find(|layer| MERCATOR.contains(&layer.code)).unwrap_or(first);
    let tables =
        choose(layers.iter().map(|it| it.table.clone()).collect(), table.or(Some(&usual.table)))?;
    let layer = layers.iter().find(|layer| layer.table == tables[0]).unwrap_or(usual);
    if !MERCATOR.contains(&layer.code) {
        return Err(ArchiveError::other_projection(&format!("{}:{}", layer.authority, layer.code)));
    }
    let name = if layer.title.is_empty() { &layer.table } else { &layer.title }.clone();
    let grids = grids(&database, layer)?;
    let matrices = grids.iter().map(|grid| layer.matrix(grid.zoom, grid.tile_m(0), grid.tile_m(1)));
    let Some(mut matrices) = matrices.collect::<Option<Vec<_>>>() else {
        return Ok(Box::new(OwnGrid::new(database, name, tables, grids)?));
    };
    matrices.sort_by_key(|matrix| matrix.level);
    Ok(Box::new(Table::new(
        database,
        &layer.table,
        matrices,
        Claims { name, tables, ..Claims::default() },
    )?))
}

/// The zooms that have tiles.
fn grids(database: &Database, layer: &Layer) -> Result<Vec<Grid>, ArchiveError> {
    let listed = database.collect(MATRICES, [&layer.table], |row| {
        let (tile_px, pixel_m) = ([row.get(1)?, row.get(2)?], [row.get(3)?, row.get(4)?]);
        Ok(Grid {
            zoom: row.get(0)?,
            tile_px,
            pixel_m,
            west_m: layer.west_m,
            north_m: layer.north_m,
        })
    })?;
    let (sql, mut grids) = (
        format!("SELECT 1 FROM {} WHERE zoom_level = ?1 LIMIT 1", quoted(&layer.table)),
        Vec::new(),
    );
    for grid in listed {
        grids.extend(database.collect(&sql, [grid.zoom], |_| Ok(grid))?);
    }
    Ok(grids)
}

fn layers(database: &Database) -> Result<Vec<Layer>, ArchiveError> {
    if !database.has_column("gpkg_tile_matrix_set", "table_name")? {
        return Ok(Vec::new());
    }
    database.collect(LAYERS, [], |row| {
        Ok(Layer {
            table: row.get(0)?,
            title: row.get(1)?,
            authority: row.get(2)?,
            code: row.get(3)?,
            west_m: row.get(4)?,
            north_m: row.get(5)?,
        })
    })
}

impl Layer {
    /// Where a zoom with tiles of this size lies on the XYZ grid, if it does.
    fn matrix(&self, zoom: i64, width_m: f64, height_m: f64) -> Option<Matrix> {
        let level = ((EQUATOR_M / width_m).log2().round() as u8).min(MAX_LEVEL);
        let side_m = EQUATOR_M / f64::from(1u32 << level);
        let whole_tiles = |metres: f64| {
            let tiles = metres / side_m;
            let is_whole = (tiles - tiles.round()).abs() <= TOLERANCE;
            is_whole.then_some(i64::from(tiles.round() as i32))
        };
        let origin = (
            whole_tiles(self.west_m + EQUATOR_M / 2.0)?,
            whole_tiles(EQUATOR_M / 2.0 - self.north_m)?,
        );
        let is_one_tile = whole_tiles(width_m)? == 1 && whole_tiles(height_m)? == 1;
        is_one_tile.then_some(Matrix { zoom, level, origin, row_step: 1 })
    }
}
