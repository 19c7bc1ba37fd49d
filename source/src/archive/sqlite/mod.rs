//! The archives that are SQLite databases.

mod atlas;
mod database;
mod geopackage;
mod mbtiles;
mod own_grid;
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
        geopackage::open(database, table)
    } else if database.has_column("tiles", "tile_data")? {
        Ok(Box::new(mbtiles::open(database)?))
    } else if database.has_column("tiles", "provider")? {
        Ok(Box::new(atlas::open_osmdroid(database, table)?))
    } else if database.has_column("tiles", "image")? {
        Ok(Box::new(atlas::open_sqlitedb(database)?))
    } else {
        let why = format_args!("it is an SQLite database with no table of tiles; give {FORMATS}");
        Err(ArchiveError::unsupported(why))
    }
}

pub(super) fn open_in_memory(file: &'static [u8]) -> Result<Box<dyn Container>, ArchiveError> {
    Ok(Box::new(mbtiles::open(Database::open_in_memory(file)?)?))
}
