//! Reads an answer as it arrives.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

use super::{
    BatchError, FORMAT, HAS_INFO, KIND_ABSENT, KIND_BITS, KIND_LIFETIME, KIND_UNAVAILABLE,
    KIND_UNCHANGED, MAGIC, MAX_IMAGE_BYTES, info,
};
use crate::{Answer, Freshness, Order, Quality, SourceTile, TileId, Validator, varint};

/// Turns the bytes of an answer, split anywhere, into [`Answer`]s.
///
/// It holds at most one unfinished image, and accepts no more frames than the order has asks.
#[derive(Debug)]
pub struct Reader {
    /// The tiles not yet answered.
    open: VecDeque<TileId>,
    version: Option<u32>,
    lifetime_s: u32,
    has_checksums: bool,
    max_image_bytes: usize,
    next: Next,
    /// The bytes so far of the field that `next` names.
    field: Vec<u8>,
}

/// The field that the answer must hold next.
#[derive(Clone, Copy, Debug)]
enum Next {
    Lead,
    Lifetime { has_info: bool },
    InfoLength,
    Info { length: usize },
    Head { after_lifetime: bool },
    Image { length: usize, quality: Quality },
    Skipped { left: usize },
    Failed(BatchError),
}

const NEXT_FRAME: Next = Next::Head { after_lifetime: false };

impl Reader {
    /// A reader for the answer to `order`.
    pub fn new(order: &Order) -> Self {
        Self {
            open: order.asks.iter().map(|ask| ask.id).collect(),
            version: order.version,
            lifetime_s: 0,
            has_checksums: order.asks.iter().any(|ask| ask.checksum.is_some()),
            max_image_bytes: MAX_IMAGE_BYTES,
            next: Next::Lead,
            field: Vec::new(),
        }
    }

    /// A reader for a small heap. It steps over a larger image, and says [`Answer::TooLarge`].
    pub fn with_limit(order: &Order, max_image_bytes: usize) -> Self {
        Self { max_image_bytes, ..Self::new(order) }
    }

    /// Takes more bytes, and gives `each` every answer that they complete.
    ///
    /// What was given before an error stands. Images are not decoded, so they may yet be damaged.
    pub fn push(
        &mut self,
        mut bytes: &[u8],
        mut each: impl FnMut(Answer),
    ) -> Result<(), BatchError> {
        loop {
            if let Next::Failed(error) = self.next {
                return Err(error);
            }
            if !self.fill_field(&mut bytes) {
                return Ok(());
            }
            let mut field = mem::take(&mut self.field);
            self.next = self.read_field(&field, &mut each).unwrap_or_else(Next::Failed);
            field.clear();
            self.field = field;
        }
    }

    /// Says whether the answer is whole. Call it when the bytes have ended.
    pub fn finish(&self) -> Result<(), BatchError> {
        match self.next {
            Next::Failed(error) => Err(error),
            Next::Head { .. } if self.open.is_empty() && self.field.is_empty() => Ok(()),
            _ => Err(BatchError::Cut),
        }
    }

    /// Moves bytes into the field, and says whether it is whole.
    fn fill_field(&mut self, bytes: &mut &[u8]) -> bool {
        let length = match self.next {
            Next::Lead => 1,
            Next::Info { length } | Next::Image { length, .. } => length,
            Next::Skipped { ref mut left } => {
                let count = bytes.len().min(*left);
                *left -= count;
                *bytes = &bytes[count..];
                return *left == 0;
            }
            _ => {
                while let Some(&byte) = bytes.split_off_first() {
                    self.field.push(byte);
                    if byte & 0x80 == 0 || self.field.len() == varint::MAX_BYTES {
                        return true;
                    }
                }
                return false;
            }
        };
        let (taken, rest) = bytes.split_at(bytes.len().min(length - self.field.len()));
        self.field.reserve_exact(length - self.field.len());
        self.field.extend_from_slice(taken);
        *bytes = rest;
        self.field.len() == length
    }

    fn read_field(
        &mut self,
        field: &[u8],
        each: &mut impl FnMut(Answer),
    ) -> Result<Next, BatchError> {
        let number = || varint::take(&mut &*field).ok_or(BatchError::Damaged);
        match self.next {
            Next::Lead => self.read_lead(field[0]),
            Next::Lifetime { has_info } => {
                self.lifetime_s = number()?.try_into().map_err(|_| BatchError::Damaged)?;
                if !has_info && self.open.is_empty() {
                    each(Answer::InfoUnchanged(self.freshness()));
                }
                Ok(if has_info { Next::InfoLength } else { NEXT_FRAME })
            }
            Next::InfoLength => Ok(Next::Info { length: length(number()?, info::MAX_BYTES)? }),
            Next::Info { .. } => {
                let info = info::from_bytes(field).ok_or(BatchError::Damaged)?;
                self.version = Some(info.version);
                each(Answer::Info(info, self.freshness()));
                Ok(NEXT_FRAME)
            }
            Next::Head { after_lifetime } => self.read_head(number()?, after_lifetime, each),
            Next::Image { quality, .. } => {
                let id = self.open.pop_front().ok_or(BatchError::Damaged)?;
                let tile =
                    SourceTile { image: Some(field.into()), quality, freshness: self.freshness() };
                each(Answer::Tile { id, tile, absent_ancestors: 0 });
                Ok(NEXT_FRAME)
            }
            Next::Skipped { .. } => {
                each(Answer::TooLarge(self.open.pop_front().ok_or(BatchError::Damaged)?));
                Ok(NEXT_FRAME)
            }
            Next::Failed(error) => Err(error),
        }
    }

    fn read_lead(&self, lead: u8) -> Result<Next, BatchError> {
        let (format, has_info) = (lead >> 1 & 0b111, lead & HAS_INFO != 0);
        if lead & 0xf0 != MAGIC || format < FORMAT {
            Err(BatchError::NotABatch)
        } else if format > FORMAT {
            Err(BatchError::Newer)
        } else if self.version.is_none() && !has_info {
            Err(BatchError::Damaged)
        } else {
            Ok(Next::Lifetime { has_info })
        }
    }

    fn read_head(
        &mut self,
        head: u64,
        after_lifetime: bool,
        each: &mut impl FnMut(Answer),
    ) -> Result<Next, BatchError> {
        let &id = self.open.front().ok_or(BatchError::Damaged)?;
        let value = head >> KIND_BITS;
        let answer = match head as u8 & ((1 << KIND_BITS) - 1) {
            KIND_ABSENT if value <= id.level().into() => {
                let tile = SourceTile::absent(self.freshness());
                Answer::Tile { id, tile, absent_ancestors: value as u8 }
            }
            KIND_UNAVAILABLE => Answer::Unavailable(id),
            KIND_UNCHANGED if self.has_checksums => Answer::Unchanged(id, self.freshness()),
            // One for each tile at most, or an answer could go on for ever.
            KIND_LIFETIME if !after_lifetime => {
                self.lifetime_s = value as u32;
                return Ok(Next::Head { after_lifetime: true });
            }
            code => {
                let quality = Quality::from_code(code).ok_or(BatchError::Damaged)?;
                return Ok(match length(value, MAX_IMAGE_BYTES)? {
                    left if left > self.max_image_bytes => Next::Skipped { left },
                    length => Next::Image { length, quality },
                });
            }
        };
        self.open.pop_front();
        each(answer);
        Ok(NEXT_FRAME)
    }

    /// A lifetime of zero marks a tile that may be of an older version, so it gets no validator.
    fn freshness(&self) -> Freshness {
        let validator = match self.version {
            Some(version) if version != 0 && self.lifetime_s != 0 => Validator::Version(version),
            _ => Validator::None,
        };
        Freshness { checked_s: 0, lifetime_s: self.lifetime_s, validator }
    }
}

fn length(value: u64, max_bytes: usize) -> Result<usize, BatchError> {
    let length = usize::try_from(value).ok().filter(|length| (1..=max_bytes).contains(length));
    length.ok_or(BatchError::Damaged)
}
