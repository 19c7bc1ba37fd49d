//! Regions, which pin tiles, and the drafts that are to replace them.

use pocketmap_tile::SourceInfo;

use super::documents::Regions;
use super::error::check_name;
use super::{Region, Store, StoreError};
use crate::SourceKey;

impl Store {
    /// The regions, oldest first.
    pub fn regions(&self) -> &[Region] {
        &self.documents.regions.saved
    }

    /// The region of a name.
    pub fn region(&self, name: &str) -> Option<&Region> {
        self.regions().iter().find(|region| region.name == name)
    }

    /// The metadata that a region was saved under, its tile size included. Nothing that its source
    /// says later changes it.
    pub fn region_info(&self, name: &str) -> Option<SourceInfo> {
        match self.documents.regions.infos.get(name) {
            Some(info) => Some(info.clone()),
            None => self.last_info(SourceKey::of(&self.region(name)?.source)),
        }
    }

    /// Adds a region, in place of any of its name. Its tiles are pinned from now on, whether they
    /// are stored already or are written later. Those that only the replaced one pinned are freed.
    pub fn put_region(&mut self, region: Region) -> Result<(), StoreError> {
        self.exclusively(|store| {
            let has_same_source =
                store.region(&region.name).is_some_and(|old| old.source == region.source);
            let info = if has_same_source {
                store.region_info(&region.name)
            } else {
                store.info(SourceKey::of(&region.source)).map(|(info, _)| info)
            };
            store.put_described_region(region, info)
        })
    }

    /// As [`put_region`](Self::put_region), with the metadata that the region is saved under. If it
    /// has the source of a draft, that draft becomes the region in one step.
    #[doc(hidden)]
    pub fn put_described_region(
        &mut self,
        region: Region,
        info: Option<SourceInfo>,
    ) -> Result<(), StoreError> {
        self.exclusively(|store| {
            check_name(&region.name, store.regions().iter().map(|other| &other.name))?;
            store.remove_index(&region.name)?;
            store.source(&region.source)?;
            store.save_settings()?;
            store.change_regions(|regions| regions.put(region, info))?;
            store.erase_removed_regions().map(drop)
        })
    }

    /// Removes a region and erases the tiles that no other needs. Returns how many those were, or
    /// `None` if there is no region of that name.
    ///
    /// It works on a full disk. Tiles that share a block with others may then be erased only when
    /// the store is next opened with room to copy those.
    pub fn remove_region(&mut self, name: &str) -> Result<Option<u64>, StoreError> {
        self.exclusively(|store| {
            if store.region(name).is_none() {
                return Ok(None);
            }
            store.remove_index(name)?;
            store.remove_and_erase(|regions| regions.remove(name)).map(Some)
        })
    }

    /// Whether some tiles of a removed region wait to be erased until the disk has more room.
    #[doc(hidden)]
    pub fn has_tiles_to_erase(&self) -> bool {
        !self.documents.regions.removed.is_empty()
    }

    /// Returns how many images went.
    fn remove_and_erase(&mut self, remove: impl Fn(&mut Regions)) -> Result<u64, StoreError> {
        match self.change_regions(&remove) {
            Ok(()) => return self.erase_removed_regions(),
            Err(StoreError::Full { .. }) => {}
            Err(error) => return Err(error),
        }
        // Removing is how a full disk is cured, so the erasing comes first. A power cut then leaves
        // the region listed, with tiles missing.
        self.documents.regions.remove_spare_copy().map_err(|fault| self.files.explain(fault))?;
        let mut after = Regions::clone(&self.documents.regions);
        remove(&mut after);
        let erased = self.erase_tiles_of_removed(&after)?;
        if erased.is_finished {
            after.removed.clear();
        }
        self.change_regions(|regions| *regions = after)?;
        Ok(erased.images)
    }

    /// The drafts that are to replace the region of a name.
    #[doc(hidden)]
    pub fn drafts(&self, name: &str) -> impl Iterator<Item = &Region> {
        self.documents.regions.drafts.iter().filter(move |draft| draft.name == name)
    }

    /// Whether a region, a draft, or the tiles of a removed one are filed under an identity.
    #[doc(hidden)]
    pub fn is_source_taken(&self, identity: &str) -> bool {
        let regions = &self.documents.regions;
        regions.has_source(identity) || regions.removed.iter().any(|it| it.source == identity)
    }

    /// Adds a draft. It pins tiles as a region does, and is not listed.
    #[doc(hidden)]
    pub fn add_draft(&mut self, draft: Region) -> Result<(), StoreError> {
        self.exclusively(|store| store.change_regions(|regions| regions.drafts.push(draft)))
    }

    /// Removes the drafts of a name, and erases the tiles that only they pin.
    #[doc(hidden)]
    pub fn discard_drafts(&mut self, name: &str) -> Result<(), StoreError> {
        self.exclusively(|store| {
            if store.drafts(name).next().is_some() {
                store.remove_and_erase(|regions| regions.remove_drafts(name))?;
            }
            Ok(())
        })
    }

    pub(super) fn change_regions(
        &mut self,
        change: impl FnOnce(&mut Regions),
    ) -> Result<(), StoreError> {
        self.documents.regions.transact(change).map_err(|fault| self.files.explain(fault))
    }
}
