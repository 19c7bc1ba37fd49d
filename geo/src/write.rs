//! Writing GPX.

use std::io::{self, Write};

use pocketmap_tile::{LatLon, is_unprintable};
use quick_xml::escape::escape;
use time::OffsetDateTime;

use crate::features::{Line, NamedPoint, Segment};

/// How every file of [`write_gpx`] starts.
#[doc(hidden)]
pub const GPX_START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="pocketmap" xmlns="http://www.topografix.com/GPX/1/1">
"#;

/// Writes GPX 1.1, to a tenth of a metre and in many small pieces, so buffer `out`. Points become
/// waypoints. Lines become tracks, which devices follow without routing again.
pub fn write_gpx(mut out: impl Write, points: &[NamedPoint], lines: &[Line]) -> io::Result<()> {
    out.write_all(GPX_START.as_bytes())?;
    for point in points {
        writeln!(out, "<wpt {}>{}</wpt>", attributes(point.at), name(&point.name))?;
    }
    for line in lines {
        write!(out, "<trk>{}", name(&line.name))?;
        for segment in &line.segments {
            write_segment(&mut out, segment)?;
        }
        writeln!(out, "</trk>")?;
    }
    writeln!(out, "</gpx>")?;
    out.flush()
}

fn write_segment(out: &mut dyn Write, segment: &Segment) -> io::Result<()> {
    writeln!(out, "<trkseg>")?;
    for (index, &at) in segment.points.iter().enumerate() {
        let height_m = segment.heights_m.get(index).copied().flatten();
        let time_ms = segment.times_ms.get(index).copied().flatten();
        out.write_all(track_point(at, height_m, time_ms).as_bytes())?;
    }
    write!(out, "</trkseg>")
}

/// One line.
pub(crate) fn track_point(at: LatLon, height_m: Option<f32>, time_ms: Option<i64>) -> String {
    let height_m = height_m.filter(|metres| metres.is_finite());
    let height = height_m.map(|metres| format!("<ele>{metres:.1}</ele>")).unwrap_or_default();
    let time =
        time_ms.and_then(time).map(|time| format!("<time>{time}</time>")).unwrap_or_default();
    if height.is_empty() && time.is_empty() {
        return format!("<trkpt {}/>\n", attributes(at));
    }
    format!("<trkpt {}>{height}{time}</trkpt>\n", attributes(at))
}

fn attributes(at: LatLon) -> String {
    format!(r#"lat="{:.6}" lon="{:.6}""#, at.lat, at.lon)
}

/// XML cannot hold most control characters, nor U+FFFE, even escaped.
fn name(text: &str) -> String {
    format!("<name>{}</name>", escape(text.replace(is_unprintable, " ")))
}

/// RFC 3339, unless the time is beyond the calendar.
fn time(since_1970_ms: i64) -> Option<String> {
    let utc = OffsetDateTime::from_unix_timestamp(since_1970_ms.div_euclid(1000)).ok()?;
    let (year, month, day) = (utc.year(), u8::from(utc.month()), utc.day());
    let (hour, minute, second) = utc.to_hms();
    let ms = since_1970_ms.rem_euclid(1000);
    Some(format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{ms:03}Z"))
}
