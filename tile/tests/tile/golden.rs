//! Pins version 1 of the compact format: each `golden/NAME.compact` must for ever decode to
//! `golden/NAME.png`.

use std::path::Path;

use pocketmap_tile::Quality;
use pocketmap_tile::compact::encode;

use crate::samples::decode;

const NAMES: [&str; 7] = ["flat", "good", "low", "grey", "exact", "translucent", "noise"];

fn read(name: &str, extension: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tile/golden");
    std::fs::read(folder.join(name).with_extension(extension)).unwrap()
}

#[test]
fn golden_tiles_decode_to_their_pictures() {
    for name in NAMES {
        assert!(decode(&read(name, "compact")) == decode(&read(name, "png")), "{name}");
    }
}

/// A better encoder may change these bytes. Another machine or compiler may not.
#[test]
fn the_encoder_gives_the_golden_bytes() {
    let source = decode(&read("exact", "png")).try_into().unwrap();
    for &quality in Quality::ALL {
        assert!(encode(&source, quality) == Some(read(quality.name(), "compact")), "{quality:?}");
    }
}
