//! The part of Protocol Buffers' encoding that a vector tile uses.

use alloc::vec::Vec;

use super::MvtError;
use crate::varint;

const CUT: MvtError = MvtError::Damaged("it ends within a field");
const WRONG_TYPE: MvtError = MvtError::Damaged("a field is of the wrong type");

#[derive(Clone, Copy)]
pub(super) enum Field<'a> {
    Varint(u64),
    Fixed32([u8; 4]),
    Fixed64([u8; 8]),
    Bytes(&'a [u8]),
}

impl<'a> Field<'a> {
    pub(super) fn varint(self) -> Result<u64, MvtError> {
        if let Self::Varint(number) = self { Ok(number) } else { Err(WRONG_TYPE) }
    }

    pub(super) fn bytes(self) -> Result<&'a [u8], MvtError> {
        if let Self::Bytes(bytes) = self { Ok(bytes) } else { Err(WRONG_TYPE) }
    }
}

/// The fields of a message.
pub(super) struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    pub(super) fn new(message: &'a [u8]) -> Self {
        Self(message)
    }

    /// The next field and its number.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<(u64, Field<'a>)>, MvtError> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let tag = take_varint(&mut self.0)?;
        let field = match tag & 7 {
            0 => Field::Varint(take_varint(&mut self.0)?),
            1 => Field::Fixed64(self.take_array()?),
            2 => {
                let length = usize::try_from(take_varint(&mut self.0)?).map_err(|_| CUT)?;
                Field::Bytes(self.0.split_off(..length).ok_or(CUT)?)
            }
            5 => Field::Fixed32(self.take_array()?),
            _ => return Err(WRONG_TYPE),
        };
        Ok(Some((tag >> 3, field)))
    }

    fn take_array<const N: usize>(&mut self) -> Result<[u8; N], MvtError> {
        let (array, rest) = self.0.split_first_chunk().ok_or(CUT)?;
        self.0 = rest;
        Ok(*array)
    }
}

#[inline]
pub(super) fn take_varint(bytes: &mut &[u8]) -> Result<u64, MvtError> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let &byte = bytes.split_off_first().ok_or(CUT)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(MvtError::Damaged("a number is too long"))
}

pub(super) fn put_field(out: &mut Vec<u8>, number: u64, field: Field<'_>) {
    let (kind, varint, bytes): (u64, _, &[u8]) = match &field {
        Field::Varint(value) => (0, Some(*value), &[]),
        Field::Fixed64(bytes) => (1, None, bytes),
        Field::Bytes(bytes) => (2, Some(bytes.len() as u64), bytes),
        Field::Fixed32(bytes) => (5, None, bytes),
    };
    for value in [number << 3 | kind].into_iter().chain(varint) {
        varint::put(out, value);
    }
    out.extend_from_slice(bytes);
}
