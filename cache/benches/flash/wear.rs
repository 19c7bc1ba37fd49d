//! What storing a byte costs, against a file for each tile and against SQLite.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use pocketmap_cache::{Reader, Region, SourceKey, Store, StoreOptions};
use pocketmap_tile::{Bounds, Cover, Freshness, Quality, SourceTile, TileId};
use rusqlite::{Connection, OpenFlags};

use crate::{process_counter, scratch};

type Tiles = [(TileId, SourceTile)];

/// A way to keep tiles. Each batch is durable when `write` returns.
trait Keeper {
    fn write(&mut self, batch: &Tiles);
    fn read(&self, id: TileId) -> usize;
    fn close(self: Box<Self>) {}
}

struct Ours(Store, Reader, SourceKey);

impl Ours {
    fn open(dir: &Path, pinned: bool) -> Box<dyn Keeper> {
        let mut store = Store::open(dir, &StoreOptions::default(), 0).unwrap();
        if pinned {
            let world = Cover::of_box(Bounds::WORLD, 0..=20);
            store.put_region(Region::new("all", "map", world, Quality::Exact)).unwrap();
        }
        let reader = store.reader();
        Box::new(Self(store, reader, SourceKey::of("map")))
    }
}

impl Keeper for Ours {
    fn write(&mut self, batch: &Tiles) {
        self.0.write(self.2, batch, 0).unwrap();
    }

    fn read(&self, id: TileId) -> usize {
        self.1.read(self.2, id).unwrap().image_bytes()
    }

    fn close(self: Box<Self>) {
        self.0.close(0).unwrap();
    }
}

struct Folder(PathBuf, bool);

impl Folder {
    fn open(dir: &Path, bulk: bool) -> Box<dyn Keeper> {
        Box::new(Self(dir.into(), bulk))
    }
}

impl Keeper for Folder {
    fn write(&mut self, batch: &Tiles) {
        let &mut Self(ref root, bulk) = self;
        for (id, tile) in batch {
            let (path, draft) = (root.join(id.to_string()), root.join("draft"));
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            let mut file = File::create(&draft).unwrap();
            file.write_all(tile.image.as_ref().unwrap()).unwrap();
            if !bulk {
                file.sync_data().unwrap();
            }
            fs::rename(draft, path).unwrap();
        }
        if bulk {
            assert!(Command::new("sync").arg("-f").arg(root).status().unwrap().success());
        } else {
            File::open(root).unwrap().sync_all().unwrap();
        }
    }

    fn read(&self, id: TileId) -> usize {
        fs::read(self.0.join(id.to_string())).unwrap().len()
    }
}

struct Sqlite(Connection);

impl Sqlite {
    fn open(dir: &Path, _bulk: bool) -> Box<dyn Keeper> {
        let connection = Connection::open(dir.join("tiles.db")).unwrap();
        let setup = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
            CREATE TABLE IF NOT EXISTS tiles (id INTEGER PRIMARY KEY, image BLOB)";
        connection.execute_batch(setup).unwrap();
        Box::new(Self(connection))
    }
}

impl Keeper for Sqlite {
    fn write(&mut self, batch: &Tiles) {
        let transaction = self.0.transaction().unwrap();
        for (id, tile) in batch {
            let mut insert = transaction.prepare_cached("INSERT INTO tiles VALUES (?, ?)").unwrap();
            insert.execute((id.key() as i64, tile.image.as_deref())).unwrap();
        }
        transaction.commit().unwrap();
    }

    fn read(&self, id: TileId) -> usize {
        let mut select = self.0.prepare_cached("SELECT image FROM tiles WHERE id = ?").unwrap();
        select.query_row([id.key() as i64], |row| row.get::<_, Vec<u8>>(0)).unwrap().len()
    }
}

fn allocated_bytes(path: &Path) -> u64 {
    let within =
        path.read_dir().into_iter().flatten().map(|entry| allocated_bytes(&entry.unwrap().path()));
    path.metadata().unwrap().blocks() * 512 + within.sum::<u64>()
}

fn with_image(image: &[u8]) -> SourceTile {
    SourceTile { image: Some(image.into()), ..SourceTile::absent(Freshness::default()) }
}

fn region_tiles() -> Vec<(TileId, SourceTile)> {
    let map =
        Connection::open_with_flags(crate::REGION_MAP, OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
    let query =
        "SELECT zoom_level, tile_column, (1 << zoom_level) - 1 - tile_row, tile_data FROM tiles";
    let mut select = map.prepare(query).unwrap();
    let rows = select.query_map([], |row| {
        let id = TileId::new(row.get(0)?, row.get(1)?, row.get(2)?).unwrap();
        Ok((id, with_image(&row.get::<_, Vec<u8>>(3)?)))
    });
    let mut tiles: Vec<_> = rows.unwrap().map(Result::unwrap).collect();
    tiles.sort_by_key(|(id, _)| id.key());
    tiles
}

pub(crate) fn compare() {
    let large = region_tiles();
    let small_id = |n: u64| TileId::from_key(18 << 56 | n).unwrap();
    let small: Vec<_> = (0..40_000).map(|n| (small_id(n), with_image(&[7; 150]))).collect();
    println!("\n| workload | keeper | written | allocated | time to write | to read a tile |");
    for (workload, tiles, batch, bulk) in [
        ("256 px, 4 to a sync", &large[..], 4, false),
        ("256 px, in bulk", &large[..], 500, true),
        ("150 B, 20 to a sync", &small[..5000], 20, false),
        ("150 B, in bulk", &small[..], 20_000, true),
    ] {
        let image_bytes: usize = tiles.iter().map(|(_, tile)| tile.image_bytes()).sum();
        for (name, open) in [
            ("pocketmap", Ours::open as fn(&Path, bool) -> Box<dyn Keeper>),
            ("a file each", Folder::open),
            ("SQLite", Sqlite::open),
        ] {
            let written = || process_counter("io", "wchar");
            let (dir, before, start) = (scratch(), written(), Instant::now());
            let mut keeper = open(dir.path(), bulk);
            tiles.chunks(batch).for_each(|batch| keeper.write(batch));
            keeper.close();
            let write_ms = start.elapsed().as_millis();
            let costs = [written() - before, allocated_bytes(dir.path())];
            let [written, allocated] = costs.map(|bytes| bytes as f64 / image_bytes as f64);

            let keeper = open(dir.path(), false);
            let read_all = |_| {
                let start = Instant::now();
                assert_eq!(
                    tiles.iter().map(|&(id, _)| keeper.read(id)).sum::<usize>(),
                    image_bytes
                );
                start.elapsed()
            };
            let read_us =
                (0..3).map(read_all).min().unwrap().as_secs_f64() * 1e6 / tiles.len() as f64;
            println!(
                "| {workload} | {name} | {written:.2} | {allocated:.2} | {write_ms} ms | {read_us:.1} µs |"
            );
        }
    }
}
