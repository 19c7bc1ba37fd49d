//! Making room: choosing a block, copying out what must stay, and erasing it.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use pocketmap_tile::{SourceTile, TileId};

use super::block::{BlockId, Stream, Summary};
use super::record::{Item, Record, Records};
use super::usage::Worth;
use super::{Device, Entry, Flash, Index, Load, Pins, Policy, SourceKey, TileKey};
use crate::Change;

/// Which of a block's tiles are worth looking up in the index.
pub(super) type Candidates<'a> = &'a dyn Fn(TileKey) -> bool;

pub(super) const ALL: Candidates<'static> = &|_| true;

/// What holds for the length of one write.
pub(super) struct Round<'a> {
    pub(super) pins: Pins<'a>,
    /// The blocks of this round's own tiles start here. Those came best first, so the later ones
    /// never displace them.
    first_serial: u32,
    /// The blocks whose floor is their true worth.
    rated: BTreeSet<BlockId>,
    /// The most that is rescued from one block.
    rescue_bytes: u64,
    /// Whether the newest blocks go last.
    shelters: bool,
}

impl<D: Device, I: Index<Error = D::Error>> Flash<D, I> {
    pub(super) fn round<'a>(&self, pins: Pins<'a>) -> Round<'a> {
        let (first_serial, rescue_bytes) =
            (self.log.ledger().next_serial, self.log.geometry.block.bytes / 2);
        Round { pins, first_serial, rated: BTreeSet::new(), rescue_bytes, shelters: true }
    }

    /// The room, less what a rescue takes before its block is erased.
    fn usable_room(&self) -> Load {
        let geometry = &self.log.geometry;
        let rescue_bytes = geometry.allocated_bytes((geometry.block.bytes / 2) as u32);
        let spare_bytes = rescue_bytes + u64::from(geometry.allocation_bytes);
        self.room.minus(Load { bytes: spare_bytes, tiles: 0 })
    }

    /// Evicts ahead for the new tiles of a write. An eviction in its middle would flush them early,
    /// and each flush costs the rest of a write unit.
    pub(super) fn make_room_ahead(
        &mut self,
        source: SourceKey,
        tiles: &[(TileId, SourceTile)],
        now_s: u32,
        round: &mut Round<'_>,
    ) -> Result<(), D::Error> {
        let (mut promised, pins) = (Load::default(), round.pins);
        let max_bytes = self.log.geometry.max_image_bytes as usize;
        for (id, tile) in tiles
            .iter()
            .filter(|(id, tile)| !pins((source, *id)) && tile.image_bytes() <= max_bytes)
        {
            let known = self.index.get((source, *id))?;
            if known.is_some_and(|entry| self.holds(&entry)) {
                continue;
            }
            let entry = self.entry_for(tile, known, now_s);
            if self.make_room_for(tile, promised, self.policy.worth(*id, &entry), round)? {
                promised = promised.plus(Load { bytes: entry.weight_bytes().into(), tiles: 1 });
            }
        }
        Ok(())
    }

    /// Evicts until a tile fits beside what is promised to others, and says whether it does.
    pub(super) fn make_room_for(
        &mut self,
        tile: &SourceTile,
        promised: Load,
        worth: Worth,
        round: &mut Round<'_>,
    ) -> Result<bool, D::Error> {
        let room = self.usable_room();
        loop {
            let cost = self.log.cost(Stream::Fresh, tile).plus(promised);
            if self.log.temporary().plus(cost).fits(room) {
                return Ok(true);
            }
            if !cost.fits(room) {
                return Ok(false);
            }
            self.commit()?;
            match self.worst_block(round)? {
                Some((block, floor)) if self.policy.admits(worth, floor) => {
                    self.evict(block, round)?;
                }
                _ => return Ok(false),
            }
        }
    }

    /// The block to evict next, and its worth.
    ///
    /// The block with the lowest floor is read to learn its true worth, until one that was read
    /// is still the lowest.
    fn worst_block(&mut self, round: &mut Round<'_>) -> Result<Option<(BlockId, Worth)>, D::Error> {
        loop {
            let blocks = &self.log.ledger().blocks;
            let temporary = || blocks.iter().filter(|(block, _)| block.is_temporary());
            let is_fresh = |block: &BlockId| block.stream() == Stream::Fresh;
            let sheltered = self.policy.sheltered_blocks(temporary().count());
            let shelter =
                blocks.keys().rev().filter(|block| is_fresh(block)).take(sheltered).last();
            let worst = temporary()
                .filter(|(block, _)| !is_fresh(block) || block.serial() < round.first_serial)
                .min_by_key(|&(block, summary)| match shelter {
                    Some(shelter) if round.shelters && is_fresh(block) && block >= shelter => {
                        Worth::MAX
                    }
                    _ => summary.floor,
                });
            let Some((&block, &Summary { floor, .. })) = worst else { return Ok(None) };
            if !round.rated.insert(block) {
                return Ok(Some((block, floor)));
            }
            let worth = Policy::block_worth(&mut self.worths(block, round.pins)?);
            self.log.update(block, |summary| summary.floor = worth);
        }
    }

    /// The worth and the weight of each tile of a block that may be evicted, least first.
    fn worths(&mut self, block: BlockId, pins: Pins<'_>) -> Result<Vec<(Worth, u32)>, D::Error> {
        let mut worths = Vec::new();
        self.walk(block, &|key| !pins(key), |flash, key, entry, _, _| {
            worths.push((flash.policy.worth(key.1, &entry), entry.weight_bytes()));
            Ok(())
        })?;
        worths.sort_unstable();
        Ok(worths)
    }

    fn evict(&mut self, victim: BlockId, round: &Round<'_>) -> Result<(), D::Error> {
        let pins = round.pins;
        let tiles = self.worths(victim, pins)?;
        let blocks = self.log.ledger().blocks.iter();
        let others = blocks.filter(|&(&block, _)| block != victim && block.is_temporary());
        let mut others: Vec<_> = others.map(|(_, summary)| summary.floor).collect();
        let bar = Policy::rescue_bar(&tiles, &mut others, round.rescue_bytes);
        self.retire(victim, pins, ALL, |policy, key, entry| {
            pins(key) || policy.worth(key.1, entry) > bar
        })
    }

    /// Erases a block, once those of the `candidates` to `keep` are durable elsewhere.
    pub(super) fn retire(
        &mut self,
        block: BlockId,
        pins: Pins<'_>,
        candidates: Candidates<'_>,
        keep: impl Fn(&Policy, TileKey, &Entry) -> bool,
    ) -> Result<(), D::Error> {
        self.log.seal_block(block)?;
        self.walk(block, candidates, |flash, key, entry, record, item| {
            if !keep(&flash.policy, key, &entry) {
                flash.journal.note(key, Change::Left);
                return Ok(());
            }
            let stream = if pins(key) { Stream::Pinned } else { Stream::Rescued };
            flash.stage(stream, key, &record.tile(item, entry.renewal), entry)
        })?;
        self.commit()?;
        self.log.erase(block)?;
        self.index.note_erased(block);
        Ok(())
    }

    /// Calls `each` for every candidate that is whole, and whose newest record is in a block.
    pub(super) fn walk(
        &mut self,
        block: BlockId,
        candidates: Candidates<'_>,
        mut each: impl FnMut(&mut Self, TileKey, Entry, &Record<'_>, Item<'_>) -> Result<(), D::Error>,
    ) -> Result<(), D::Error> {
        let length = self.log.device.length(block)?;
        let mut records = Records::new(block, BlockId::HEADER_BYTES as u32..length);
        while let Some(record) = records.next(&self.log.device)? {
            for item in record.items() {
                let key = (record.source, item.id);
                if !candidates(key) {
                    continue;
                }
                let entry = self.index.get(key)?;
                if let Some(entry) = entry.filter(|entry| entry.address == Some(record.address)) {
                    each(self, key, entry, &record, item)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn blocks_where(&self, test: impl Fn(BlockId, &Summary) -> bool) -> Vec<BlockId> {
        let blocks = self.log.ledger().blocks.iter();
        blocks.filter(|&(&block, summary)| test(block, summary)).map(|(&block, _)| block).collect()
    }

    /// Gives back the blocks that hold mostly replaced tiles.
    pub(super) fn compact(&mut self, pins: Pins<'_>) -> Result<(), D::Error> {
        let wasteful =
            |_, summary: &Summary| summary.sealed && summary.dead_bytes >= summary.live_bytes;
        self.settled(|flash| {
            let blocks = flash.blocks_where(wasteful);
            blocks.into_iter().try_for_each(|block| flash.retire(block, pins, ALL, |_, _, _| true))
        })
    }

    /// Clears away what failed writes left, so that retries on a full disk do not pile it up.
    pub(super) fn erase_empty_blocks(&mut self) {
        for block in self.blocks_where(|_, summary| summary.tiles == 0) {
            // The failure that led here is the one to report, and a later compaction tries again.
            let _ = self.log.erase(block);
        }
    }
}

#[cfg(feature = "std")]
impl<D: Device, I: Index<Error = D::Error>> Flash<D, I> {
    /// Evicts until the temporary tiles fit the room.
    pub(crate) fn fit(&mut self, pins: Pins<'_>) -> Result<(), D::Error> {
        self.evict_down_to(self.usable_room(), self.round(pins))
    }

    fn evict_down_to(&mut self, room: Load, mut round: Round<'_>) -> Result<(), D::Error> {
        self.settled(|flash| {
            while !flash.log.temporary().fits(room)
                && let Some((block, _)) = flash.worst_block(&mut round)?
            {
                flash.evict(block, &round)?;
            }
            Ok(())
        })
    }

    /// Comes down to a lower limit. Blocks that were sized for the higher one are first cut up,
    /// since evicting one of them could empty the store.
    pub(crate) fn shrink(&mut self, pins: Pins<'_>) -> Result<(), D::Error> {
        let twice = self.log.geometry.block.plus(self.log.geometry.block);
        let oversized = |flash: &Self| {
            flash.blocks_where(|block, summary| {
                block.is_temporary() && summary.tiles > 1 && !flash.log.load_of(summary).fits(twice)
            })
        };
        let loads = oversized(self)
            .into_iter()
            .map(|block| self.log.load_of(&self.ledger().blocks[&block]));
        let largest = loads.max_by_key(|load| load.bytes).unwrap_or_default();
        let room = self.usable_room().plus(largest);
        // Past the limit a rescue needs no reserve. On a full disk there can be no rescue at all.
        let mut evict = |rescue_bytes| {
            self.evict_down_to(room, Round { rescue_bytes, shelters: false, ..self.round(pins) })
        };
        evict(u64::MAX).or_else(|_| evict(0))?;
        self.rewrite(oversized(self), pins, &|_, _| true, &|_, _| true)?;
        self.fit(pins)
    }

    /// Replaces blocks with copies of their whole tiles that pass both tests. A tile that fails
    /// `may_keep` is not looked up in the index, which is most of what it would cost.
    pub(crate) fn rewrite(
        &mut self,
        blocks: Vec<BlockId>,
        pins: Pins<'_>,
        may_keep: &dyn Fn(BlockId, TileKey) -> bool,
        keep: &dyn Fn(TileKey, &Entry) -> bool,
    ) -> Result<(), D::Error> {
        self.settled(|flash| {
            // Otherwise one of them could be given the tiles of another.
            blocks.iter().try_for_each(|&block| flash.log.seal_block(block))?;
            for block in blocks {
                let candidates = |key| may_keep(block, key);
                flash.retire(block, pins, &candidates, |_, key, entry| keep(key, entry))?;
            }
            Ok(())
        })
    }

    /// Erases blocks unread, since none of their tiles is to be kept.
    pub(crate) fn erase(&mut self, blocks: &[BlockId]) -> Result<(), D::Error> {
        self.settled(|flash| blocks.iter().try_for_each(|&block| flash.log.erase(block)))
    }

    /// Forgets what the blocks are worth, for a change of policy that may lower it.
    pub(crate) fn forget_floors(&mut self) {
        for block in self.blocks_where(|block, _| block.is_temporary()) {
            self.log.update(block, |summary| summary.floor = Worth::MIN);
        }
    }
}
