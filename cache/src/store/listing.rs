//! Looking into a store.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use pocketmap_tile::{Bounds, TileId};

use super::catalog::RowKey;
use super::places::pins;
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
        let cut_levels = |key| Some((key, self.info(key)?.0.cut_levels()));
        let cuts: Vec<_> = self.sources().map(SourceKey::of).filter_map(cut_levels).collect();
        move |(key, id), entry| {
            // At zoom z, 256 px tiles are of level z and 64 px tiles of level z + 2.
            let zoom = || {
                let cut = cuts.iter().find(|(other, _)| *other == key).map_or(2, |&(_, cut)| cut);
                (id.level() + cut).saturating_sub(2)
            };
            source.is_none_or(|source| source == key)
                && zooms.as_ref().is_none_or(|zooms| zooms.contains(&zoom()))
                && idle_s.is_none_or(|idle_s| now_s.saturating_sub(entry.usage.used_s) >= idle_s)
                && area.is_none_or(|area| area.touches(id))
        }
    }

    /// The stored tiles of the first row at or after `cursor`, which moves past it.
    fn next_row(&self, cursor: &mut RowKey) -> Result<Option<Vec<(TileKey, Entry)>>, StoreError> {
        let mut keeper = self.keeper();
        let mut row = keeper.healing(|keeper| keeper.catalog.next_row(cursor));
        if let Ok(Some(row)) = &mut row {
            row.retain(|(_, entry)| keeper.flash.holds(entry));
        }
        row.map_err(|fault| self.files.explain(fault))
    }

    /// The selected tiles, by source and then in the order of [`TileId::key`], in constant memory.
    pub fn list(
        &self,
        selection: &Selection,
    ) -> impl Iterator<Item = Result<StoredTile, StoreError>> + use<'_> {
        let (selected, pins, source) =
            (self.selector(selection), pins(self.regions()), selection.source);
        let mut cursor: RowKey = (source.map_or(0, |source| source.0), 0);
        let mut failed = false;
        let rows = core::iter::from_fn(move || {
            if failed || source.is_some_and(|source| source.0 != cursor.0) {
                return None;
            }
            self.next_row(&mut cursor).inspect_err(|_| failed = true).transpose()
        });
        rows.flat_map(move |row| {
            let describe = |&(key, entry): &(TileKey, Entry)| {
                let (image_bytes, used_s) = (entry.image_bytes, entry.usage.used_s);
                Ok(StoredTile { source: key.0, id: key.1, image_bytes, pinned: pins(key), used_s })
            };
            match row {
                Ok(row) => {
                    row.iter().filter(|(key, entry)| selected(*key, entry)).map(describe).collect()
                }
                Err(error) => Vec::from([Err(error)]),
            }
        })
    }

    /// The source tiles that have entered and left since this was last called. Nothing is recorded
    /// before the first call.
    pub fn take_changes(&mut self) -> Vec<(TileKey, Change)> {
        let journal = &mut self.keeper().flash.journal;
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
        stats.blocks = self.keeper().flash.ledger().blocks.len() as u64;
        stats.disk_bytes = self.files.disk_bytes().map_err(|error| self.files.explain(error))?;
        Ok(stats)
    }
}
