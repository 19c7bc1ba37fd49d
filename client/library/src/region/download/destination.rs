//! A download's side of the store: its source's metadata, its stored tiles, and where new ones go.

use pocketmap_cache::{Reader, Region, SourceKey, Store, StoreError};
use pocketmap_fetch::Budget;
use pocketmap_tile::{Freshness, Quality, SourceInfo, SourceTile, TILE_PX, TileId};

use crate::region::draft::Draft;
use crate::region::{Plan, RegionError, new_region};

/// How the identity of an update's draft starts.
const UPDATE_PREFIX: &str = "update:";

pub(super) struct Destination<'a> {
    pub(super) store: &'a mut Store,
    reader: Reader,
    pub(super) identity: String,
    pub(super) source: SourceKey,
    /// What the source last said of itself, made to include `saved_info`.
    pub(super) info: Option<SourceInfo>,
    /// The same, just as it was said.
    pub(super) said_info: Option<SourceInfo>,
    saved_info: Option<SourceInfo>,
    /// A new region whose tile size is only presumed, since no tile has come yet.
    pub(super) unsized_region: Option<String>,
    update: Option<Update>,
}

/// The name of the region that is being updated, and its draft once a tile has changed.
struct Update {
    name: String,
    draft: Option<Draft>,
}

impl<'a> Destination<'a> {
    pub(super) fn new(store: &'a mut Store, identity: &str) -> Result<Self, StoreError> {
        let source = store.source(identity)?;
        Ok(Self {
            reader: store.reader(),
            identity: identity.into(),
            source,
            info: store.info(source).map(|(info, _)| info),
            said_info: None,
            saved_info: store.saved_info(source),
            unsized_region: None,
            update: None,
            store,
        })
    }

    pub(super) fn is_browse_only(&self) -> bool {
        self.info.as_ref().is_some_and(|info| info.browse_only)
    }

    /// Holds the source to the tile size of its regions as they are now.
    pub(super) fn fix_tile_size(&mut self) {
        self.unsized_region = None;
        self.saved_info = self.store.saved_info(self.source);
    }

    /// The region that a plan makes of the source as it is known now, and the tile size that it
    /// rests on. If it has a name it is put in the store, and the flag says whether it is new there.
    pub(super) fn plan(
        &mut self,
        plan: &Plan,
        name: Option<&str>,
        quality: Quality,
    ) -> Result<(Region, u32, bool), RegionError> {
        let Self { store, identity, source, info, saved_info, .. } = self;
        let mut plan_in = |store: &mut Store| {
            // Another process may have saved the source's first region just now.
            *saved_info = store.saved_info(*source);
            let known = info.get_or_insert_default();
            if let Some(saved) = saved_info {
                *known = known.clone().including(saved);
            }
            let region =
                Region::new(name.unwrap_or_default(), identity, plan.cover(known), quality);
            let is_new = name.is_some() && new_region(store, region.clone(), Some(known))?;
            Ok((region, known.tile_px, is_new))
        };
        if name.is_some() { store.exclusively(plan_in) } else { plan_in(store) }
    }

    /// Takes in what the source says of itself.
    pub(super) fn learn(&mut self, said: SourceInfo, when: &Freshness) -> Result<(), RegionError> {
        let info = match &self.saved_info {
            // Images of the other sizes are scaled to fit, but ours are on another grid.
            Some(saved) if (saved.tile_px == TILE_PX) != (said.tile_px == TILE_PX) => {
                return Err(RegionError::Resized { was_px: saved.tile_px, is_px: said.tile_px });
            }
            Some(saved) => said.clone().including(saved),
            None => said.clone(),
        };
        // Otherwise the store tries again with the next write, which reports any failure.
        if let Err(error @ StoreError::Locked { .. }) =
            self.store.set_info(self.source, &said, when)
        {
            return Err(error.into());
        }
        if let Some(name) = &self.unsized_region {
            self.store.exclusively(|store| match store.region(name).cloned() {
                Some(region) if store.region_info(name).as_ref() != Some(&info) => {
                    store.put_described_region(region, Some(info.clone()))
                }
                _ => Ok(()),
            })?;
        }
        self.info = Some(info);
        self.said_info = Some(said);
        Ok(())
    }

    /// Sends tiles to a draft from now on. One that an earlier update left is taken up.
    pub(super) fn begin_update(&mut self, name: &str) {
        let earlier = self.store.drafts(name).find(|draft| draft.source.starts_with(UPDATE_PREFIX));
        let draft = earlier.map(|region| Draft { region: region.clone() });
        self.update = Some(Update { name: name.into(), draft });
    }

    /// Sends tiles to their source again, and gives the draft if there is one.
    pub(super) fn end_update(&mut self) -> Option<Draft> {
        self.update.take()?.draft
    }

    /// The newest stored copy of a tile.
    pub(super) fn read(&self, id: TileId) -> Option<SourceTile> {
        let draft = self.update.as_ref().and_then(|update| update.draft.as_ref());
        let drafted = draft.and_then(|draft| self.reader.read(draft.source(), id));
        drafted.or_else(|| self.reader.read(self.source, id))
    }

    /// Stores tiles and the budget's count, and adds to that what other processes have spent.
    pub(super) fn write(
        &mut self,
        tiles: &[(TileId, SourceTile)],
        budget: Option<&mut Budget>,
        now_s: u32,
    ) -> Result<(), StoreError> {
        match &mut self.update {
            Some(_) if tiles.is_empty() => {}
            Some(Update { name, draft }) => {
                let draft = match draft {
                    Some(draft) => draft,
                    None => draft.insert(Draft::begin(self.store, UPDATE_PREFIX, name)?),
                };
                self.store.write(draft.source(), tiles, now_s)?;
            }
            None => drop(self.store.offer(self.source, tiles, now_s)?),
        }
        if let Some(budget) = budget {
            self.store.set_spending(budget.spending())?;
            budget.spend_bytes(self.store.take_others_spending(), now_s);
        }
        Ok(())
    }
}
