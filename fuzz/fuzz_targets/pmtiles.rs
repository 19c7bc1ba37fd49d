//! Any PMTiles file is refused or read, as firmware reads a pack and as a host reads an archive.
#![no_main]

use std::io::Write;
use std::ops::ControlFlow;

use libfuzzer_sys::fuzz_target;
use pocketmap_tile::TileId;
use pocketmap_tile::pmtiles::{Header, LastDirectory, PmtilesError};

fuzz_target!(|bytes: &[u8]| {
    let Some(Ok(header)) = bytes.first_chunk().map(Header::parse) else { return };
    let tiles = || (0..3).flat_map(|level| TileId::WORLD.descendants(level));
    let mut last = LastDirectory::default();
    for id in tiles() {
        let found = header.find_in_pack(id, &mut last, |offset, buffer| {
            let rest = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..));
            let part = rest.and_then(|rest| rest.get(..buffer.len()));
            part.map(|part| buffer.copy_from_slice(part)).ok_or(PmtilesError::Directory)
        });
        assert!(found.into_iter().flatten().all(|tile| tile.end() <= header.tiles.end()));
    }

    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let Ok(archive) = pocketmap_source::open_archive(file.path()) else { return };
    assert!(archive.info().is_valid());
    tiles().for_each(|id| drop(archive.read(id)));
    let mut left = 0..1000;
    let _ = archive.scan(&mut |_, _| {
        left.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
    });
});
