//! Records: a few tiles of one source under one checksum. `cache/FORMAT.md` gives the bytes.
//!
//! A compact tile can be smaller than a header of its own would be, so neighbours share one.

use alloc::vec::Vec;

use pocketmap_tile::{Freshness, Quality, SourceTile, TileId, Validator};

use super::block::BlockId;
use super::device::Device;
use super::index::{Address, SourceKey, TileKey};
use crate::checksum::checksum;
use crate::encoding::{put, take, validator};

const MARKER: u8 = 0xb7;
const HEAD_BYTES: usize = 8;
const CHECKSUM_BYTES: usize = 4;

/// The most that a record adds to its tiles, an entity tag apart.
const MAX_FRAME_BYTES: usize = HEAD_BYTES + 9 + 9 + 5 + 7 + CHECKSUM_BYTES;
/// The most that a tile adds to its image.
const MAX_TILE_HEAD_BYTES: usize = 9 + 9 + 5;
/// The most that a record of one tile adds to the image.
pub(crate) const MAX_OVERHEAD_BYTES: usize =
    MAX_FRAME_BYTES + Validator::MAX_ETAG_BYTES + MAX_TILE_HEAD_BYTES;
const MAX_BODY_BYTES: usize = MAX_OVERHEAD_BYTES + SourceTile::MAX_BYTES;

/// Reading a tile reads its whole record, so a record takes no company past these.
const SHARED_BYTES: usize = 4096;
const SHARED_TILES: usize = 64;

/// The most that storing a tile can add to a block.
pub(crate) fn max_bytes(tile: &SourceTile) -> u32 {
    let (.., tag) = validator::to_parts(&tile.freshness.validator);
    (MAX_FRAME_BYTES + tag.len() + MAX_TILE_HEAD_BYTES + tile.image_bytes()) as u32
}

/// The head of a record. Its checksum covers the address, so bytes that only look like a record,
/// inside an image or left over from an erased block, are not taken for one.
fn head(address: Address, body_bytes: usize) -> [u8; HEAD_BYTES] {
    let [low, middle, high, _] = (body_bytes as u32).to_le_bytes();
    let fields = [address.block.0, address.offset, body_bytes as u32].map(u32::to_le_bytes);
    let [a, b, c, d] = checksum(&fields.as_flattened()[..4 + 4 + 3]).to_le_bytes();
    [MARKER, low, middle, high, a, b, c, d]
}

fn body_bytes(address: Address, found: &[u8]) -> Option<usize> {
    let &[MARKER, low, middle, high, ..] = found else { return None };
    let length = u32::from_le_bytes([low, middle, high, 0]) as usize;
    (length <= MAX_BODY_BYTES && found == head(address, length)).then_some(length)
}

/// A record being written at the end of a buffer.
pub(crate) struct Draft {
    pub(crate) address: Address,
    start: usize,
    source: SourceKey,
    lifetime_s: u32,
    validator: Validator,
    ids: Vec<TileId>,
    last_key: i64,
    last_checked_s: i64,
}

impl Draft {
    /// The bytes that [`finish`](Self::finish) adds.
    pub(crate) const TAIL_BYTES: u32 = CHECKSUM_BYTES as u32;

    pub(crate) fn begin(
        out: &mut Vec<u8>,
        address: Address,
        sequence: u64,
        source: SourceKey,
        freshness: &Freshness,
    ) -> Self {
        let start = out.len();
        let Freshness { lifetime_s, validator, .. } = freshness.clone();
        out.extend_from_slice(&[0; HEAD_BYTES]);
        put(out, (sequence, source.0, lifetime_s, validator::to_parts(&validator)));
        let ids = Vec::new();
        Self { address, start, source, lifetime_s, validator, ids, last_key: 0, last_checked_s: 0 }
    }

    pub(crate) fn accepts(&self, out: &[u8], (source, id): TileKey, tile: &SourceTile) -> bool {
        source == self.source
            && tile.freshness.lifetime_s == self.lifetime_s
            && tile.freshness.validator == self.validator
            && out.len() - self.start + tile.image_bytes() <= SHARED_BYTES
            && self.ids.len() < SHARED_TILES
            && !self.ids.contains(&id)
    }

    pub(crate) fn push(&mut self, out: &mut Vec<u8>, id: TileId, tile: &SourceTile) {
        let (key, checked_s) = (id.key() as i64, i64::from(tile.freshness.checked_s));
        let time_and_quality =
            (checked_s - self.last_checked_s) << 2 | i64::from(tile.quality.code());
        let size = tile.image.as_ref().map_or(0, |image| image.len() as u32 + 1);
        put(out, (key - self.last_key, time_and_quality, size));
        out.extend_from_slice(tile.image.as_deref().unwrap_or_default());
        self.last_key = key;
        self.last_checked_s = checked_s;
        self.ids.push(id);
    }

    pub(crate) fn finish(self, out: &mut Vec<u8>) {
        let (room, body) = out[self.start..].split_at_mut(HEAD_BYTES);
        room.copy_from_slice(&head(self.address, body.len()));
        let sum = checksum(&out[self.start..]);
        out.extend_from_slice(&sum.to_le_bytes());
    }
}

/// A record that was read whole.
pub(crate) struct Record<'a> {
    pub(crate) address: Address,
    /// Of two records of one tile, the one with the greater sequence number holds.
    pub(crate) sequence: u64,
    pub(crate) source: SourceKey,
    lifetime_s: u32,
    validator: (u8, u32, &'a str),
    tiles: &'a [u8],
}

/// One tile of a [`Record`].
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub(crate) id: TileId,
    pub(crate) checked_s: u32,
    pub(crate) image: Option<&'a [u8]>,
    quality: Quality,
}

impl<'a> Record<'a> {
    /// The record at an address, unless it is damaged or gone.
    pub(crate) fn read<D: Device>(
        device: &D,
        address: Address,
        buffer: &'a mut Vec<u8>,
    ) -> Result<Option<Self>, D::Error> {
        Ok(load(device, address, buffer)?.then(|| Self::parse(address, buffer)).flatten())
    }

    fn parse(address: Address, whole: &'a [u8]) -> Option<Self> {
        let mut tiles = &whole[HEAD_BYTES..whole.len() - CHECKSUM_BYTES];
        let (sequence, source, lifetime_s, validator) = take(&mut tiles)?;
        Some(Self { address, sequence, source: SourceKey(source), lifetime_s, validator, tiles })
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = Item<'a>> + use<'a> {
        let (mut rest, mut key, mut checked_s) = (self.tiles, 0i64, 0i64);
        core::iter::from_fn(move || {
            let (key_step, time_and_quality, size): (i64, i64, u32) = take(&mut rest)?;
            key = key.checked_add(key_step)?;
            checked_s = checked_s.checked_add(time_and_quality >> 2)?;
            let image = rest.split_off(..size.saturating_sub(1) as usize)?;
            Some(Item {
                id: TileId::from_key(key as u64)?,
                checked_s: checked_s.try_into().ok()?,
                image: (size > 0).then_some(image),
                quality: Quality::from_code(time_and_quality as u8 & 3)?,
            })
        })
    }

    /// An item as its source delivered it, with the freshness of its last renewal.
    pub(crate) fn tile(&self, item: Item<'_>, renewal: Option<(u32, u32)>) -> SourceTile {
        let (checked_s, lifetime_s) = renewal.unwrap_or((item.checked_s, self.lifetime_s));
        let validator = validator::from_parts(self.validator);
        SourceTile {
            image: item.image.map(Into::into),
            quality: item.quality,
            freshness: Freshness { checked_s, lifetime_s, validator },
        }
    }
}

/// Reads the bytes of the record at an address, and says whether they are whole.
fn load<D: Device>(device: &D, address: Address, buffer: &mut Vec<u8>) -> Result<bool, D::Error> {
    let mut found = [0; HEAD_BYTES];
    if !device.read(address.block, address.offset, &mut found)? {
        return Ok(false);
    }
    let Some(length) = body_bytes(address, &found) else { return Ok(false) };
    buffer.resize(HEAD_BYTES + length + CHECKSUM_BYTES, 0);
    let present = device.read(address.block, address.offset, buffer)?;
    let (record, sum) = buffer.split_at(HEAD_BYTES + length);
    Ok(present && sum == checksum(record).to_le_bytes())
}

/// Walks the whole records of a block, stepping over padding and damage alike.
pub(crate) struct Records {
    at: Address,
    end: u32,
    buffer: Vec<u8>,
}

impl Records {
    const WINDOW_BYTES: usize = 512;

    pub(crate) fn new(block: BlockId, offsets: core::ops::Range<u32>) -> Self {
        Self { at: Address { block, offset: offsets.start }, end: offsets.end, buffer: Vec::new() }
    }

    pub(crate) fn next<D: Device>(&mut self, device: &D) -> Result<Option<Record<'_>>, D::Error> {
        while self.end.saturating_sub(self.at.offset) as usize > HEAD_BYTES {
            let address = self.at;
            if load(device, address, &mut self.buffer)?
                && Record::parse(address, &self.buffer).is_some()
            {
                self.at.offset = address.offset.saturating_add(self.buffer.len() as u32);
                return Ok(Record::parse(address, &self.buffer));
            }
            self.at.offset += 1;
            self.skip_to_a_head(device)?;
        }
        Ok(None)
    }

    /// The offset just past the last record.
    #[cfg(feature = "std")]
    pub(crate) fn offset(&self) -> u32 {
        self.at.offset
    }

    /// Advances to the next head within one window, or else past that window.
    fn skip_to_a_head<D: Device>(&mut self, device: &D) -> Result<(), D::Error> {
        let Address { block, offset } = self.at;
        let mut window = [0; Self::WINDOW_BYTES];
        let window = &mut window[..Self::WINDOW_BYTES.min((self.end - offset) as usize)];
        if !device.read(block, offset, window)? {
            window.fill(0);
        }
        let is_head = |&(found, offset): &(&[u8], u32)| {
            body_bytes(Address { block, offset }, found).is_some()
        };
        let past = offset + (window.len() + 1 - HEAD_BYTES) as u32;
        let head = window.windows(HEAD_BYTES).zip(offset..).find(is_head);
        self.at.offset = head.map_or(past, |(_, offset)| offset);
        Ok(())
    }
}
