//! The archives that are SQLite databases.

mod database;
mod geopackage;
mod mbtiles;
mod table;

use self::database::Database;
use super::ArchiveError;
use super::container::Container;
use super::recognise::{Candidate, FORMATS};

pub(super) fn open(
    file: &Candidate,
    table: Option<&str>,
) -> Result<Box<dyn Container>, ArchiveError> {
    let database = Database::open(file)?;
    if database.has_column("gpkg_contents", "table_name")? {
        Ok(Box::new(geopackage::open(database, table)?))
    } else if database.has_column("tiles", "tile_data")? {
        Ok(Box::new(mbtiles::open(database)?))
    } else {
        let what = if database.has_column("tiles", "provider")? {
            "osmdroid's SQLite format, which is not supported"
        } else if database.has_column("tiles", "image")? {
            "the SQLite format of OsmAnd, Locus and RMaps, which is not supported"
        } else {
            "an SQLite database with no table of tiles"
        };
        Err(ArchiveError::unsupported(format_args!("it is {what}; give {FORMATS}")))
    }
}

pub(super) fn open_in_memory(file: &'static [u8]) -> Result<Box<dyn Container>, ArchiveError> {
    Ok(Box::new(mbtiles::open(Database::open_in_memory(file)?)?))
}

fn other_projection(name: &str) -> ArchiveError {
    ArchiveError::unsupported(format_args!(
        "its projection is {name:.60}, and only Web Mercator (EPSG:3857) is supported; \
         convert it with `gdal_translate -of MBTiles`"
    ))
}
