//! `--record-gpx`.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::process::Command;

use super::{VIRTUAL, nmea, texts_of};
use crate::support::{Live, Sandbox, eventually};

fn times(sandbox: &Sandbox) -> Vec<String> {
    let xml = fs::read_to_string(sandbox.path("out.gpx")).unwrap_or_default();
    texts_of(&xml, "time").iter().map(|time| time[14..19].into()).collect()
}

/// Some seconds of a ride, then a cut in the middle of a point, then a start two minutes later.
fn cut_and_continued() -> Sandbox {
    let sandbox = Sandbox::new();
    for first in [0, 120] {
        let fixes =
            (first..first + 4).map(|second| nmea(second, (0.0, f64::from(second) * 5.0), 5.0));
        sandbox.write("ride.nmea", fixes.collect::<String>());
        sandbox
            .replay("wait 3500;settle", &format!("--gps ride.nmea --record-gpx out.gpx {VIRTUAL}"));
        if first == 0 {
            let whole = fs::read(sandbox.path("out.gpx")).unwrap();
            sandbox.write("out.gpx", &whole[..whole.len() - 50]);
        }
    }
    sandbox
}

#[test]
fn the_next_start_completes_a_cut_file_and_goes_on_in_a_new_segment() {
    let sandbox = cut_and_continued();
    assert_eq!(times(&sandbox), ["00:00", "00:01", "00:02", "02:00", "02:01", "02:02", "02:03"]);
    assert_eq!(texts_of(&fs::read_to_string(sandbox.path("out.gpx")).unwrap(), "trkseg").len(), 2);
}

#[test]
#[ignore = "needs gpsbabel"]
fn gpsbabel_reads_a_recording() {
    let sandbox = cut_and_continued();
    let mut gpsbabel = Command::new("gpsbabel");
    gpsbabel
        .args("-t -i gpx -f out.gpx -o unicsv,utc=0 -F -".split(' '))
        .current_dir(sandbox.path(""));
    let table = String::from_utf8(gpsbabel.output().unwrap().stdout).unwrap();
    let rows: Vec<_> = table.lines().skip(1).collect();
    assert_eq!((rows.len(), rows[0]), (7, "1,60.170000,24.944300,2025/06/01,12:00:00"));
}

#[test]
fn a_point_reaches_the_file_with_no_later_fix_and_no_exit() {
    let (sandbox, receiver) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let options = format!("--gps {} --record-gpx out.gpx", receiver.local_addr().unwrap());
    let _map = Live::start(&sandbox, &options);
    let mut wire = receiver.accept().unwrap().0;
    wire.write_all(nmea(7, (0.0, 0.0), 5.0).as_bytes()).unwrap();
    eventually("the point is written", || times(&sandbox) == ["00:07"]);
    sandbox
        .run(&format!("render -o out.png {options}"))
        .exits(1)
        .says("another pocketmap is recording");
}

#[test]
fn points_wait_for_a_folder_that_cannot_be_written_at_first() {
    let (sandbox, receiver) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut map = Live::start(
        &sandbox,
        &format!("--gps {} --record-gpx rides/", receiver.local_addr().unwrap()),
    );
    let mut wire = receiver.accept().unwrap().0;
    fs::remove_dir(sandbox.path("rides")).unwrap();
    wire.write_all(nmea(7, (0.0, 0.0), 0.0).as_bytes()).unwrap();
    eventually("the fix is taken", || map.screen().pixels.contains(&[0xd0, 0x10, 0x10]));
    fs::create_dir(sandbox.path("rides")).unwrap();
    eventually("its point is written", || {
        wire.write_all(nmea(20, (0.0, 0.0), 0.0).as_bytes()).unwrap();
        fs::read_to_string(sandbox.path("rides/2025-06-01.gpx"))
            .is_ok_and(|xml| xml.contains("<trkpt"))
    });
}
