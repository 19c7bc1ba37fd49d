//! Bad points, and files that end early.

use pocketmap_geo::{Features, LatLon, NamedPoint, write_gpx};

use crate::formats::{RIDE, files, line_of};
use crate::writers::fit;

#[test]
fn a_bad_point_costs_only_itself() {
    let spoilings: [(&str, &str, &str); 19] = [
        ("gpx", "47.112", "abc"),
        ("gpx", "47.112", "147.1"),
        ("gpx", "47.112'", "47.112"),
        ("gpx", "lat='47.112'", ""),
        ("gpx", "9.512'>", "9.512'"),
        ("gpx", "lat='47.112' lon='9.512'", "lat='0.0' lon='0'"),
        ("gpx", "47.112' lon='9.512'><time>2021-09-08T01:47:11Z</time></trkpt>", "\0\0\0\0"),
        ("tcx", "47.112", ""),
        ("tcx", "<LongitudeDegrees>9.512</LongitudeDegrees>", ""),
        ("kml", "47.112", "north"),
        ("kml", "9.512, 47.112", "0,0"),
        ("kml track", "9.512 47.112", "NaN NaN"),
        ("geojson", "[9.512,47.112]", "null"),
        ("geojson", "9.512,47.112", "NaN,47.112,500"),
        ("geojson", "9.512,", ""),
        ("geojson", "47.112", "4711.2"),
        ("geojson", "47.112", "{}"),
        ("csv", "47,112", "n/a"),
        ("csv", "47,112;9,512", "0;0"),
    ];
    let mut spoilt = vec![
        fit(&[RIDE[0], (f64::NAN, 9.5), RIDE[2], RIDE[3]]),
        fit(&[RIDE[0], (0.0, 0.0), RIDE[2], RIDE[3]]),
    ];
    for (kind, good, bad) in spoilings {
        let (_, file, _) = files().into_iter().find(|file| file.0 == kind).unwrap();
        spoilt.push(String::from_utf8(file).unwrap().replace(good, bad).into());
    }
    for file in spoilt {
        let (features, text) = (Features::read(&file[..]).unwrap(), String::from_utf8_lossy(&file));
        assert_eq!(line_of(&features), [RIDE[0], RIDE[2], RIDE[3]], "{text}");
        assert!(
            features.warning().is_some_and(|it| it.starts_with("1 point was left out (1 ")),
            "{text}"
        );
        let times_ms = &features.lines[0].segments[0].times_ms;
        assert!(times_ms.is_empty() || times_ms[1] == Some(1_631_065_632_000), "{text}");
    }
}

#[test]
fn an_element_that_is_left_open_costs_nothing() {
    let (_, gpx, _) = files().remove(0);
    for closing in ["</trkpt>", "</time>"] {
        let features =
            Features::read(String::from_utf8_lossy(&gpx).replace(closing, "").as_bytes()).unwrap();
        assert_eq!((line_of(&features), features.warning()), (RIDE.into(), None));
    }
}

#[test]
fn one_warning_has_every_reason_and_a_drawing_may_pass_through_0_0() {
    let track =
        |points: &str| Features::read(format!("lat,lon\n{}", points.replace(' ', "\n")).as_bytes());
    assert_eq!(
        track("0,0 0,0 47,9 x,9 47.1,9").unwrap().warning().unwrap(),
        "3 points were left out (1 with no coordinates that can be read; 2 at 0,0, where a receiver puts itself with no fix)"
    );
    assert_eq!(track("-10,-10 0,0 10,10").unwrap().warning(), None);
    assert!(track("0,0 0,0").unwrap_err().to_string().contains("no fix"));
}

#[test]
fn a_file_cut_anywhere_gives_its_whole_points_and_says_so() {
    for (kind, file, _) in
        files().into_iter().filter(|file| !["csv", "kmz", "zip"].contains(&file.0))
    {
        let mut counts = Vec::new();
        for len in 0..file.len() {
            let Ok(features) = Features::read(&file[..len]) else { continue };
            let line = line_of(&features);
            assert!(RIDE.starts_with(&line), "{kind} at {len}: {line:?}");
            assert!(
                line.len() == RIDE.len() || features.warning().unwrap().contains("ends early"),
                "{kind} at {len}"
            );
            counts.push(line.len());
        }
        counts.dedup();
        assert_eq!(counts, [1, 2, 3, 4], "{kind}");
    }
}

#[test]
fn what_loggers_and_exporters_write_is_read_whole() {
    let texts = [
        "INDEX,LATITUDE,N/S,LONGITUDE,E/W\n1,34.6,S,58.4,W\n2,34.7,S,58.5,W",
        "No,LATITUDE N/S,LONGITUDE E/W,HEIGHT\n1,34.6S,58.4W,5\n2,34.7S,58.5W,5",
        "type,time,latitude,longitude,name\nT,,-34.6,-58.4,\nT,,-34.7,-58.5,",
        "<gpx><trk><trkpt lat='-34.6' lon='-58.4'/></trk></gpx><trkpt lat='-34.7' lon='-58.5'/>",
        "<Placemark><LineString><coordinates>-58.4,-34.6, -58.5, -34.7 , 9</coordinates></LineString></Placemark>",
        "\x1e{\"coordinates\":[[-58.4,-34.6]]}\n\x1e{\"coordinates\":[[-58.5,-34.7]]}\n",
    ];
    for text in texts {
        let features = Features::read(text.as_bytes()).unwrap();
        assert_eq!(
            (line_of(&features), features.warning()),
            (vec![(-34.6, -58.4), (-34.7, -58.5)], None),
            "{text}"
        );
    }
}

#[test]
fn a_stray_quote_or_a_cut_in_a_table_makes_no_false_point() {
    let read = |text: &str| Features::read(text.as_bytes()).unwrap();
    let names = |text| read(text).points.into_iter().map(|point| point.name).collect::<Vec<_>>();
    assert_eq!(names("name,lat,lon\n\"a,1,1\nb,2,2\nc,3,3\n"), ["a", "b", "c"]);
    assert_eq!(names("name,lat,lon\n\"Old\nMill\",1,1\nb,2,2\n"), ["Old Mill", "b"]);
    let table = "lat,lon\n60.1701,24.9401\n60.1702,2";
    assert!(
        line_of(&read(table)).len() == 1 && read(table).warning().unwrap().contains("ends early")
    );
    assert_eq!(line_of(&read(&format!("{table}4.94"))).len(), 2);
}

#[test]
fn a_damaged_fit_file_says_so_and_has_no_point_far_astray() {
    let mut file = fit(&[RIDE[0], RIDE[1], (-5.0, 60.0), RIDE[2], RIDE[3]]);
    *file.last_mut().unwrap() ^= 1;
    let features = Features::read(&file[..]).unwrap();
    assert!(line_of(&features) == RIDE && features.warning().unwrap().contains("damaged"));
}

#[test]
fn no_damage_causes_a_panic_or_a_place_off_the_earth() {
    let mut random = fastrand::Rng::with_seed(8);
    for (_, file, _) in files() {
        for _ in 0..1500 {
            let mut damaged = file.clone();
            for _ in 0..random.u8(1..5) {
                let (at, other) = (random.usize(..file.len()), random.usize(..file.len()));
                damaged[at] = if random.bool() { random.u8(..) } else { file[other] };
            }
            let features = Features::read(&damaged[..]).unwrap_or_default();
            assert!(features.positions().all(|at| at.checked().is_ok()));
        }
    }
}

#[test]
fn a_name_cannot_spoil_a_file_or_steer_a_terminal() {
    let (name, mut gpx) = ("a\u{fffe}b\u{202e}c\u{9b}d", Vec::new());
    write_gpx(&mut gpx, &[NamedPoint::new(name, LatLon::new(1.0, 2.0))], &[]).unwrap();
    assert!(String::from_utf8(gpx).unwrap().contains("<name>a b c d</name>"));
    let read = Features::read(format!("name,lat,lon\n{name},1,2").as_bytes()).unwrap();
    assert_eq!(read.points[0].name, "a b c d");
}

#[test]
fn a_header_far_longer_than_its_rows_is_not_walked_for_each() {
    for title in [",", ",x"] {
        let text = format!("lat,lon,kind{}\n{}", title.repeat(30_000), "1,2,hut\n".repeat(50_000));
        assert_eq!(Features::read(text.as_bytes()).unwrap().points.len(), 50_000);
    }
}
