//! A stranger's SQLite file, read in little memory and bounded time.

use std::fmt::Write;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pocketmap_tile::{Bytes, SourceTile, TileId};
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, MAIN_DB, OpenFlags, Params, Row};

use crate::archive::container::ScanLimit;
use crate::archive::recognise::Candidate;
use crate::archive::{ArchiveError, Visit};

const HEADER_BYTES: usize = 100;

/// Holds the upper pages of two indexes. The system's cache holds the rest.
const PAGE_CACHE_KIB: i32 = 128;

/// The largest value that a query may read or make. None is larger than its file, either.
const MAX_VALUE_BYTES: u64 = 16 << 20;

/// A view can be a program that never ends, so each query has fuel in proportion to the file.
const STEPS_PER_FUEL: i32 = 10_000;
const BASE_FUEL: u64 = 1000;
const FILE_BYTES_PER_FUEL: u64 = 1000;

pub(super) struct Database {
    connection: Mutex<Connection>,
    fuel: Arc<AtomicU32>,
    full_fuel: u32,
    len_bytes: u64,
    pub fingerprint: u32,
}

impl Database {
    pub(super) fn open(file: &Candidate) -> Result<Self, ArchiveError> {
        let header = check_header(&file.head, file.len_bytes)?;
        let beside = |suffix: &str| {
            let mut path = file.path.clone().into_os_string();
            path.push(suffix);
            std::fs::metadata(path).ok().map(|it| it.len())
        };
        // In write-ahead mode even a reader makes an index beside the database, which a read-only
        // card forbids. With no index there, there is no writer to watch for.
        let is_left_alone = header[18] == 2 && beside("-shm").is_none();
        let log_bytes = beside("-wal").unwrap_or(0);
        let query = match log_bytes {
            0 if header[18] == 2 && (is_left_alone || beside("-wal").is_none()) => "?immutable=1",
            _ if is_left_alone && cfg!(unix) => "?vfs=unix-none",
            _ => "",
        };
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
            | OpenFlags::SQLITE_OPEN_NO_MUTEX
            | OpenFlags::SQLITE_OPEN_URI;
        let connection = Connection::open_with_flags(uri(&file.path) + query, flags)?;
        if query.contains("vfs") {
            // That keeps the index of the log in memory.
            connection.pragma_update(None, "locking_mode", "exclusive")?;
        }
        Self::new(connection, file.len_bytes + log_bytes, file.fingerprint)
    }

    pub(super) fn open_in_memory(file: &'static [u8]) -> Result<Self, ArchiveError> {
        let header = check_header(file, file.len() as u64)?;
        let mut connection = Connection::open_in_memory()?;
        connection.deserialize_bytes(MAIN_DB, file)?;
        // Sampling more would page much of the program into memory.
        Self::new(connection, file.len() as u64, crc32fast::hash(header))
    }

    fn new(
        mut connection: Connection,
        len_bytes: u64,
        fingerprint: u32,
    ) -> Result<Self, ArchiveError> {
        let full_fuel =
            (BASE_FUEL + len_bytes / FILE_BYTES_PER_FUEL).try_into().unwrap_or(u32::MAX);
        let fuel = Arc::new(AtomicU32::new(full_fuel));
        let tank = Arc::clone(&fuel);
        let is_dry = move || tank.fetch_sub(1, Ordering::Relaxed) == 0;
        connection.progress_handler(STEPS_PER_FUEL, Some(is_dry))?;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, len_bytes.min(MAX_VALUE_BYTES) as i32)?;
        connection.authorizer(Some(|context: AuthContext<'_>| match context.action {
            AuthAction::Recursive => Authorization::Deny,
            _ => Authorization::Allow,
        }))?;
        connection.pragma_update(None, "trusted_schema", false)?;
        connection.pragma_update(None, "cache_size", -PAGE_CACHE_KIB)?;
        Ok(Self { connection: Mutex::new(connection), fuel, full_fuel, len_bytes, fingerprint })
    }

    /// The connection, with fuel for one query.
    pub(super) fn lock(&self) -> MutexGuard<'_, Connection> {
        let connection = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        self.fuel.store(self.full_fuel, Ordering::Relaxed);
        connection
    }

    /// Visits the rows of a query until `visit` breaks off, and returns what it broke off with.
    pub(super) fn find<T>(
        &self,
        sql: &str,
        params: impl Params,
        mut visit: impl FnMut(&Row<'_>) -> ControlFlow<T>,
    ) -> Result<Option<T>, ArchiveError> {
        let connection = self.lock();
        let mut statement = connection.prepare_cached(sql)?;
        let mut rows = statement.query(params)?;
        while let Some(row) = rows.next()? {
            if let ControlFlow::Break(found) = visit(row) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// The rows of a query that `parse` can make sense of. The query must limit their number.
    pub(super) fn collect<T>(
        &self,
        sql: &str,
        params: impl Params,
        parse: impl Fn(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, ArchiveError> {
        let mut parsed = Vec::new();
        self.find::<()>(sql, params, |row| {
            parsed.extend(parse(row));
            ControlFlow::Continue(())
        })?;
        Ok(parsed)
    }

    /// Visits every row of a query that has one for each tile.
    pub(super) fn for_each(
        &self,
        sql: &str,
        params: impl Params,
        visit: &mut dyn FnMut(&Row<'_>),
    ) -> Result<(), ArchiveError> {
        let mut limit = ScanLimit::of_file(self.len_bytes);
        let endless = self.find(sql, params, |row| {
            visit(row);
            limit.take(0).err().map_or(ControlFlow::Continue(()), ControlFlow::Break)
        })?;
        endless.map_or(Ok(()), Err)
    }

    /// The first image of a query whose first column is an [`image_of`].
    pub(super) fn read(
        &self,
        sql: &str,
        params: impl Params,
    ) -> Result<Option<Bytes>, ArchiveError> {
        self.find(sql, params, |row| {
            image(row).map_or(ControlFlow::Continue(()), |it| ControlFlow::Break(it.into()))
        })
    }

    /// Visits the tiles of such a query, and says how many rows were none.
    pub(super) fn scan(
        &self,
        sql: &str,
        params: impl Params,
        tile_of: &dyn Fn(&Row<'_>) -> Option<TileId>,
        visit: &mut Visit<'_>,
    ) -> Result<u64, ArchiveError> {
        let (mut limit, mut skipped) = (ScanLimit::of_file(self.len_bytes), 0);
        let ended = self.find(sql, params, |row| {
            let image = image(row);
            match (limit.take(image.map_or(0, <[u8]>::len)), tile_of(row).zip(image)) {
                (Err(error), _) => return ControlFlow::Break(Err(error)),
                (_, Some((id, image))) => return visit(id, image).map_break(Ok),
                (_, None) => skipped += 1,
            }
            ControlFlow::Continue(())
        })?;
        ended.transpose().map(|_| skipped)
    }

    pub(super) fn has_column(&self, table: &str, column: &str) -> Result<bool, ArchiveError> {
        let sql = "SELECT 1 FROM pragma_table_info(?1) WHERE lower(name) = ?2";
        Ok(self.find(sql, [table, column], |_| ControlFlow::Break(()))?.is_some())
    }
}

/// A column, where it has a size that a tile can have. SQLite knows a blob's length without loading it.
pub(super) fn image_of(column: &str) -> String {
    format!("CASE WHEN length({column}) BETWEEN 1 AND {} THEN {column} END", SourceTile::MAX_BYTES)
}

fn image<'row>(row: &'row Row<'_>) -> Option<&'row [u8]> {
    row.get_ref(0).ok()?.as_bytes().ok()
}

/// Some writers declare their columns as real numbers.
pub(super) fn integer(row: &Row<'_>, column: usize) -> rusqlite::Result<i64> {
    row.get::<_, f64>(column).map(|number| number as i64)
}

pub(super) fn quoted(table: &str) -> String {
    format!("main.\"{}\"", table.replace('"', "\"\""))
}

/// SQLite would only say that a cut file is malformed, and perhaps not until its end is needed.
fn check_header(head: &[u8], len_bytes: u64) -> Result<&[u8; HEADER_BYTES], ArchiveError> {
    let header: &[u8; HEADER_BYTES] =
        head.first_chunk().ok_or_else(|| ArchiveError::cut(len_bytes, HEADER_BYTES as u64))?;
    let number = |at: usize, len: usize| {
        header[at..at + len].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    let page_bytes = match number(16, 2) {
        1 => 65_536,
        bytes => bytes,
    };
    // Old writers left the page count stale, and then these two counters differ.
    let count_holds = number(24, 4) == number(92, 4);
    let needs_bytes = page_bytes * number(28, 4);
    if count_holds && len_bytes < needs_bytes {
        return Err(ArchiveError::cut(len_bytes, needs_bytes));
    }
    Ok(header)
}

fn uri(path: &Path) -> String {
    let mut uri = String::from("file:");
    for byte in path.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02x}");
    }
    uri
}

impl From<rusqlite::Error> for ArchiveError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::OperationInterrupted | ErrorCode::AuthorizationForStatementDenied) => {
                Self::damaged("a query of it does not end")
            }
            Some(ErrorCode::DatabaseBusy) => {
                io::Error::other("another program is writing it; wait for that to end").into()
            }
            Some(ErrorCode::SystemIoFailure | ErrorCode::CannotOpen | ErrorCode::DiskFull) => {
                io::Error::other(error).into()
            }
            _ => Self::damaged(error),
        }
    }
}
