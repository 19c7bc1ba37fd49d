//! A ride on a map, given its fixes by hand.

use std::path::Path;
use std::sync::mpsc::channel;

use pocketmap::controls::{Controls, Event, Key, Menu};
use pocketmap::geo::Features;
use pocketmap::geo::guidance::{Alert, Guide, Route};
use pocketmap::position::{Decoder, Fix};
use pocketmap::ride::{Field, Ride, RideOptions};
use pocketmap::{LatLon, Legend, Look, Map, Picture, Size, Source};

use crate::position::sentence;
use crate::support::{PATIENCE, SCREEN, settled};

/// 2025-06-01, at noon in Greenwich, which is that day in nearly every zone.
const NOON_MS: i64 = 1_748_779_200_000;

fn repository(path: &str) -> String {
    format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR"))
}

fn the_loop() -> Route {
    Route::of_features(&Features::open(Path::new(&repository("fixtures/helsinki.gpx"))).unwrap())
        .unwrap()
}

fn open(source: &str, ride: &Ride) -> Map {
    let builder = Map::builder(Source::open(&repository(source)).unwrap()).zoom(16.0);
    builder.ride(ride.clone()).follow(true).heading_up(true).open().unwrap()
}

fn guided(options: RideOptions) -> Ride {
    let ride = Ride::new(options);
    ride.set_guide(Some(Guide::new(the_loop())), &[]);
    ride
}

fn turns_on(source: &str) -> Vec<String> {
    let (ride, route, (sender, alerts)) = (guided(RideOptions::default()), the_loop(), channel());
    ride.on_alert(move |alert| sender.send(alert.clone()).unwrap());
    let mut map = open(source, &ride);
    for done_m in (0..route.length_m() as u32).step_by(5) {
        map.set_position(Some(Fix::new(route.place_at(done_m.into()))));
    }
    let words = |alert| match alert {
        Alert::Turn(turn) => format!("{} {}", turn.direction.name(), turn.street),
        other => panic!("{other:?}"),
    };
    alerts.try_iter().map(words).collect()
}

#[test]
fn a_vector_map_names_the_turns_that_a_map_of_images_leaves_bare() {
    let bare = turns_on("client/cli/demo.mbtiles");
    assert_eq!(bare, ["right ", "slight right ", "right ", "right ", "right "]);
    for schema in ["openmaptiles", "shortbread"] {
        let named = turns_on(&format!("tests/fixtures/vector/helsinki.{schema}.pmtiles"));
        let streets = ["Unioninkatu", "Pohjoisesplanadi", "Mannerheimintie", "Kaivokatu"];
        assert_eq!(named, streets.map(|street| format!("right {street}")), "{schema}");
    }
}

#[test]
fn every_pixel_that_a_ride_changes_lies_in_a_changed_rectangle() {
    let (ride, route) = (guided(RideOptions::default()), the_loop());
    let mut map = open("client/cli/demo.mbtiles", &ride);
    map.go_to(route.place_at(0.0), 15.0);
    let mut before = settled(&mut map);
    for step in 0..4 {
        match step {
            3 => ride.set_guide(None, &[]),
            _ => map.set_position(Some(Fix::new(route.place_at(f64::from(step) * 90.0)))),
        }
        assert!(map.wait(PATIENCE));
        let mut picture = before.clone();
        let frame = map.draw(&mut picture.canvas()).unwrap();
        let pairs = (0..).zip(picture.pixels().iter().zip(before.pixels()));
        let changed: Vec<u32> =
            pairs.filter(|(_, (now, then))| now != then).map(|it| it.0).collect();
        let is_reported = |&index: &u32| {
            let (x, y) = (index % SCREEN.width, index / SCREEN.width);
            frame.changed().iter().any(|it| {
                (it.x..it.x + it.width).contains(&x) && (it.y..it.y + it.height).contains(&y)
            })
        };
        assert!(!changed.is_empty() && changed.iter().all(is_reported), "step {step}");
        before = picture;
    }
}

#[test]
fn a_dashboard_fits_any_screen_and_leaves_the_rider_in_sight() {
    let (mut random, route) = (fastrand::Rng::with_seed(19), the_loop());
    for count in 0..8 {
        let mut options = RideOptions::default();
        let fields =
            [Field::Speed, Field::Done, Field::Left, Field::Arrival, Field::Time, Field::Climb];
        options.fields = Some(fields.into_iter().cycle().take(count).collect());
        let mut map = open("client/cli/demo.mbtiles", &guided(options));
        map.set_position(Some(Fix::new(route.place_at(500.0))));
        for max_px in [8, 40, 130, 500] {
            let size = Size::new(random.u32(max_px / 2..max_px), random.u32(max_px / 2..max_px));
            let mut picture = Picture::new(size).unwrap();
            map.draw(&mut picture.canvas()).unwrap();
            Legend::default().draw(&mut picture, &map, Look::Day);
            assert!(max_px < 500 || picture.pixels().contains(&0xffd0_1010), "{size:?}");
        }
    }
}

#[test]
fn a_folder_gets_a_file_for_the_receivers_day_and_spares_anothers() {
    let (dir, ride) = (tempfile::tempdir().unwrap(), Ride::new(RideOptions::default()));
    std::fs::write(dir.path().join("2025-06-01.gpx"), "<gpx>mine</gpx>").unwrap();
    let mut map = open("client/cli/demo.mbtiles", &ride);
    for start in 0..2 {
        ride.start_recording(dir.path()).unwrap();
        let mut fix = Fix::new(LatLon::new(60.0, 25.0));
        (fix.time_ms, fix.height_m) = (Some(NOON_MS + start), Some(12.5));
        map.set_position(Some(fix));
        map.suspend().unwrap();
        let recorded = Features::open(&dir.path().join("2025-06-01_02.gpx")).unwrap();
        let last = &recorded.lines[0].segments[start as usize];
        assert_eq!((&*last.times_ms, &*last.heights_m), (&[fix.time_ms][..], &[Some(12.5)][..]));
    }
    assert_eq!(std::fs::read(dir.path().join("2025-06-01.gpx")).unwrap(), b"<gpx>mine</gpx>");
}

#[test]
fn points_that_wait_for_a_file_are_written_at_the_end_or_their_loss_is_told() {
    let (dir, ride) = (tempfile::tempdir().unwrap(), Ride::new(RideOptions::default()));
    let mut map = open("client/cli/demo.mbtiles", &ride);
    let undated = Some(Fix::new(LatLon::new(60.0, 25.0)));
    ride.start_recording(dir.path()).unwrap();
    map.set_position(undated);
    ride.stop_recording().unwrap();
    let file = dir.path().read_dir().unwrap().next().unwrap().unwrap();
    assert_eq!(Features::open(&file.path()).unwrap().positions().count(), 1);

    ride.start_recording(dir.path()).unwrap();
    dir.close().unwrap();
    map.set_position(undated);
    assert!(matches!(ride.stop_recording(), Err(pocketmap::Error::Recording { .. })));
}

#[test]
fn a_fix_has_its_date_on_both_sides_of_midnight() {
    let bodies = [
        "GPGGA,235958,6010.200,N,02456.400,E,1,05,2.1,14.5,M,1.1,M,,",
        "GPRMC,235959,A,6010.200,N,02456.400,E,10.0,90.0,010625,,",
        "GPGGA,000000,6010.200,N,02456.400,E,1,05,2.1,15.5,M,1.1,M,,",
    ];
    let (mut decoder, mut fixes) = (Decoder::default(), Vec::new());
    for body in bodies {
        decoder.push(sentence(body).as_bytes(), |fix| {
            fixes.push((fix.time_ms, fix.height_m.unwrap()))
        });
    }
    let midnight_ms = NOON_MS + 12 * 3_600_000;
    assert_eq!(fixes, [(None, 14.5), (Some(midnight_ms - 1000), 14.5), (Some(midnight_ms), 15.5)]);
}

#[test]
fn two_buttons_choose_from_a_menu_or_leave_it() {
    let mut map = open("client/cli/demo.mbtiles", &Ride::new(RideOptions::default()));
    let mut controls = Controls::default();
    for (tabs, event) in [(1, Event::Chosen(2)), (2, Event::Key(Key::Enter))] {
        controls.open(Menu::new("").item("One", "", 1).item("Two", "", 2));
        (0..tabs).for_each(|_| assert_eq!(controls.key(&mut map, Key::Tab), None));
        assert_eq!(controls.key(&mut map, Key::Enter), Some(event));
    }
}
