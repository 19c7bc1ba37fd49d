//! Writes MBTiles 1.3.

use std::fs::File;
use std::path::{Path, PathBuf};

use pocketmap_tile::{Bounds, TileId};
use rusqlite::{Connection, OpenFlags, params};
use serde_json::json;

use super::{Sink, Summary};
use crate::archive::ArchiveError;

/// An unfinished file is thrown away, so it needs no journal.
const START: &str = "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
    PRAGMA application_id = 0x4d504258;
    BEGIN;
    CREATE TABLE metadata (name TEXT, value TEXT);
    CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB);
    CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);";

pub(super) struct Mbtiles {
    connection: Connection,
    path: PathBuf,
}

impl Mbtiles {
    pub(super) fn create(path: &Path) -> Result<Self, ArchiveError> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        let connection = Connection::open_with_flags(path, flags)?;
        connection.execute_batch(START)?;
        Ok(Self { connection, path: path.to_owned() })
    }
}

impl Sink for Mbtiles {
    fn add(&mut self, id: TileId, image: &[u8]) -> Result<(), ArchiveError> {
        let mut insert = self.connection.prepare_cached("INSERT INTO tiles VALUES (?, ?, ?, ?)")?;
        insert.execute(params![id.level(), id.x(), id.y_from_south(), image])?;
        Ok(())
    }

    fn finish(self: Box<Self>, summary: Summary) -> Result<(), ArchiveError> {
        let Bounds { west, south, east, north } = summary.bounds;
        let (start, start_level) = summary.start;
        let layers =
            summary.metadata.vector_layers.map(|it| json!({ "vector_layers": it }).to_string());
        let rows = [
            ("name", summary.metadata.name),
            ("attribution", summary.metadata.attribution),
            ("format", summary.encoding.to_owned()),
            ("type", "baselayer".to_owned()),
            ("bounds", format!("{west},{south},{east},{north}")),
            ("center", format!("{:.7},{:.7},{start_level}", start.lon, start.lat)),
            ("minzoom", summary.min_level.to_string()),
            ("maxzoom", summary.max_level.to_string()),
        ];
        for row in rows.into_iter().chain(layers.map(|json| ("json", json))) {
            self.connection.execute("INSERT INTO metadata VALUES (?, ?)", row)?;
        }
        self.connection.execute_batch("COMMIT")?;
        self.connection.close().map_err(|(_, error)| error)?;
        Ok(File::options().write(true).open(&self.path)?.sync_all()?)
    }
}
