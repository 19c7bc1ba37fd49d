//! A ride that is played back: where it is at each moment. It has no clock of its own.

use std::io::{self, BufRead};

use pocketmap_geo::guidance::{between, course_degrees};

use super::decoder::DAY_MS;
use super::{Decoder, Fix, OLD_AFTER_MS};
use crate::geo::Features;

/// Eleven days at one fix a second.
pub(super) const MAX_FIXES: usize = 1_000_000;

/// A track gives a fix this often, as a receiver would.
const TICK_MS: u64 = 1000;

/// The speed along a route that has no times: 18 km/h.
const UNTIMED_M_PER_S: f64 = 5.0;

/// A break in a recording is cut to this.
const BREAK_MS: u64 = 10_000;

#[derive(Debug)]
struct Stop {
    ms: u64,
    fix: Fix,
    /// Whether the ride goes straight on to the next stop, instead of jumping there.
    leads_on: bool,
}

/// The first stop is at 0 ms, and the others follow in order.
#[derive(Debug)]
pub(super) struct Recording(Vec<Stop>);

impl Recording {
    /// Rides the lines that have times or, if none has, all of them. It stops reading one fix past
    /// [`MAX_FIXES`].
    pub(super) fn of_features(features: &Features) -> Self {
        let segments = features.lines.iter().flat_map(|line| &line.segments);
        let is_timed = segments.clone().any(|segment| !segment.times_ms.is_empty());
        let segments = segments.filter(|segment| !is_timed || !segment.times_ms.is_empty());
        let points = segments.flat_map(|segment| {
            let times = segment.times_ms.iter().copied().chain(std::iter::repeat(None));
            let heights = segment.heights_m.iter().copied().chain(std::iter::repeat(None));
            segment.points.iter().zip(times.zip(heights)).enumerate()
        });
        let (mut stops, mut last_time) = (Vec::<Stop>::new(), None);
        for (index, (&at, (time, height_m))) in points.take(MAX_FIXES + 1) {
            let taken = time.zip(std::mem::replace(&mut last_time, time));
            let taken_ms = taken.and_then(|(now, then)| u64::try_from(now - then).ok());
            let ms = stops.last_mut().map_or(0, |last| {
                let metres = last.fix.at.distance_m(at);
                let untimed_ms = (metres / UNTIMED_M_PER_S * 1000.0).ceil() as u64;
                let leg_ms = taken_ms.filter(|&ms| ms > 0).unwrap_or(untimed_ms).max(1);
                last.leads_on = index > 0;
                if last.leads_on {
                    last.fix.course_degrees =
                        (metres > 0.0).then(|| course_degrees(last.fix.at, at));
                    last.fix.speed_m_per_s = Some(metres * 1000.0 / leg_ms as f64);
                }
                last.ms.saturating_add(if last.leads_on { leg_ms } else { leg_ms.min(BREAK_MS) })
            });
            let fix = Fix { time_ms: time, height_m: height_m.map(f64::from), ..Fix::new(at) };
            stops.push(Stop { ms, fix, leads_on: false });
        }
        Self(stops)
    }

    /// Reads what a receiver or gpsd wrote, to soon after [`MAX_FIXES`].
    pub(super) fn of_log(mut log: impl BufRead) -> io::Result<Self> {
        let (mut decoder, mut stops, mut last_time) =
            (Decoder::default(), Vec::<Stop>::new(), None);
        while stops.len() <= MAX_FIXES {
            let bytes = log.fill_buf()?;
            let length = bytes.len();
            decoder.push_timed(if length == 0 { b"\n" } else { bytes }, |fix, time| {
                let taken_ms = match (time, last_time) {
                    (Some(now), Some(then)) => (now + 2 * DAY_MS - then) % DAY_MS,
                    (None, None) => TICK_MS,
                    _ => 0,
                };
                // Sentences of one moment, and those a little out of order, make one stop.
                let is_same = taken_ms == 0 || taken_ms > DAY_MS - BREAK_MS;
                if !is_same || last_time.is_none() {
                    last_time = time;
                }
                match stops.last_mut() {
                    Some(last) if is_same => last.fix = fix,
                    last => {
                        let ms = last.map_or(0, |last| last.ms + taken_ms.min(BREAK_MS));
                        stops.push(Stop { ms, fix, leads_on: false });
                    }
                }
            });
            if length == 0 {
                break;
            }
            log.consume(length);
        }
        Ok(Self(stops))
    }

    pub(super) fn fixes(&self) -> usize {
        self.0.len()
    }

    /// The fix at a time from the start, and when the next one is due. There must be one.
    pub(super) fn at(&self, ms: u64) -> (Fix, Option<u64>) {
        let index = self.0.partition_point(|stop| stop.ms <= ms) - 1;
        let (stop, next) = (&self.0[index], self.0.get(index + 1));
        if stop.leads_on
            && let Some(next) = next
        {
            let share = (ms - stop.ms) as f64 / (next.ms - stop.ms) as f64;
            let at = between(stop.fix.at, next.fix.at, share);
            let time_ms = stop.fix.time_ms.map(|then| then.saturating_add_unsigned(ms - stop.ms));
            return (Fix { at, time_ms, ..stop.fix }, Some((ms / TICK_MS + 1) * TICK_MS));
        }
        let old_ms = Some(stop.ms.saturating_add(OLD_AFTER_MS)).filter(|&old_ms| old_ms > ms);
        let due_ms = next.map(|next| next.ms).into_iter().chain(old_ms).min();
        (Fix { is_old: old_ms.is_none(), ..stop.fix }, due_ms)
    }
}
