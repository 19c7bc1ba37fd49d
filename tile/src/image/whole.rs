//! Whether an image is whole, told at the speed of copying it. Decoding is fifty times slower.

use super::{Encoding, side_px, webp};
use crate::compact;

const PNG_SIGNATURE_BYTES: usize = 8;

/// Some cameras and servers leave a little padding after a JPEG's end.
const MAX_JPEG_PADDING_BYTES: usize = 1024;

/// Whether the header can be read and the end is there. The checksums of a PNG or a compact
/// tile are checked too.
///
/// [`Decoder::check`](super::Decoder::check) finds damage that this does not.
pub fn is_whole(image: &[u8]) -> bool {
    if side_px(image).is_err() {
        return false;
    }
    match Encoding::of(image) {
        Some(Encoding::Png) => png_end(&image[PNG_SIGNATURE_BYTES..]).is_some(),
        Some(Encoding::Jpeg) => {
            image.windows(2).rev().take(MAX_JPEG_PADDING_BYTES).any(|pair| pair == [0xff, 0xd9])
        }
        Some(Encoding::WebP) => webp::has_its_length(image),
        Some(Encoding::Compact) => compact::is_whole(image),
        None => false,
    }
}

fn png_end(mut chunks: &[u8]) -> Option<()> {
    loop {
        let (len, rest) = chunks.split_first_chunk()?;
        let (chunk, rest) =
            rest.split_at_checked((u32::from_be_bytes(*len) as usize).checked_add(4)?)?;
        let (checksum, rest) = rest.split_first_chunk()?;
        // Decoders pass over damage to a chunk whose name starts with a small letter.
        if chunk[0].is_ascii_uppercase() && crc32fast::hash(chunk) != u32::from_be_bytes(*checksum)
        {
            return None;
        } else if chunk.starts_with(b"IEND") {
            return Some(());
        }
        chunks = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::encode_png;

    #[test]
    fn a_compact_tile_that_is_cut_or_changed_anywhere_is_not_whole() {
        let pixels = core::array::from_fn(|at| [(at % 7 * 30) as u8, 0, 0, 255]);
        let tile = compact::encode(&pixels, crate::Quality::Exact).unwrap();
        assert!(is_whole(&tile));
        for at in 0..tile.len() {
            let mut changed = tile.clone();
            changed[at] ^= 1;
            assert!(!is_whole(&tile[..at]) && !is_whole(&changed), "{at}");
        }
    }

    #[test]
    fn a_png_that_is_cut_or_changed_anywhere_is_not_whole() {
        let png = encode_png(&[[1, 2, 3, 255]; 64], 8);
        assert!(is_whole(&png));
        for at in 0..png.len() {
            let mut changed = png.clone();
            changed[at] ^= 1;
            assert!(!is_whole(&png[..at]) && !is_whole(&changed), "{at}");
        }
    }
}
