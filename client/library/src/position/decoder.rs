//! From the bytes of a receiver or of gpsd to fixes.

use chrono::Timelike;
use nmea::ParseResult;
use nmea::sentences::rmc::RmcStatusOfFix;
use serde::Deserialize;
use serde::de::IgnoredAny;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::Fix;
use crate::LatLon;

/// Far more than a sentence or one of gpsd's fixes takes.
const MAX_LINE_BYTES: usize = 4096;

const M_PER_S_IN_A_KNOT: f64 = 1852.0 / 3600.0;

/// NMEA gives only the dilution of precision. This is a usual error for one of 1.
const M_PER_DILUTION: f64 = 5.0;

pub(super) const DAY_MS: u64 = 86_400_000;

/// Reads NMEA 0183 (RMC, GGA, GLL and VTG, from any talker) and gpsd's JSON, in any mix. Whatever else
/// comes, or has a wrong checksum, is skipped.
#[derive(Debug, Default)]
pub struct Decoder {
    line: Vec<u8>,
    /// No sentence says everything, so each fix takes the rest from those before it.
    known: Fix,
    /// The lines that were understood, with a fix or not.
    pub(super) heard: u64,
    /// Whether gpsd has said that it has no device.
    pub(super) lacks_receiver: bool,
    /// Some receivers give it only in VTG.
    vtg_course: Option<f64>,
}

/// gpsd's report of time, position and velocity.
#[derive(Deserialize)]
struct Report {
    class: String,
    devices: Option<Vec<IgnoredAny>>,
    mode: Option<u8>,
    time: Option<String>,
    lat: Option<f64>,
    lon: Option<f64>,
    track: Option<f64>,
    speed: Option<f64>,
    eph: Option<f64>,
    epx: Option<f64>,
    epy: Option<f64>,
    #[serde(rename = "altMSL")]
    height: Option<f64>,
    /// What gpsd called that before version 3.20.
    alt: Option<f64>,
}

impl Decoder {
    /// Takes the next bytes, cut anywhere, and gives the fix of each line that they end.
    pub fn push(&mut self, bytes: &[u8], mut each: impl FnMut(Fix)) {
        self.push_timed(bytes, |fix, _| each(fix));
    }

    /// Also gives each fix's milliseconds since midnight.
    pub(super) fn push_timed(&mut self, bytes: &[u8], mut each: impl FnMut(Fix, Option<u64>)) {
        for &byte in bytes {
            if byte == b'\n' || byte == b'\r' {
                let line = std::mem::take(&mut self.line);
                self.read_line(&String::from_utf8_lossy(&line), &mut each);
                continue;
            }
            if self.line.len() == MAX_LINE_BYTES {
                // A sentence may have started at the end of all that noise.
                self.line.drain(..MAX_LINE_BYTES - nmea::SENTENCE_MAX_LEN);
            }
            self.line.push(byte);
        }
    }

    fn read_line(&mut self, line: &str, each: &mut impl FnMut(Fix, Option<u64>)) {
        let report = line.find('{').and_then(|start| serde_json::from_str(&line[start..]).ok());
        if let Some((fix, day_ms)) = report.and_then(|report| self.read_report(report)) {
            each(fix, day_ms);
        }
        for (start, _) in line.match_indices('$') {
            let sentence =
                line[start..].find('*').and_then(|star| line.get(start..start + star + 3));
            if let Some((fix, day_ms)) = sentence.and_then(|it| self.read_sentence(it)) {
                each(fix, day_ms);
            }
        }
    }

    fn read_report(&mut self, report: Report) -> Option<(Fix, Option<u64>)> {
        self.heard += 1;
        match &*report.class {
            "DEVICES" => self.lacks_receiver = report.devices.is_some_and(|it| it.is_empty()),
            "DEVICE" | "TPV" => self.lacks_receiver = false,
            _ => {}
        }
        (report.class == "TPV" && report.mode? >= 2).then_some(())?;
        self.known.course_degrees = report.track;
        self.known.speed_m_per_s = report.speed;
        let error_m = report.epx.zip(report.epy).map(|(x, y)| x.hypot(y));
        self.known.accuracy_m = report.eph.or(error_m).or(self.known.accuracy_m);
        let time = report.time.and_then(|text| OffsetDateTime::parse(&text, &Rfc3339).ok());
        self.known.time_ms = time.map(|it| (it.unix_timestamp_nanos() / 1_000_000) as i64);
        self.known.height_m = report.height.or(report.alt);
        let day_ms = self.known.time_ms.map(|ms| ms as u64 % DAY_MS);
        Some((self.fix(report.lat?, report.lon?)?, day_ms))
    }

    fn read_sentence(&mut self, sentence: &str) -> Option<(Fix, Option<u64>)> {
        let mended = without_variation(sentence);
        let parsed = nmea::parse_str(mended.as_deref().unwrap_or(sentence));
        self.heard += u64::from(matches!(parsed, Ok(_) | Err(nmea::Error::DisabledSentence)));
        let (lat, lon, time) = match parsed.ok()? {
            ParseResult::RMC(rmc) if rmc.status_of_fix != RmcStatusOfFix::Invalid => {
                let speed = rmc.speed_over_ground.map(|knots| f64::from(knots) * M_PER_S_IN_A_KNOT);
                self.known.course_degrees = rmc.true_course.map(f64::from).or(self.vtg_course);
                self.known.speed_m_per_s = speed;
                if let Some((date, time)) = rmc.fix_date.zip(rmc.fix_time) {
                    self.known.time_ms = Some(date.and_time(time).and_utc().timestamp_millis());
                }
                (rmc.lat, rmc.lon, rmc.fix_time)
            }
            ParseResult::GGA(gga) if gga.fix_type? != nmea::sentences::FixType::Invalid => {
                self.known.accuracy_m = gga.hdop.map(|hdop| f64::from(hdop) * M_PER_DILUTION);
                self.known.height_m = gga.altitude.map(f64::from);
                (gga.latitude, gga.longitude, gga.fix_time)
            }
            ParseResult::VTG(vtg) => {
                self.vtg_course = vtg.true_course.map(f64::from);
                self.known.course_degrees = self.vtg_course.or(self.known.course_degrees);
                let speed = vtg.speed_over_ground.map(|knots| f64::from(knots) * M_PER_S_IN_A_KNOT);
                self.known.speed_m_per_s = speed.or(self.known.speed_m_per_s);
                return None;
            }
            ParseResult::GLL(gll) if gll.valid => (gll.latitude, gll.longitude, gll.fix_time),
            _ => return None,
        };
        let day_ms =
            time.map(|it| it.num_seconds_from_midnight() * 1000 + it.nanosecond() / 1_000_000);
        if let Some((known_ms, day_ms)) = self.known.time_ms.as_mut().zip(day_ms) {
            *known_ms = nearest_with_time_of_day(*known_ms, day_ms.into());
        }
        Some((self.fix(lat?, lon?)?, day_ms.map(u64::from)))
    }

    fn fix(&self, lat: f64, lon: f64) -> Option<Fix> {
        (lat.abs() <= 90.0 && lon.abs() <= 180.0)
            .then_some(Fix { at: LatLon::new(lat, lon), ..self.known })
    }
}

/// Only RMC has a date, and the other sentences may come on the other side of midnight from it.
fn nearest_with_time_of_day(time_ms: i64, day_ms: i64) -> i64 {
    let half_day_ms = DAY_MS as i64 / 2;
    time_ms + (day_ms - time_ms + half_day_ms).rem_euclid(2 * half_day_ms) - half_day_ms
}

/// Takes out of an RMC a magnetic variation that has no E or W, for which the parser would refuse it.
/// The checksum stays as right or as wrong as it was.
fn without_variation(sentence: &str) -> Option<String> {
    const VARIATION: usize = 10;
    let (body, checksum) =
        sentence.split_once('*').filter(|(body, _)| body.get(3..7) == Some("RMC,"))?;
    let mut fields: Vec<_> = body.split(',').collect();
    let variation = fields
        .get(VARIATION)
        .filter(|it| !it.is_empty() && fields.get(VARIATION + 1) == Some(&""))?;
    let checksum =
        variation.bytes().fold(u8::from_str_radix(checksum, 16).ok()?, |sum, byte| sum ^ byte);
    fields[VARIATION] = "";
    Some(format!("{}*{checksum:02X}", fields.join(",")))
}
