//! Any bytes give an error or every row.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pocketmap_tile::TILE_AREA;
use pocketmap_tile::image::Decoder;

fuzz_target!(|bytes: &[u8]| {
    if let Ok(pixels) = Decoder::default().decode(bytes, 64) {
        assert_eq!(pixels.len(), TILE_AREA);
    }
});
