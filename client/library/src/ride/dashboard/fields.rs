//! The fields of a dashboard.

use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

use super::{Moment, fit_bold};
use crate::Pen;
use crate::ride::clock::local;
use crate::ride::snapshot::Snapshot;
use crate::text::Letters;

/// A later arrival has no time of day that would mean much.
const MAX_ARRIVAL_S: f64 = 24.0 * 3600.0;

const UNKNOWN: &str = "--";

/// Something that a dashboard can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// The speed now.
    Speed,
    /// The distance from the start of the route, or with no route the distance ridden.
    Done,
    /// The distance to the end of the route.
    Left,
    /// The time of arrival, at the speed of the last twenty minutes' riding.
    Arrival,
    /// The time of day.
    Time,
    /// The climbing that is left.
    Climb,
}

#[derive(Debug, PartialEq)]
pub(super) struct Reading {
    value: String,
    label: String,
}

impl Field {
    pub(super) fn reading(self, ride: &Snapshot, Moment { time_ms, units, .. }: Moment) -> Reading {
        let (short, long, progress) = (units.short(), units.long(), ride.progress.as_ref());
        let (value, label) = match self {
            Self::Speed => {
                let speed = ride.pace.m_per_s.map(|it| number(it * 3600.0 / long.metres));
                (speed, units.speed_symbol().into())
            }
            Self::Done => {
                let done_m = progress.map_or(ride.pace.ridden_m, |it| it.done_m);
                (Some(number(done_m / long.metres)), format!("{} done", long.symbol))
            }
            Self::Left => (
                progress.map(|it| number(it.left_m / long.metres)),
                format!("{} left", long.symbol),
            ),
            Self::Arrival => {
                let left_s =
                    progress.zip(ride.pace.usual_m_per_s()).map(|(it, speed)| it.left_m / speed);
                let left_ms =
                    left_s.filter(|&it| it < MAX_ARRIVAL_S).map(|it| (it * 1000.0) as i64);
                (left_ms.and_then(|ms| time_of_day(time_ms.saturating_add(ms))), "arrival".into())
            }
            Self::Time => (time_of_day(time_ms), "time".into()),
            Self::Climb => {
                let climb_m = ride
                    .profile()
                    .zip(progress)
                    .map(|(it, progress)| it.climb_left_m(progress.done_m));
                let climb = climb_m.map(|metres| format!("{:.0}", metres.abs() / short.metres));
                (climb, format!("{} to climb", short.symbol))
            }
        };
        Reading { value: value.unwrap_or(UNKNOWN.into()), label }
    }
}

/// In three digits, where those are enough.
fn number(value: f64) -> String {
    if value < 99.95 { format!("{:.1}", value.abs()) } else { format!("{value:.0}") }
}

fn time_of_day(time_ms: i64) -> Option<String> {
    local(time_ms).map(|time| format!("{}:{:02}", time.hour(), time.minute()))
}

impl Reading {
    /// The value stands over its label, in the middle of an area.
    pub(super) fn draw(&self, pen: &mut Pen<'_>, area: Rectangle) {
        let Size { width, height } = area.size;
        if pen.has_type() {
            let line = pen.shortened(&format!(" {} {}", self.value, self.label), width);
            return pen.write(&line, area.top_left, area, pen.ink);
        }
        if height < 3 * pen.line_px() {
            pen.letters = Letters::Small;
        }
        let (label_letters, label) = (pen.letters, pen.shortened(&self.label, width));
        let (label_width, label_px) = (pen.width_px(&label), pen.line_px());
        // The size is that of the widest usual value, so that it does not change with each.
        let room = Size::new(width.saturating_sub(6), height.saturating_sub(label_px + 1));
        fit_bold(pen, "00:00", Size::new(room.width * 9 / 8, room.height));
        let value_px = pen.line_px();
        let value_width = fit_bold(pen, &self.value, Size::new(room.width, value_px));

        let top = height.saturating_sub(value_px + label_px) / 2 + 1;
        let centred = |line_width: u32, top| {
            area.top_left + Size::new(width.saturating_sub(line_width).div_ceil(2), top)
        };
        pen.write(
            &self.value,
            centred(value_width, top + value_px.saturating_sub(pen.line_px()) / 2),
            area,
            pen.ink,
        );
        pen.letters = label_letters;
        pen.write(&label, centred(label_width, top + value_px - 1), area, pen.ink);
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_geo::guidance::{Guide, Route};

    use super::*;
    use crate::position::Fix;
    use crate::{LatLon, Units};

    #[test]
    fn each_field_reads_in_either_units() {
        let mut guide =
            Guide::new(Route::new([LatLon::new(0.0, 0.0), LatLon::new(1.0, 0.0)]).unwrap());
        let fix = Fix { speed_m_per_s: Some(10.0), ..Fix::new(LatLon::new(0.05, 0.0)) };
        guide.advance(fix.at, None, 0);
        let mut ride = Snapshot { progress: Some(guide.progress()), ..Snapshot::default() };
        ride.pace.note(&fix, true, 0);
        let read = |field: Field, units, time_ms| {
            let Reading { value, label } =
                field.reading(&ride, Moment { time_ms, units, position: None, bearing: 0.0 });
            format!("{value} {label}")
        };
        let fields = [Field::Speed, Field::Done, Field::Left, Field::Climb];
        let metric = ["36.0 km/h", "5.6 km done", "106 km left", "-- m to climb"];
        assert_eq!(fields.map(|it| read(it, Units::Metric, 0)), metric);
        let imperial = ["22.4 mph", "3.5 mi done", "65.6 mi left", "-- ft to climb"];
        assert_eq!(fields.map(|it| read(it, Units::Imperial, 0)), imperial);
        let arrival = read(Field::Arrival, Units::Metric, 0).replace("arrival", "time");
        assert_eq!(arrival, read(Field::Time, Units::Metric, 10_563_000));
    }
}
