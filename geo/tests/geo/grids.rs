//! UTM and MGRS, and the other ways to write a place.

use std::io::Write;
use std::process::{Command, Stdio};

use pocketmap_geo::{LatLon, Notation, PositionError, parse_position};

/// Places everywhere, and many where zones are odd: Norway, Svalbard, the poles and the antimeridian.
fn places() -> Vec<LatLon> {
    let mut random = fastrand::Rng::with_seed(32);
    let boxes = [
        [-90.0, 90.0, -180.0, 180.0],
        [55.0, 65.0, 0.0, 13.0],
        [71.0, 85.0, -1.0, 43.0],
        [-1.0, 1.0, 179.0, 180.0],
    ];
    let mut between = |low: f64, high: f64| low + random.f64() * (high - low);
    (0..2000)
        .map(|index| boxes[index % 4])
        .map(|[s, n, w, e]| LatLon::new(between(s, n), between(w, e)))
        .collect()
}

#[track_caller]
fn parsed(text: &str) -> LatLon {
    parse_position(text).unwrap_or_else(|error| panic!("{text}: {error}")).expect(text)
}

#[test]
fn every_notation_is_read_back() {
    use Notation::*;
    let edges = [(0.0, 180.0), (84.0, -180.0), (-80.0, 0.0), (90.0, 0.0), (59.999_999_9, 3.0)];
    for at in places().into_iter().chain(edges.map(|(lat, lon)| LatLon::new(lat, lon))) {
        for text in [Decimal, Minutes, Seconds, Utm, Mgrs].map(|notation| notation.show(at)) {
            assert!(parsed(&text).distance_m(at) < 2.5, "{text} for {at}");
        }
    }
}

#[test]
fn a_grid_reference_is_read_as_people_write_it_and_a_name_is_none() {
    let vaduz = parsed("32T 539427 5220853");
    for text in [
        "32 T 0539427 5220853",
        "32n 539427.2, 5220853.1",
        "32 north 539427mE 5220853mN",
        "32tnt3942720853",
        "32T NT 3942 2085",
    ] {
        assert!(parsed(text).distance_m(vaduz) < 10.0, "{text}");
    }
    let lats = ["18S 323400 4307400", "18s 323400 4307400", "56S 334000 6252000"]
        .map(|text| parsed(text).lat.round());
    assert_eq!(lats, [39.0, -51.0, -34.0]);
    for wrong in
        ["32U 539427 5220853", "61T 539427 5220853", "32T NT 394 20853", "32T AT 39427 20853"]
    {
        assert_eq!(parse_position(wrong), Err(PositionError::Grid), "{wrong}");
    }
    for name in ["Route 66", "A 7", "BAR 123456789", "12 Elm 4", "N 1", "7 Eleven 120000 5"] {
        assert_eq!(parse_position(name), Ok(None), "{name}");
    }
}

#[test]
fn no_text_of_that_form_causes_a_panic() {
    let mut random = fastrand::Rng::with_seed(33);
    for _ in 0..50_000 {
        let zone = if random.bool() { random.u8(..70).to_string() } else { String::new() };
        let letters: String =
            (0..random.choice([1, 3]).unwrap()).map(|_| random.uppercase()).collect();
        let digits = random.usize(2..9);
        let [east, north] =
            [(); 2].map(|()| (0..digits).map(|_| random.digit(10)).collect::<String>());
        let place = parse_position(&format!("{zone}{letters} {east} {north}"));
        assert!(place.ok().flatten().is_none_or(|at| at.checked().is_ok()));
    }
}

fn geo_convert(options: &[&str], lines: &[String]) -> Vec<String> {
    let mut command = Command::new("GeoConvert");
    let mut child =
        command.args(options).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, text) = (child.stdin.take().unwrap(), lines.join("\n") + "\n");
    std::thread::spawn(move || input.write_all(text.as_bytes()));
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(output.lines().count(), lines.len());
    output.lines().map(String::from).collect()
}

#[test]
#[ignore = "needs GeographicLib's GeoConvert"]
fn both_grids_agree_with_geographiclib() {
    let places = places();
    let degrees: Vec<_> =
        places.iter().map(|at| format!("{:.12} {:.12}", at.lat, at.lon)).collect();
    let (mgrs, utm) = (geo_convert(&["-m"], &degrees), geo_convert(&["-u"], &degrees));
    let middles = geo_convert(&["-g", "-p", "4"], &mgrs);
    for (index, &at) in places.iter().enumerate() {
        assert_eq!(Notation::Mgrs.show(at).replace(' ', ""), mgrs[index]);
        assert!(parsed(&mgrs[index]).distance_m(parsed(&middles[index])) < 0.01, "{}", mgrs[index]);
        let numbers = |text: &str| -> Vec<u32> {
            text.split(|it: char| !it.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect()
        };
        assert_eq!(numbers(&Notation::Utm.show(at)), numbers(&utm[index]));
        assert!(parsed(&utm[index]).distance_m(at) < 0.75, "{}", utm[index]);
    }
}
