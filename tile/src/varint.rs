//! Unsigned LEB128: seven bits a byte, the lowest first.

use alloc::vec::Vec;

/// The longest in a batch. Five bytes hold 35 bits: any `u32` beside a frame's kind.
pub(crate) const MAX_BYTES: usize = 5;

pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes a number off the front of `bytes`, unless it is cut or longer than [`MAX_BYTES`].
pub(crate) fn take(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(MAX_BYTES).position(|byte| byte & 0x80 == 0)?;
    let digits = bytes.split_off(..=last)?;
    Some(digits.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// Folds a signed number so that small ones of either sign stay small.
pub(crate) fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

#[inline]
pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
