//! What a rider sees.

use super::{Spot, VIRTUAL, nmea, with_route};
use crate::support::{Image, MapFile, Rgb, Sandbox};

const NORTHWARD: [Spot; 2] = [(0.0, -500.0), (0.0, 9000.0)];
const BLUE: Rgb = [0x10, 0x30, 0xd0];
const RED: Rgb = [0xd0, 0x10, 0x10];
const MAGENTA: Rgb = [0xb0, 0x00, 0xa0];

/// The screen after some seconds on a blank map, as a route is followed.
fn after(sandbox: &Sandbox, seconds: u32, options: &str) -> Image {
    if !sandbox.path("blank.mbtiles").exists() {
        let white = Image::from_fn(256, 256, |_, _| [0xff; 3]).to_png();
        MapFile::create(sandbox.path("blank.mbtiles"), "png").insert(0, 0, 0, &white);
    }
    let options = format!("--source blank.mbtiles --route route.gpx {VIRTUAL} {options}");
    sandbox.replay(&format!("wait {seconds}500;settle;snapshot out.png"), &options);
    sandbox.image("out.png")
}

fn count(image: &Image, colour: Rgb) -> usize {
    image.pixels.iter().filter(|&&pixel| pixel == colour).count()
}

#[test]
fn in_black_and_white_the_way_ahead_is_wide_with_arrowheads_and_the_way_behind_is_thin() {
    let sandbox = with_route(&NORTHWARD, &NORTHWARD);
    let screen = after(&sandbox, 100, "--gps way.gpx --size 400x240 --palette mono --bare");
    let widths = |rows: std::ops::Range<u32>| -> Vec<_> {
        rows.map(|y| count(&screen.crop((180, y), (40, 1)), [0; 3])).collect()
    };
    // The rider is at 172 of 240.
    assert!(widths(190..240).iter().all(|width| (1..=3).contains(width)));
    let ahead = widths(0..155);
    assert!(
        ahead.iter().all(|&width| width >= 5) && ahead.iter().any(|&width| width >= 12),
        "{ahead:?}"
    );
    // An arrowhead that points up widens slowly, and ends at once.
    let changes: Vec<_> = ahead.windows(2).map(|it| it[1] as i32 - it[0] as i32).collect();
    assert!(changes.iter().all(|&it| it <= 2) && changes.iter().any(|&it| it <= -6), "{ahead:?}");
}

#[test]
fn the_rider_sits_low_in_what_the_dashboard_leaves() {
    let sandbox = with_route(&NORTHWARD, &NORTHWARD);
    for (options, (x, y)) in [
        ("--size 400x240", (142, 141)),
        ("--size 320x240", (112, 141)),
        ("--size 240x320", (120, 168)),
        ("--size 240x320 --heading-up=false", (120, 117)),
    ] {
        assert_eq!(
            after(&sandbox, 9, &format!("--gps way.gpx {options}")).at(x, y),
            RED,
            "{options}"
        );
    }
}

#[test]
fn a_kilometre_off_the_route_it_is_still_in_sight_under_an_alarm() {
    let sandbox = with_route(&NORTHWARD, &[(0.0, 0.0), (0.0, 50.0), (1500.0, 1000.0)]);
    let screen = after(&sandbox, 250, "--gps way.gpx --record-gpx out.gpx");
    let map = screen.crop((0, 0), (224, 196));
    assert!(count(&map, BLUE) > 500 && count(&map, MAGENTA) > 10);
    assert_eq!(screen.at(220, 200), [192, 24, 24]);
}

#[test]
fn the_zoom_follows_the_speed_unless_one_is_given() {
    let sandbox = with_route(&[(60.0, -500.0), (60.0, 9000.0)], &[]);
    let route_px = |m_per_s: f64, options: &str| {
        // Thirty metres to the left of the route, which is not yet off it.
        let fixes =
            (0..20).map(|second| nmea(second, (30.0, f64::from(second) * m_per_s), m_per_s));
        sandbox.write("ride.nmea", fixes.collect::<String>());
        let screen = after(&sandbox, 15, &format!("--gps ride.nmea --bare {options}"));
        let columns: Vec<_> = (160..320).filter(|&x| screen.at(x, 40) == BLUE).collect();
        (columns[columns.len() / 2] - 160 + 3) / 6
    };
    assert_eq!([1.4, 5.0, 12.0].map(|speed| route_px(speed, "")), [8, 4, 2]);
    assert_eq!(route_px(12.0, "--zoom 16"), 4);
}

#[test]
fn the_fields_and_the_units_are_the_users() {
    let sandbox = with_route(&NORTHWARD, &[]);
    sandbox.write("ride.nmea", nmea(0, (0.0, 0.0), 5.0));
    let column = |options| {
        after(&sandbox, 1, &format!("--gps ride.nmea {options}")).crop((225, 0), (95, 240))
    };
    let (usual, swapped) = (column(""), column("--fields left,speed,arrival"));
    assert_eq!(usual.crop((0, 1), (95, 79)), swapped.crop((0, 81), (95, 79)));
    assert_ne!(usual, swapped);
    assert_ne!(usual, column("--units imperial"));
    assert_eq!(usual, column("--units metric --fields speed,left,arrival"));
}
