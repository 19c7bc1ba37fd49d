//! Images made by other programs, against what other decoders found in them.

use std::path::Path;

use pocketmap_tile::image::{Decoder, size_px};
use sha2::{Digest, Sha256};

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_every_public_image_gives_its_expected_result() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/public");
    let expected = std::fs::read_to_string(folder.join("EXPECTED.tsv")).unwrap();
    let mut decoder = Decoder::default();
    let mut pictures = 0;
    for line in expected.lines() {
        let [file, fact, value, tool] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        if !["png/", "jpeg/", "webp/"].iter().any(|kind| file.starts_with(kind)) {
            continue;
        }
        let bytes = std::fs::read(folder.join(file)).unwrap();
        let pixels =
            decoder.decode_unscaled(&bytes).unwrap_or_else(|error| panic!("{file}: {error}"));
        match fact {
            "width" => assert_eq!(size_px(&bytes).unwrap().0.to_string(), value, "{file}"),
            "height" => assert_eq!(size_px(&bytes).unwrap().1.to_string(), value, "{file}"),
            "rgba8_sha256" if !tool.contains("lossy") => {
                assert_eq!(format!("{:x}", Sha256::digest(pixels.as_flattened())), value, "{file}");
                pictures += 1;
            }
            "mean_rgba" => {
                for (channel, wanted) in value.split(',').enumerate() {
                    let sum: f64 = pixels.iter().map(|pixel| f64::from(pixel[channel])).sum();
                    let mean = sum / pixels.len() as f64;
                    assert!((mean - wanted.parse::<f64>().unwrap()).abs() < 1.0, "{file}: {mean}");
                }
                pictures += 1;
            }
            _ => {}
        }
        assert!(decoder.decode(&bytes[..bytes.len() * 9 / 10], 64).is_err(), "{file}, cut short");
    }
    let files = ["png", "jpeg", "webp"].map(|kind| folder.join(kind).read_dir().unwrap().count());
    assert_eq!(pictures, files.iter().sum::<usize>());
}
