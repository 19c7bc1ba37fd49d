//! The height profile of a dashboard. What is left of the route is solid, and what is done is a line.

use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use pocketmap_geo::guidance::{Profile, Progress};

use crate::text::Letters;
use crate::{Pen, Units};

/// The height of the panel stands for at least this, so that a flat route looks flat.
const MIN_RANGE_M: f64 = 40.0;

const MARGIN_PX: u32 = 3;
const BLOCKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub(super) fn draw(
    pen: &mut Pen<'_>,
    area: Rectangle,
    profile: &Profile,
    progress: &Progress,
    units: Units,
) {
    let (length_m, unit) = (progress.done_m + progress.left_m, units.short());
    let label = format!(
        "{} {}",
        (profile.height_m(progress.done_m) / unit.metres).round() + 0.0,
        unit.symbol
    );
    let chart = chart_beside(pen, area, &label);
    let columns = chart.size.width;
    let height_m =
        |column: u32| profile.height_m(length_m * (f64::from(column) + 0.5) / f64::from(columns));
    let heights_m: Vec<_> = (0..columns).map(height_m).collect();
    let lowest_m = heights_m.iter().copied().fold(f64::INFINITY, f64::min);
    let range_m = heights_m.iter().fold(MIN_RANGE_M, |range_m, it| range_m.max(it - lowest_m));
    let shares = heights_m.iter().map(|it| (it - lowest_m) / range_m);
    let rider =
        ((progress.done_m / length_m * f64::from(columns)) as u32).min(columns.saturating_sub(1));

    if pen.has_type() {
        let block = |(column, share): (u32, f64)| {
            if column == rider { '│' } else { BLOCKS[(share * 7.0).round() as usize] }
        };
        return pen.write(
            &(0..).zip(shares).map(block).collect::<String>(),
            chart.top_left,
            area,
            pen.ink,
        );
    }
    let (full_px, mut last_top) = (chart.size.height, None);
    let part = |column, top, height| {
        Rectangle::new(chart.top_left + Size::new(column, top), Size::new(1, height))
    };
    for (column, share) in (0..).zip(shares) {
        let top = ((1.0 - share) * f64::from(full_px.saturating_sub(3))).round() as u32;
        let before = last_top.replace(top).unwrap_or(top);
        if column < rider {
            pen.tint(part(column, top.min(before), top.abs_diff(before) + 1), pen.faint(), 4);
        } else {
            pen.tint(part(column, top, full_px - top), pen.accent().0, 4);
        }
    }
    pen.tint(part(rider, 0, full_px), pen.ink, 4);
}

/// Writes the rider's height over the chart or, where the panel is low, before it. Gives the chart's area.
fn chart_beside(pen: &mut Pen<'_>, area: Rectangle, label: &str) -> Rectangle {
    let inner = if pen.has_type() { area } else { area.offset(-(MARGIN_PX as i32)) };
    let is_low = inner.size.height < 3 * pen.line_px();
    if is_low {
        pen.letters = Letters::Small;
    }
    pen.write(label, inner.top_left, area, pen.ink);
    let taken =
        if is_low { Size::new(pen.width_px("0000 m "), 0) } else { Size::new(0, pen.line_px()) };
    Rectangle::new(inner.top_left + taken, inner.size.saturating_sub(taken))
}
