//! Checking every block against the catalog.

use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;

use super::error::Fault;
use super::keeper::Keeper;
use super::places::pins;
use super::{Region, Store, StoreError};
use crate::flash::{Entry, TileKey};

/// What [`Store::verify`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    /// Tiles that were read whole, those known to be absent included.
    pub whole_tiles: u64,
    /// Tiles that the catalog lists and that cannot be read.
    pub damaged_tiles: u64,
    /// The blocks that hold those.
    pub damaged_blocks: u64,
    /// Files of settings, regions or state that cannot be read.
    pub damaged_files: u64,
    /// Whether the catalog was damaged, and was rebuilt from the blocks.
    pub catalog_rebuilt: bool,
    /// The regions that were called complete and have lost tiles.
    pub broken_regions: Vec<String>,
}

impl Findings {
    /// Whether nothing was wrong.
    pub fn is_sound(&self) -> bool {
        self.damaged_tiles + self.damaged_files == 0
            && !self.catalog_rebuilt
            && self.broken_regions.is_empty()
    }
}

impl Store {
    /// Reads every byte that matters. With `repair`, saves what is whole and drops the rest, and
    /// marks the regions that lost tiles as not complete, so that those are fetched again.
    pub fn verify(&mut self, repair: bool) -> Result<Findings, StoreError> {
        let mut findings = self.with_keeper(|keeper| keeper.verify(&self.regions, repair))?;
        let damaged =
            [self.settings.is_damaged(), self.regions.is_damaged(), self.state.is_damaged()];
        findings.damaged_files = damaged.into_iter().map(u64::from).sum();
        if repair {
            if !findings.broken_regions.is_empty() {
                for region in self.regions.edit() {
                    region.complete &= !findings.broken_regions.contains(&region.name);
                }
            }
            self.save()?;
        }
        Ok(findings)
    }
}

impl Keeper {
    fn verify(&mut self, regions: &[Region], repair: bool) -> Result<Findings, Fault> {
        let mut findings = Findings::default();
        let mut damaged = BTreeSet::new();
        for (block, summary) in self.flash.ledger().blocks.clone() {
            let whole = self.flash.count_whole(block)?;
            findings.whole_tiles += u64::from(whole);
            if whole < summary.tiles {
                findings.damaged_tiles += u64::from(summary.tiles - whole);
                damaged.insert(block);
            }
        }
        findings.damaged_blocks = damaged.len() as u64;

        // Pinned blocks are never evicted, so one that is missing was lost.
        let is_lost = |key: TileKey, entry: &Entry| match entry.block() {
            Some(block) if damaged.contains(&block) => !matches!(self.flash.read(key), Ok(Some(_))),
            Some(block) => !block.is_temporary() && !self.flash.holds(entry),
            None => false,
        };
        let complete = regions.iter().filter(|region| region.complete);
        // A rebuilt catalog does not list what was lost, so each region's tiles are counted.
        let mut counts: Vec<_> =
            complete.map(|region| (region, pins([region]), 0, false)).collect();
        self.catalog.for_each(|key, entry| {
            let is_lost = is_lost(key, &entry);
            for (_, _, whole, has_lost) in counts.iter_mut().filter(|(_, covers, ..)| covers(key)) {
                *whole += u64::from(!is_lost && self.flash.holds(&entry));
                *has_lost |= is_lost;
            }
        })?;
        let broken =
            counts.iter().filter(|(region, _, whole, lost)| *lost || *whole < region.tiles);
        findings.broken_regions = broken.map(|(region, ..)| region.name.clone()).collect();
        findings.catalog_rebuilt = self.rebuilt;
        if repair {
            self.flash.rewrite(damaged.into_iter().collect(), &pins(regions), &|_, _| true)?;
            self.save_new_catalog(|_, entry| Some(entry))?;
            self.rebuilt = false;
        }
        Ok(findings)
    }
}
