//! Recording into a GPX file.

use std::fs;
use std::path::Path;

use pocketmap_geo::{Features, LatLon, TrackLog, TrackLogError, TrackPoint};

fn record(path: &Path, seconds: std::ops::Range<i32>) {
    let mut log = TrackLog::open(path).unwrap();
    for second in seconds.clone() {
        log.add(TrackPoint {
            at: LatLon::new(-1.0, f64::from(second) / 1000.0),
            height_m: (second % 2 == 0).then_some(-2.5),
            time_ms: Some(i64::from(second) * 1000),
            follows_break: second == seconds.start,
        });
    }
    log.sync().unwrap();
}

/// Those of each segment, in a file that must be whole.
fn seconds_in(path: &Path) -> Vec<Vec<i64>> {
    let features = Features::open(path).unwrap();
    assert_eq!(features.warning(), None);
    let segments = features.lines.iter().flat_map(|line| &line.segments);
    segments.map(|it| it.times_ms.iter().map(|ms| ms.unwrap() / 1000).collect()).collect()
}

#[test]
fn a_cut_at_any_byte_of_a_write_loses_nothing_older_and_the_next_start_goes_on() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("ride.gpx");
    record(&path, 1..3);
    let old = fs::read(&path).unwrap();
    record(&path, 3..5);
    let new = fs::read(&path).unwrap();
    assert_eq!(seconds_in(&path), [[1, 2], [3, 4]]);

    let mut unwritten = old.clone();
    unwritten.resize(new.len(), 0);
    for cut in old.len() - 30..=new.len() {
        let first_part = [&new[..cut], old.get(cut..).unwrap_or_default()].concat();
        let with_new_length = [&new[..cut], &unwritten[cut..]].concat();
        let last_part = [&unwritten[..cut], &new[cut..]].concat();
        for left in [first_part, with_new_length, last_part] {
            fs::write(&path, &left).unwrap();
            record(&path, 9..10);
            let seconds = seconds_in(&path);
            assert!(
                seconds[0] == [1, 2] && seconds.last().unwrap() == &[9],
                "{seconds:?} at {cut}"
            );
        }
    }
}

#[test]
fn a_file_that_was_cut_as_it_was_made_is_made_again() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("ride.gpx");
    record(&path, 0..0);
    let empty = fs::read(&path).unwrap();
    for left in (0..empty.len()).map(|cut| empty[..cut].to_vec()).chain([vec![0; empty.len()]]) {
        fs::write(&path, left).unwrap();
        record(&path, 1..2);
        assert_eq!(seconds_in(&path), [[1]]);
    }
}

#[test]
fn a_damaged_byte_costs_one_point_and_an_old_files_sector_adds_none() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("ride.gpx");
    record(&path, 1..6);
    let own = fs::read_to_string(&path).unwrap();
    let old_point = own.split_inclusive('\n').find(|line| line.starts_with("<trkpt")).unwrap();
    fs::write(&path, own.replace(":03.000Z", ":0\0.000Z") + old_point).unwrap();
    record(&path, 9..10);
    assert_eq!(seconds_in(&path), [vec![1, 2], vec![4, 5], vec![9]]);
}

#[test]
fn a_long_recording_is_continued_from_its_end() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("ride.gpx");
    (0..5).for_each(|hour| record(&path, hour * 3600 + 1..(hour + 1) * 3600));
    assert_eq!(seconds_in(&path).iter().map(Vec::len).collect::<Vec<_>>(), [3599; 5]);
}

#[test]
fn a_file_that_is_anothers_or_newer_or_edited_or_in_use_is_refused_untouched() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("ride.gpx");
    record(&path, 1..4);
    let own = fs::read_to_string(&path).unwrap();
    for (text, reason) in [
        ("<gpx></gpx>".into(), "not a recording"),
        (own.replace("version 1 ", "version 2 "), "newer"),
        (own.replacen("</time>", "</time><name>Lunch</name>", 1), "not a recording"),
        (own.replace("</gpx>", "<wpt lat=\"1\" lon=\"2\"/></gpx>"), "not a recording"),
        (own.replace("</trk>", "<name>Mine</name></trk>"), "not a recording"),
        (own.repeat(2), "not a recording"),
    ] {
        fs::write(&path, &text).unwrap();
        assert!(TrackLog::open(&path).unwrap_err().to_string().contains(reason), "{text}");
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
    fs::write(&path, own).unwrap();
    let _first = TrackLog::open(&path).unwrap();
    assert!(matches!(TrackLog::open(&path), Err(TrackLogError::Busy)));
}

#[test]
fn a_height_that_is_no_number_does_not_spoil_a_recording() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("ride.gpx");
    let mut log = TrackLog::open(&path).unwrap();
    for (second, height_m) in [(1, f32::NAN), (2, f32::INFINITY)] {
        let (at, time_ms) = (LatLon::new(-1.0, 0.0), Some(second * 1000));
        log.add(TrackPoint { at, height_m: Some(height_m), time_ms, follows_break: false });
    }
    log.sync().unwrap();
    drop(log);
    record(&path, 3..5);
    assert_eq!(seconds_in(&path), [[1, 2], [3, 4]]);
}
