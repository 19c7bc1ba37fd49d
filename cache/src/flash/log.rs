//! Appends records to the open block of each stream, and keeps count of what the blocks hold.

use alloc::vec::Vec;

use pocketmap_tile::SourceTile;

use super::block::{BlockId, Ledger, Stream, Summary};
use super::device::{Device, Geometry, Load};
use super::index::{Address, TileKey};
use super::record::{self, Draft};

/// Erased flash reads as this, so padding programs no cell.
const PADDING: u8 = 0xff;

/// The end of a stream's open block.
struct Tip {
    block: BlockId,
    /// Where `out` belongs in the block.
    offset: u32,
    out: Vec<u8>,
    draft: Option<Draft>,
}

impl Tip {
    fn end(&self) -> u32 {
        self.offset + self.out.len() as u32
    }

    fn finish_record(&mut self) {
        if let Some(draft) = self.draft.take() {
            draft.finish(&mut self.out);
        }
    }

    /// Passes whole write units to the device.
    fn spill<D: Device>(&mut self, device: &mut D, write_bytes: u32) -> Result<(), D::Error> {
        let length = self.out.len() - self.out.len() % write_bytes as usize;
        if length > 0 {
            device.append(self.block, self.offset, &self.out[..length])?;
            self.out.drain(..length);
            self.offset += length as u32;
        }
        Ok(())
    }
}

pub(crate) struct Log<D> {
    pub(crate) device: D,
    pub(crate) geometry: Geometry,
    ledger: Ledger,
    tips: [Option<Tip>; 3],
    unsynced: Vec<BlockId>,
    /// What the temporary blocks hold.
    temporary: Load,
}

impl<D: Device> Log<D> {
    pub(crate) fn new(device: D, geometry: Geometry) -> Self {
        let (ledger, temporary, tips) = Default::default();
        Self { device, geometry, ledger, tips, unsynced: Vec::new(), temporary }
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub(crate) fn temporary(&self) -> Load {
        self.temporary
    }

    pub(crate) fn load_of(&self, summary: &Summary) -> Load {
        Load { bytes: self.geometry.allocated_bytes(summary.length), tiles: summary.tiles.into() }
    }

    /// Starts again from a ledger, with no block open.
    pub(crate) fn restore(&mut self, ledger: Ledger) {
        let temporary = ledger.blocks.iter().filter(|(block, _)| block.is_temporary());
        self.temporary =
            temporary.fold(Load::default(), |sum, (_, summary)| sum.plus(self.load_of(summary)));
        self.ledger = ledger;
        self.tips = Default::default();
    }

    /// Changes the summary of a block, if the block is still there.
    pub(crate) fn update(&mut self, block: BlockId, change: impl FnOnce(&mut Summary)) {
        let Some(summary) = self.ledger.blocks.get_mut(&block) else { return };
        let before = *summary;
        change(summary);
        let after = *summary;
        if block.is_temporary() {
            self.temporary = self.temporary.minus(self.load_of(&before)).plus(self.load_of(&after));
        }
    }

    /// Takes in a block, new or found. What a killed process wrote to one may not be durable yet.
    pub(crate) fn adopt(&mut self, block: BlockId) {
        self.ledger.blocks.entry(block).or_insert(Summary::EMPTY);
        self.ledger.next_serial = self.ledger.next_serial.max(block.serial() + 1);
        if !self.unsynced.contains(&block) {
            self.unsynced.push(block);
        }
    }

    /// Takes in the sequence number and the time of a tile, new or found.
    pub(crate) fn note_record(&mut self, sequence: u64, checked_s: u32) {
        self.ledger.next_sequence = self.ledger.next_sequence.max(sequence.saturating_add(1));
        self.ledger.latest_s = self.ledger.latest_s.max(checked_s);
    }

    /// Goes on filling the newest unsealed block of each stream, and seals the others.
    pub(crate) fn resume(&mut self) {
        for (&block, summary) in self.ledger.blocks.iter_mut().rev() {
            let tip = &mut self.tips[block.stream() as usize];
            let is_ragged = self.geometry.is_torn_by_appending(summary.length);
            summary.sealed |= tip.is_some() || summary.length == 0 || is_ragged;
            if !summary.sealed {
                *tip = Some(Tip { block, offset: summary.length, out: Vec::new(), draft: None });
            }
        }
    }

    /// The open block of a stream, if the tile fits in it.
    fn tip_for(&self, stream: Stream, tile: &SourceTile) -> Option<&Tip> {
        let tip = self.tips[stream as usize].as_ref()?;
        let full = match stream {
            Stream::Pinned => Load { bytes: self.geometry.pinned_block_bytes.into(), ..Load::MAX },
            Stream::Fresh | Stream::Rescued => self.geometry.block,
        };
        let bytes = u64::from(tip.end()) + u64::from(Draft::TAIL_BYTES + record::max_bytes(tile));
        let tiles = u64::from(self.ledger.blocks.get(&tip.block)?.tiles) + 1;
        // A write unit that is begun is paid for, so it may take the block to twice its count.
        let is_padding = bytes <= tip.end().next_multiple_of(self.geometry.write_bytes).into();
        let tiles = if is_padding { tiles.div_ceil(2) } else { tiles };
        Load { bytes, tiles }.fits(full).then_some(tip)
    }

    /// The most that a tile adds to the load: in a block of its own, unless it fits the open one.
    pub(crate) fn cost(&self, stream: Stream, tile: &SourceTile) -> Load {
        let (before, end) = match self.tip_for(stream, tile) {
            Some(tip) => (tip.end(), tip.end() + Draft::TAIL_BYTES),
            None => (0, BlockId::HEADER_BYTES as u32),
        };
        let after = self.geometry.allocated_bytes(end + record::max_bytes(tile));
        Load { bytes: after - self.geometry.allocated_bytes(before), tiles: 1 }
    }

    /// Adds a tile to a stream. It is not durable, nor even readable, until [`sync`](Self::sync).
    pub(crate) fn push(
        &mut self,
        stream: Stream,
        key: TileKey,
        tile: &SourceTile,
    ) -> Result<Address, D::Error> {
        if self.tip_for(stream, tile).is_none() {
            self.seal(stream)?;
        }
        let (block, sequence) =
            (BlockId::new(self.ledger.next_serial, stream), self.ledger.next_sequence);
        let tip = self.tips[stream as usize].get_or_insert_with(|| Tip {
            block,
            offset: 0,
            out: block.header().into(),
            draft: None,
        });
        if !tip.draft.as_ref().is_some_and(|draft| draft.accepts(&tip.out, key, tile)) {
            tip.finish_record();
            if tip.out.len() >= self.geometry.buffer_bytes as usize {
                tip.spill(&mut self.device, self.geometry.write_bytes)?;
            }
        }
        let next = Address { block: tip.block, offset: tip.end() };
        let draft = tip.draft.get_or_insert_with(|| {
            Draft::begin(&mut tip.out, next, sequence, key.0, &tile.freshness)
        });
        draft.push(&mut tip.out, key.1, tile);
        let address = draft.address;
        let length = (tip.end() + Draft::TAIL_BYTES).next_multiple_of(self.geometry.write_bytes);
        self.adopt(address.block);
        self.update(address.block, |summary| summary.length = length);
        self.note_record(sequence, tile.freshness.checked_s);
        Ok(address)
    }

    fn flush(&mut self, stream: Stream) -> Result<(), D::Error> {
        let Some(tip) = &mut self.tips[stream as usize] else { return Ok(()) };
        tip.finish_record();
        let write_bytes = self.geometry.write_bytes;
        tip.out.resize(tip.out.len().next_multiple_of(write_bytes as usize), PADDING);
        tip.spill(&mut self.device, write_bytes)?;
        tip.out = Vec::new();
        Ok(())
    }

    /// Ends the open block of a stream.
    fn seal(&mut self, stream: Stream) -> Result<(), D::Error> {
        self.flush(stream)?;
        self.abandon(stream);
        Ok(())
    }

    /// Ends the open block of a stream, dropping what has not reached the device.
    pub(crate) fn abandon(&mut self, stream: Stream) {
        if let Some(tip) = self.tips[stream as usize].take() {
            self.update(tip.block, |summary| summary.sealed = true);
        }
    }

    /// Ends a block if it is open.
    pub(crate) fn seal_block(&mut self, block: BlockId) -> Result<(), D::Error> {
        match &self.tips[block.stream() as usize] {
            Some(tip) if tip.block == block => self.seal(block.stream()),
            _ => Ok(()),
        }
    }

    /// Makes every tile pushed so far durable.
    pub(crate) fn sync(&mut self) -> Result<(), D::Error> {
        Stream::ALL.into_iter().try_for_each(|stream| self.flush(stream))?;
        if !self.unsynced.is_empty() {
            self.device.sync(&self.unsynced)?;
            self.unsynced.clear();
        }
        Ok(())
    }

    pub(crate) fn erase(&mut self, block: BlockId) -> Result<(), D::Error> {
        self.seal_block(block)?;
        self.device.erase(block)?;
        self.update(block, |summary| *summary = Summary::EMPTY);
        self.ledger.blocks.remove(&block);
        self.unsynced.retain(|&other| other != block);
        Ok(())
    }
}
