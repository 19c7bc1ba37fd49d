//! Taking tiles out at the user's wish, so that nothing can bring them back.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::documents::Regions;
use super::error::Fault;
use super::files::IMAGE_TABLE;
use super::keeper::Keeper;
use super::pins::PinIndex;
use super::{Selection, Store, StoreError};
use crate::Change;
use crate::flash::{BlockId, Entry, TileKey};

/// Which tiles are to be erased, of those that no region pins.
enum Doomed<'a> {
    Selected(&'a dyn Fn(TileKey, &Entry) -> bool),
    /// Those of these regions, and all that were ever stored for a region.
    OfRemoved(PinIndex<'a>),
}

impl Doomed<'_> {
    fn has_all_of(&self, block: BlockId) -> bool {
        matches!(self, Self::OfRemoved(_)) && !block.is_temporary()
    }

    fn has(&self, key: TileKey, entry: &Entry) -> bool {
        match self {
            Self::Selected(is_selected) => is_selected(key, entry),
            Self::OfRemoved(removed) => {
                entry.block().is_some_and(|block| self.has_all_of(block)) || removed.contains(key)
            }
        }
    }
}

/// How far the erasing of removed regions came.
pub(super) struct Erased {
    /// How many images no region has any longer.
    pub(super) images: u64,
    /// False if the disk had no room to copy the other tiles out of some block.
    pub(super) is_finished: bool,
}

impl Store {
    /// Erases the selected tiles that no region pins, and the memory of visits to them. Returns
    /// how many images went.
    pub fn evict(&mut self, selection: &Selection) -> Result<u64, StoreError> {
        self.exclusively(|store| {
            store.note_visits()?;
            let is_selected = store.selector(selection);
            let (images, erased) =
                store.purge(&store.documents.regions, &Doomed::Selected(&is_selected));
            erased.map(|()| images)
        })
    }

    /// Erases every trace of where the user has been: the tiles outside regions, all visits, the
    /// last view, shared histories with their ids, the search indexes of files,
    /// and the sources that have no region. What the user made stays: regions with
    /// their tiles, waypoints, the limit and the budget's count. Returns how many images went.
    pub fn clear(&mut self) -> Result<u64, StoreError> {
        self.exclusively(|store| {
            store.visits.clear();
            store.clear_histories()?;
            store.clear_companions()?;
            while let Some(draft) = store.documents.regions.drafts.last() {
                store.discard_drafts(&draft.name.clone())?;
            }
            let (images, erased) =
                store.purge(&store.documents.regions, &Doomed::Selected(&|_, _| true));
            erased?;
            store.erase_removed_regions()?;
            store.with_keeper(|keeper| {
                let usage = keeper.flash.policy().arrival(store.clock.now_s);
                keeper.save_new_catalog(|_, entry| entry.address.map(|_| Entry { usage, ..entry }))
            })?;
            store.documents.state.edit().last_view = None;
            store.save_state()?;
            let (regions, settings) = (&store.documents.regions, &mut store.documents.settings);
            settings.edit().sources.retain(|source| regions.has_source(&source.identity));
            store.save_settings().map(|()| images)
        })
    }

    /// Erases the tiles of the regions that have been removed. Returns how many images went.
    pub(super) fn erase_removed_regions(&mut self) -> Result<u64, StoreError> {
        if self.documents.regions.removed.is_empty() {
            return Ok(0);
        }
        let erased = self.erase_tiles_of_removed(&self.documents.regions)?;
        if erased.is_finished {
            match self.change_regions(|regions| regions.removed.clear()) {
                Ok(()) | Err(StoreError::Full { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(erased.images)
    }

    pub(super) fn erase_tiles_of_removed(&self, regions: &Regions) -> Result<Erased, StoreError> {
        let removed = Doomed::OfRemoved(PinIndex::new(&regions.removed));
        let (images, erased) = self.purge(regions, &removed);
        match erased {
            Ok(()) => Ok(Erased { images, is_finished: true }),
            Err(StoreError::Full { .. }) => Ok(Erased { images, is_finished: false }),
            Err(error) => Err(error),
        }
    }

    /// Erases the tiles that are `doomed` and that no region pins. It gives the count of their
    /// images even if it fails.
    fn purge(&self, regions: &Regions, doomed: &Doomed<'_>) -> (u64, Result<(), StoreError>) {
        let index = regions.pins();
        let pins = |key| index.contains(key);
        let may_keep = |block, key| !doomed.has_all_of(block) || pins(key);
        let keep = |key, entry: &Entry| !doomed.has(key, entry) || pins(key);
        let mut images = 0;
        let erased = self.with_keeper(|keeper| {
            // It may hold their pixels.
            self.files.remove(IMAGE_TABLE)?;
            let plan = keeper.plan_purge(&keep)?;
            images = plan.images;
            keeper.flash.erase(&plan.to_erase)?;
            keeper.flash.rewrite(plan.to_rewrite, &pins, &may_keep, &keep)?;
            keeper.save_new_catalog(|key, entry| keep(key, &entry).then_some(entry))
        });
        (images, erased)
    }
}

#[derive(Default)]
struct PurgePlan {
    images: u64,
    /// The blocks that hold nothing to keep.
    to_erase: Vec<BlockId>,
    /// The others that hold something to erase. Those that need least copying come first, so that on
    /// a full disk they make room for the rest.
    to_rewrite: Vec<BlockId>,
}

#[derive(Clone, Copy, Default)]
struct Count {
    doomed: u32,
    kept: u32,
}

impl Keeper {
    fn plan_purge(&mut self, keep: &dyn Fn(TileKey, &Entry) -> bool) -> Result<PurgePlan, Fault> {
        let mut plan = PurgePlan::default();
        let blocks = self.flash.ledger().blocks.keys();
        let mut counts: BTreeMap<_, _> = blocks.map(|&block| (block, Count::default())).collect();
        self.catalog.for_each(|key, entry| {
            let Some(count) = entry.block().and_then(|block| counts.get_mut(&block)) else {
                return;
            };
            if keep(key, &entry) {
                count.kept += 1;
            } else {
                count.doomed += 1;
                plan.images += u64::from(entry.image_bytes.is_some());
                self.flash.journal.note(key, Change::Left);
            }
        })?;
        for (&block, summary) in &self.flash.ledger().blocks {
            // A replaced record may be of a doomed tile too, and a rebuild would bring it back.
            if counts[&block].kept == 0 {
                plan.to_erase.push(block);
            } else if counts[&block].doomed > 0 || summary.dead_bytes > 0 {
                plan.to_rewrite.push(block);
            }
        }
        plan.to_rewrite.sort_by_key(|block| counts[block].kept);
        Ok(plan)
    }
}
