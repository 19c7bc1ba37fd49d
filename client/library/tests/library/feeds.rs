//! Overlays that come from a file: their colours, their names, and following its changes.

use std::fs;

use pocketmap::geo::Features;
use pocketmap::{Feed, LatLon, Map, Overlay, Picture};

use crate::support::{Painted, SCREEN, builder, eventually, settled};

fn map() -> Map {
    builder(Painted::new(256, 1).in_place()).open().unwrap()
}

/// GeoJSON of one feature, whose positions are given on the screen of a map.
fn feature(map: &Map, kind: &str, spots: &[(u32, u32)], properties: &str) -> String {
    let position = |&(x, y): &(u32, u32)| {
        let LatLon { lat, lon } =
            map.view().unwrap().to_place(f64::from(x) + 0.5, f64::from(y) + 0.5);
        format!("[{lon},{lat}]")
    };
    let positions = spots.iter().map(position).collect::<Vec<_>>().join(",");
    let coordinates = match kind {
        "Point" => positions,
        "LineString" => format!("[{positions}]"),
        _ => format!("[[{positions}]]"),
    };
    format!(
        r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{{"type":"{kind}","coordinates":{coordinates}}}}}"#
    )
}

fn drawn(map: &mut Map, file: &str) -> Picture {
    let features = Features::read(file.as_bytes()).unwrap();
    Overlay::of_features(&features).for_each(|overlay| _ = map.add_overlay(overlay));
    settled(map)
}

fn at(picture: &Picture, x: u32, y: u32) -> u32 {
    picture.pixels()[(y * SCREEN.width + x) as usize] & 0xff_ffff
}

const SQUARE: [(u32, u32); 4] = [(20, 20), (140, 20), (140, 120), (20, 120)];

#[test]
fn colours_widths_and_opacity_are_the_files_own() {
    let mut map = map();
    let bare = settled(&mut map);
    let file = [
        feature(
            &map,
            "Polygon",
            &SQUARE,
            r##""fill":"#f00","fill-opacity":1,"stroke":"navy","stroke-width":6"##,
        ),
        feature(
            &map,
            "LineString",
            &[(20, 150), (300, 150)],
            r##""stroke":"00aa00","stroke-width":"12""##,
        ),
        feature(
            &map,
            "LineString",
            &[(20, 190), (300, 190)],
            r##""stroke":"#000","stroke-opacity":0.5"##,
        ),
        feature(&map, "LineString", &[(20, 220), (300, 220)], r#""stroke":"not a colour""#),
        feature(&map, "Point", &[(250, 60)], r##""marker-color":"#ff00ff""##),
    ];
    let picture = drawn(&mut map, &file.concat());
    let found =
        [(80, 70), (80, 22), (100, 155), (100, 220), (250, 60)].map(|(x, y)| at(&picture, x, y));
    assert_eq!(found, [0xff0000, 0x000080, 0x00aa00, 0x1030d0, 0xff00ff]);
    let halved = at(&bare, 100, 190).to_be_bytes().map(|channel| channel / 2);
    assert!(
        at(&picture, 100, 190).to_be_bytes().iter().zip(halved).all(|(a, b)| a.abs_diff(b) <= 1)
    );
}

#[test]
fn lines_and_areas_are_named_where_they_show() {
    for (kind, spots) in [
        ("Polygon", &[(200, 20), (900, 20), (900, 120), (200, 120)][..]),
        ("LineString", &[(200, 70), (900, 70)]),
    ] {
        let [plain, named] = ["", r#""name":"NO ENTRY""#].map(|properties| {
            let mut map = map();
            let file = feature(&map, kind, spots, properties);
            drawn(&mut map, &file)
        });
        let pixels =
            (0..SCREEN.width * SCREEN.height).map(|it| (it % SCREEN.width, it / SCREEN.width));
        let label: Vec<_> = pixels.filter(|&(x, y)| at(&plain, x, y) != at(&named, x, y)).collect();
        assert!(
            label.len() > 400 && label.iter().all(|&(x, y)| x > 200 && (40..100).contains(&y)),
            "{kind}"
        );
    }
}

#[test]
fn no_label_hides_a_point() {
    let (mut map, mut random) = (map(), fastrand::Rng::with_seed(3));
    let spots: Vec<_> = (0..40)
        .map(|it| (20 + it % 8 * 38 + random.u32(..9), 20 + it / 8 * 45 + random.u32(..9)))
        .collect();
    let points = spots.iter().map(|&spot| feature(&map, "Point", &[spot], r#""name":"Team""#));
    let file = points
        .chain([feature(&map, "Polygon", &SQUARE, r#""name":"The whole camp""#)])
        .collect::<String>();
    let picture = drawn(&mut map, &file);
    for (x, y) in spots {
        assert!(
            [(x - 2, y), (x + 2, y), (x, y - 2), (x, y + 2)]
                .iter()
                .all(|&(x, y)| at(&picture, x, y) == 0x1030d0),
            "{x},{y}"
        );
    }
    assert!(
        picture.pixels().iter().filter(|&&pixel| pixel == u32::MAX).count() > 8_000,
        "few labels were drawn"
    );
}

#[test]
fn what_is_at_a_position_is_the_point_or_else_the_line_or_else_the_smallest_area() {
    let mut map = map();
    let file = [
        feature(
            &map,
            "Polygon",
            &[(60, 60), (100, 60), (100, 100), (60, 100)],
            r#""name":"Minefield""#,
        ),
        feature(&map, "Polygon", &SQUARE, r#""name":"Valley""#),
        feature(&map, "LineString", &[(0, 40), (300, 40)], r#""name":"North road""#),
        feature(&map, "LineString", &[(0, 200), (300, 200)], r#""surface":"gravel""#),
        feature(
            &map,
            "Point",
            &[(50, 44)],
            r#""title":"Well","depth":12,"safe":true,"marker-color":"red""#,
        ),
    ];
    drawn(&mut map, &file.concat());
    let name = |x, y| map.overlays().feature_at(x, y).map(|feature| &*feature.name);
    let names = [
        name(52.0, 40.0),
        name(120.0, 45.0),
        name(80.0, 80.0),
        name(30.0, 100.0),
        name(200.0, 100.0),
    ];
    assert_eq!(names, [Some("Well"), Some("North road"), Some("Minefield"), Some("Valley"), None]);
    let facts =
        |x, y| map.overlays().feature_at(x, y).unwrap().properties.facts().collect::<Vec<_>>();
    assert_eq!(facts(50.0, 44.0), [("title", "Well"), ("depth", "12"), ("safe", "true")]);
    assert_eq!(facts(150.0, 203.0), [("surface", "gravel")]);
}

#[test]
fn a_file_is_read_again_when_it_changes_and_a_bad_update_keeps_the_last_good_one() {
    let (folder, blank) = (tempfile::tempdir().unwrap(), map());
    let (path, point) =
        (folder.path().join("team.geojson"), |x| feature(&blank, "Point", &[(x, 100)], ""));
    fs::write(&path, point(50)).unwrap();
    let feed = Feed::file(&path).unwrap().colour([255, 0, 0]);
    let mut map = builder(Painted::new(256, 1).in_place()).feed(feed).open().unwrap();
    let dots = |map: &mut Map| {
        let picture = settled(map);
        [50, 150, 250].map(|x| at(&picture, x, 100) == 0xff0000)
    };
    assert_eq!(dots(&mut map), [true, false, false]);

    fs::write(&path, point(150)).unwrap();
    eventually(|| dots(&mut map) == [false, true, false]);
    for (half_written, words) in
        [(Some(&point(250)[..60]), "cut short"), (Some(""), "empty"), (None, "has gone")]
    {
        half_written.map_or_else(|| fs::remove_file(&path), |text| fs::write(&path, text)).unwrap();
        eventually(|| {
            map.overlays().feeds()[0].trouble.as_ref().is_some_and(|it| it.contains(words))
        });
        assert_eq!(dots(&mut map), [false, true, false]);
    }
    map.set_source(Painted::new(256, 2).in_place()).unwrap();
    fs::write(&path, point(250)).unwrap();
    eventually(|| {
        dots(&mut map) == [false, false, true] && map.overlays().feeds()[0].trouble.is_none()
    });
}
