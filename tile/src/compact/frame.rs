//! What surrounds the range coder's bytes: a mark with the version before, a checksum after.

use alloc::vec::Vec;

use crc::{CRC_16_IBM_3740, Crc};

/// The first byte's upper half. No text, and no other image format, begins with it.
const MARK: u8 = 0xb0;
/// The first byte's lower half.
const VERSION: u8 = 1;
static CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// Why bytes could not be decoded as a compact tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CompactError {
    /// The bytes are something else.
    #[error("the tile is not in the compact format")]
    NotCompact,
    /// The tile is in this later version of the format.
    #[error("the tile is in version {0} of the compact format; update pocketmap to read it")]
    Newer(u8),
    /// The tile is cut short or corrupt.
    #[error("the compact tile is cut short or damaged")]
    Damaged,
}

/// Whether `bytes` begin as a compact tile does, of this version or a later one.
pub fn is_compact(bytes: &[u8]) -> bool {
    version(bytes).is_some()
}

/// Whether `bytes` are a compact tile that can be decoded, told by its checksum.
#[cfg(feature = "std")]
pub(crate) fn is_whole(bytes: &[u8]) -> bool {
    unwrap(bytes).is_ok()
}

fn version(bytes: &[u8]) -> Option<u8> {
    bytes.first().map(|first| first ^ MARK).filter(|version| (1..16).contains(version))
}

pub(super) fn wrap(body: &[u8]) -> Vec<u8> {
    let mut bytes = [&[MARK | VERSION], body].concat();
    bytes.extend(CHECKSUM.checksum(&bytes).to_le_bytes());
    bytes
}

pub(super) fn unwrap(bytes: &[u8]) -> Result<&[u8], CompactError> {
    match version(bytes).ok_or(CompactError::NotCompact)? {
        VERSION => match bytes.split_last_chunk() {
            Some((checked @ [_, body @ ..], &sum))
                if CHECKSUM.checksum(checked) == u16::from_le_bytes(sum) =>
            {
                Ok(body)
            }
            _ => Err(CompactError::Damaged),
        },
        newer => Err(CompactError::Newer(newer)),
    }
}
