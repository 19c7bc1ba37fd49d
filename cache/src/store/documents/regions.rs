//! The regions, with those that are on their way in or out.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::SourceInfo;

use super::file::Content;
use super::{v1, v2};
use crate::encoding::{put_serde, take_serde};
use crate::store::pins::PinIndex;
use crate::store::values::Region;

#[derive(Clone, Default)]
pub(in crate::store) struct Regions {
    pub(in crate::store) saved: Vec<Region>,
    /// By the name of a saved region, its source's metadata when it was saved.
    pub(in crate::store) infos: BTreeMap<String, SourceInfo>,
    /// Each pins, under a source of its own, what is to replace the saved region of its name.
    pub(in crate::store) drafts: Vec<Region>,
    /// Regions and drafts that are gone, and whose tiles have yet to be erased.
    pub(in crate::store) removed: Vec<Region>,
}

impl Regions {
    fn pinning(&self) -> impl Iterator<Item = &Region> {
        self.saved.iter().chain(&self.drafts)
    }

    /// What version 3 adds: the names of the regions of vector tiles.
    fn vector_regions(&self) -> Vec<&str> {
        self.infos.iter().filter(|(_, info)| info.vector).map(|(name, _)| name.as_str()).collect()
    }

    pub(in crate::store) fn pins(&self) -> PinIndex<'_> {
        PinIndex::new(self.pinning())
    }

    pub(in crate::store) fn has_source(&self, identity: &str) -> bool {
        self.pinning().any(|region| region.source == identity)
    }

    /// Adds a region, in place of any of its name. A draft of that name and source becomes the region.
    pub(in crate::store) fn put(&mut self, region: Region, info: Option<SourceInfo>) {
        self.drafts.retain(|draft| draft.name != region.name || draft.source != region.source);
        match info {
            Some(info) => self.infos.insert(region.name.clone(), info),
            None => self.infos.remove(&region.name),
        };
        let Some(old) = self.saved.iter_mut().find(|old| old.name == region.name) else {
            return self.saved.push(region);
        };
        let is_reshaped = old.source != region.source || old.cover != region.cover;
        let old = core::mem::replace(old, region);
        if is_reshaped {
            self.removed.push(old);
        }
    }

    pub(in crate::store) fn remove(&mut self, name: &str) {
        self.removed.extend(self.saved.extract_if(.., |region| region.name == name));
        self.infos.remove(name);
        self.remove_drafts(name);
    }

    pub(in crate::store) fn remove_drafts(&mut self, name: &str) {
        self.removed.extend(self.drafts.extract_if(.., |draft| draft.name == name));
    }
}

impl Content for Regions {
    const FILES: &[&str] = &["pocketmap-regions", "pocketmap-regions.copy"];
    const VERSION: u8 = 3;

    fn version(&self) -> u8 {
        if self.vector_regions().is_empty() { 2 } else { 3 }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let with_info =
            |region: &Region| (region.into(), self.infos.get(&region.name).map(Into::into));
        let stored = v2::Regions {
            saved: self.saved.iter().map(with_info).collect(),
            drafts: self.drafts.iter().map(Into::into).collect(),
            removed: self.removed.iter().map(Into::into).collect(),
        };
        put_serde(out, &stored);
        if self.version() == 3 {
            put_serde(out, &self.vector_regions());
        }
    }

    fn decode(version: u8, mut bytes: &[u8]) -> Option<Self> {
        let stored = match version {
            1 => from_version_1(take_serde(&mut bytes)?),
            2 | 3 => take_serde(&mut bytes)?,
            _ => return None,
        };
        let vector_regions: Vec<String> =
            if version == 3 { take_serde(&mut bytes)? } else { Vec::new() };
        let read_all = |all: Vec<v1::Region>| all.into_iter().map(v1::Region::read).collect();
        let (drafts, removed): (Option<_>, Option<_>) =
            (read_all(stored.drafts), read_all(stored.removed));
        let mut regions = Self { drafts: drafts?, removed: removed?, ..Self::default() };
        for (region, info) in stored.saved {
            let region = region.read()?;
            let is_vector = vector_regions.contains(&region.name);
            regions.infos.extend(info.map(|info| (region.name.clone(), info.read(is_vector))));
            regions.saved.push(region);
        }
        Some(regions)
    }
}

/// These regions have no metadata of their own. They are given their source's before that changes.
fn from_version_1(regions: Vec<v1::Region>) -> v2::Regions {
    let saved = regions.into_iter().map(|region| (region, None)).collect();
    v2::Regions { saved, drafts: Vec::new(), removed: Vec::new() }
}
