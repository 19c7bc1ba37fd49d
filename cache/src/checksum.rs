//! zlib's CRC-32. The fast one has 16 KiB of tables, an eighth of a small microcontroller's flash.

#[cfg(feature = "std")]
pub(crate) use crc32fast::hash as checksum;

#[cfg(not(feature = "std"))]
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    CRC.checksum(bytes)
}
