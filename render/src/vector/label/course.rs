//! A line that text may follow.

use alloc::vec::Vec;

use crate::vector::stroke::{Step, steps};
use crate::vector::surface::Px;

/// A street's bends are looked at this far apart, about a letter's width.
const SAMPLE_PX: f32 = 8.0;

/// The cosines of the sharpest bend from one letter to the next, and from the whole name's direction.
const MIN_COS_OF_BEND: f32 = 0.85;
const MIN_COS_OF_SWING: f32 = 0.6;

/// A name that strays less than this from a straight line is written on it.
const MAX_STRAY_PX: f32 = 1.5;

/// Steps that follow each other, the first of which starts at zero. There is at least one.
#[derive(Clone)]
pub(super) struct Course(Vec<Step>);

impl Course {
    fn new(points: &[Px]) -> Option<Self> {
        let steps: Vec<_> = steps(points).collect();
        (!steps.is_empty()).then_some(Self(steps))
    }

    /// The parts of a line that lie on a sheet.
    pub(super) fn on_sheet(line: &[Px], side_px: f32) -> Vec<Self> {
        let (mut parts, mut points) = (Vec::new(), Vec::new());
        for step in steps(line) {
            let within = step.within(0.0, side_px);
            if let Some((from, to)) = within {
                if points.is_empty() {
                    points.push(step.at(from));
                }
                points.push(step.at(to));
            }
            if within.is_none_or(|(_, to)| to < step.length) {
                parts.extend(Self::new(&points));
                points.clear();
            }
        }
        parts.extend(Self::new(&points));
        parts
    }

    pub(super) fn length(&self) -> f32 {
        self.0.last().map_or(0.0, |last| last.start + last.length)
    }

    /// The point so far along. Past either end the line goes straight on.
    pub(super) fn at(&self, along: f32) -> Px {
        let step = &self.0[self.0.partition_point(|step| step.start <= along).saturating_sub(1)];
        step.at(along - step.start)
    }

    /// The line for text of some width round a point, unless it bends too much to be read.
    pub(super) fn smoothed(&self, middle: f32, width: f32) -> Option<Self> {
        let (count, start) = ((width / SAMPLE_PX).ceil(), middle - width / 2.0);
        let points: Vec<_> =
            (0..=count as u32).map(|it| self.at(start + width * it as f32 / count)).collect();
        let straight = Self::new(&[points[0], points[points.len() - 1]])?;
        let Step { from, heading, .. } = straight.0[0];
        let stray =
            |point: &Px| (point[0] - from[0]) * heading[1] - (point[1] - from[1]) * heading[0];
        let cos = |a: Px, b: Px| a[0] * b[0] + a[1] * b[1];
        let curve = Self::new(&points)?;
        if curve.0.iter().any(|step| cos(step.heading, heading) < MIN_COS_OF_SWING) {
            None
        } else if points.iter().all(|point| stray(point).abs() < MAX_STRAY_PX) {
            Some(straight)
        } else {
            let is_gentle =
                |pair: &[Step]| cos(pair[0].heading, pair[1].heading) >= MIN_COS_OF_BEND;
            curve.0.windows(2).all(is_gentle).then_some(curve)
        }
    }
}
