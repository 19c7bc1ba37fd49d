//! What the compact codec promises, over random tiles and random damage.

use pocketmap_tile::compact::{
    CompactError, GREYS, decode_rows, decode_top_rows, encode, encoded_bytes, grey_level,
};
use pocketmap_tile::{BACKGROUND, Quality, Rgba, TILE_AREA};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::samples::{Tile, decode, noise, psnr_db, seeded, streets, tile};

const LOSSY: [Quality; 2] = [Quality::Good, Quality::Low];

fn round_trip(pixels: &Tile, quality: Quality) -> Vec<Rgba> {
    decode(&encode(pixels, quality).unwrap())
}

fn try_decode(bytes: &[u8]) -> (Result<(), CompactError>, Vec<u32>) {
    let mut rows = Vec::new();
    (decode_rows(bytes, |y, _| rows.push(y)), rows)
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn exact_keeps_every_pixel(palette in vec(any::<Rgba>(), 1..=256), seed: u64, run in 1..40u8) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut index = 0;
        let pixels = tile(|_, _| {
            if random.u8(..run) == 0 {
                index = random.usize(..palette.len());
            }
            palette[index]
        });
        prop_assert!(round_trip(&pixels, Quality::Exact) == pixels);
    }

    #[test]
    fn lossy_qualities_keep_their_psnr(seed: u64, count in 0..24usize) {
        let pixels = streets(seed, count, BACKGROUND);
        prop_assert!(psnr_db(&round_trip(&pixels, Quality::Good), &pixels) >= 34.3);
        prop_assert!(psnr_db(&round_trip(&pixels, Quality::Low), &pixels) >= 31.3);
    }

    #[test]
    fn flat_areas_keep_their_colour_however_alike(seed: u64, [r, g, b]: [u8; 3]) {
        let busy = streets(seed, 12, BACKGROUND);
        let pixels = tile(|x, y| match (x, y) {
            (..16, ..16) => [r, g, b, 255],
            (..32, ..16) => [r ^ 1, g, b, 255],
            _ => busy[(64 * y + x) as usize],
        });
        for quality in LOSSY {
            let shown = round_trip(&pixels, quality);
            for at in (0..15).flat_map(|y| (0..15).chain(17..31).map(move |x| 64 * y + x)) {
                prop_assert_eq!(shown[at], pixels[at]);
            }
        }
    }

    #[test]
    fn clear_stays_clear_and_opaque_stays_opaque(seed: u64, count in 1..8usize) {
        let pixels = streets(seed, count, [0; 4]);
        for quality in [Quality::Good, Quality::Low, Quality::Grey] {
            for (shown, source) in round_trip(&pixels, quality).iter().zip(&pixels) {
                prop_assert!(shown[3] == source[3] || (1..255).contains(&source[3]));
            }
        }
    }

    #[test]
    fn grey_shows_each_pixel_at_its_level(seed: u64) {
        let pixels = streets(seed, 10, BACKGROUND);
        let greys = pixels.map(|pixel| GREYS[usize::from(grey_level(pixel))]).map(|v| [v, v, v, 255]);
        prop_assert!(round_trip(&pixels, Quality::Grey) == greys);
    }

    #[test]
    fn a_flat_tile_takes_a_few_bytes([r, g, b]: [u8; 3]) {
        let pixels = [[r, g, b, 255]; TILE_AREA];
        let bytes = encode(&pixels, Quality::Low).unwrap();
        prop_assert!(bytes.len() <= 13, "{} bytes", bytes.len());
        prop_assert!(decode(&bytes) == pixels);
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_body_with_a_right_checksum_gives_64_rows(body in vec(any::<u8>(), 0..300)) {
        let mut bytes = [&[0xb1], &body[..]].concat();
        bytes.extend(crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(&bytes).to_le_bytes());
        prop_assert_eq!(try_decode(&bytes), (Ok(()), (0..64).collect()));
    }
}

#[test]
fn a_cut_or_a_changed_byte_is_an_error_before_any_row() {
    let whole = encode(&streets(1, 6, BACKGROUND), Quality::Good).unwrap();
    for at in 1..whole.len() {
        assert_eq!(try_decode(&whole[..at]), (Err(CompactError::Damaged), vec![]));
        for change in [0x01, 0x80, 0xff] {
            let mut bytes = whole.clone();
            bytes[at] ^= change;
            assert_eq!(try_decode(&bytes), (Err(CompactError::Damaged), vec![]));
        }
    }
}

#[test]
fn decoding_can_stop_after_the_top_rows() {
    for lines in [0, 6] {
        let bytes = encode(&streets(1, lines, BACKGROUND), Quality::Good).unwrap();
        for (asked, given) in [(0, 0), (10, 10), (100, 64)] {
            let mut pixels = Vec::new();
            decode_top_rows(&bytes, asked, |colour| colour, |_, row| pixels.extend_from_slice(row))
                .unwrap();
            assert!(pixels == decode(&bytes)[..64 * given]);
        }
    }
}

#[test]
fn a_later_version_is_told_from_another_format() {
    assert_eq!(try_decode(&[0xb2, 0, 0, 0]).0, Err(CompactError::Newer(2)));
    assert_eq!(try_decode(b"\x89PNG").0, Err(CompactError::NotCompact));
    assert_eq!(try_decode(&[]).0, Err(CompactError::NotCompact));
}

#[test]
fn noise_is_refused_only_at_exact() {
    assert_eq!(encode(&noise(1), Quality::Exact), None);
    for quality in LOSSY {
        assert!(psnr_db(&round_trip(&noise(1), quality), &noise(1)) > 15.0);
    }
}

#[test]
fn squares_of_other_sides_can_be_weighed() {
    let pixels = streets(1, 3, BACKGROUND);
    let ours = encode(&pixels, Quality::Good).map(|bytes| bytes.len());
    assert_eq!(encoded_bytes(&pixels, Quality::Good), ours);
    let many = pixels.repeat(17);
    for side in [1, 2, 3, 16, 128, 256] {
        assert!(encoded_bytes(&many[..side * side], Quality::Good).is_some(), "{side} px");
    }
    for len in [0, 5, 257 * 257] {
        assert_eq!(encoded_bytes(&many[..len], Quality::Good), None, "{len} pixels");
    }
}

#[test]
fn roads_land_water_and_labels_get_different_greys() {
    let levels: [(u8, &[u32]); 4] = [
        (3, &[0xffffff, 0xf7fabf, 0xfcd6a4, 0xf9b29c, 0xe892a2, 0xdddde8]),
        (2, &[0xf2efe9, 0xe0dfdf, 0xd9d0c9, 0xcdebb0, 0xadd19e, 0xc8facc]),
        (1, &[0xaad3df, 0xfa8072]),
        (0, &[0x000000, 0x333333, 0x4d80b3]),
    ];
    for (level, colours) in levels {
        for colour in colours {
            assert_eq!(grey_level((colour << 8 | 255).to_be_bytes()), level, "#{colour:06x}");
        }
    }
    assert_eq!(GREYS.map(|v| grey_level([v, v, v, 255])), [0, 1, 2, 3]);
}
