//! Tiles in checksummed blocks, on any device and under any index. It needs no operating system.
//!
//! Blocks are the truth. They only grow, and are erased whole, so a power cut can hurt nothing
//! that was synced. The index says which record holds which tile, and can be filled again from
//! the blocks. `Store` is this on files, with a redb catalog as its index.

mod block;
mod device;
mod evict;
mod index;
mod log;
mod policy;
mod record;
mod recover;
mod table;
mod usage;

use alloc::vec::Vec;

use pocketmap_tile::{SourceTile, TileId};

pub use block::BlockId;
#[cfg(feature = "std")]
pub(crate) use block::Ledger;
pub(crate) use block::Stream;
pub use device::{Device, Geometry, Load};
use evict::Round;
#[cfg(feature = "std")]
pub(crate) use index::Address;
pub use index::{Entry, Index, SourceKey, TileKey};
use log::Log;
pub use policy::Policy;
use record::Record;
#[cfg(feature = "std")]
pub(crate) use record::Records;
pub use recover::MountError;
pub use table::Table;
#[cfg(feature = "std")]
pub(crate) use usage::Usage;

use crate::{Change, Journal};

/// Says whether a tile is pinned: never evicted, and not counted against the room.
pub type Pins<'a> = &'a dyn Fn(TileKey) -> bool;

/// Tiles in blocks on a device.
pub struct Flash<D, I> {
    log: Log<D>,
    index: I,
    policy: Policy,
    room: Load,
    /// Entries that go in the index once their records are durable.
    staged: Vec<(TileKey, Entry)>,
    /// How much has been written or found, ever growing.
    traffic: Load,
    pub(crate) journal: Journal<TileKey>,
}

impl<D: Device, I: Index<Error = D::Error>> Flash<D, I> {
    pub(crate) fn new(device: D, index: I, geometry: Geometry, policy: Policy, room: Load) -> Self {
        let log = Log::new(device, geometry);
        let (staged, traffic, journal) = Default::default();
        Self { log, index, policy, room, staged, traffic, journal }
    }

    /// A stored tile. One that is damaged is not there.
    pub fn read(&self, key: TileKey) -> Result<Option<SourceTile>, D::Error> {
        self.index.get(key)?.map_or(Ok(None), |entry| read(&self.log.device, key, &entry))
    }

    /// The latest time at which a source vouched for a tile. A clock that starts from it never
    /// goes back.
    pub fn latest_s(&self) -> u32 {
        self.log.ledger().latest_s
    }

    /// Notes that a tile came on screen, whether it is stored or not. Only the index changes.
    pub fn visit(&mut self, key: TileKey, now_s: u32) -> Result<(), D::Error> {
        let known = self.index.get(key)?;
        let usage = self.policy.visit(known.map(|entry| entry.usage), now_s);
        self.index.set(key, Entry { usage, ..known.unwrap_or(Entry::unstored(usage)) })
    }

    /// Stores the tiles that are pinned, and of the others, which come best first, those that the
    /// policy admits. They are durable on return.
    pub fn write(
        &mut self,
        source: SourceKey,
        tiles: &[(TileId, SourceTile)],
        now_s: u32,
        pins: Pins<'_>,
    ) -> Result<(), D::Error> {
        self.settled(|flash| {
            let mut round = flash.round(pins);
            flash.make_room_ahead(source, tiles, now_s, &mut round)?;
            let mut offer = |(id, tile): &_| flash.offer((source, *id), tile, now_s, &mut round);
            tiles.iter().try_for_each(&mut offer)
        })?;
        self.compact(pins)
    }

    fn offer(
        &mut self,
        key: TileKey,
        tile: &SourceTile,
        now_s: u32,
        round: &mut Round<'_>,
    ) -> Result<(), D::Error> {
        if tile.image_bytes() > self.log.geometry.max_image_bytes as usize {
            return Ok(());
        }
        let known = self.index.get(key)?;
        if let Some(entry) = known
            && let Some(stored) = self.stored(key, &entry)?
            && (&stored.image, stored.quality) == (&tile.image, tile.quality)
            && stored.freshness.validator == tile.freshness.validator
        {
            let renewal = Some((tile.freshness.checked_s, tile.freshness.lifetime_s));
            let is_news = stored.freshness != tile.freshness;
            return if is_news { self.index.set(key, Entry { renewal, ..entry }) } else { Ok(()) };
        }
        let entry = self.entry_for(tile, known, now_s);
        if (round.pins)(key) {
            self.stage(Stream::Pinned, key, tile, entry)
        } else if self.make_room_for(
            tile,
            Load::default(),
            self.policy.worth(key.1, &entry),
            round,
        )? {
            self.stage(Stream::Fresh, key, tile, entry)
        } else {
            Ok(())
        }
    }

    /// That of a tile that arrives, which keeps any visits to it.
    fn entry_for(&self, tile: &SourceTile, known: Option<Entry>, now_s: u32) -> Entry {
        let seen = known.map(|entry| entry.usage).filter(|usage| usage.seen);
        Entry {
            image_bytes: tile.image.as_ref().map(|image| image.len() as u32),
            ..Entry::unstored(seen.unwrap_or_else(|| self.policy.arrival(now_s)))
        }
    }

    fn stored(&self, key: TileKey, entry: &Entry) -> Result<Option<SourceTile>, D::Error> {
        if self.holds(entry) { read(&self.log.device, key, entry) } else { Ok(None) }
    }

    /// Whether an entry's tile is in a block that still exists.
    pub(crate) fn holds(&self, entry: &Entry) -> bool {
        entry.block().is_some_and(|block| self.log.ledger().blocks.contains_key(&block))
    }

    fn stage(
        &mut self,
        stream: Stream,
        key: TileKey,
        tile: &SourceTile,
        entry: Entry,
    ) -> Result<(), D::Error> {
        let address = self.log.push(stream, key, tile)?;
        let entry = Entry { address: Some(address), renewal: None, ..entry };
        self.count(key, &entry);
        self.staged.push((key, entry));
        Ok(())
    }

    /// Counts a tile as being in its block.
    fn count(&mut self, (_, id): TileKey, entry: &Entry) {
        let (weight_bytes, worth) = (entry.weight_bytes(), self.policy.worth(id, entry));
        self.traffic = self.traffic.plus(Load { bytes: weight_bytes.into(), tiles: 1 });
        if let Some(block) = entry.block() {
            self.log.update(block, |summary| summary.add(weight_bytes, worth));
        }
    }

    /// Counts a tile as being dead weight in its block.
    fn release(&mut self, entry: &Entry) {
        if let Some(block) = entry.block() {
            self.log.update(block, |summary| summary.release(entry.weight_bytes()));
        }
    }

    /// Makes the staged tiles durable, and only then lets them replace their older copies.
    pub(crate) fn commit(&mut self) -> Result<(), D::Error> {
        self.log.sync()?;
        for (key, entry) in core::mem::take(&mut self.staged) {
            let older = self.index.get(key)?;
            if let Some(older) = &older {
                self.release(older);
            }
            self.index.set(key, entry)?;
            if !older.is_some_and(|older| self.holds(&older)) {
                self.journal.note(key, Change::Entered);
            }
        }
        Ok(())
    }

    /// Runs `work` and commits it. After a failure nothing is known of the ends of the open
    /// blocks, so they are written no more.
    fn settled<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, D::Error>,
    ) -> Result<T, D::Error> {
        let result = work(self).and_then(|value| self.commit().map(|()| value));
        if result.is_err() {
            Stream::ALL.into_iter().for_each(|stream| self.log.abandon(stream));
            for (_, entry) in core::mem::take(&mut self.staged) {
                self.release(&entry);
            }
            self.erase_empty_blocks();
        }
        result
    }
}

/// What a host needs in order to save the index, and to change the limit.
#[cfg(feature = "std")]
impl<D: Device, I: Index<Error = D::Error>> Flash<D, I> {
    pub(crate) fn ledger(&self) -> &Ledger {
        self.log.ledger()
    }

    pub(crate) fn traffic(&self) -> Load {
        self.traffic
    }

    pub(crate) fn temporary(&self) -> Load {
        self.log.temporary()
    }

    /// Makes every tile and every erasure durable.
    pub(crate) fn sync(&mut self) -> Result<(), D::Error> {
        self.settled(|flash| flash.log.device.sync(&[]))
    }

    pub(crate) fn room(&self) -> Load {
        self.room
    }

    pub(crate) fn policy(&self) -> &Policy {
        &self.policy
    }

    pub(crate) fn set_geometry(&mut self, geometry: Geometry) {
        self.log.geometry = geometry;
    }

    pub(crate) fn set_room(&mut self, room: Load) {
        self.room = room;
    }

    pub(crate) fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
    }
}

/// Reads the tile of an entry.
pub(crate) fn read<D: Device>(
    device: &D,
    (source, id): TileKey,
    entry: &Entry,
) -> Result<Option<SourceTile>, D::Error> {
    let Some(address) = entry.address else { return Ok(None) };
    let mut buffer = Vec::new();
    let record = Record::read(device, address, &mut buffer)?;
    Ok(record.filter(|record| record.source == source).and_then(|record| {
        let item = record.items().find(|item| item.id == id)?;
        Some(record.tile(item, entry.renewal))
    }))
}
