//! The buttons: zoom and the compass halfway up the right edge, the menu and search at the top left.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::primitives::Rectangle;

use super::layout::{Hits, Layout, Target, rectangle, write_in};
use crate::legend::{disc, line, ring};
use crate::{Look, Map, Pen};

const NORTH: Rgb888 = Rgb888::new(208, 48, 40);

/// A narrower screen has a button for the search, and no box.
const MIN_WIDTH_FOR_BOX_PX: u32 = 240;

/// The place of a button on the right edge: 0 and 1 are either side of the middle.
fn on_right_edge(Layout { screen, side, gap, .. }: Layout, place: u32) -> Rectangle {
    let top = (screen.height / 2 + place * (side + 4)).saturating_sub(side + 2);
    rectangle(screen.width.saturating_sub(side + gap), top, side, side)
}

fn button(pen: &mut Pen<'_>, area: Rectangle, target: Target, hits: &mut Hits) {
    pen.card(area, pen.paper);
    hits.add(area, target);
}

pub(super) fn draw_zoom(pen: &mut Pen<'_>, layout: Layout, hits: &mut Hits) {
    let arm = (layout.side / 5) as f32;
    for (place, levels) in [(0, 1), (1, -1)] {
        let area = on_right_edge(layout, place);
        button(pen, area, Target::Zoom(levels), hits);
        pen.fill(area, pen.ink, |at| {
            let upright = if levels > 0 { line(at, (0.0, -arm), (0.0, arm)) } else { f32::MAX };
            line(at, (-arm, 0.0), (arm, 0.0)).min(upright)
        });
    }
}

/// It is there only while the map is turned, and its solid half points north.
pub(super) fn draw_compass(pen: &mut Pen<'_>, layout: Layout, map: &Map, hits: &mut Hits) {
    let bearing = map.view().map_or(0.0, |view| view.bearing());
    if bearing == 0.0 || pen.has_type() {
        return;
    }
    let area = on_right_edge(layout, 2);
    button(pen, area, Target::Compass, hits);
    let ((sin, cos), length) = ((bearing as f32).to_radians().sin_cos(), layout.side as f32 * 0.38);
    let northward = move |(x, y): (f32, f32)| -x * sin - y * cos;
    let needle = move |at: (f32, f32)| {
        ((at.0 * cos - at.1 * sin).abs() * 2.6 + northward(at).abs() - length) / 2.8
    };
    pen.fill(area, pen.faint(), |at| (needle(at) + 0.5).abs() - 0.6);
    let north = if pen.look == Look::Stark { pen.ink } else { NORTH };
    pen.fill(area, north, |at| needle(at).max(-northward(at)));
}

pub(super) fn draw_top_row(
    pen: &mut Pen<'_>,
    layout: Layout,
    (has_menu, has_search): (bool, bool),
    hits: &mut Hits,
) {
    let Layout { screen, side, gap, padding, width, .. } = layout;
    if has_menu {
        let (area, arm) = (rectangle(gap, gap, side, side), (side / 5) as f32);
        button(pen, area, Target::Menu, hits);
        for y in [-1.0, 0.0, 1.0].map(|row| row * (side / 6).max(4) as f32) {
            pen.fill(area, pen.ink, |at| line(at, (-arm, y), (arm, y)));
        }
    }
    if has_search {
        let left = if has_menu { 2 * gap + side } else { gap };
        let has_box = screen.width >= MIN_WIDTH_FOR_BOX_PX;
        let box_px = if has_box { (width + gap - left).min(screen.width * 2 / 5) } else { side };
        let area = rectangle(left, gap, box_px, side);
        button(pen, area, Target::Search, hits);
        draw_magnifier(pen, rectangle(left, gap, side, side));
        if has_box {
            write_in(pen, "Search", area, side, pen.faint());
            write_in(pen, "/", area, box_px - padding - pen.line_px() / 2, pen.faint());
        }
    }
}

pub(super) fn draw_magnifier(pen: &mut Pen<'_>, area: Rectangle) {
    let radius = area.size.height as f32 / 6.0;
    let (lens, end) = ((-radius / 3.0, -radius / 3.0), radius * 1.3);
    pen.fill(area, pen.ink, |at| {
        let handle = line(at, lens, (end, end)).max(-disc(at, lens, radius));
        ring(at, lens, radius).min(handle) + 0.15
    });
}

pub(super) fn draw_cross(pen: &mut Pen<'_>, area: Rectangle) {
    let arm = area.size.height as f32 / 7.0;
    pen.fill(area, pen.faint(), |at| {
        line(at, (-arm, -arm), (arm, arm)).min(line(at, (-arm, arm), (arm, -arm))) + 0.15
    });
}
