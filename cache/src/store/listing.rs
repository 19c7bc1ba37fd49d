//! Looking into a store.

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::ops::RangeInclusive;

use pocketmap_tile::{Bounds, Cover, MAX_LEVEL, SourceInfo, TileId};

use super::catalog::{RowKey, first_key, row_of};
use super::error::Fault;
use super::keeper::Keeper;
use super::{Store, StoreError};
use crate::Change;
use crate::flash::{Entry, SourceKey, TileKey};

/// What the catalog says of a stored tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredTile {
    /// Whose tile it is.
    pub source: SourceKey,
    /// Which source tile it is.
    pub id: TileId,
    /// The size of its image, or `None` for word that the source lacks it.
    pub image_bytes: Option<u32>,
    /// Whether a region pins it.
    pub pinned: bool,
    /// When it was last on screen or, if it never was, when it arrived, on the store's clock.
    pub used_s: u32,
}

impl StoredTile {
    fn new((source, id): TileKey, entry: &Entry, pinned: bool) -> Self {
        Self { source, id, image_bytes: entry.image_bytes, pinned, used_s: entry.usage.used_s }
    }
}

type Row = Vec<(TileKey, Entry)>;

/// How much a store holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Source tiles with an image.
    pub tiles: u64,
    /// Those of them that a region pins.
    pub pinned_tiles: u64,
    /// Tiles that their source is known to lack.
    pub absent_tiles: u64,
    /// The size of the images.
    pub tile_bytes: u64,
    /// The size of the pinned images.
    pub pinned_bytes: u64,
    /// What the store's files take of the disk.
    pub disk_bytes: u64,
    /// How many blocks there are.
    pub blocks: u64,
}

/// Picks the tiles that meet every condition given. The default picks all.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// Tiles of this source.
    pub source: Option<SourceKey>,
    /// Tiles that touch this box.
    pub area: Option<Bounds>,
    /// Tiles that are drawn at their own size at these zooms.
    pub zooms: Option<RangeInclusive<u8>>,
    /// Tiles that have not been used for this long.
    pub idle_s: Option<u32>,
}

impl Store {
    pub(super) fn selector(
        &self,
        selection: &Selection,
    ) -> impl Fn(TileKey, &Entry) -> bool + use<> {
        let Selection { source, area, zooms, idle_s } = selection.clone();
        let now_s = self.clock.now_s;
        let with_info = |key| Some((key, self.info(key)?.0));
        let infos: Vec<_> = self.sources().map(SourceKey::of).filter_map(with_info).collect();
        let usual = SourceInfo::default();
        move |(key, id), entry| {
            let zoom = || {
                let known = infos.iter().find(|(other, _)| *other == key);
                known.map_or(&usual, |(_, info)| info).zoom_of(id.level())
            };
            source.is_none_or(|source| source == key)
                && zooms.as_ref().is_none_or(|zooms| zooms.contains(&zoom()))
                && idle_s.is_none_or(|idle_s| now_s.saturating_sub(entry.usage.used_s) >= idle_s)
                && area.is_none_or(|area| area.touches(id))
        }
    }

    /// The stored tiles of the first row at or after `cursor`, which moves past it.
    fn next_row(&self, cursor: &mut RowKey) -> Result<Option<Row>, StoreError> {
        let mut next_row = |keeper: &mut Keeper| -> Result<Option<Row>, Fault> {
            let Some(mut row) = keeper.catalog.next_row(cursor)? else { return Ok(None) };
            row.retain(|(_, entry)| keeper.flash.holds(entry));
            Ok(Some(row))
        };
        let mut keeper = self.turns.keeper();
        if keeper.catalog.is_sound()
            && let Ok(row) = next_row(&mut keeper)
        {
            return Ok(row);
        }
        drop(keeper);
        self.turns.with_sound_catalog(next_row).map_err(|fault| self.files.explain(fault))
    }

    /// The tiles of the rows that `seek` stops at. It is given the next row that there could be,
    /// and gives the first from there on that is worth reading.
    fn entries<'a>(
        &'a self,
        seek: impl Fn(RowKey) -> Option<RowKey> + 'a,
    ) -> impl Iterator<Item = Result<(TileKey, Entry), StoreError>> + 'a {
        let mut cursor = Some(RowKey::default());
        let mut row = Row::new().into_iter();
        core::iter::from_fn(move || {
            loop {
                if let Some(entry) = row.next() {
                    return Some(Ok(entry));
                }
                let mut at = seek(cursor.take()?)?;
                row = match self.next_row(&mut at) {
                    Ok(next) => next?.into_iter(),
                    Err(error) => return Some(Err(error)),
                };
                cursor = Some(at);
            }
        })
    }

    /// The selected tiles, by source and then in the order of [`TileId::key`], in constant memory.
    pub fn list(
        &self,
        selection: &Selection,
    ) -> impl Iterator<Item = Result<StoredTile, StoreError>> + use<'_> {
        let (selected, source) = (self.selector(selection), selection.source);
        let pins = self.documents.regions.pins();
        let seek = move |at: RowKey| match source {
            Some(source) if at.0 > source.0 => None,
            Some(source) => Some(at.max(row_of(source, 0))),
            None => Some(at),
        };
        self.entries(seek).filter_map(move |found| match found {
            Ok((key, entry)) if selected(key, &entry) => {
                Some(Ok(StoredTile::new(key, &entry, pins.contains(key))))
            }
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        })
    }

    /// The stored tiles of a source that a cover has, each with the size of its image. Unlike
    /// [`list`](Self::list), it reads only the part of the catalog that is near the cover.
    #[doc(hidden)]
    pub fn list_cover<'a>(
        &'a self,
        source: SourceKey,
        cover: &'a Cover,
    ) -> impl Iterator<Item = Result<(TileId, Option<u32>), StoreError>> + 'a {
        let seek = move |at: RowKey| {
            let from_key = match at.0.cmp(&source.0) {
                Ordering::Less => 0,
                Ordering::Equal => first_key(at),
                Ordering::Greater => return None,
            };
            let first = |level| first_near(cover, TileId::WORLD, level, from_key);
            (0..=MAX_LEVEL).find_map(first).map(|key| row_of(source, key))
        };
        self.entries(seek).filter_map(move |found| match found {
            Ok(((of, id), entry)) if of == source && cover.contains(id) => {
                Some(Ok((id, entry.image_bytes)))
            }
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        })
    }

    /// The source tiles that have entered and left since this was last called. Nothing is recorded
    /// before the first call.
    pub fn take_changes(&mut self) -> Vec<(TileKey, Change)> {
        let journal = &mut self.turns.keeper().flash.journal;
        journal.start();
        journal.take().collect()
    }

    /// Counts what the store holds, by reading all of the catalog.
    pub fn stats(&self) -> Result<Stats, StoreError> {
        let mut stats = Stats::default();
        for tile in self.list(&Selection::default()) {
            let StoredTile { image_bytes, pinned, .. } = tile?;
            let (tiles, bytes) = image_bytes.map_or((0, 0), |bytes| (1, u64::from(bytes)));
            stats.tiles += tiles;
            stats.absent_tiles += 1 - tiles;
            stats.tile_bytes += bytes;
            if pinned {
                stats.pinned_tiles += tiles;
                stats.pinned_bytes += bytes;
            }
        }
        stats.blocks = self.turns.keeper().flash.ledger().blocks.len() as u64;
        stats.disk_bytes = self.files.disk_bytes().map_err(|error| self.files.explain(error))?;
        Ok(stats)
    }
}

/// The least key, from `from_key` on, of a tile of `level` under `square` that is near a cover.
fn first_near(cover: &Cover, square: TileId, level: u8, from_key: u64) -> Option<u64> {
    let depth = level - square.level();
    let last_column_and_row = [square.x(), square.y()].map(|at| ((at + 1) << depth) - 1);
    let last = TileId::new(level, last_column_and_row[0], last_column_and_row[1])?;
    if last.key() < from_key || !cover.may_touch(square, level) {
        return None;
    }
    if depth == 0 {
        return Some(square.key());
    }
    // Children come row by row, which for four is also the order of their keys.
    square.descendants(1).find_map(|child| first_near(cover, child, level, from_key))
}
