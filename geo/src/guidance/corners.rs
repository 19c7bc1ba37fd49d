//! Turns from the shape of a route alone.

use alloc::string::String;
use alloc::vec::Vec;

use super::line::Polyline;
use super::plane::{Offset, Plane};
use super::turn::{Bend, Check, Direction};

/// The course is taken over this far, before and after. Two corners within it are one.
const ARM_M: f64 = 25.0;

const MIN_DEGREES: f64 = 35.0;

/// Where a line gets no further than this share of an arm, it is a recording that stood still.
const MIN_STRAIGHTNESS: f64 = 0.7;

/// The change of course at a place on a line, between its points `arm_m` before and after.
pub(super) fn degrees_at(line: &Polyline, along_m: f64, arm_m: f64) -> Option<f64> {
    let plane = Plane::around(line.at(along_m).at);
    let way_in = plane.offset_of(line.at(along_m - arm_m).at).to(Offset::default());
    let way_out = plane.offset_of(line.at(along_m + arm_m).at);
    let is_clear = way_in.length().min(way_out.length()) >= MIN_STRAIGHTNESS * arm_m;
    is_clear.then(|| way_in.degrees_to(way_out))
}

pub(super) fn corners(line: &Polyline) -> Vec<Bend> {
    let mut found: Vec<(f64, f64)> = Vec::new();
    for vertex in line.vertices() {
        let degrees = degrees_at(line, vertex.along_m, ARM_M).unwrap_or(0.0);
        if degrees.abs() < MIN_DEGREES {
            continue;
        }
        match found.last_mut() {
            Some(last) if vertex.along_m - last.0 < ARM_M && last.1 * degrees > 0.0 => {
                if degrees.abs() > last.1.abs() {
                    *last = (vertex.along_m, degrees);
                }
            }
            _ => found.push((vertex.along_m, degrees)),
        }
    }
    let bend = |(along_m, degrees)| {
        let direction = Direction::of_degrees(degrees);
        // A route may turn back in the middle of a road.
        let is_certain = direction == Direction::UTurn;
        Bend { along_m, direction, street: String::new(), is_certain, check: Check::NotAsked }
    };
    found.into_iter().map(bend).collect()
}
