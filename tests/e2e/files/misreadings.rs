//! Archives that say one thing and are another.

use super::{MIDDLE, SIZE, TILES, database, picture, plain, tile, write_tiles};
use crate::support::mock::{Mock, Reply, png};
use crate::support::{MapFile, Sandbox};

const BOUNDS: &str = "11.55,47.55,11.65,47.6";

fn with_metadata(
    sandbox: &Sandbox,
    name: &str,
    metadata: &[(&str, &str)],
    place: impl Fn(i64, i64) -> (i64, i64),
) {
    let map = MapFile::create(sandbox.path(name), "png");
    for (x, y) in TILES {
        let (column, row) = place(x, y);
        map.insert(12, column, row, &tile((x, y)));
    }
    for row in metadata {
        database(sandbox, name, "").execute("INSERT INTO metadata VALUES (?, ?)", *row).unwrap();
    }
}

#[test]
fn the_bounds_decide_which_way_rows_count() {
    let sandbox = Sandbox::new();
    let expected = plain(&sandbox).view(MIDDLE, 12, SIZE);
    with_metadata(&sandbox, "north.mbtiles", &[("bounds", BOUNDS)], |x, y| (x, y));
    with_metadata(
        &sandbox,
        "labelled.mbtiles",
        &[("bounds", BOUNDS), ("scheme", "xyz")],
        |x, y| (x, 4095 - y),
    );
    with_metadata(&sandbox, "elsewhere.mbtiles", &[("bounds", "-70,10,-69,11")], |x, y| {
        (x, 4095 - y)
    });
    write_tiles(&sandbox, |x, y| format!("south/12/{x}/{}.png", 4095 - y));
    sandbox.write("south/metadata.json", format!(r#"{{"bounds": "{BOUNDS}"}}"#));
    for source in ["north.mbtiles", "labelled.mbtiles", "elsewhere.mbtiles", "./south"] {
        assert!(picture(&sandbox, source, 12) == expected, "{source}");
    }
}

#[test]
fn tiles_that_were_cut_in_degrees_are_refused() {
    let sandbox = Sandbox::new();
    with_metadata(&sandbox, "degrees.mbtiles", &[("bounds", "11.55,47.55,11.65,47.65")], |x, y| {
        (x, 2996 - y)
    });
    write_tiles(&sandbox, |x, y| format!("degrees/12/{x}/{}.png", 2996 - y));
    sandbox.write(
        "degrees/tilemapresource.xml",
        r#"<TileMap><TileSets profile="global-geodetic"/></TileMap>"#,
    );
    for source in ["degrees.mbtiles", "./degrees"] {
        sandbox
            .run(&format!("render -o x.png --source {source}"))
            .exits(1)
            .says("EPSG:4326")
            .says("gdaladdo");
    }
}

#[test]
fn a_small_blank_does_not_set_the_size_of_the_tiles() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("blanks.mbtiles"), "png");
    for column in 0..100 {
        map.insert(11, column, 2047, &png(if column == 0 { 1 } else { 64 }, [0; 4]));
    }
    map.paint(12, (2179..=2180, 1430..=1431), crate::support::noise);
    sandbox.json("import blanks.mbtiles --name copy");
    sandbox.json("export copy blanks.pmtiles");
    let file = std::fs::read(sandbox.path("blanks.pmtiles")).unwrap();
    let mock = Mock::start(move |request| {
        let (first, last) =
            request.header("range").unwrap()["bytes=".len()..].split_once('-').unwrap();
        let (first, last) =
            (first.parse().unwrap(), last.parse::<usize>().unwrap().min(file.len() - 1));
        let range = format!("content-range: bytes {first}-{last}/{}", file.len());
        Reply::new("206 Partial Content", &[&range], &file[first..=last])
    });
    for source in ["blanks.mbtiles", "blanks.pmtiles", &mock.url("/blanks.pmtiles")] {
        assert!(picture(&sandbox, source, 12) == map.view(MIDDLE, 12, SIZE), "{source}");
    }
}

#[test]
fn a_write_ahead_file_is_read_with_nothing_made_beside_it() {
    let sandbox = Sandbox::new();
    let expected = plain(&sandbox).view(MIDDLE, 12, SIZE);
    let writer = database(&sandbox, "plain.mbtiles", "PRAGMA journal_mode = WAL");
    let copy = |from: &str, to: &str| std::fs::copy(sandbox.path(from), sandbox.path(to)).unwrap();
    copy("plain.mbtiles", "empty.mbtiles");
    sandbox.write("empty.mbtiles-wal", "");
    writer.execute("UPDATE metadata SET value = 'in the log' WHERE name = 'name'", []).unwrap();
    copy("plain.mbtiles", "full.mbtiles");
    copy("plain.mbtiles-wal", "full.mbtiles-wal");
    for name in ["empty.mbtiles", "full.mbtiles"] {
        assert!(
            picture(&sandbox, name, 12) == expected
                && !sandbox.path(&format!("{name}-shm")).exists(),
            "{name}"
        );
    }
    assert_eq!(sandbox.json("info full.mbtiles")["name"], "in the log");
}

#[test]
fn a_view_without_end_is_refused() {
    let sandbox = Sandbox::new();
    let digits =
        "CREATE TABLE d (n); INSERT INTO d VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)";
    let rows = [
        "(WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT n FROM r)".into(),
        ["d"; 12].join(", "),
    ];
    for (index, (rows, bytes)) in
        rows.iter().flat_map(|rows| [(rows, 4_000_000), (rows, 4000)]).enumerate()
    {
        let columns = format!(
            "0 AS zoom_level, 0 AS tile_column, 0 AS tile_row, randomblob({bytes}) AS tile_data"
        );
        database(
            &sandbox,
            &index.to_string(),
            &format!("{digits}; CREATE VIEW tiles AS SELECT {columns} FROM {rows}"),
        );
        sandbox.run(&format!("info {index}")).exits(1).says("damaged");
    }
}
