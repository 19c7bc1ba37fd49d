//! The atlases of phone apps: `.sqlitedb`, and osmdroid's. Neither says where its tiles lie, so
//! opening one reads its index.

use pocketmap_tile::{Bytes, MAX_LEVEL, TileId};
use rusqlite::Row;
use rusqlite::types::Value;

use super::database::{Database, image_of, integer};
use crate::archive::container::Container;
use crate::archive::description::{Description, Survey};
use crate::archive::recognise::choose;
use crate::archive::{ArchiveError, Format, Visit};

/// The `z` of RMaps, Locus and MOBAC is this less the level.
const INVERTED_FROM: i64 = 17;

enum Keys {
    /// `x`, `y` and `z`.
    Columns { is_inverted: bool },
    /// One number for the level, the column and the row; and the providers, this one first.
    Packed { providers: Vec<String> },
}

pub(super) struct Atlas {
    database: Database,
    keys: Keys,
    survey: Survey,
}

pub(super) fn open_sqlitedb(database: Database) -> Result<Atlas, ArchiveError> {
    let info = |column: &str| match database.has_column("info", column)? {
        true => database
            .collect(&format!("SELECT lower({column}) FROM info LIMIT 1"), [], |row| row.get(0))
            .map(|mut it| it.pop()),
        false => Ok::<Option<String>, _>(None),
    };
    if matches!(info("ellipsoid")?.as_deref(), Some("1" | "true")) {
        return Err(ArchiveError::other_projection("the ellipsoidal Mercator, EPSG:3395"));
    }
    let says_inverted = info("tilenumbering")?.is_none_or(|it| it == "bigplanet");

    // Files get that wrong. A level that is too low has no room for the tiles, and one that is too
    // high puts them by the pole.
    let mut readings = [says_inverted, !says_inverted]
        .map(|it| (Keys::Columns { is_inverted: it }, Survey::default(), 0u64));
    database.for_each("SELECT x, y, z FROM tiles", [], &mut |row| {
        for (keys, survey, likely_tiles) in &mut readings {
            if let Some(id) = keys.tile(row, 0) {
                survey.add(id);
                *likely_tiles += u64::from(id.y() >= 1 << id.level() >> 5);
            }
        }
    })?;
    let [stated, other] = readings;
    let (keys, survey, _) = if other.2 > stated.2 { other } else { stated };
    Ok(Atlas { database, keys, survey })
}

pub(super) fn open_osmdroid(
    database: Database,
    chosen: Option<&str>,
) -> Result<Atlas, ArchiveError> {
    let sql = "SELECT DISTINCT substr(provider, 1, 256) FROM tiles LIMIT 64";
    let providers = choose(database.collect(sql, [], |row| row.get(0))?, chosen)?;
    let (provider, keys, mut survey) =
        (providers[0].clone(), Keys::Packed { providers }, Survey::default());
    database.for_each("SELECT key FROM tiles WHERE provider = ?1", [provider], &mut |row| {
        keys.tile(row, 0).into_iter().for_each(|id| survey.add(id));
    })?;
    Ok(Atlas { database, keys, survey })
}

impl Keys {
    /// The tile whose key stands in a row from some column on.
    fn tile(&self, row: &Row<'_>, first: usize) -> Option<TileId> {
        match *self {
            Self::Columns { is_inverted } => {
                let [x, y, z] = [0, 1, 2].map(|it| integer(row, first + it).ok());
                let level = if is_inverted { INVERTED_FROM.checked_sub(z?)? } else { z? };
                TileId::new(level.try_into().ok()?, x?.try_into().ok()?, y?.try_into().ok()?)
            }
            Self::Packed { .. } => {
                let key: i64 = row.get(first).ok()?;
                let level =
                    (0..=MAX_LEVEL).find(|&level| key >> (2 * level) == i64::from(level))?;
                let last = (1 << level) - 1;
                TileId::new(level, (key >> level & last) as u32, (key & last) as u32)
            }
        }
    }
}

impl Container for Atlas {
    fn format(&self) -> Format {
        match self.keys {
            Keys::Columns { .. } => Format::Sqlitedb,
            Keys::Packed { .. } => Format::Osmdroid,
        }
    }

    fn tables(&self) -> Vec<String> {
        match &self.keys {
            Keys::Packed { providers } if providers.len() > 1 => providers.clone(),
            _ => Vec::new(),
        }
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        let name = if let Keys::Packed { providers } = &self.keys { &providers[0] } else { "" };
        self.survey.describe(name, self.database.fingerprint)
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let [level, x, y] = [id.level().into(), id.x(), id.y()].map(i64::from);
        match &self.keys {
            Keys::Columns { is_inverted } => {
                let sql = format!(
                    "SELECT {} FROM tiles WHERE x = ?1 AND y = ?2 AND z = ?3",
                    image_of("image")
                );
                self.database
                    .read(&sql, [x, y, if *is_inverted { INVERTED_FROM - level } else { level }])
            }
            Keys::Packed { providers } => {
                let sql = format!(
                    "SELECT {} FROM tiles WHERE key = ?1 AND provider = ?2",
                    image_of("tile")
                );
                let key = Value::Integer((level << level | x) << level | y);
                self.database.read(&sql, [key, Value::Text(providers[0].clone())])
            }
        }
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let tile_of = &|row: &Row<'_>| self.keys.tile(row, 1);
        match &self.keys {
            Keys::Columns { .. } => self.database.scan(
                &format!("SELECT {}, x, y, z FROM tiles", image_of("image")),
                [],
                tile_of,
                visit,
            ),
            Keys::Packed { providers } => {
                let sql =
                    format!("SELECT {}, key FROM tiles WHERE provider = ?1", image_of("tile"));
                self.database.scan(&sql, [&providers[0]], tile_of, visit)
            }
        }
    }
}
