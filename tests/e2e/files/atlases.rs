//! The atlases of other programs, and archives at an address.

use std::sync::atomic::{AtomicBool, Ordering};

use super::writers::zip;
use super::{MIDDLE, SIZE, TILES, database, picture, plain, tile, write_tiles};
use crate::support::mock::{Mock, Reply};
use crate::support::{BACKGROUND, Image, MapFile, Sandbox, Server, repository};

fn write_sqlitedb(sandbox: &Sandbox, name: &str, info: &str, z: i64) {
    let schema = format!(
        "CREATE TABLE tiles (x int, y int, z int, s int, image blob, PRIMARY KEY (x, y, z, s)); {info}"
    );
    let file = database(sandbox, name, &schema);
    for (x, y) in TILES {
        file.execute("INSERT INTO tiles VALUES (?, ?, ?, 0, ?)", (x, y, z, tile((x, y)))).unwrap();
    }
}

/// With a source that has no tile, and then one called Topo.
fn gemf() -> Vec<u8> {
    let words =
        |numbers: &[u32]| numbers.iter().flat_map(|it| it.to_be_bytes()).collect::<Vec<_>>();
    let mut file =
        [words(&[4, 256, 2, 1, 4]), b"Topo".into(), words(&[0, 4]), b"None".into()].concat();
    file.extend(words(&[1, 12, 2179, 2180, 1430, 1431, 1, 0, file.len() as u32 + 36]));
    let (images, mut offset) = (TILES.map(tile), file.len() as u32 + 48);
    for len in images.iter().map(|image| image.len() as u32) {
        file.extend(words(&[0, offset, len]));
        offset += len;
    }
    [file, images.concat()].concat()
}

fn zipped(name: impl Fn(i64, i64) -> String, more: &[(&str, &[u8])]) -> Vec<u8> {
    let files = TILES.map(|(x, y)| (name(x, y), tile((x, y))));
    zip(&files
        .iter()
        .map(|(name, image)| (&**name, &image[..]))
        .chain(more.iter().copied())
        .collect::<Vec<_>>())
}

#[test]
fn every_kind_of_atlas_draws_its_tiles_and_imports_them() {
    let sandbox = Sandbox::new();
    let expected = plain(&sandbox).view(MIDDLE, 12, SIZE);
    let numbering = |name| format!("CREATE TABLE info AS SELECT '{name}' AS tilenumbering");
    write_sqlitedb(&sandbox, "locus", "", 5);
    write_sqlitedb(&sandbox, "osmand", &numbering("simple"), 12);
    write_sqlitedb(&sandbox, "mislabelled", &numbering("BigPlanet"), 12);
    let osmdroid = database(
        &sandbox,
        "osmdroid",
        "CREATE TABLE tiles (key INTEGER PRIMARY KEY, provider TEXT, tile BLOB)",
    );
    for (x, y) in TILES {
        osmdroid
            .execute(
                "INSERT INTO tiles VALUES (?, 'Topo', ?)",
                ((((12 << 12) + x) << 12) + y, tile((x, y))),
            )
            .unwrap();
    }
    let (gemf, last) = (gemf(), tile(TILES[3]).len());
    sandbox.write("gemf", &gemf);
    sandbox.write("parted", &gemf[..gemf.len() - last]);
    sandbox.run("render -o x.png --source parted").exits(1).says("cut short");
    sandbox.write("parted-1", &gemf[gemf.len() - last..]);
    sandbox.write("zip", zipped(|x, y| format!("Topo/12/{x}/{y}.png"), &[("read me.txt", b"")]));
    sandbox.write(
        "tms-zip",
        zipped(
            |x, y| format!("12\\{x}\\{}.PNG", 4095 - y),
            &[("tilemapresource.xml", b"<TileMap/>")],
        ),
    );
    write_tiles(&sandbox, |x, y| format!("tiles/Topo/12/{x}/{y}.png.tile"));

    for name in [
        "locus",
        "osmand",
        "mislabelled",
        "osmdroid",
        "gemf",
        "gemf#Topo",
        "parted",
        "zip",
        "tms-zip",
        "tiles",
    ] {
        assert!(picture(&sandbox, &format!("./{name}"), 12) == expected, "{name}");
        assert_eq!(
            sandbox.json(&format!("import {name} --name copy --force"))["tiles"],
            4,
            "{name}"
        );
    }
    write_sqlitedb(&sandbox, "yandex", "CREATE TABLE info AS SELECT 1 AS ellipsoid", 5);
    sandbox.run("info yandex").exits(1).says("EPSG:3395");
}

#[test]
fn a_zip_bomb_is_refused_and_no_damage_causes_a_panic() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(4));
    sandbox.write("bomb.zip", zip(&[("1/0/0.png", &vec![0; 40 << 20])]));
    sandbox.run("info bomb.zip").exits(1).says("200 times its size");
    for file in [gemf(), zipped(|x, y| format!("12/{x}/{y}.png"), &[])] {
        for _ in 0..300 {
            let mut damaged = file.clone();
            // Their structure is at their ends.
            let at = random.usize(..300);
            damaged[if file[0] == b'P' { file.len() - 1 - at } else { at / 2 }] = random.u8(..);
            sandbox.write("damaged", damaged);
            let facts = pocketmap_source::inspect_archive(&sandbox.path("damaged"));
            assert!(facts.and_then(|it| it.info).ok().is_none_or(|info| info.is_valid()));
        }
    }
}

#[test]
fn below_its_first_zoom_an_atlas_is_drawn_reduced_and_a_view_that_we_choose_shows_it() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("one.mbtiles"), "png");
    map.paint(
        12,
        (2179..=2180, 1430..=1431),
        |_, x, _| if x % 2 == 0 { [200, 0, 0] } else { [0, 0, 100] },
    );
    let count_mixed =
        |image: Image| image.pixels.iter().filter(|&&pixel| pixel == [100, 0, 50]).count();
    sandbox.json("import one.mbtiles --name saved");
    let server = Server::start(&map.path, &[]);
    for source in ["one.mbtiles", "saved", &format!("{} --quality exact", server.address)] {
        assert_eq!(
            [10, 7].map(|zoom| count_mixed(picture(&sandbox, source, zoom))),
            [128 * 128, 16 * 16],
            "{source}"
        );
    }
    assert_eq!(sandbox.json("export saved out.mbtiles")["tiles"], 4);

    for reach in [0.2, 30.0] {
        let (lat, lon) = (MIDDLE.0 + 0.01, MIDDLE.1);
        sandbox
            .write("route.csv", format!("lat,lon\n{lat},{}\n{lat},{}", lon - reach, lon + reach));
        sandbox.json("render --bare -o view.png --source one.mbtiles --overlay route.csv");
        assert!(count_mixed(sandbox.image("view.png")) > 0, "{reach}");
    }
}

#[test]
fn a_geopackage_on_a_grid_of_its_own_is_resampled_into_place() {
    let sandbox = Sandbox::new();
    // Pixels of 50 m in tiles of 200, with a cross through the middle.
    let (east_m, north_m) = (1_291_480.03, 6_036_690.75);
    let (west_m, top_m) = (east_m - 150.0 * 50.0, north_m + 230.0 * 50.0);
    let file = database(&sandbox, "own.gpkg", &format!(
        "CREATE TABLE gpkg_contents AS SELECT 'map' AS table_name, 'tiles' AS data_type, '' AS identifier;
         CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id);
         CREATE TABLE gpkg_tile_matrix_set AS SELECT 'map' AS table_name, 3857 AS srs_id, {west_m} AS min_x, {top_m} AS max_y;
         CREATE TABLE gpkg_tile_matrix (table_name, zoom_level, tile_width, tile_height, pixel_x_size, pixel_y_size);
         INSERT INTO gpkg_tile_matrix VALUES ('map', 0, 200, 200, 100.0, 100.0), ('map', 1, 200, 200, 50.0, 50.0);
         CREATE TABLE map (zoom_level, tile_column, tile_row, tile_data, UNIQUE (zoom_level, tile_column, tile_row));"
    ));
    let colour = |is_east: bool, is_south: bool| {
        [if is_east { 200 } else { 0 }, if is_south { 200 } else { 0 }, 40]
    };
    for (column, row) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let image =
            Image::from_fn(200, 200, |x, y| colour(column * 200 + x >= 150, row * 200 + y >= 230));
        file.execute("INSERT INTO map VALUES (1, ?, ?, ?)", (column, row, image.to_png())).unwrap();
    }
    for zoom in [12, 11] {
        let shown = picture(&sandbox, "own.gpkg", zoom);
        let corners = [(158, 118), (161, 118), (158, 121), (161, 121)].map(|(x, y)| shown.at(x, y));
        assert_eq!(
            corners,
            [colour(false, false), colour(true, false), colour(false, true), colour(true, true)]
        );
    }
    assert_eq!(picture(&sandbox, "own.gpkg", 11).at(50, 120), BACKGROUND);
    sandbox.json("import own.gpkg --name copy");
    assert!(picture(&sandbox, "copy", 12) == picture(&sandbox, "own.gpkg", 12));
}

#[test]
fn info_and_import_take_an_address_and_a_download_goes_on_after_a_lost_link() {
    let sandbox = Sandbox::new();
    let map = plain(&sandbox);
    let (file, has_broken) = (std::fs::read(&map.path).unwrap(), AtomicBool::new(false));
    let len = file.len();
    let mock = Mock::start(move |request| match request.header("range") {
        _ if request.path().starts_with("/notes") => Reply::ok(b"no map"),
        Some(range) => {
            let from: usize = range["bytes=".len()..range.len() - 1].parse().unwrap();
            Reply::new(
                "206 Partial Content",
                &[&format!("content-range: bytes {from}-{}/{len}", len - 1)],
                &file[from..],
            )
        }
        None => {
            let mut reply = Reply::new("200 OK", &["etag: \"1\""], &file);
            if !has_broken.swap(true, Ordering::Relaxed) {
                reply.pieces[0].truncate(len / 2);
                reply.closes = true;
            }
            reply
        }
    });
    assert_eq!(
        sandbox.json(&format!("import {}", mock.url("/maps/alps.mbtiles?key=k")))["name"],
        "alps"
    );
    assert_eq!(mock.requests()[1].header("if-range"), Some("\"1\""));
    assert!(picture(&sandbox, "alps", 12) == map.view(MIDDLE, 12, SIZE));
    assert_eq!(sandbox.json(&format!("info {}", mock.url("/alps.mbtiles")))["tiles"], 4);
    let refused = sandbox.run(&format!("import {}", mock.url("/notes.txt?key=secret"))).exits(1);
    assert!(!refused.says("/notes.txt: it is not a tile archive").stderr.contains("secret"));
    let requests = mock.requests().len();
    sandbox.run(&format!("import {}", mock.url("/alps.mbtiles"))).exits(1).says("already");
    assert_eq!(mock.requests().len(), requests);
    sandbox.run(&format!("import {}", mock.template())).exits(1).says("pocketmap get");

    let server = Server::start(&map.path, &[]);
    let described = sandbox.json(&format!("info {}/tiles.json", server.address));
    assert_eq!((&described["name"], &described["max_zoom"]), (&"test".into(), &12.into()));
}

#[test]
#[ignore = "needs ../shared/inputs"]
fn from_shared_the_reported_files_give_the_right_result() {
    let sandbox = Sandbox::new();
    let input = |name: &str| repository(&format!("../shared/inputs/{name}")).display().to_string();
    let has_map = |options: &str| {
        sandbox.json(&format!("render --bare -o view.png {options}"));
        sandbox.image("view.png").pixels.iter().filter(|&&pixel| pixel != BACKGROUND).count() > 5000
    };
    for name in ["c03-xyz.mbtiles", "c06-atlas.sqlitedb", "c07-default.gpkg", "c08-blanks.mbtiles"]
    {
        assert!(
            has_map(&format!("--source {} --at 47.606,11.645 --zoom 12", input(name))),
            "{name}"
        );
    }
    assert!(has_map(&format!(
        "--source {} --overlay {}",
        input("c05-one-zoom.mbtiles"),
        input("c05-route.gpx")
    )));
    sandbox.run(&format!("info {}", input("c02-geodetic"))).exits(1).says("EPSG:4326");
    let corridor = format!(
        "region add r --along {} --width 100m --zoom 14 --no-overview --dry-run",
        input("c12-zero-points.gpx")
    );
    let mock = Mock::start(|_| Reply::ok(&tile(TILES[0])));
    let planned = sandbox
        .run(&format!("{corridor} --json --source {}", mock.template()))
        .exits(0)
        .says("1 point was left out");
    assert_eq!(planned.json()["tiles"], 8);
}
