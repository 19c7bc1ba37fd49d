//! The banner of a dashboard: the next turn, or the way back to the route.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use pocketmap_geo::guidance::{Direction, Progress, course_degrees};

use super::{Moment, clear, fit_bold};
use crate::legend::{disc, segment};
use crate::{Look, Pen};

const ALARM: Rgb888 = Rgb888::new(192, 24, 24);

/// Distances are rounded to this many metres or feet, so that they can be read as they count down.
const DISTANCE_STEP: f64 = 10.0;

/// The parts of a sign, as shares of its side.
const STROKE_RADIUS: f32 = 0.075;
const HEAD_LENGTH: f32 = 0.28;
const HEAD_RADIUS: f32 = 0.21;

type Position = (f32, f32);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sign {
    Turn(Direction),
    /// It points some degrees clockwise from the top of the screen.
    WayBack(f64),
    WrongWay,
    Finish,
}

#[derive(Debug)]
pub(super) struct Banner {
    sign: Sign,
    headline: String,
    detail: String,
}

impl Banner {
    pub(super) fn new(progress: &Progress, moment: Moment) -> Self {
        let distance = |metres| moment.units.distance(metres, DISTANCE_STEP);
        let (sign, headline, detail) =
            match (progress.way_back.zip(moment.position), &progress.next_turn) {
                (Some((way, from)), _) => {
                    let sign = Sign::WayBack(course_degrees(from, way.to) - moment.bearing);
                    (sign, distance(way.distance_m), "Off route")
                }
                _ if progress.is_wrong_way => (Sign::WrongWay, "Wrong way".into(), ""),
                _ if progress.has_arrived => (Sign::Finish, "Arrived".into(), ""),
                (_, Some(turn)) => {
                    (Sign::Turn(turn.direction), distance(turn.distance_m), &*turn.street)
                }
                (_, None) => (Sign::Finish, distance(progress.left_m), "to the finish"),
            };
        Self { sign, headline, detail: detail.into() }
    }

    pub(super) fn draw(&self, pen: &mut Pen<'_>, area: Rectangle) {
        let is_alarm = matches!(self.sign, Sign::WayBack(_) | Sign::WrongWay) && !pen.has_type();
        let (paper, ink) = match is_alarm {
            true if pen.look == Look::Stark => (pen.ink, pen.paper),
            true => (ALARM, Rgb888::WHITE),
            false => (pen.paper, pen.ink),
        };
        clear(pen, area, paper);
        let Size { width, height } = area.size;
        if pen.has_type() {
            let line = format!(" {} {}  {}", self.sign.in_type(), self.headline, self.detail);
            let line = pen.shortened(&line, width);
            return pen.write(&line, area.top_left, area, ink);
        }
        let side = height as f32 * 0.92;
        let square = Rectangle::new(
            area.top_left + Size::new(1, 1),
            Size::new_equal(height.saturating_sub(1)),
        );
        pen.fill(square, ink, |(x, y)| self.sign.outside((x / side, y / side)) * side);

        let room_px = width.saturating_sub(height + 5);
        let detail_px = if self.detail.is_empty() { 0 } else { height * 4 / 11 };
        fit_bold(
            pen,
            &self.headline,
            Size::new(room_px, (height - detail_px).min(height * 4 / 5).saturating_sub(2)),
        );
        let top = height.saturating_sub(pen.line_px() + detail_px) / 2;
        pen.write(&self.headline, area.top_left + Size::new(height + 3, top), area, ink);

        let top = top + pen.line_px() - 1;
        fit_bold(pen, "", Size::new(room_px, detail_px));
        let detail = pen.shortened(&self.detail, room_px);
        pen.write(&detail, area.top_left + Size::new(height + 3, top), area, ink);
    }
}

impl Sign {
    fn in_type(self) -> String {
        let arrow = |degrees: f64| {
            let eighth = (degrees / 45.0).round().rem_euclid(8.0) as usize;
            ['↑', '↗', '→', '↘', '↓', '↙', '←', '↖'][eighth % 8]
        };
        match self {
            Self::Turn(direction) => {
                format!("{} {} in", arrow(direction.degrees()), direction.name())
            }
            Self::WayBack(degrees) => arrow(degrees).into(),
            Self::WrongWay => arrow(180.0).into(),
            Self::Finish => "◉".into(),
        }
    }

    /// How far outside it a position is. Both count in its side, from its middle.
    fn outside(self, at: Position) -> f32 {
        let stroke = |from, to| segment(at, from, to) - STROKE_RADIUS;
        match self {
            Self::Finish => {
                ((disc(at, (0.0, 0.0), 0.33)).abs() - 0.05).min(disc(at, (0.0, 0.0), 0.17))
            }
            Self::WayBack(degrees) => arrow(at, moved((0.0, 0.0), degrees, -0.38), degrees, 0.84),
            Self::Turn(Direction::UTurn) | Self::WrongWay => {
                let bend = (disc(at, (0.03, -0.13), 0.2).abs() - STROKE_RADIUS).max(at.1 + 0.13);
                bend.min(stroke((0.23, -0.13), (0.23, 0.38))).min(arrow(
                    at,
                    (-0.17, -0.13),
                    180.0,
                    0.5,
                ))
            }
            Self::Turn(direction) => {
                let degrees = direction.degrees();
                let length = if degrees.abs() > 100.0 { 0.76 } else { 0.62 };
                // The corner lies so that the whole is in the middle.
                let reach = moved((0.0, 0.0), degrees, length);
                let corner = (-reach.0 * 0.42, (-0.42 - reach.1).max(-0.2 - 0.2 * reach.1));
                stroke((corner.0, 0.38), corner).min(arrow(at, corner, degrees, length))
            }
        }
    }
}

/// A position some way from another, in a direction clockwise from the top.
fn moved(from: Position, degrees: f64, length: f32) -> Position {
    let (sin, cos) = (degrees as f32).to_radians().sin_cos();
    (from.0 + length * sin, from.1 - length * cos)
}

fn arrow(at: Position, from: Position, degrees: f64, length: f32) -> f32 {
    let (neck, (x, y)) =
        (moved(from, degrees, length - HEAD_LENGTH), moved((0.0, 0.0), degrees, 1.0));
    let (right, down) = (at.0 - neck.0, at.1 - neck.1);
    let (along, across) = (right * x + down * y, (right * y - down * x).abs());
    let past_slope = (across * HEAD_LENGTH + (along - HEAD_LENGTH) * HEAD_RADIUS)
        / HEAD_LENGTH.hypot(HEAD_RADIUS);
    past_slope.max(-along).min(segment(at, from, neck) - STROKE_RADIUS)
}
