//! Taking tiles out at the user's wish, so that nothing can bring them back.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::error::Fault;
use super::files::IMAGE_TABLE;
use super::keeper::Keeper;
use super::places::pins;
use super::{Selection, Store, StoreError};
use crate::flash::{Entry, Pins, TileKey};

type Doomed<'a> = &'a dyn Fn(TileKey, &Entry) -> bool;

impl Store {
    /// Erases the selected tiles that no region pins, and the memory of visits to them. Returns
    /// how many images went.
    pub fn evict(&mut self, selection: &Selection) -> Result<u64, StoreError> {
        self.note_visits()?;
        self.purge(&pins(self.regions()), &self.selector(selection))
    }

    /// Erases every trace of where the user has been: the tiles outside regions, all visits, the
    /// last view, shared histories with their ids,
    /// and the sources that have no region. What the user made stays: regions with
    /// their tiles, waypoints, the limit and the budget's count. Returns how many images went.
    pub fn clear(&mut self) -> Result<u64, StoreError> {
        self.visits.clear();
        self.clear_histories()?;
        let erased = self.purge(&pins(self.regions()), &|_, _| true)?;
        self.with_keeper(|keeper| {
            let usage = keeper.flash.policy().arrival(self.clock.now_s);
            keeper.save_new_catalog(|_, entry| entry.address.map(|_| Entry { usage, ..entry }))
        })?;
        self.state.edit().last_view = None;
        self.save_state()?;
        let mut sources = self.settings.sources.clone();
        sources.retain(|source| self.has_region(&source.identity));
        self.settings.edit().sources = sources;
        self.save_settings().map(|()| erased)
    }

    /// Erases the tiles that are `doomed` and not pinned.
    pub(super) fn purge(&self, pins: Pins<'_>, doomed: Doomed<'_>) -> Result<u64, StoreError> {
        self.with_keeper(|keeper| {
            // It may hold their pixels.
            self.files.remove(IMAGE_TABLE)?;
            keeper.purge(pins, &|key, entry| doomed(key, entry) && !pins(key))
        })
    }
}

impl Keeper {
    fn purge(&mut self, pins: Pins<'_>, doomed: Doomed<'_>) -> Result<u64, Fault> {
        let (mut hits, mut images) = (BTreeMap::new(), 0);
        self.catalog.for_each(|key, entry| {
            if self.flash.holds(&entry) && doomed(key, &entry) {
                *hits.entry(entry.block()).or_insert(0) += 1;
                images += u64::from(entry.image_bytes.is_some());
            }
        })?;
        // A replaced record may be of a doomed tile too, and a rebuild would bring it back.
        let touched = self.flash.ledger().blocks.iter().filter_map(|(&block, summary)| {
            let hits = hits.get(&Some(block)).copied().unwrap_or(0);
            let survivors = summary.tiles.saturating_sub(hits);
            (hits > 0 || survivors == 0 || summary.dead_bytes > 0).then_some((survivors, block))
        });
        // On a full disk, the blocks that need no copying make room for those that do.
        let mut touched: Vec<_> = touched.collect();
        touched.sort_unstable();
        let blocks = touched.into_iter().map(|(_, block)| block).collect();
        self.flash.rewrite(blocks, pins, &|key, entry| !doomed(key, entry))?;
        self.save_new_catalog(|key, entry| (!doomed(key, &entry)).then_some(entry))?;
        Ok(images)
    }
}
