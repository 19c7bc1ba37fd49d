//! A table of tiles by zoom, column and row, which is the heart of MBTiles and of GeoPackage.

use std::ops::ControlFlow;

use pocketmap_tile::{Bounds, Bytes, LatLon, TileId};
use rusqlite::Row;

use super::database::{Database, image_of, integer, quoted};
use crate::archive::container::Container;
use crate::archive::description::{Description, Extent};
use crate::archive::{ArchiveError, Format, Visit};

/// How the columns and rows of one of the table's zooms lie on a level of the XYZ grid.
#[derive(Clone, Copy, Debug)]
pub(super) struct Matrix {
    pub zoom: i64,
    pub level: u8,
    /// Where column 0 and row 0 are.
    pub origin: (i64, i64),
    /// 1 where rows count southward, -1 where they count northward.
    pub row_step: i64,
}

impl Matrix {
    fn tile(&self, column: i64, row: i64) -> Option<TileId> {
        let x = self.origin.0.checked_add(column)?;
        let y = self.origin.1.checked_add(row.checked_mul(self.row_step)?)?;
        TileId::new(self.level, x.try_into().ok()?, y.try_into().ok()?)
    }

    /// The zoom, column and row of a place on this level.
    fn key(&self, x: u32, y: u32) -> [i64; 3] {
        [self.zoom, i64::from(x) - self.origin.0, (i64::from(y) - self.origin.1) * self.row_step]
    }

    /// The parameters of [`ON_GRID`].
    fn limits(&self) -> [i64; 5] {
        let last = (1 << self.level) - 1;
        let ([zoom, west, north], [_, east, south]) = (self.key(0, 0), self.key(last, last));
        [zoom, west, east, north.min(south), north.max(south)]
    }
}

const ON_GRID: &str =
    "zoom_level = ?1 AND tile_column BETWEEN ?2 AND ?3 AND tile_row BETWEEN ?4 AND ?5";
const AT_KEY: &str = "zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3";

/// What the file says about its tiles. Any of it may be missing or wrong.
#[derive(Default)]
pub(super) struct Claims {
    pub name: String,
    pub attribution: String,
    pub bounds: Option<Bounds>,
    pub start: Option<(LatLon, u8)>,
    /// Why the tiles cannot be drawn, though they can be read.
    pub objection: Option<ArchiveError>,
    /// A GeoPackage's tile tables, this one first. MBTiles has none.
    pub tables: Vec<String>,
}

pub(super) struct Table {
    database: Database,
    /// From the coarsest level to the finest.
    pub matrices: Vec<Matrix>,
    pub claims: Claims,
    /// The quoted name of the table.
    tiles: String,
    /// The quoted name of what lists the zooms, columns and rows in order.
    index: String,
    read_sql: String,
}

impl Table {
    pub(super) fn new(
        database: Database,
        name: &str,
        matrices: Vec<Matrix>,
        claims: Claims,
    ) -> Result<Self, ArchiveError> {
        let tiles = quoted(name);
        let (index, condition) = if make_missing_index(&database, name, &tiles)? {
            ("temp.places".into(), format!("rowid = (SELECT at FROM temp.places WHERE {AT_KEY})"))
        } else {
            (tiles.clone(), AT_KEY.into())
        };
        let read_sql = format!("SELECT {} FROM {tiles} WHERE {condition}", image_of("tile_data"));
        Ok(Self { database, matrices, claims, tiles, index, read_sql })
    }

    /// The first or the last tile of a level, in the order of the index.
    fn end(&self, matrix: &Matrix, order: &str) -> Result<Option<TileId>, ArchiveError> {
        let sql = format!(
            "SELECT tile_column, tile_row FROM {} WHERE {ON_GRID} \
             ORDER BY tile_column {order}, tile_row {order} LIMIT 1",
            self.index
        );
        let tiles = self.database.collect(&sql, matrix.limits(), |row| tile_at(matrix, row, 0))?;
        Ok(tiles.into_iter().flatten().next())
    }

    /// The first and the last tile of the finest level.
    pub(super) fn finest_ends(&self) -> Result<Vec<TileId>, ArchiveError> {
        for matrix in self.matrices.iter().rev() {
            if let Some(first) = self.end(matrix, "ASC")? {
                return Ok([first].into_iter().chain(self.end(matrix, "DESC")?).collect());
            }
        }
        Ok(Vec::new())
    }

    /// Reads all of a level's index.
    fn extent(&self, matrix: &Matrix) -> Result<Option<Extent>, ArchiveError> {
        let sql = format!(
            "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) \
             FROM {} WHERE {ON_GRID}",
            self.index
        );
        let extents = self.database.collect(&sql, matrix.limits(), |row| {
            let corners = tile_at(matrix, row, 0)?.zip(tile_at(matrix, row, 2)?);
            Ok(corners.map(|(first, last)| Extent::of(first).with(last)))
        })?;
        Ok(extents.into_iter().flatten().next())
    }

    fn scanned_tile(&self, row: &Row<'_>) -> Option<TileId> {
        let zoom = integer(row, 1).ok()?;
        tile_at(self.matrices.iter().find(|matrix| matrix.zoom == zoom)?, row, 2).ok()?
    }
}

impl Container for Table {
    fn format(&self) -> Format {
        if self.claims.tables.is_empty() { Format::Mbtiles } else { Format::GeoPackage }
    }

    fn tables(&self) -> Vec<String> {
        self.claims.tables.clone()
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        if let Some(objection) = &self.claims.objection {
            return Err(objection.clone());
        }
        let mut ends = Vec::new();
        for matrix in &self.matrices {
            if let Some(first) = self.end(matrix, "ASC")? {
                ends.push(first);
                ends.extend(self.end(matrix, "DESC")?);
            }
        }
        let (first, last) = ends.first().zip(ends.last()).ok_or_else(ArchiveError::empty)?;
        // Measuring reads the whole index, so a claim is believed unless a level's ends belie it.
        let (bounds, start) = match self.claims.bounds {
            Some(bounds) if ends.iter().all(|&tile| bounds.touches(tile)) => (bounds, None),
            _ => {
                let extents = self.matrices.iter().flat_map(|of| self.extent(of).transpose());
                let extents = extents.collect::<Result<Vec<_>, _>>()?;
                let start = extents.last().and_then(|finest| finest.whole_view());
                (Extent::bounds(&extents).unwrap_or(Bounds::WORLD), start)
            }
        };
        Ok(Description {
            name: self.claims.name.clone(),
            attribution: self.claims.attribution.clone(),
            min_level: first.level(),
            max_level: last.level(),
            bounds,
            start: self.claims.start.or(start),
            fingerprint: self.database.fingerprint ^ crc32fast::hash(self.tiles.as_bytes()),
            label: None,
        })
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let Some(matrix) = self.matrices.iter().find(|matrix| matrix.level == id.level()) else {
            return Ok(None);
        };
        self.database.read(&self.read_sql, matrix.key(id.x(), id.y()))
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let sql = format!(
            "SELECT {}, zoom_level, tile_column, tile_row FROM {}",
            image_of("tile_data"),
            self.tiles
        );
        self.database.scan(&sql, [], &|row| self.scanned_tile(row), visit)
    }
}

/// Without an index every read would search the whole file. The file is not ours to change, so a
/// plain table that lacks one gets a temporary one. Returns whether it did.
fn make_missing_index(database: &Database, name: &str, tiles: &str) -> Result<bool, ArchiveError> {
    let sql = "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ?1 COLLATE NOCASE \
               AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1))";
    let missing = database.find(sql, [name], |_| ControlFlow::Break(()))?.is_some();
    if missing {
        database.lock().execute_batch(&format!(
            "PRAGMA temp.cache_size = -256;
             CREATE TEMP TABLE places (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, at,
                 PRIMARY KEY (zoom_level, tile_column, tile_row)) WITHOUT ROWID;
             INSERT OR IGNORE INTO places SELECT zoom_level, tile_column, tile_row, rowid
                 FROM {tiles} ORDER BY rowid DESC"
        ))?;
    }
    Ok(missing)
}

fn tile_at(matrix: &Matrix, row: &Row<'_>, column: usize) -> rusqlite::Result<Option<TileId>> {
    Ok(matrix.tile(integer(row, column)?, integer(row, column + 1)?))
}
