//! Any GEMF or zip file is refused, or is described within the limits and can be read to its end.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    for start in [&b"\0\0\0\x04\0\0\x01\0"[..], b"PK\x03\x04"] {
        std::fs::write(&file, [start, bytes].concat()).unwrap();
        let facts = pocketmap_source::inspect_archive(file.path());
        assert!(facts.and_then(|it| it.info).ok().is_none_or(|info| info.is_valid()));
    }
});
