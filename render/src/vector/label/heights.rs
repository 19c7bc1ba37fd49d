//! Writing their heights on index contours. They get what room the sheet's labels have left.

use alloc::format;
use alloc::vec::Vec;

use super::course::Course;
use super::{Body, Label, Layout};
use crate::Task;
use crate::text::{Type, Typesetter};
use crate::vector::class::Class;
use crate::vector::index::Name;
use crate::vector::style::{Look, Rules};
use crate::vector::surface::Px;
use crate::vector::terrain::{Contours, Relief};

/// A label is tried at the nearest index contour to each point of a grid of this many to a side.
const TRIES: u32 = 7;

/// How far apart two labels of a block are, and two of the same height.
const MIN_GAP_PX: f32 = 70.0;
const MIN_REPEAT_PX: f32 = 200.0;

const STEP_PX: f32 = 4.0;
const PADDING_PX: f32 = 2.0;

/// The ground under a block, in pixels of the style.
struct Ground<'a> {
    relief: &'a Relief,
    density: f32,
    side_px: f32,
}

impl Ground<'_> {
    fn height_m(&self, at: Px) -> f32 {
        self.relief.height_m(at.map(|px| px * self.density))
    }

    /// The nearest point of the block at a height, and the way along its contour from there.
    fn snap(&self, mut at: Px, height_m: f32, max_px: f32) -> Option<(Px, Px)> {
        for _ in 0..4 {
            if !at.iter().all(|px| (1.0..self.side_px - 1.0).contains(px)) {
                return None;
            }
            let [x, y] = at;
            let here_m = self.height_m(at);
            let rise = [[x + 0.5, y], [x, y + 0.5]].map(|it| 2.0 * (self.height_m(it) - here_m));
            let slope = libm::hypotf(rise[0], rise[1]);
            let (off_px, uphill) = ((height_m - here_m) / slope, rise.map(|m| m / slope));
            if off_px.abs() < 0.25 {
                return Some((at, [-uphill[1], uphill[0]]));
            } else if off_px.is_nan() || off_px.abs() > max_px {
                return None;
            }
            at = [x + uphill[0] * off_px, y + uphill[1] * off_px];
        }
        None
    }

    /// The contour through a point, for some length on both sides of it.
    fn trace(&self, middle: (Px, Px), height_m: f32, reach_px: f32) -> Option<Vec<Px>> {
        let mut points = Vec::from([middle.0]);
        for sign in [-1.0, 1.0] {
            let (mut at, mut way) = middle;
            for _ in 0..(reach_px / STEP_PX).ceil() as u32 {
                let next = [0, 1].map(|axis| at[axis] + sign * STEP_PX * way[axis]);
                (at, way) = self.snap(next, height_m, STEP_PX)?;
                points.push(at);
            }
            points.reverse();
        }
        Some(points)
    }
}

impl Layout {
    /// The heights of a task's block, clear of the labels of its sheet.
    pub(in crate::vector) fn of_heights(
        relief: &Relief,
        sheet: Option<&Self>,
        task: Task,
        rules: &Rules,
        setter: &mut Typesetter,
    ) -> Self {
        let mut layout = Self { sheet: task.block, labels: Vec::new() };
        let look = rules.look(Class::IndexContour, task.zoom());
        let (Some(contours), Some(look @ Look { text: Some(colour), .. })) =
            (Contours::new(rules, task), look)
        else {
            return layout;
        };
        let density = task.density();
        let ground = Ground { relief, density, side_px: task.block.side_px() as f32 / density };
        let taken = sheet.map(|sheet| sheet.boxes_on(task, ground.side_px)).unwrap_or_default();
        let kind = Type { face: look.font, size_px: look.size };
        let mut placed: Vec<(Px, f32)> = Vec::new();
        for start in starts(ground.side_px) {
            let is_near =
                |at: Px, other: Px, px: f32| libm::hypotf(at[0] - other[0], at[1] - other[1]) < px;
            let mut place = || {
                let (height_m, drawn_m) = contours.nearest_index_m(ground.height_m(start))?;
                let is_crowded = placed.iter().any(|&(other, other_m)| {
                    is_near(
                        start,
                        other,
                        if other_m == height_m { MIN_REPEAT_PX } else { MIN_GAP_PX },
                    )
                });
                if is_crowded {
                    return None;
                }
                let middle = ground.snap(start, drawn_m, ground.side_px / TRIES as f32 / 2.0)?;
                let line = setter.set(&format!("{height_m}"), kind)?;
                let points = ground.trace(middle, drawn_m, line.width / 2.0)?;
                let reach = line.reach_from_middle() + PADDING_PX;
                let corner = |pick: fn(f32, f32) -> f32, margin: f32| {
                    [0, 1].map(|axis| {
                        points.iter().map(|it| it[axis]).fold(middle.0[axis], pick) + margin
                    })
                };
                let (low, high) = (corner(f32::min, -reach), corner(f32::max, reach));
                let overlaps = |&(other_low, other_high): &(Px, Px)| {
                    (0..2).all(|axis| low[axis] < other_high[axis] && other_low[axis] < high[axis])
                };
                let is_inside = (0..2).all(|axis| low[axis] >= 0.0 && high[axis] <= ground.side_px);
                let own = layout.labels.iter().map(|label| (label.low, label.high));
                if !is_inside || taken.iter().copied().chain(own).any(|it| overlaps(&it)) {
                    return None;
                }
                let contour = Course::on_sheet(&points, ground.side_px).pop()?;
                let course = contour.smoothed(contour.length() / 2.0, line.width)?;
                placed.push((middle.0, height_m));
                Some(Label {
                    low,
                    high,
                    colour,
                    name: Name::default(),
                    body: Body::Along { course, line },
                })
            };
            let label = place();
            layout.labels.extend(label);
        }
        layout
    }

    /// The corners of the labels that reach into a task's block, from that block's corner.
    fn boxes_on(&self, task: Task, side_px: f32) -> Vec<(Px, Px)> {
        let corner = task.block.corner_in(self.sheet).map(|px| px as f32 / task.density());
        let moved = |at: Px| [at[0] - corner[0], at[1] - corner[1]];
        let boxes = self.labels.iter().map(|label| (moved(label.low), moved(label.high)));
        boxes
            .filter(|(low, high)| (0..2).all(|axis| low[axis] < side_px && high[axis] > 0.0))
            .collect()
    }
}

/// The points of the grid, from the middle outwards.
fn starts(side_px: f32) -> Vec<Px> {
    let mut cells: Vec<_> = (0..TRIES * TRIES).map(|cell| [cell % TRIES, cell / TRIES]).collect();
    cells.sort_by_key(|cell| cell.map(|it| it.abs_diff(TRIES / 2).pow(2)).iter().sum::<u32>());
    cells.iter().map(|cell| cell.map(|it| (it as f32 + 0.5) * side_px / TRIES as f32)).collect()
}
