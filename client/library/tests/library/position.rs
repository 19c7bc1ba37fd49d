//! Fixes, from real logs and from receivers that come and go.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::time::{Duration, Instant};

use pocketmap::position::{Decoder, Fix, Receiver};
use pocketmap::{LatLon, Map, Picture, Size, Source};

const RMC: &str = "$GPRMC,120000,A,6010.200,N,02456.400,E,10.0,90.0,010625,,*12\r\n";

fn fixes(bytes: &[u8], piece_bytes: usize) -> Vec<Fix> {
    let (mut decoder, mut fixes) = (Decoder::default(), Vec::new());
    bytes.chunks(piece_bytes).for_each(|piece| decoder.push(piece, |fix| fixes.push(fix)));
    fixes
}

fn is_near(a: LatLon, b: LatLon) -> bool {
    (a.lat - b.lat).abs() < 1e-6 && (a.lon - b.lon).abs() < 1e-6
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_real_logs_give_the_fixes_that_other_programs_find() {
    let public = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/public");
    let (expected, mut checked) =
        (std::fs::read_to_string(public.join("EXPECTED.tsv")).unwrap(), 0);
    for row in expected.lines().filter(|row| row.starts_with("nmea/") || row.starts_with("gpsd/")) {
        let [file, fact, value, _] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let (start, kind) = match fact {
            _ if fact.contains("rmc") => ("$", "RMC,"),
            _ if fact.contains("gga") => ("$", "GGA,"),
            "tpv_with_fix" | "first_lat_lon" | "last_lat_lon" => ("{", ""),
            _ => continue,
        };
        let log = std::fs::read(public.join(file)).unwrap();
        let log = String::from_utf8_lossy(&log);
        let lines =
            log.split_inclusive('\n').filter(|it| it.starts_with(start) && it.contains(kind));
        let found = fixes(lines.collect::<String>().as_bytes(), 61);
        match fact.split('_').next().unwrap() {
            "first" => assert!(is_near(found[0].at, value.parse().unwrap()), "{row}"),
            "last" => assert!(is_near(found.last().unwrap().at, value.parse().unwrap()), "{row}"),
            _ => assert_eq!(found.len().to_string(), value, "{row}"),
        }
        checked += 1;
    }
    assert_eq!(checked, 6 * 9);
}

#[test]
fn noise_and_damaged_sentences_are_skipped() {
    let mut random = fastrand::Rng::with_seed(8);
    let mut bytes = Vec::new();
    for length in [0, 1, 50, 4090, 100_000] {
        bytes.extend((0..length).map(|_| random.u8(14..)));
        bytes.extend(RMC.bytes());
        bytes.extend(RMC.replace("6010", "6011").bytes());
        bytes.extend(&RMC.as_bytes()[..30]);
    }
    let found = fixes(&bytes, 7);
    assert_eq!(found.len(), 5);
    assert!(found.iter().all(|fix| is_near(fix.at, LatLon::new(60.17, 24.94))));
    assert!((found[0].speed_m_per_s.unwrap() - 5.144).abs() < 0.001);
}

#[test]
fn no_sentence_with_a_good_checksum_leaves_the_earth() {
    let (mut random, mut found) = (fastrand::Rng::with_seed(9), 0);
    let gga = "GPGGA,120000.50,6010.200,N,02456.400,E,1,05,2.1,14.7,M,1.1,M,,";
    for body in [&RMC[1..RMC.len() - 5], gga].repeat(5000) {
        let mut body = body.as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(6..body.len());
            body[at] = *random.choice(b"0699.,-eEnaifS").unwrap();
        }
        let sum = body.iter().fold(0, |sum, byte| sum ^ byte);
        let sentence = format!("${}*{sum:02X}\n", str::from_utf8(&body).unwrap());
        for fix in fixes(sentence.as_bytes(), 99) {
            assert!(fix.at.lat.abs() <= 90.0 && fix.at.lon.abs() <= 180.0, "{sentence}");
            found += 1;
        }
    }
    assert!(found > 100);
}

#[track_caller]
fn draw_until(map: &mut Map, is_so: impl Fn(&Map) -> bool) {
    let (mut picture, start) = (Picture::new(Size::new(64, 64)).unwrap(), Instant::now());
    // The long wait shows that news wakes the map.
    while map.draw(&mut picture.canvas()).is_ok() && !is_so(map) {
        assert!(map.wait(Duration::from_secs(60)) && start.elapsed().as_secs() < 90);
    }
}

pub(crate) fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

fn demo() -> pocketmap::Builder {
    Map::builder(Source::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles")).unwrap())
}

#[test]
fn a_course_comes_from_vtg_from_an_odd_rmc_or_from_the_fixes_themselves() {
    let rmc = |rest: &str| sentence(&format!("GPRMC,120000,A,6010.200,N,02456.400,E,10.0,{rest}"));
    let courses = |text: String| {
        fixes(text.as_bytes(), 7).iter().map(|it| it.course_degrees).collect::<Vec<_>>()
    };
    assert_eq!(
        courses(sentence("GPVTG,45.0,T,,M,10.0,N,18.5,K,A") + &rmc(",010625,,")),
        [Some(45.0)]
    );
    assert_eq!(courses(rmc("90.0,010625,7.5,,A")), [Some(90.0)]);
    assert_eq!(courses(rmc("90.0,010625,7.5,,A").replace("90.0", "80.0")), []);

    let mut map = demo().open().unwrap();
    let courses = [0.0, 1.0, 2.0, 3.0].map(|steps| {
        map.set_position(Some(Fix::new(LatLon::new(60.0, 25.0 - steps * 1e-4))));
        map.position().unwrap().course_degrees.map(f64::round)
    });
    assert_eq!(courses, [None, None, Some(270.0), Some(270.0)]);
}

#[test]
fn a_gpsd_with_no_receiver_says_so() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let receiver = Receiver::open(&listener.local_addr().unwrap().to_string()).unwrap();
    let mut map = demo().receiver(receiver).open().unwrap();
    let mut stream = listener.accept().unwrap().0;
    writeln!(stream, r#"{{"class":"DEVICES","devices":[]}}"#).unwrap();
    draw_until(&mut map, |map| {
        map.position_trouble().is_some_and(|it| it.contains("has no receiver"))
    });
    writeln!(stream, r#"{{"class":"DEVICE","path":"/dev/ttyACM0"}}"#).unwrap();
    draw_until(&mut map, |map| map.position_trouble().is_none());
}

#[cfg(target_os = "linux")]
#[test]
fn a_device_that_is_no_terminal_is_read() {
    let mut map = demo().receiver(Receiver::open("/dev/null").unwrap()).open().unwrap();
    draw_until(&mut map, |map| map.position_trouble().is_some());
    assert!(map.position_trouble().unwrap().contains("it has closed"));
}

#[test]
fn a_lost_gpsd_is_reached_again_and_its_last_fix_grows_old() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let receiver = Receiver::open(&format!("gpsd://{}", listener.local_addr().unwrap())).unwrap();
    let source = Source::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles")).unwrap();
    let mut map = Map::builder(source).receiver(receiver).follow(true).open().unwrap();
    for lat in [60.16, 60.18] {
        let (mut stream, mut command) = (listener.accept().unwrap().0, String::new());
        BufReader::new(&stream).read_line(&mut command).unwrap();
        assert!(command.starts_with("?WATCH={\"enable\":true"));
        writeln!(stream, r#"{{"class":"TPV","mode":3,"lat":{lat},"lon":24.9,"eph":7.5}}"#).unwrap();
        draw_until(&mut map, |map| is_near(map.view().unwrap().centre(), LatLon::new(lat, 24.9)));
        assert_eq!((map.position().unwrap().accuracy_m, map.position_trouble()), (Some(7.5), None));
        drop(stream);
        draw_until(&mut map, |map| map.position_trouble().is_some());
    }
    draw_until(&mut map, |map| map.position().unwrap().is_old);
}

#[test]
#[cfg(target_os = "linux")]
fn a_serial_receiver_is_heard_again_after_it_is_plugged_back_in() {
    use std::os::fd::AsRawFd;

    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("gps0");
    let plug_in = || {
        let (receiver, port) = serial2::SerialPort::pair().unwrap();
        let device = std::fs::read_link(format!("/proc/self/fd/{}", port.as_raw_fd())).unwrap();
        std::os::unix::fs::symlink(device, &path).unwrap();
        (receiver, port)
    };
    let mut cable = Some(plug_in());
    let receiver = Receiver::open(&format!("{},4800", path.display())).unwrap();
    let source = Source::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles")).unwrap();
    let mut map = Map::builder(source).receiver(receiver).open().unwrap();
    for _ in 0..2 {
        let (receiver, port) = cable.take().unwrap_or_else(plug_in);
        map.set_position(None);
        receiver.write_all(&[b"\xb5\x62\x01", RMC.as_bytes()].concat()).unwrap();
        draw_until(&mut map, |map| map.position().is_some() && map.position_trouble().is_none());
        std::fs::remove_file(&path).unwrap();
        drop((receiver, port));
        draw_until(&mut map, |map| map.position_trouble().is_some_and(|it| it.contains("gps0")));
    }
}
