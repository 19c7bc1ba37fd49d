//! Placing icons, and names that stand upright.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::occupancy::Footprint;
use super::wrap::wrap;
use super::{Body, Placer};
use crate::text::{Line, Type, Typesetter};
use crate::vector::class::Class;
use crate::vector::icons;
use crate::vector::index::{NamedPoint, UnitBox};
use crate::vector::style::Look;
use crate::vector::surface::Px;

/// The clear room round the name of a place, and round anything else. Each includes the halo.
const PLACE_PADDING_PX: f32 = 7.0;
const PADDING_PX: f32 = 2.0;

/// A map has a stop for each side of a road, and a station for each of its lines.
const MIN_REPEAT_PX: f32 = 100.0;

const LINE_SPACING: f32 = 1.15;

/// Lines of text round a middle.
pub(super) struct Paragraph {
    /// Each with the start of its baseline.
    pub lines: Vec<(Px, Line)>,
    pub reach: Px,
}

impl Paragraph {
    pub(super) fn set(setter: &mut Typesetter, text: &str, kind: Type) -> Option<Self> {
        let (mut lines, mut baseline, mut below) = (Vec::<(Px, Line)>::new(), 0.0, 0.0);
        let pitch = (f32::from(kind.size_px) * LINE_SPACING).round();
        for text in wrap(text) {
            let line = setter.set(text, kind)?;
            baseline += if lines.is_empty() { line.above } else { pitch.max(below + line.above) };
            below = line.below;
            lines.push(([-(line.width / 2.0).round(), baseline], line));
        }
        let half_height = ((baseline + below) / 2.0).ceil();
        let mut half_width = 0.0f32;
        for ([x, y], line) in &mut lines {
            *y -= half_height;
            half_width = half_width.max(-*x).max(*x + line.width);
        }
        Some(Self { lines, reach: [half_width, half_height] })
    }
}

/// An icon that has been placed, and may yet get a name.
pub(super) struct Icon {
    point: NamedPoint,
    at: Px,
    footprint: Footprint,
}

impl Placer<'_> {
    /// The points of some classes that lie on the sheet and are drawn at its zoom.
    fn points(&self, classes: RangeInclusive<Class>) -> Vec<(NamedPoint, Px, Look)> {
        let all = &self.index.points;
        let after = |class: Class| all.partition_point(|point| point.class <= class);
        let range = all.partition_point(|it| it.class < *classes.start())..after(*classes.end());
        let drawn = all[range].iter().filter_map(|&point| {
            let [x, y] = point.at;
            let look = self.looks[point.class as usize].as_ref()?;
            let at = UnitBox([x, y, x, y])
                .touches(self.near)
                .then(|| self.projection.place(point.at))?;
            at.iter().all(|px| (0.0..self.side_px).contains(px)).then_some((point, at, *look))
        });
        drawn.collect()
    }

    /// The room for something that stays upright round a point: a box, whose middle is `shift` from it.
    pub(super) fn upright(&self, at: Px, shift: Px, reach: Px) -> Footprint {
        if self.is_turned {
            let [across, down] = [0, 1].map(|axis| shift[axis].abs() + reach[axis]);
            Footprint::Disc(at, (across * across + down * down).sqrt())
        } else {
            Footprint::Box([at[0] + shift[0], at[1] + shift[1]], reach)
        }
    }

    /// Where something upright can stand, at a point or as near to it as the sheet's edge allows.
    pub(super) fn room_at(&mut self, at: Px, reach: Px) -> Option<(Px, Footprint)> {
        let (_, whole_reach) = self.upright(at, [0.0; 2], reach).middle_and_reach();
        let at = self.occupancy.moved_inside(at, whole_reach);
        let footprint = self.upright(at, [0.0; 2], reach);
        (self.may_try() && self.occupancy.is_free(footprint)).then_some((at, footprint))
    }

    /// Gives each point its icon and its name before the next has its turn.
    pub(super) fn place_points(&mut self, classes: RangeInclusive<Class>) {
        for (point, at, look) in self.points(classes) {
            if look.icon.is_none() {
                self.name_point(point, at, &look);
            } else if let Some(icon) = self.place_icon(point, at, &look) {
                let footprint = icon.footprint;
                if !self.name_icon(icon) && point.class.is_place() {
                    self.occupancy.release(footprint);
                    self.labels.pop();
                    self.name_point(point, at, &look);
                }
            }
        }
    }

    pub(super) fn place_icons(&mut self, classes: RangeInclusive<Class>) -> Vec<Icon> {
        let mut placed = Vec::new();
        for (point, at, look) in self.points(classes) {
            match look.icon {
                Some(_) => placed.extend(self.place_icon(point, at, &look)),
                None => self.name_point(point, at, &look),
            }
        }
        placed
    }

    fn place_icon(&mut self, point: NamedPoint, at: Px, look: &Look) -> Option<Icon> {
        let (class, name) = (point.class, point.name);
        let (at, footprint) = self.room_at(at, [icons::side_px(class) / 2.0 + PADDING_PX; 2])?;
        let is_stop = matches!(class, Class::Station | Class::BusStop) && !name.is_none();
        if is_stop && self.is_repeat(name, at, MIN_REPEAT_PX) {
            return None;
        }
        self.add(&[footprint], look.icon?, name, Body::Icon { at, class });
        Some(Icon { point, at, footprint })
    }

    /// Writes a name on its point, or else just above or below.
    fn name_point(&mut self, point: NamedPoint, [x, y]: Px, look: &Look) {
        let Some(colour) = look.text else { return };
        let is_town = point.class <= Class::Suburb;
        if !self.may_try() || (!is_town && self.room_at([x, y], [PADDING_PX; 2]).is_none()) {
            return;
        }
        let Some(Paragraph { lines, reach }) = self.set(point.name, look, Paragraph::set) else {
            return;
        };
        let padding = if is_town { PLACE_PADDING_PX } else { PADDING_PX };
        let shifts = if is_town { &[0.0, -1.0, 1.0][..] } else { &[0.0] };
        let mut rooms = shifts.iter().map(|shift| [x, y + shift * (reach[1] + PADDING_PX)]);
        if let Some((at, footprint)) =
            rooms.find_map(|at| self.room_at(at, reach.map(|px| px + padding)))
        {
            self.add(&[footprint], colour, point.name, Body::Text { at, lines, plate: None });
        }
    }

    /// Writes a name on the first side of its icon that has room, and says whether one had.
    pub(super) fn name_icon(&mut self, Icon { point, at, footprint }: Icon) -> bool {
        let Some(look @ Look { text: Some(colour), .. }) = self.looks[point.class as usize] else {
            return false;
        };
        let Some(Paragraph { mut lines, reach }) = self.set(point.name, &look, Paragraph::set)
        else {
            return false;
        };
        let [across, down] =
            reach.map(|px| (px + icons::side_px(point.class) / 2.0 + PADDING_PX).ceil());
        let padding = if point.class.is_place() { PLACE_PADDING_PX } else { PADDING_PX };
        let reach = reach.map(|px| px + padding);
        self.occupancy.release(footprint);
        let sides = [[0.0, down], [across, 0.0], [-across, 0.0], [0.0, -down]];
        let rooms = sides.map(|shift| (shift, self.upright(at, shift, reach)));
        let room =
            rooms.into_iter().find(|&(_, room)| self.may_try() && self.occupancy.is_free(room));
        self.occupancy.take(footprint);
        let Some((shift, room)) = room else { return false };
        for (start, _) in &mut lines {
            *start = [start[0] + shift[0], start[1] + shift[1]];
        }
        self.add(&[room], colour, point.name, Body::Text { at, lines, plate: None });
        true
    }
}
