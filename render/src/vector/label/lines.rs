//! Placing names along streets and rivers, and numbers on roads.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use pocketmap_tile::Rgba;

use super::course::Course;
use super::occupancy::Footprint;
use super::points::Paragraph;
use super::{Body, Placer, Plate};
use crate::text::{Line, Typesetter};
use crate::vector::class::Class;
use crate::vector::index::{Name, NamedLine};
use crate::vector::style::Look;

/// A name comes again after about this much of its street, and never within the second distance.
const SPACING_PX: f32 = 110.0;
const MIN_GAP_PX: f32 = 90.0;
const NUMBER_SPACING_PX: f32 = 300.0;

/// How far apart the positions are that a name is tried at.
const SLIDE_PX: f32 = 10.0;

/// How far a name may stick out past each end of a street that is too short for it.
const MAX_OVERHANG_PX: f32 = 14.0;

/// A street that comes in over a sheet's west or north edge may be named just before it, so its name
/// keeps this far from there.
const EDGE_GAP_PX: f32 = 70.0;

const HALO_PX: f32 = 1.0;
const PLATE_PADDING_PX: f32 = 3.0;

/// Where along a course a label may lie.
fn stretch(course: &Course, overhang_px: f32) -> (f32, f32) {
    let inset = |along: f32| match course.at(along) {
        [x, y] if x.min(y) < 0.5 => EDGE_GAP_PX,
        _ => -overhang_px,
    };
    (inset(0.0), course.length() - inset(course.length()))
}

/// The middles to try for a label of some width between two ends, from the middle outwards.
fn middles(from: f32, to: f32, width: f32) -> impl Iterator<Item = f32> {
    let slack = (to - from - width) / 2.0;
    let count = if slack < 0.0 { 0 } else { 1 + 2 * (slack / SLIDE_PX) as u32 };
    (0..count).map(move |number| {
        let side = if number % 2 == 0 { -1.0 } else { 1.0 };
        from.midpoint(to) + side * number.div_ceil(2) as f32 * SLIDE_PX
    })
}

/// Cuts a stretch into equal parts of at least some length, or leaves it whole.
fn divided((from, to): (f32, f32), length: f32) -> impl Iterator<Item = (f32, f32)> {
    let count = ((to - from) / length).floor().max(1.0);
    let at = move |part: u32| from + (to - from) * part as f32 / count;
    (0..count as u32).map(move |part| (at(part), at(part + 1)))
}

/// A name that is ready to be put on a line.
struct Lettering {
    name: Name,
    line: Line,
    colour: Rgba,
}

impl Placer<'_> {
    fn courses(&self, line: &NamedLine) -> Vec<Course> {
        let mut points = Vec::new();
        if line.bounds.touches(self.near) {
            self.projection.place_all(self.index.course(line), &mut points);
        }
        Course::on_sheet(&points, self.side_px)
    }

    /// Every street gets its name once before any gets it again.
    pub(super) fn place_lines(&mut self, classes: RangeInclusive<Class>) {
        let mut named = Vec::new();
        for street in self.index.lines.iter().filter(|line| classes.contains(&line.class)) {
            let Some(look @ Look { text: Some(colour), .. }) = self.looks[street.class as usize]
            else {
                continue;
            };
            let mut courses = self.courses(street);
            courses.retain(|course| course.length() > 2.0 * f32::from(look.size));
            if !courses.is_empty()
                && self.may_try()
                && let Some(line) = self.set(street.name, &look, Typesetter::set)
            {
                named.push((Lettering { name: street.name, line, colour }, courses));
            }
        }
        for (lettering, courses) in &named {
            if self.is_repeat(lettering.name, [0.0; 2], 2.0 * self.side_px) {
                continue;
            }
            'first: for overhang_px in [0.0, MAX_OVERHANG_PX] {
                for course in courses {
                    let parts =
                        divided(stretch(course, overhang_px), lettering.line.width + SPACING_PX);
                    if parts.into_iter().any(|part| self.name_part(lettering, course, part)) {
                        break 'first;
                    }
                }
            }
        }
        for (lettering, courses) in &named {
            for course in courses {
                for part in divided(stretch(course, 0.0), lettering.line.width + SPACING_PX) {
                    self.name_part(lettering, course, part);
                }
            }
        }
    }

    /// Puts a name somewhere on a part of a course, and says whether it did.
    fn name_part(
        &mut self,
        lettering: &Lettering,
        course: &Course,
        (from, to): (f32, f32),
    ) -> bool {
        let Lettering { name, line, colour } = lettering;
        let reach = line.reach_from_middle() + HALO_PX;
        if self.is_repeat(*name, course.at(from.midpoint(to)), line.width + MIN_GAP_PX / 2.0) {
            return false;
        }
        for middle in middles(from, to, line.width) {
            if !self.may_try() {
                return false;
            }
            if !self.occupancy.is_free(Footprint::Box(course.at(middle), [reach / 2.0; 2])) {
                continue;
            }
            let Some(smooth) = course.smoothed(middle, line.width) else { continue };
            let (count, start) =
                ((line.width / reach).ceil(), (smooth.length() - line.width) / 2.0);
            let spot = |it: u32| smooth.at(start + line.width * it as f32 / count);
            let footprints = (0..=count as u32).map(|it| Footprint::Disc(spot(it), reach + 0.5));
            if footprints.clone().all(|footprint| self.occupancy.is_free(footprint))
                && !self.is_repeat(*name, course.at(middle), line.width + MIN_GAP_PX)
            {
                let footprints: Vec<_> = footprints.collect();
                self.add(
                    &footprints,
                    *colour,
                    *name,
                    Body::Along { course: smooth, line: line.clone() },
                );
                return true;
            }
        }
        false
    }

    pub(super) fn place_road_numbers(&mut self) {
        let Some(look) = self.looks[Class::RoadNumber as usize] else { return };
        for road in &self.index.numbered_roads {
            if self.looks[road.class as usize].is_none() {
                continue;
            }
            for course in self.courses(road) {
                for part in divided(stretch(&course, 0.0), NUMBER_SPACING_PX) {
                    self.number_part(road.name, &look, &course, part);
                }
            }
        }
    }

    fn number_part(&mut self, name: Name, look: &Look, course: &Course, (from, to): (f32, f32)) {
        let (Some(colour), true) = (look.text, to - from > 4.0 * f32::from(look.size)) else {
            return;
        };
        let Some(Paragraph { lines, reach }) = self.set(name, look, Paragraph::set) else { return };
        let reach = reach.map(|px| px.ceil() + PLATE_PADDING_PX);
        for middle in middles(from, to, 2.0 * reach[0]) {
            let at = course.at(middle).map(f32::round);
            let footprint = self.upright(at, [0.0; 2], reach.map(|px| px + 2.0 * HALO_PX));
            if self.may_try()
                && self.occupancy.is_free(footprint)
                && !self.is_repeat(name, at, NUMBER_SPACING_PX * 0.75)
            {
                let plate =
                    look.fill.map(|fill| Plate { reach, fill, edge: look.casing.unwrap_or(fill) });
                return self.add(&[footprint], colour, name, Body::Text { at, lines, plate });
            }
        }
    }
}
