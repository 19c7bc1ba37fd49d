use std::fs;
use std::path::Path;

use pocketmap_source::open_archive;
use tempfile::TempDir;

use super::{id, png, refusal, scanned};

fn put(root: &Path, name: &str, bytes: &[u8]) {
    let path = root.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_memory_card_is_read_from_its_top() {
    let card = TempDir::new().unwrap();
    put(card.path(), "maps/atlas/3/4/2.PNG", &png(1));
    put(card.path(), "maps/atlas/3/4/3.jpg", &png(2));
    put(card.path(), "maps/atlas/3/4/._2.PNG", b"litter");
    put(card.path(), "maps/atlas/3/4/8.png", &png(3));
    put(card.path(), "maps/atlas/4/Thumbs.db", b"litter");
    let archive = open_archive(card.path()).unwrap();
    assert_eq!(scanned(&*archive), (vec![(id(3, 4, 2), png(1)), (id(3, 4, 3), png(2))], 1));
    assert_eq!(*archive.read(id(3, 4, 2)).unwrap().unwrap(), png(1));
    assert_eq!((archive.info().min_level, archive.info().max_level), (3, 3));

    put(card.path(), "maps/dark/0/0/0.png", &png(1));
    assert!(refusal(card.path()).contains("several maps"));
}

#[test]
fn a_folder_from_gdal2tiles_counts_rows_from_the_south() {
    let dir = TempDir::new().unwrap();
    put(dir.path(), "1/0/0.png", &png(1));
    put(dir.path(), "tilemapresource.xml", b"<TileMap/>");
    let archive = open_archive(dir.path()).unwrap();
    assert_eq!(scanned(&*archive).0, [(id(1, 0, 1), png(1))]);
    assert!(archive.read(id(1, 0, 1)).unwrap().is_some());
}

#[test]
fn what_is_no_archive_is_called_by_its_name() {
    let dir = TempDir::new().unwrap();
    assert!(refusal(dir.path()).contains("no tiles"));
    let gemf = b"\0\0\0\x04\0\0\x01\0\0\0\0\x01";
    for (bytes, name) in [
        (&b"PK\x03\x04"[..], "damaged"),
        (gemf, "ends within its header"),
        (b"", "empty"),
        (&png(1), "single image"),
    ] {
        put(dir.path(), "map.mbtiles", bytes);
        assert!(refusal(&dir.path().join("map.mbtiles")).contains(name), "{name}");
    }
}

#[test]
fn a_card_that_is_unmounted_is_an_error_and_not_an_empty_map() {
    let dir = TempDir::new().unwrap();
    let card = dir.path().join("card");
    put(&card, "1/0/0.png", &png(1));
    let archive = open_archive(&card).unwrap();
    assert_eq!(archive.read(id(2, 0, 0)), Ok(None));

    fs::rename(&card, dir.path().join("elsewhere")).unwrap();
    assert!(archive.read(id(1, 0, 0)).unwrap_err().to_string().contains("mounted"));
    fs::create_dir(&card).unwrap();
    assert!(archive.read(id(1, 0, 0)).is_err(), "the mount point stays behind");
    assert!(archive.scan(&mut |_, _| std::ops::ControlFlow::Continue(())).is_err());
}
