//! What a map does for regions: saving one behind the screen, and drawing those that are saved.

use alloc::vec::Vec;

use pocketmap_cache::Stamp;
use pocketmap_render::Role;
use pocketmap_tile::{Cover, SourceInfo, TileId};

use crate::layer::Layer;
use crate::tiers::Local;
use crate::viewport::Viewport;
use crate::{LoadError, Priority, Request};

/// The side of an engine that faces the store's regions.
#[derive(Debug)]
pub struct Regions<'a> {
    pub(crate) layer: &'a mut Layer,
    pub(crate) viewport: &'a mut Viewport,
}

impl Regions<'_> {
    /// Requests that each tile be kept, for a region that is to count on them: an absence goes to
    /// flash only once it has been confirmed. If it cannot be, its request closes.
    pub fn request(&mut self, tiles: &[TileId]) -> Result<(), LoadError> {
        let requests: Vec<_> = tiles.iter().copied().map(Request::Keep).collect();
        self.layer.request(&requests, Priority::Background)?;
        self.viewport.wake();
        for request in requests {
            if let Some(entry) = self.layer.requests.get_mut(request) {
                entry.is_for_region = true;
            }
        }
        if let Some(version) = self.layer.source.saved_version() {
            self.layer.downloads.fetcher.absences.trust_version(version);
        }
        Ok(())
    }

    /// Gives the covers of the source's regions, and the metadata that they were saved under. What
    /// flash has of them is never asked for again, and whatever the source says of itself from now on
    /// is made to [include](SourceInfo::including) that metadata.
    pub fn set_saved<'c>(
        &mut self,
        covers: impl Iterator<Item = &'c Cover> + Clone,
        info: Option<SourceInfo>,
    ) {
        let had_covers = self.layer.source.saved_covers().iter().eq(covers.clone());
        if !had_covers {
            self.layer.source.set_saved_covers(covers.cloned().collect());
            self.cancel_unpinned_requests();
        }
        if self.layer.source.set_saved_info(info)
            && let Some((info, freshness)) = self.layer.source.description().cloned()
        {
            self.layer.set_info(info, freshness);
            if self.layer.role == Role::Base {
                self.viewport.adopt(self.layer.source.info());
            }
        }
    }

    /// Stops saving a region that has been removed.
    fn cancel_unpinned_requests(&mut self) {
        let Layer { requests, source, .. } = &*self.layer;
        let unpinned: Vec<_> = requests.for_regions().filter(|&id| !source.is_pinned(id)).collect();
        for id in unpinned {
            self.layer.cancel(Request::Keep(id));
        }
    }

    /// Whether the source has a region.
    pub fn has_any(&self) -> bool {
        !self.layer.source.saved_covers().is_empty()
    }

    /// Whether a region pins a source tile.
    pub fn is_pinned(&self, id: TileId) -> bool {
        self.layer.source.is_pinned(id)
    }

    /// Whether the screen lacks something that another process might yet put in flash.
    pub fn awaits_flash(&self) -> bool {
        let Layer { source, planner, heap, .. } = &*self.layer;
        (source.info().is_none() && !planner.is_unseen)
            || planner.plan.screen().any(|tile| heap.tiers.local(tile) == Local::Missing)
    }

    /// The source tiles of the screen, and of its placeholders, that flash was found to lack.
    pub fn missing_tiles(&self) -> impl Iterator<Item = TileId> {
        let tiers = &self.layer.heap.tiers;
        let pressing = self.layer.planner.plan.pressing().iter();
        let missing = pressing.filter(|wanted| tiers.local(wanted.tile) == Local::Missing);
        missing.map(|wanted| tiers.pyramid.source_of(wanted.tile))
    }

    /// What the heap has of the source tiles that are saved, in a region or in the source itself. A
    /// tile may come more than once.
    pub fn saved_tiles(&self) -> impl Iterator<Item = (TileId, Stamp)> {
        let Layer { heap, source, .. } = &*self.layer;
        heap.tiers.stamps().filter(|&(id, _)| !source.is_remote() || source.is_pinned(id))
    }

    /// Forgets what is known of a source tile, since flash has a copy that goes before any other.
    pub fn read_again(&mut self, id: TileId) {
        self.layer.read_again(id);
    }
}
