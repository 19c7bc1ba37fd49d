//! `--overlay` and `--gps`.

use std::net::TcpListener;
use std::process::{Command, Stdio};

use crate::guidance::sentence;
use crate::support::{HELSINKI, Image, MapFile, Rgb, Running, Sandbox, repository};

const SIZE: (u32, u32) = (320, 240);
const BLUE: Rgb = [0x10, 0x30, 0xd0];
const MAGENTA: Rgb = [0xb0, 0x00, 0xa0];
const RED: Rgb = [0xd0, 0x10, 0x10];

fn point(lat: f64, lon: f64, more: &str) -> String {
    format!(r#"<trkpt lat="{lat}" lon="{lon}">{more}</trkpt>"#)
}

fn gpx(segments: impl IntoIterator<Item = String>) -> String {
    let segments = segments.into_iter().map(|points| format!("<trkseg>{points}</trkseg>"));
    format!("<gpx><trk>{}</trk></gpx>", segments.collect::<String>())
}

/// From the middle of the demo, 0.004 degrees east in 40 seconds.
fn eastward_ride() -> String {
    let at = |east, s| {
        point(HELSINKI.0, HELSINKI.1 + east, &format!("<time>2025-06-01T10:00:{s}Z</time>"))
    };
    gpx([at(0.0, "00") + &at(0.004, "40")])
}

/// The columns, in order, that hold a colour.
fn columns_of(image: &Image, colour: Rgb) -> Vec<u32> {
    (0..image.width).filter(|&x| (0..image.height).any(|y| image.at(x, y) == colour)).collect()
}

#[track_caller]
fn assert_follows(image: &Image, place: (f64, f64)) {
    let (map, above) = (MapFile::demo().view(place, 16, SIZE), (320, 60));
    assert_eq!(image.crop((0, 0), above), map.crop((0, 0), above));
    assert_eq!(image.at(160, 120), RED);
}

#[test]
fn the_view_fits_points_that_each_have_a_segment_and_none_are_joined() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "dots.gpx",
        gpx((0..50).map(|step| point(60.165, 24.935 + f64::from(step) * 4e-4, ""))),
    );
    sandbox.json("render --overlay dots.gpx --size 1100x99 --bare -o out.png");
    let columns = columns_of(&sandbox.image("out.png"), BLUE);
    assert_eq!(columns.chunk_by(|left, right| left + 1 == *right).count(), 50);
    assert!((columns[0] + columns[columns.len() - 1]).abs_diff(1100) <= 3);
}

#[test]
fn each_file_has_its_colour_and_a_given_place_is_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("ride.gpx", eastward_ride());
    sandbox.write("line.json", r#"{"type":"LineString","coordinates":[[24.943,60],[24.943,61]]}"#);
    let (lat, lon) = HELSINKI;
    let view = format!("--at {lat},{lon} --zoom 16 --bare");
    sandbox.json(&format!("render --overlay ride.gpx --overlay line.json {view} -o out.png"));
    let image = sandbox.image("out.png");
    assert_eq!([image.at(300, 120), image.at(99, 5)], [BLUE, MAGENTA]);
    let untouched = |image: &Image| image.crop((110, 0), (210, 110));
    assert_eq!(untouched(&image), untouched(&MapFile::demo().view(HELSINKI, 16, SIZE)));
}

#[test]
fn what_cannot_be_drawn_or_played_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.txt", "turn left");
    sandbox.write("cut.gpx", &eastward_ride()[..30]);
    let render = |options: &str| sandbox.run(&format!("render -o out.png {options}"));
    render("--overlay notes.txt").exits(1).says("notes.txt").says("neither GPX");
    render("--gps notes.txt").exits(1).says("no track");
    render("--gps cut.gpx").exits(1).says("cut.gpx").says("line 1");
    render("--gps nowhere.gpx").exits(2).says("no such file");
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    render(&format!("--gps {} --timeout 200ms", silent.local_addr().unwrap()))
        .exits(1)
        .says("no fix");
    assert!(!sandbox.path("out.png").exists());
}

#[test]
fn a_ride_plays_on_the_virtual_clock_through_a_restart_and_a_pan() {
    let sandbox = Sandbox::new();
    sandbox.write("ride.gpx", eastward_ride());
    let steps = "wait 10500;snapshot 10.png;restart;wait 10000;snapshot 20.png;\
                 pan 0 50;wait 10000;snapshot panned.png;follow;wait 11000;snapshot 40.png;\
                 wait 86400000;snapshot old.png";
    let report = sandbox.replay(steps, "--gps ride.gpx --link 1MB/s,10ms --quality exact --bare");
    for second in [10, 20, 40] {
        let place = (HELSINKI.0, HELSINKI.1 + f64::from(second) * 1e-4);
        assert_follows(&sandbox.image(&format!("{second}.png")), place);
    }
    assert_eq!(sandbox.image("panned.png").at(160 + 47, 120 - 50), RED);
    assert!(!sandbox.image("old.png").pixels.contains(&RED));
    assert!((40..150).contains(&report["frames"].as_u64().unwrap()), "{report}");
}

#[test]
fn heading_up_puts_the_way_ahead_at_the_top() {
    let sandbox = Sandbox::new();
    sandbox.write("ride.gpx", eastward_ride());
    let options =
        "--gps ride.gpx --heading-up --size 200x200 --link 1MB/s,10ms --quality exact --bare";
    sandbox.replay("settle;snapshot out.png", options);
    let north_up = MapFile::demo().view(HELSINKI, 16, (200, 200));
    let east_up = Image::from_fn(200, 80, |x, y| north_up.at(199 - y, x));
    assert_eq!(sandbox.image("out.png").crop((0, 0), (200, 80)), east_up);
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_every_real_file_is_drawn_and_every_real_log_is_played() {
    let sandbox = Sandbox::new();
    for (folder, option, colour) in [
        ("gpx", "overlay", BLUE),
        ("geojson", "overlay", BLUE),
        ("nmea", "gps", RED),
        ("gpsd", "gps", RED),
    ] {
        for file in repository("../shared/public").join(folder).read_dir().unwrap() {
            let path = file.unwrap().path();
            // These name a colour for all that they hold.
            let colour = match path.file_name().unwrap().to_str().unwrap() {
                "gpsmap64s-hike.gpx" => [0, 0xff, 0xff],
                "etrex20x-car.gpx" => [0xff, 0, 0],
                "osmand.gpx" => [0x4e, 0x4e, 0xff],
                _ => colour,
            };
            std::fs::copy(&path, sandbox.path("file")).unwrap();
            sandbox.json(&format!("render --{option} file --bare -o out.png"));
            assert!(sandbox.image("out.png").pixels.contains(&colour), "{}", path.display());
            std::fs::remove_file(sandbox.path("file")).unwrap();
        }
    }
}

/// gpsfake, which stops its gpsd only if it is asked to end.
struct FakeReceiver(Running);

impl Drop for FakeReceiver {
    fn drop(&mut self) {
        let _ = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
        let _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs gpsd and gpsfake"]
fn a_real_gpsd_moves_the_map() {
    let sandbox = Sandbox::new();
    let fix = |second: u32| {
        sentence(&format!("GPRMC,1200{second:02},A,6010.080,N,02457.000,E,10.0,90.0,010625,,"))
    };
    sandbox.write("ride.log", (0..60).map(fix).collect::<String>());
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut gpsfake = Command::new("gpsfake");
    gpsfake
        .args(["--quiet", "--cycle", "0.1", "--port", &port.to_string()])
        .arg(sandbox.path("ride.log"));
    let _gpsd = FakeReceiver(Running::start(gpsfake.stdout(Stdio::null())));
    sandbox.json(&format!("render --gps gpsd://127.0.0.1:{port} --timeout 90s --bare -o out.png"));
    assert_follows(&sandbox.image("out.png"), (60.168, 24.95));
}
