//! Vector tiles work wherever raster ones do.

use std::fs;

use pocketmap_source::open_archive;
use pocketmap_tile::TileId;

use super::mvt_writer::{layer, through};
use super::{VIEW, count_colours, helsinki, picture, with_helsinki, with_tile};
use crate::support::mock::{Mock, Reply, Request};
use crate::support::{Image, MapFile, Sandbox, Server, noise};

fn expected(sandbox: &Sandbox) -> Image {
    let expected = picture(sandbox, &format!("--source map.pmtiles {VIEW}"));
    assert!(count_colours(&expected) > 20);
    expected
}

/// Helsinki as tiles, as TileJSON and as a file that is read by ranges.
fn web_server() -> Mock {
    let path = helsinki("openmaptiles");
    let (archive, file) = (open_archive(&path).unwrap(), fs::read(&path).unwrap());
    Mock::start(move |request: &Request| {
        if let Some(range) = request.header("range") {
            let (first, last) = range.strip_prefix("bytes=").unwrap().split_once('-').unwrap();
            let [first, last] = [first, last].map(|it| it.parse::<usize>().unwrap());
            let last = last.min(file.len() - 1);
            let range = format!("content-range: bytes {first}-{last}/{}", file.len());
            return Reply::new("206 Partial Content", &[&range], &file[first..=last]);
        }
        let numbers = request.path().split(['/', '.']).filter_map(|it| it.parse().ok());
        let [level, x, y] = numbers.collect::<Vec<u32>>()[..] else {
            return Reply::ok(br#"{"tiles": ["/{z}/{x}/{y}.pbf"], "maxzoom": 14}"#);
        };
        match archive.read(TileId::new(level as u8, x, y).unwrap()).unwrap() {
            Some(tile) => Reply::new("200 OK", &["content-encoding: gzip"], &tile),
            None => Reply::new("404 Not Found", &[], b""),
        }
    })
}

const ADDRESSES: [&str; 3] = ["/tiles.json", "/map.pmtiles", "/{z}/{x}/{y}.pbf"];

#[test]
fn what_was_viewed_from_any_kind_of_address_is_drawn_offline_at_deeper_zooms_too() {
    for path in ADDRESSES {
        let (sandbox, server) = (with_helsinki(), web_server());
        let source = format!("--source {}", server.url(path));
        assert!(picture(&sandbox, &format!("{source} {VIEW}")) == expected(&sandbox), "{path}");
        let close = "--at 60.17,24.9443 --zoom 20";
        let offline = picture(&sandbox, &format!("{source} {close} --offline"));
        assert!(offline == picture(&sandbox, &format!("--source map.pmtiles {close}")), "{path}");
    }
}

#[test]
fn a_region_is_saved_as_it_was_received_and_drawn_offline() {
    for path in ADDRESSES {
        let (sandbox, server) = (with_helsinki(), web_server());
        let source = format!("--source {}", server.url(path));
        let area = "--bbox 24.94,60.168,24.95,60.172 --zoom 12-18";
        sandbox.json(&format!("region add city {source} {area} --yes"));
        drop(server);
        assert_eq!(sandbox.json("region list")["regions"][0]["max_zoom"], 24);
        assert!(picture(&sandbox, &format!("{source} {VIEW} --offline")) == expected(&sandbox));
        sandbox.json("export city city.mbtiles");
        let read = |name| {
            let archive = open_archive(&sandbox.path(name)).unwrap();
            archive.read(TileId::new(14, 9327, 4742).unwrap()).unwrap().unwrap()
        };
        assert!(read("city.mbtiles") == read("map.pmtiles"), "{path}");
    }
}

#[test]
fn an_import_and_each_kind_of_export_draw_the_same() {
    let sandbox = with_helsinki();
    sandbox.json("import map.pmtiles --name city");
    for export in ["out.mbtiles", "out.pmtiles", "folder"] {
        sandbox.json(&format!("export city {export}"));
        assert_eq!(sandbox.json(&format!("info {export}"))["schema"], "openmaptiles");
        let listing = sandbox.run(&format!("info {export}")).stdout;
        assert!(listing.contains("format   vector tiles (MVT)"), "{listing}");
    }
    for source in ["city", "out.mbtiles", "out.pmtiles", "folder"] {
        let drawn = picture(&sandbox, &format!("--source {source} {VIEW}"));
        assert!(drawn == expected(&sandbox), "{source}");
    }
}

#[test]
fn a_raster_export_holds_what_the_map_draws() {
    let sandbox = with_helsinki();
    for export in ["out.pmtiles", "folder"] {
        sandbox.json(&format!("export map.pmtiles {export} --raster --zoom 15-16"));
        let info = sandbox.json(&format!("info {export}"));
        assert_eq!((&info["format"], &info["tile_px"]), (&"png".into(), &"256x256".into()));
        assert!(picture(&sandbox, &format!("--source {export} {VIEW}")) == expected(&sandbox));
    }
    sandbox.json("export map.pmtiles pack.pmtiles --raster --compact --zoom 16 --style mono");
    let from_pack = picture(&sandbox, &format!("--source pack.pmtiles {VIEW}"));
    assert!(from_pack == picture(&sandbox, &format!("--source map.pmtiles {VIEW} --style mono")));
}

#[test]
fn a_region_is_exported_at_closer_zooms_than_it_was_saved_at() {
    let (sandbox, server) = (Sandbox::new(), web_server());
    let area = "--bbox 24.94,60.168,24.95,60.172 --zoom 13";
    sandbox.json(&format!("region add far --source {} {area} --yes", server.url("/tiles.json")));
    sandbox.json("export far vector.pmtiles");
    sandbox.json("export far raster.pmtiles --raster --zoom 16");
    let view = |name: &str| picture(&sandbox, &format!("--source {name} {VIEW}"));
    assert!(view("raster.pmtiles") == view("vector.pmtiles"));
}

#[test]
fn a_relay_draws_what_it_fetches() {
    let (sandbox, origin) = (with_helsinki(), web_server());
    let store = sandbox.path("relay");
    let options = ["--cache", store.to_str().unwrap()];
    let relay = Server::start(origin.url("/tiles.json").as_ref(), &options);
    let drawn = picture(&sandbox, &format!("--source {} {VIEW} --quality exact", relay.address));
    assert!(drawn == expected(&sandbox));
    assert!(origin.requests().len() <= 8, "{:?}", origin.requests());
    // The origin lacks the tiles round the city.
    let around = "--at 60.17,24.9443 --zoom 13";
    let drawn = picture(&sandbox, &format!("--source {} {around} --quality exact", relay.address));
    assert!(drawn == picture(&sandbox, &format!("--source map.pmtiles {around}")));
}

#[test]
fn a_damaged_tile_costs_only_itself() {
    let sandbox = Sandbox::new();
    let tile = layer("wires", &[(2, &[], through(&[[0, 0], [4096, 4096]]))]);
    let map = MapFile::create(sandbox.path("map.mbtiles"), "pbf");
    map.insert(1, 0, 0, &tile);
    map.insert(1, 1, 0, &tile[..tile.len() - 3]);
    let view = "--source map.mbtiles --at -66.5,0 --zoom 2 --size 1024x256";
    sandbox.run(&format!("render --bare -o out.png {view}")).says("damaged");
    assert!(count_colours(&sandbox.image("out.png").crop((0, 0), (500, 256))) > 1);
    let imported = sandbox.json("import map.mbtiles");
    assert_eq!((&imported["tiles"], &imported["skipped"]), (&1.into(), &1.into()));
}

#[test]
fn another_schema_is_drawn_plainly_with_a_note() {
    let sandbox = with_tile(&layer("wires", &[(2, &[], through(&[[0, 0], [4096, 4096]]))]));
    let run = sandbox.run("render --bare -o out.png --source map.mbtiles --at 0,0 --zoom 3");
    run.exits(0).says("schema");
    assert!(count_colours(&sandbox.image("out.png")) > 1);
}

#[test]
fn a_store_takes_newer_formats_only_once_it_has_a_vector_map() {
    let sandbox = with_helsinki();
    MapFile::create(sandbox.path("images.mbtiles"), "png").paint(1, (0..=0, 0..=0), noise);
    let versions = || {
        let version = |name| fs::read(sandbox.path("store").join(name)).unwrap()[b"PMSTORE".len()];
        ["pocketmap-settings", "pocketmap-regions"].map(version)
    };
    sandbox.json("import images.mbtiles --cache store");
    assert_eq!(versions(), [1, 2]);
    sandbox.json("import map.pmtiles --name map --cache store");
    assert_eq!(versions(), [2, 3]);
    let drawn = picture(&sandbox, &format!("--source map --cache store {VIEW}"));
    assert!(drawn == expected(&sandbox));
}
