//! `import`, `export` and `info`.

use std::ops::ControlFlow;
use std::path::Path;

use pocketmap_source::open_archive;
use pocketmap_tile::TileId;

use crate::support::{Image, MapFile, Sandbox, Server, noise, repository};

const VIEW: &str = "render --at 0,0 --zoom 3 --bare -o view.png";

fn four_tiles(sandbox: &Sandbox) -> MapFile {
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(3, (3..=4, 3..=4), noise);
    map
}

fn tiles(path: &Path) -> Vec<(TileId, Vec<u8>)> {
    let mut tiles = Vec::new();
    let skipped = open_archive(path).unwrap().scan(&mut |id, image| {
        tiles.push((id, image.to_vec()));
        ControlFlow::Continue(())
    });
    assert_eq!(skipped, Ok(0));
    tiles.sort();
    tiles
}

#[test]
fn import_then_export_gives_back_the_same_bytes_in_every_format() {
    let (sandbox, demo) = (Sandbox::new(), MapFile::demo());
    std::fs::copy(&demo.path, sandbox.path("world.bin")).unwrap();
    assert_eq!(sandbox.json("import world.bin --name world")["tiles"], 1853);
    for out in ["out.mbtiles", "out.pmtiles", "out"] {
        sandbox.json(&format!("export world {out}"));
        assert!(tiles(&sandbox.path(out)) == tiles(&demo.path), "{out}");
        sandbox.run(&format!("export world {out}")).exits(1).says("--force");
    }
}

#[test]
fn an_exported_row_is_the_imported_row() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.insert(1, 0, 0, &Image::from_fn(256, 256, |_, _| [1, 2, 3]).to_png());
    sandbox.json("import map.mbtiles --name one");
    sandbox.json("export one out.mbtiles");
    let out = rusqlite::Connection::open(sandbox.path("out.mbtiles")).unwrap();
    let place = out
        .query_row("SELECT zoom_level, tile_column, tile_row FROM tiles", [], |row| row.try_into());
    assert_eq!(place, Ok((1, 0, 0)));
}

#[test]
fn an_import_is_a_source_whether_it_is_kept_or_recoded() {
    let sandbox = Sandbox::new();
    let expected = four_tiles(&sandbox).view((0.0, 0.0), 3, (320, 240));
    assert_eq!(sandbox.json("import map.mbtiles --name kept")["tiles"], 4);
    assert_eq!(sandbox.json("import map.mbtiles --name small --quality exact")["tiles"], 64);
    sandbox.run("import map.mbtiles --name kept --quality low").exits(1).says("already");
    std::fs::remove_file(sandbox.path("map.mbtiles")).unwrap();
    for name in ["kept", "small"] {
        sandbox.run(&format!("{VIEW} --source {name}")).exits(0);
        assert_eq!(sandbox.image("view.png"), expected);
        assert_eq!(sandbox.json(&format!("region verify {name}"))["complete"], true);
    }
    sandbox.json("region remove kept");
    sandbox.run(&format!("{VIEW} --source kept")).exits(1);
}

#[test]
fn one_bad_tile_is_counted_and_skipped() {
    let sandbox = Sandbox::new();
    let png = Image::from_fn(256, 256, |x, y| noise(3, x.into(), y.into())).to_png();
    four_tiles(&sandbox).insert(3, 0, 0, &png[..png.len() / 2]);
    for (options, tiles) in [("", 4), ("--quality low --force", 64)] {
        let imported = sandbox.json(&format!("import map.mbtiles {options}"));
        assert_eq!((&imported["tiles"], &imported["skipped"]), (&tiles.into(), &1.into()));
    }
}

#[test]
fn a_damaged_vector_archive_is_described_but_not_imported() {
    let sandbox = Sandbox::new();
    MapFile::create(sandbox.path("map.mbtiles"), "pbf").insert(0, 0, 0, &[0x1f, 0x8b, 8, 0]);
    sandbox.run("import map.mbtiles --name roads").exits(1).says("damaged");
    let info = sandbox.json("info map.mbtiles");
    assert_eq!((&info["tiles"], &info["format"]), (&1.into(), &"gzip".into()));
    assert!(info["refusal"].as_str().unwrap().contains("vector"));
}

#[test]
fn a_card_fills_the_cache_of_a_network_source() {
    let sandbox = Sandbox::new();
    let map = four_tiles(&sandbox);
    let server = Server::start(&map.path, &[]);
    let template = format!("{}/256/{{z}}/{{x}}/{{y}}.png", server.address);
    for (source, quality) in [(&template, ""), (&server.address, "--quality exact")] {
        sandbox.json(&format!("import map.mbtiles --into {source} {quality}"));
        for mode in ["--offline", ""] {
            assert_eq!(
                sandbox.json(&format!("{VIEW} --source {source} {mode}"))["tiles_downloaded"],
                0
            );
            assert_eq!(sandbox.image("view.png"), map.view((0.0, 0.0), 3, (320, 240)));
        }
    }
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_info_describes_each_table_of_a_geopackage() {
    let file = repository("../shared/public/gpkg/super.gpkg");
    let info = Sandbox::new().json(&format!("info {}", file.display()));
    let tables = info["tables"].as_array().unwrap();
    let webp = tables.iter().find(|table| table["table"] == "webp_tiles").unwrap();
    assert_eq!(
        (tables.len(), &webp["format"], &webp["max_zoom"]),
        (11, &"webp".into(), &15.into())
    );
}

#[test]
#[ignore = "needs ../shared/maps"]
fn from_shared_a_country_imported_at_good_takes_at_most_8_mb() {
    let sandbox = Sandbox::new();
    let file = MapFile::shared("region").path;
    sandbox.json(&format!("import {} --quality good --cache store", file.display()));
    let files = std::fs::read_dir(sandbox.path("store")).unwrap();
    let bytes: u64 =
        files.map(|file| file.unwrap().metadata().unwrap().len().next_multiple_of(4096)).sum();
    let [file_mb, store_mb] = [file.metadata().unwrap().len(), bytes].map(|it| it as f64 / 1e6);
    println!("\n| the file | on disk when imported at `good` |");
    println!("| {file_mb:.1} MB | {store_mb:.1} MB |");
    assert!(bytes <= 8_000_000);
}
