//! Any body decodes to a whole picture, and that picture survives the encoder.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pocketmap_tile::{Quality, Rgba, TILE_AREA, compact};

fn decode(bytes: &[u8]) -> [Rgba; TILE_AREA] {
    let mut pixels = Vec::new();
    compact::decode_rows(bytes, |_, row| pixels.extend_from_slice(row)).unwrap();
    pixels.try_into().unwrap()
}

fuzz_target!(|body: &[u8]| {
    let _ = compact::decode_rows(body, |_, _| {});

    // With a wrong checksum, hardly any input would reach the decoder.
    let mut bytes = [&[0xb1], body].concat();
    bytes.extend(crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(&bytes).to_le_bytes());
    let pixels = decode(&bytes);

    let quality = Quality::ALL[body.len() % Quality::ALL.len()];
    let shown = decode(&compact::encode(&pixels, quality).unwrap());
    assert!(quality != Quality::Exact || shown == pixels);
    for (shown, source) in shown.iter().zip(&pixels) {
        assert!(shown[3] == source[3] || (1..255).contains(&source[3]));
    }
});
