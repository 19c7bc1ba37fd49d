//! Lines, as the bars and discs that they are made of.

use super::surface::{Px, SIDE, Surface};

/// A point nearer than this to the last adds nothing that can be seen.
const MIN_STEP_PX: f32 = 0.5;

/// A bend that would open a narrower gap than this is closed by letting its two bars overlap.
const MAX_OVERLAP_PX: f32 = 0.5;

/// How a line is drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    pub ink: u8,
    pub width_px: f32,
    /// What a casing adds on each side.
    pub border_px: f32,
    /// The lengths of a dash and of a gap.
    pub dash_px: Option<[f32; 2]>,
    pub has_round_ends: bool,
}

/// A straight part of a line.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub from: Px,
    /// Of length one.
    pub heading: Px,
    pub length: f32,
    /// How long the line is before it.
    pub start: f32,
}

impl Step {
    pub(super) fn at(&self, along: f32) -> Px {
        [self.from[0] + self.heading[0] * along, self.from[1] + self.heading[1] * along]
    }

    /// From where to where along it it lies in a square from `low` to `high`, if anywhere.
    pub(super) fn within(&self, low: f32, high: f32) -> Option<(f32, f32)> {
        let (mut from, mut to) = (0.0f32, self.length);
        for (start, pace) in self.from.into_iter().zip(self.heading) {
            let end = start + pace * self.length;
            if start.max(end) < low || start.min(end) > high {
                return None;
            } else if start.min(end) < low || start.max(end) > high {
                let [a, b] = [low, high].map(|edge| (edge - start) / pace);
                from = from.max(a.min(b));
                to = to.min(a.max(b));
            }
        }
        (from < to).then_some((from, to))
    }
}

pub(super) fn steps(line: &[Px]) -> impl Iterator<Item = Step> {
    let (mut from, mut start) = (line.first().copied().unwrap_or_default(), 0.0);
    line.iter().enumerate().skip(1).filter_map(move |(place, &to)| {
        let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
        let length = (dx * dx + dy * dy).sqrt();
        let min_length = if place + 1 == line.len() { f32::EPSILON } else { MIN_STEP_PX };
        if length < min_length {
            return None;
        }
        let step = Step { from, heading: [dx / length, dy / length], length, start };
        from = to;
        start += length;
        Some(step)
    })
}

impl Pen {
    fn radius(&self) -> f32 {
        self.width_px / 2.0 + self.border_px
    }

    pub(super) fn stroke(&self, surface: &mut Surface, line: &[Px]) {
        let (radius, mut last) = (self.radius(), None::<Step>);
        let is_round = self.dash_px.is_none() && radius > 0.75;
        for step in steps(line) {
            let (before, end) = (last.replace(step), step.at(step.length));
            let reach = radius + 2.0;
            let low = [0, 1].map(|axis| step.from[axis].min(end[axis]) - reach);
            let high = [0, 1].map(|axis| step.from[axis].max(end[axis]) + reach);
            if !surface.touches(low, high) {
                continue;
            }
            let Some((from, to)) = step.within(-reach, SIDE as f32 + reach) else { continue };
            if let Some(dash_px) = self.dash_px {
                self.dashes(surface, &step, (from, to), dash_px);
                continue;
            }
            let gap = before.map(|before| {
                let (dx, dy) =
                    (step.heading[0] - before.heading[0], step.heading[1] - before.heading[1]);
                radius * (dx.abs() + dy.abs())
            });
            if is_round && gap.map_or(self.has_round_ends, |gap| gap > MAX_OVERLAP_PX) {
                self.disc(surface, step.from);
            }
            self.bar(surface, &step, from - gap.unwrap_or(0.0).min(MAX_OVERLAP_PX), to);
        }
        if let Some(last) = last
            && is_round
            && self.has_round_ends
        {
            self.disc(surface, last.at(last.length));
        }
    }

    fn dashes(&self, surface: &mut Surface, step: &Step, (from, to): (f32, f32), [dash, gap]: Px) {
        let period = dash + gap;
        let first = from - (step.start + from) % period;
        for number in 0..=((to - first) / period) as u32 {
            let start = first + number as f32 * period;
            if (start + dash).min(to) > start.max(from) {
                self.bar(surface, step, start.max(from), (start + dash).min(to));
            }
        }
    }

    /// A part of a step. A row crosses it where it is both between its ends and between its sides.
    fn bar(&self, surface: &mut Surface, step: &Step, from: f32, to: f32) {
        // No slope may be infinite.
        let [east, south] = step.heading.map(|pace| if pace.abs() < 1e-5 { 1e-5 } else { pace });
        let radius = if surface.is_smooth() {
            self.radius()
        } else {
            // A whole number of pixels across makes a line of one bit even.
            let major = east.abs().max(south.abs());
            ((self.width_px / major).round().max(1.0) / 2.0 + self.border_px.ceil()) * major
        };
        let (half, [x, y]) = ((to - from) / 2.0, step.at((from + to) / 2.0));
        let (to_ends, ends_slope) = (half / east.abs(), -south / east);
        let (to_sides, sides_slope) = (radius / south.abs(), east / south);
        let reach = half * south.abs() + radius * east.abs();
        surface.fill_rows(y - reach, y + reach, self.ink, |row| {
            let (ends, sides) = ((row - y) * ends_slope, (row - y) * sides_slope);
            let [a, b, c, d] = [ends - to_ends, sides - to_sides, ends + to_ends, sides + to_sides];
            [x + if a > b { a } else { b }, x + if c < d { c } else { d }]
        });
    }

    fn disc(&self, surface: &mut Surface, [x, y]: Px) {
        let radius = self.radius();
        if surface.touches([x - radius, y - radius], [x + radius, y + radius]) {
            surface.fill_rows(y - radius, y + radius, self.ink, |row| {
                let half = (radius * radius - (row - y) * (row - y)).abs().sqrt();
                [x - half, x + half]
            });
        }
    }
}
