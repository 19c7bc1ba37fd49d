//! Tables of places, their ranking, and coordinates.

use std::time::Duration;

use pocketmap_geo::places::{Place, Places, PlacesError, Query};
use pocketmap_geo::{LatLon, PositionError, parse_position};

fn names(table: &str, text: &str, near: Option<LatLon>) -> Vec<String> {
    let mut query = Query::new(text);
    query.near = near;
    let found = Places::read(table.as_bytes()).unwrap().search(&query);
    found.into_iter().map(|place| place.name).collect()
}

#[test]
fn a_name_is_found_by_the_starts_of_its_words_in_any_case_and_with_no_accents() {
    let table = "name,lat,lon\nŁódź,1,1\nGroße Straße,1,1\nΑθήνας,1,1\nSt. John's,1,1\nİzmir,1,1";
    for (text, name) in [
        ("LODZ", "Łódź"),
        ("strasse gro", "Große Straße"),
        ("ΑΘΗΝΑΣ", "Αθήνας"),
        ("st johns", "St. John's"),
        ("izm", "İzmir"),
    ] {
        assert_eq!(names(table, text, None), [name]);
    }
    assert!(names(table, "odz", None).is_empty() && names(table, " ,", None).is_empty());
}

#[test]
fn a_whole_name_comes_first_then_importance_then_nearness() {
    let table = "name,lat,lon,rank\nBar Far,50,50,7\nBar Near,0,0,7\nBarcelona,41,2,3\nBar,42,19,7";
    let found = names(table, "bar", Some(LatLon::new(0.0, 0.01)));
    assert_eq!(found, ["Bar", "Barcelona", "Bar Near", "Bar Far"]);
    let table = "name;lat;lon;population\nSan A;1;1;9.500\nSan B;1;1;1 200 000";
    assert_eq!(names(table, "san", None), ["San B", "San A"]);
}

#[test]
fn a_need_is_not_taken_for_the_start_of_a_name() {
    let near = Some(LatLon::new(47.0, 9.5));
    let towns = "name,lat,lon,kind\nWaterbury,41.6,-73,city\nPort Waterloo,43.5,-80.5,city\n";
    assert!(names(towns, "water", near).is_empty());
    assert_eq!(names(towns, "waterb", near), ["Waterbury"]);
    let more = "Water Street,47,9.5,street\nOld Water,47,9.5,\nWell,47.1,9.5,drinking_water";
    assert_eq!(
        names(&[towns, more].concat(), "water", near),
        ["Well", "Water Street", "Old Water"]
    );
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let utf16 = "\u{feff}name\tlat\tlon\r\n\"Café, \"\"A\"\"\"\t60.5\t-24.25\r\n".encode_utf16();
    let forms = [
        "name\tlat\tlon\nCafé, \"A\"\t60.5\t-24.25".into(),
        "\u{feff}Places\r\n\r\nLongitude (°);NAME;Latitude\r\n−24,25;\"Café, \"\"A\"\"\";60,5\r\n;;\r\n".into(),
        "Y,X,Title\r60°30'N,24°15'W,\"Café, \"\"A\"\"\"\rY,X,Title\r".into(),
        b"name|lat|lon\nCaf\xe9, \"A\" | 60.5 | -24.25".to_vec(),
        utf16.flat_map(u16::to_le_bytes).collect(),
        r#"{"type":"FeatureCollection","features":[{"type":"Feature","geometry":null,"properties":null},
            {"type":"Feature","properties":{"NAME":"Café, \"A\""},
             "geometry":{"type":"Polygon","coordinates":[[[-24,60,9],[-24.5,61,9]]]}}]}"#.into(),
    ];
    for form in forms {
        let found = Places::read(&form[..]).unwrap().search(&Query::new("cafe"));
        let found: Vec<_> = found.iter().map(|place| (&*place.name, place.at)).collect();
        assert_eq!(found, [("Café, \"A\"", LatLon::new(60.5, -24.25))]);
    }
}

#[test]
fn places_may_be_in_web_mercator() {
    let file = r#"{"crs":{"properties":{"name":"EPSG:3857"}},"features":[{"type":"Feature",
        "properties":{"name":"Oak"},"geometry":{"coordinates":[1113194.9079,6446275.841]}}]}"#;
    let found = Places::read(file.as_bytes()).unwrap().search(&Query::new("oak"));
    assert!(found[0].at.distance_m(LatLon::new(50.0, 10.0)) < 0.1);
}

#[test]
fn a_wrong_table_is_refused_with_its_line() {
    for (table, problem) in [
        ("", "header"),
        ("Oslo,59.9,10.7", "header"),
        ("name,lat,lon\r\n\r\nOslo,159.9,10.7", "line 3: a latitude runs"),
        ("name,lat,lon\nOslo, Norway,59.9,10.7", "line 2: \"Norway\" is not a latitude"),
        ("name,lat,lon\nOslo,NaN,1", "line 2: \"NaN\" is not a latitude"),
        ("name,lat,lon\nLima,(12.05),1", "line 2: \"(12.05)\" is not a latitude"),
        ("name,lat,lon\nOslo,59,9,10,7", "line 2: it has more cells"),
        (
            "{\"type\":\"Feature\",\n\"geometry\":{\"coordinates\":[1]}}",
            "line 2: a position is not",
        ),
    ] {
        let error = Places::read(table.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}

#[test]
fn coordinates_are_read_as_people_write_them() {
    for text in [
        "60.5,-24.25",
        "(60.5, −24.25)",
        "+60.5 -24.25",
        "60,5 -24,25",
        "60,5; -24,25",
        "60.5n 24.25w",
        "W24.25 N60.5",
        "60°30'N, 24°15′00″W",
        "N 60° 30.000 W 024° 15.000",
        "60 30 0 -24 15 0",
        "60.5° -24° 15'",
        "60:30:00N/24:15:00W",
        "GEO:60.5,-24.25,12;u=35?z=3",
        "geo:0,0?q=60.5,-24.25(Here)",
    ] {
        assert_eq!(parse_position(text), Ok(Some(LatLon::new(60.5, -24.25))), "{text}");
    }
    assert_eq!(parse_position("-0 30 0 30"), Ok(Some(LatLon::new(-0.5, 0.5))));
    for text in ["", "60.5", "Sense", "E 75", "1 2 3", "60N 24N", "60°75' 24°", "-6S 2E", "1,2,3"]
    {
        assert_eq!(parse_position(text), Ok(None), "{text}");
    }
    assert_eq!(parse_position("100,20"), Err(PositionError::Latitude));
    assert_eq!(parse_position("geo:here"), Err(PositionError::NotAPlace));
}

#[test]
fn overlays_and_places_accept_the_same_geojson() {
    for geometry in [
        r#"{"coordinates": [24, 60]}"#,
        r#"{"TYPE": "point", "Coordinates": ["24", " 60 "]}"#,
        r#"{"type": "Point", "coordinates": [[384, 60, 9], []]}"#,
        r#"{"type": "Polygon", "coordinates": [[23, 59], [25, 59], [25, 61]]}"#,
        r#"{"type": "GeometryCollection", "geometries": [{"coordinates": [[23, 59], [25, 61]]}]}"#,
    ] {
        let feature =
            format!(r#"{{"type":"Feature","geometry":{geometry},"properties":{{"name":"A"}}}}"#);
        for text in [format!("[{feature}]"), format!("[]\n{feature}"), format!("\x1e{feature}\n")] {
            let found = Places::read(text.as_bytes()).unwrap().search(&Query::new("a"));
            let found: Vec<_> = found.iter().map(|place| place.at).collect();
            assert_eq!(found, [LatLon::new(60.0, 24.0)], "{text}");
            let features = pocketmap_geo::Features::read(text.as_bytes()).unwrap();
            assert_eq!(features.lines.len() + features.areas.len() + features.points.len(), 1);
        }
    }
}

#[test]
fn a_damaged_index_finds_less_and_nothing_that_is_no_place() {
    let (dir, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(3));
    let (table, index) = (dir.path().join("table"), dir.path().join("index"));
    let rows = (0..30).map(|row| format!("Öl {row} Well,{row},1,well\n"));
    std::fs::write(&table, "name,lat,lon,kind\n".to_owned() + &rows.collect::<String>()).unwrap();
    Places::open_indexed(&table, &index).unwrap();
    let whole = std::fs::read(&index).unwrap();
    for _ in 0..500 {
        let mut damaged = whole.clone();
        for _ in 0..4 {
            damaged[random.usize(20..whole.len())] = random.u8(..) | random.u8(..);
        }
        std::fs::write(&index, damaged).unwrap();
        let places = Places::open_indexed(&table, &index).unwrap();
        for text in ["ol", "well 2", "water"] {
            let mut query = Query::new(text);
            query.near = Some(LatLon::new(5.0, 1.0));
            let is_on_earth = |at: LatLon| at.lat.abs() <= 90.0 && at.lon.abs() <= 180.0;
            assert!(places.search(&query).iter().all(|place| is_on_earth(place.at)));
        }
    }
}

#[test]
fn whoever_waits_for_an_index_makes_their_own_if_the_first_fails_or_is_outdated() {
    for first_outcome in [Ok(()), Err(PlacesError::OtherFormat)] {
        let dir = tempfile::tempdir().unwrap();
        let index = dir.path().join("index");
        let second = || {
            Places::indexed(&index, 2, |sink| {
                sink(Place::new("Oak", "", LatLon::new(1.0, 2.0)));
                Ok::<_, PlacesError>(())
            })
        };
        let places = std::thread::scope(|scope| {
            let mut waiter = None;
            let _ = Places::indexed(&index, 1, |_| {
                waiter = Some(scope.spawn(second));
                // Time for it to reach the lock. One that comes later has only an easier task.
                std::thread::sleep(Duration::from_millis(100));
                first_outcome
            });
            waiter.unwrap().join().unwrap()
        });
        assert_eq!(places.unwrap().search(&Query::new("oak")).len(), 1);
        assert!(Places::of_index(&index, 2).unwrap().is_some());
    }
}

#[test]
fn a_row_of_endless_cells_is_refused() {
    let start = &b"name,lat,lon\nOak,1,2"[..];
    let table = std::io::Read::chain(start, std::io::repeat(b','));
    let error = Places::read(table).unwrap_err().to_string();
    assert!(error.contains("million cells"), "{error}");
}
