//! Turns: from a route's shape, from a file's cues, and as a vector map has them.

#[path = "../../../tile/tests/tile/mvt_writer.rs"]
mod mvt_writer;

use pocketmap_geo::guidance::{Alert, Direction, Guide, Route, Streets};
use pocketmap_geo::{Features, LatLon};
use pocketmap_tile::TileId;

use self::mvt_writer::{layer, through};
use crate::guidance::{Spot, fixes, place, route};

/// North, east, north and north-west.
const STAIRS: [Spot; 5] = [(0., 0.), (0., 300.), (300., 300.), (300., 600.), (100., 800.)];

/// What is announced on a ride along a route, with the metres to the turn's place rounded to hundreds.
fn announced(route: Route, tile: Option<&[u8]>) -> Vec<(u32, Direction, String)> {
    let (mut guide, mut streets, mut turns) =
        (Guide::new(route.clone()), Streets::default(), Vec::new());
    for (second, (at, done_m)) in (0..).zip(fixes(&route, 5.0)) {
        guide.advance(at, None, second * 1000);
        streets
            .check(&mut guide, |id| tile.filter(|_| id == the_tile()).map(|it| it.to_vec().into()));
        if let Some(Alert::Turn(turn)) = guide.take_alert(5.0) {
            assert!((30.0..=40.0).contains(&turn.distance_m), "{turn:?}");
            turns.push((
                ((done_m + turn.distance_m) / 100.0).round() as u32 * 100,
                turn.direction,
                turn.street,
            ));
        }
    }
    turns
}

fn turn(metres: u32, direction: Direction, street: &str) -> (u32, Direction, String) {
    (metres, direction, street.into())
}

fn element(tag: &str, spot: Spot, inner: &str) -> String {
    let LatLon { lat, lon } = place(spot);
    format!(r#"<{tag} lat="{lat}" lon="{lon}">{inner}</{tag}>"#)
}

fn track(corners: &[Spot]) -> String {
    format!("<trk>{}</trk>", corners.iter().map(|&it| element("trkpt", it, "")).collect::<String>())
}

fn route_of(inner: &str) -> Route {
    Route::of_features(&Features::read(format!("<gpx>{inner}</gpx>").as_bytes()).unwrap()).unwrap()
}

#[test]
fn each_corner_is_announced_once_and_a_wide_curve_is_none() {
    let due = [
        turn(300, Direction::Right, ""),
        turn(600, Direction::Left, ""),
        turn(900, Direction::SlightLeft, ""),
    ];
    assert_eq!(announced(route(&STAIRS), None), due);
    let back = announced(route(&STAIRS).reversed(), None).into_iter().map(|it| it.1);
    assert!(back.eq([Direction::SlightRight, Direction::Right, Direction::Left]));

    let on_circle = |degrees: i32| f64::from(degrees).to_radians().sin_cos();
    let curve: Vec<_> = (0..180).map(on_circle).map(|(x, y)| (x * 150.0, y * 150.0)).collect();
    assert_eq!(announced(route(&curve), None), []);
    let there_and_back = route(&[(0., 0.), (0., 300.), (0., 0.)]);
    assert_eq!(announced(there_and_back, None), [turn(300, Direction::UTurn, "")]);
}

#[test]
fn cues_take_the_place_of_corners_however_a_planner_writes_them() {
    let due = [turn(200, Direction::SlightLeft, ""), turn(300, Direction::Right, "Mill Lane")];
    for (fork, corner) in [
        ("<name>Slight Left</name>", "<name>Right</name><cmt>Turn right onto Mill Lane</cmt>"),
        (
            "<name>Bear left toward Espoo</name>",
            "<name>Turn right at the church onto Mill Lane</name>",
        ),
        ("<sym>left_slight</sym>", "<desc>At the roundabout, take exit 1 onto Mill Lane</desc>"),
        (
            "<name>7</name><desc>Keep left</desc>",
            "<desc>Make a right turn to stay on Mill Lane</desc>",
        ),
    ] {
        let cues = |tag| {
            let others = [((0., 100.), "Left Bank"), ((4000., 0.), "Left")];
            let others = others.map(|(at, name)| element(tag, at, &format!("<name>{name}</name>")));
            element(tag, (3., 200.), fork) + &element(tag, (0., 300.), corner) + &others.concat()
        };
        assert_eq!(announced(route_of(&(cues("wpt") + &track(&STAIRS))), None), due);
        let both = format!("<rte>{}</rte>{}", cues("rtept"), track(&STAIRS));
        assert_eq!(announced(route_of(&both), None), due);
    }
}

#[test]
fn a_place_whose_name_sounds_like_a_direction_is_no_cue() {
    let corners = announced(route_of(&track(&STAIRS)), None);
    for text in ["<name>Middle</name>", "<name>Water</name><desc>Right on the corner</desc>"] {
        let gpx = element("wpt", (0., 100.), text) + &track(&STAIRS);
        assert_eq!(announced(route_of(&gpx), None), corners);
    }
}

#[test]
fn an_instruction_that_is_repeated_on_each_point_of_its_street_is_one_cue() {
    let text = "<desc>Turn right onto Mill Lane</desc>";
    let points = [((0., 0.), ""), ((0., 300.), text), ((150., 300.), text), ((300., 300.), text)];
    let points = points.map(|(at, text)| element("rtept", at, text)).concat();
    let turns = announced(route_of(&format!("<rte>{points}</rte>")), None);
    assert_eq!(turns, [turn(300, Direction::Right, "Mill Lane")]);
}

#[test]
fn a_cue_at_a_junction_that_is_passed_twice_goes_to_the_pass_that_turns() {
    let corners = [(0., 0.), (0., 600.), (0., 300.), (300., 300.)];
    let gpx = element("wpt", (0., 300.), "<name>Left</name>") + &track(&corners);
    assert_eq!(announced(route_of(&gpx), None), [turn(900, Direction::Left, "")]);
}

#[test]
fn tracks_that_continue_each_other_are_one_route_and_a_copy_is_no_second_lap() {
    let length_m = |inner: String| route_of(&inner).length_m().round();
    assert_eq!(
        length_m(track(&[(0., 0.), (0., 900.)]) + &track(&[(0., 1000.), (0., 2000.)])),
        2000.0
    );
    assert_eq!(length_m(track(&[(0., 0.), (0., 900.), (0., 0.)]).repeat(2)), 1800.0);
    assert_eq!(length_m(track(&[(5000., 0.), (5000., 900.)]) + &track(&STAIRS[..3])), 600.0);
}

fn the_tile() -> TileId {
    TileId::containing(place(STAIRS[1]).project(), 14)
}

/// A road through some spots, as a feature of [`the_tile`].
fn road<'a>(tags: &'a [(&'a str, &'a str)], spots: &[Spot]) -> mvt_writer::Feature<'a> {
    let in_tile = |&spot: &Spot| {
        let point = place(spot).project();
        let units =
            |share: f64, first: u32| ((share * 16384.0 - f64::from(first)) * 4096.0).round() as i64;
        [units(point.x, the_tile().x()), units(point.y, the_tile().y())]
    };
    (2, tags, through(&spots.iter().map(in_tile).collect::<Vec<_>>()))
}

#[test]
fn a_bend_is_a_turn_only_where_the_map_has_a_junction_and_then_has_its_name() {
    let corners = &STAIRS[..3];
    let (mill, other) = ([("name", "Mill Lane")], [("name", "High Street")]);
    let bend = || vec![road(&other, &corners[..2]), road(&mill, &corners[1..])];
    let with = |tags, spots: &[Spot]| [bend(), vec![road(tags, spots)]].concat();
    let onward = [(0., 300.), (0., 500.)];
    for (roads, is_turn) in [
        (bend(), false),
        (with(&[], &onward), true),
        (with(&[("class", "rail")], &onward), false),
        (with(&[], &[(-8., 0.), (-8., 308.), (300., 308.)]), false),
        (with(&[("brunnel", "bridge")], &[(-100., 290.), (100., 290.)]), false),
        (
            vec![
                road(&other, &[(0., 0.), (0., 500.)]),
                road(&mill, &[(-200., 300.), (300., 300.)]),
            ],
            true,
        ),
    ] {
        for name in ["transportation", "streets", "roads"] {
            let due = is_turn.then(|| turn(300, Direction::Right, "Mill Lane"));
            assert_eq!(
                announced(route(corners), Some(&layer(name, &roads))),
                due.as_slice(),
                "{roads:?}"
            );
        }
    }
    for no_street_map in [layer("rivers", &bend()), b"\x1a\x7f".to_vec()] {
        assert_eq!(
            announced(route(corners), Some(&no_street_map)),
            [turn(300, Direction::Right, "")]
        );
    }
}

#[test]
fn every_format_gives_its_heights() {
    let gpx = r#"<gpx><trk><trkpt lat="1" lon="2"/><trkpt lat="1" lon="3"><ele>7.5</ele></trkpt></trk></gpx>"#;
    let position = "<Position><LatitudeDegrees>1</LatitudeDegrees><LongitudeDegrees>2</LongitudeDegrees></Position>";
    let tcx = format!(
        "<TrainingCenterDatabase><Course><Track><Trackpoint>{position}</Trackpoint><Trackpoint>{position}\
         <AltitudeMeters>7.5</AltitudeMeters></Trackpoint></Track></Course></TrainingCenterDatabase>"
    );
    let kml = "<kml><Placemark><LineString><coordinates>2,1,0 3,1,7.5</coordinates></LineString></Placemark></kml>";
    let geojson = r#"{"type":"LineString","coordinates":[[2,1],[2,99,1],[3,1,7.5,1700000000]]}"#;
    for text in [gpx, &tcx, kml, geojson, "lat,lon,ele\n1,2,\n1,3,7.5\n"] {
        let features = Features::read(text.as_bytes()).unwrap();
        assert_eq!(features.lines[0].segments[0].heights_m, [None, Some(7.5)], "{text}");
    }
}
