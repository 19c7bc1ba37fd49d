//! Checking every block against the catalog.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::blocks::BlockFiles;
use super::documents::Regions;
use super::error::Fault;
use super::keeper::Keeper;
use super::pins::PinIndex;
use super::{Store, StoreError};
use crate::flash::{Address, BlockId, Ledger, Records};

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
        // What a block holds never changes, so the long part keeps no other process waiting.
        let mut survey = Survey::new(BlockFiles::new(self.files.clone()));
        let ledger = self.turns.keeper().flash.ledger().clone();
        survey.extend(&ledger).map_err(|fault| self.files.explain(fault))?;

        self.exclusively(|store| {
            let regions = &store.documents.regions;
            let mut findings = store.with_keeper(|keeper| {
                survey.extend(keeper.flash.ledger())?;
                keeper.verify(&survey, regions, repair)
            })?;
            findings.damaged_files = store.documents.count_damaged();
            if repair {
                if !findings.broken_regions.is_empty() {
                    store.change_regions(|regions| {
                        for region in &mut regions.saved {
                            region.complete &= !findings.broken_regions.contains(&region.name);
                        }
                    })?;
                }
                store.save()?;
            }
            Ok(findings)
        })
    }
}

/// Where the blocks hold no whole record. With that, one pass over the catalog finds the damaged
/// tiles, in whatever order they were written.
struct Survey {
    device: BlockFiles,
    /// For each block, how far it has been read and its gaps in order: padding or damage.
    blocks: BTreeMap<BlockId, (u32, Vec<Range<u32>>)>,
}

impl Survey {
    fn new(device: BlockFiles) -> Self {
        Self { device, blocks: BTreeMap::new() }
    }

    /// Reads what has not been read of the blocks that a ledger lists.
    fn extend(&mut self, ledger: &Ledger) -> Result<(), Fault> {
        for (&block, summary) in &ledger.blocks {
            let first_record = BlockId::HEADER_BYTES as u32;
            let (end, gaps) = self.blocks.entry(block).or_insert((first_record, Vec::new()));
            let mut records = Records::new(block, *end..summary.length);
            while let Some(record) = records.next(&self.device)? {
                if record.address.offset > *end {
                    gaps.push(*end..record.address.offset);
                }
                *end = records.offset();
            }
            if summary.length > *end {
                gaps.push(*end..summary.length);
                *end = summary.length;
            }
        }
        Ok(())
    }

    fn is_whole(&self, Address { block, offset }: Address) -> bool {
        let Some((end, gaps)) = self.blocks.get(&block) else { return false };
        let next_gap = gaps.get(gaps.partition_point(|gap| gap.end <= offset));
        offset < *end && next_gap.is_none_or(|gap| offset < gap.start)
    }
}

#[derive(Clone, Copy, Default)]
struct RegionCount {
    whole_tiles: u64,
    has_lost_tiles: bool,
}

impl Keeper {
    fn verify(
        &mut self,
        survey: &Survey,
        regions: &Regions,
        repair: bool,
    ) -> Result<Findings, Fault> {
        let mut findings = Findings::default();
        let mut damaged_blocks = BTreeSet::new();
        // A rebuilt catalog does not list what was lost, so each region's tiles are counted.
        let saved = PinIndex::new(&regions.saved);
        let mut counts = vec![RegionCount::default(); regions.saved.len()];
        self.catalog.for_each(|key, entry| {
            let Some(address) = entry.address else { return };
            let is_held = self.flash.holds(&entry);
            if !is_held && address.block.is_temporary() {
                // It was evicted. Pinned blocks never are, so one of those that is missing was lost.
                return;
            }
            let is_whole = is_held
                && (survey.is_whole(address) || matches!(self.flash.read(key), Ok(Some(_))));
            findings.whole_tiles += u64::from(is_whole);
            if is_held && !is_whole {
                findings.damaged_tiles += 1;
                damaged_blocks.insert(address.block);
            }
            saved.for_each(key, |place| {
                counts[place].whole_tiles += u64::from(is_whole);
                counts[place].has_lost_tiles |= !is_whole;
            });
        })?;
        for (region, count) in regions.saved.iter().zip(counts) {
            if region.complete && (count.has_lost_tiles || count.whole_tiles < region.tiles) {
                findings.broken_regions.push(region.name.clone());
            }
        }
        findings.damaged_blocks = damaged_blocks.len() as u64;
        findings.catalog_rebuilt = self.rebuilt;
        if repair {
            let pins = regions.pins();
            let blocks = damaged_blocks.into_iter().collect();
            self.flash.rewrite(blocks, &|key| pins.contains(key), &|_, _| true, &|_, _| true)?;
            self.save_new_catalog(|_, entry| Some(entry))?;
            self.rebuilt = false;
        }
        Ok(findings)
    }
}
