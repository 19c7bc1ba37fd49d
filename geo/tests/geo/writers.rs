//! Writers of the binary formats, by their specifications.

use std::io::Write;

use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};

/// A zip file of deflated files.
pub(crate) fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let (mut body, mut directory) = (Vec::new(), Vec::new());
    for (name, contents) in files {
        let (mut encoder, mut crc) =
            (DeflateEncoder::new(Vec::new(), Compression::best()), Crc::new());
        encoder.write_all(contents).unwrap();
        crc.update(contents);
        let packed = encoder.finish().unwrap();
        let sizes = [crc.sum(), packed.len() as u32, contents.len() as u32, name.len() as u32];
        let facts =
            [&[20, 0, 0, 0, 8, 0, 0, 0, 33, 0][..], sizes.map(u32::to_le_bytes).as_flattened()]
                .concat();
        let offset = (body.len() as u32).to_le_bytes();
        directory.extend(
            [&b"PK\x01\x02\x14\x00"[..], &facts, &[0; 10], &offset, name.as_bytes()].concat(),
        );
        body.extend([&b"PK\x03\x04"[..], &facts, name.as_bytes(), &packed].concat());
    }
    let end = [0, files.len() as u32 * 0x1_0001, directory.len() as u32, body.len() as u32];
    [&body[..], &directory, b"PK\x05\x06", end.map(u32::to_le_bytes).as_flattened(), &[0; 2]]
        .concat()
}

/// A FIT course called Loop, through some places a second apart, with a left turn at the first.
/// Its records are big-endian and have a developer's field, and all but the first have short times.
pub(crate) fn fit(places: &[(f64, f64)]) -> Vec<u8> {
    let units = |degrees: f64| (degrees / 180.0 * 2f64.powi(31)).round() as i32;
    let mut data = vec![0x42, 0, 0, 31, 0, 1, 5, 6, 7];
    data.extend(b"\x02Loop\0\0");
    data.extend([0x60, 0, 1, 0, 20, 3, 253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85, 1, 0, 2, 0]);
    data.extend([0x41, 0, 1, 0, 20, 2, 0, 4, 0x85, 1, 4, 0x85]);
    let start_s = 1_000_000_030u32;
    for (time_s, &(lat, lon)) in (start_s..).zip(places) {
        let at = [lat, lon].map(|it| if it.is_nan() { i32::MAX } else { units(it) }.to_be_bytes());
        match time_s - start_s {
            0 => {
                data.extend([&[0][..], &time_s.to_be_bytes(), at.as_flattened(), &[7, 7]].concat())
            }
            _ => data.extend([&[0xa0 | time_s as u8 & 31][..], at.as_flattened()].concat()),
        }
    }
    data.extend([0x43, 0, 0, 32, 0, 4, 2, 4, 0x85, 3, 4, 0x85, 5, 1, 0, 6, 4, 7, 3]);
    data.extend([places[0].0, places[0].1].map(|it| units(it).to_le_bytes()).as_flattened());
    data.extend(b"\x06Mill");
    let file =
        [&[14, 0x20, 0, 8][..], &(data.len() as u32).to_le_bytes(), b".FIT\0\0", &data].concat();
    let bits = file.iter().flat_map(|byte| (0..8).map(move |bit| u16::from(byte >> bit & 1)));
    let checksum = bits.fold(0u16, |sum, bit| (sum >> 1) ^ (0xa001 * ((sum ^ bit) & 1)));
    [file, checksum.to_le_bytes().into()].concat()
}
