//! How large the controls are on a screen, and what a press at a position means.

use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

use super::{Key, Pointing};
use crate::Pen;

/// In the map's pixels.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub screen: Size,
    /// Of a button.
    pub side: u32,
    /// Between controls, and from the edge of the screen.
    pub gap: u32,
    /// Between the edge of a control and its text.
    pub padding: u32,
    /// The height of a row of a list.
    pub row: u32,
    /// The width of the search box, and the most that a list takes.
    pub width: u32,
}

impl Layout {
    pub(super) fn of(pen: &Pen<'_>, pointing: Pointing) -> Self {
        let screen = pen.size();
        if pen.has_type() {
            return Self {
                screen,
                side: 2,
                gap: 0,
                padding: 1,
                row: 2,
                width: screen.width.min(60),
            };
        }
        let (is_touch, shorter) = (pointing == Pointing::Touch, screen.width.min(screen.height));
        let side =
            if is_touch { (shorter / 7).clamp(22, 48) } else { (shorter / 9).clamp(20, 36) } & !1;
        let (gap, padding) = if pen.is_large() { (8, 10) } else { (2, 4) };
        let row = (pen.line_px() + padding).max(if is_touch { side * 3 / 4 } else { 0 });
        let width =
            screen.width.saturating_sub(2 * gap).min(if pen.is_large() { 400 } else { 280 });
        Self { screen, side, gap, padding, row, width }
    }
}

pub(super) fn rectangle(left: u32, top: u32, width: u32, height: u32) -> Rectangle {
    Rectangle::new(Point::new(left as i32, top as i32), Size::new(width, height))
}

/// Writes a line in an area, halfway down it and `left_px` from its left.
pub(super) fn write_in(
    pen: &mut Pen<'_>,
    line: &str,
    area: Rectangle,
    left_px: u32,
    ink: embedded_graphics::pixelcolor::Rgb888,
) {
    let top_px = area.size.height.saturating_sub(pen.line_px()) / 2;
    pen.write(line, area.top_left + Size::new(left_px, top_px), area, ink);
}

/// Something that can be pressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Zoom(i8),
    Compass,
    Menu,
    Search,
    Attribution,
    Answer(bool),
    /// Of the list that is open.
    Row(usize),
    NextPage,
    /// A key for what is open.
    Key(Key),
    /// A part of a control that does nothing.
    Backdrop,
}

#[derive(Default)]
pub(super) struct Hits {
    density: u32,
    /// The topmost last.
    areas: Vec<(Rectangle, Target)>,
}

impl Hits {
    pub(super) fn new(density: u32) -> Self {
        Self { density, areas: Vec::new() }
    }

    pub(super) fn add(&mut self, area: Rectangle, target: Target) {
        self.areas.push((area, target));
    }

    pub(super) fn at(&self, x: f64, y: f64) -> Option<Target> {
        let at = Point::new(x as i32, y as i32) / self.density.max(1) as i32;
        self.areas.iter().rfind(|(area, _)| area.contains(at)).map(|&(_, target)| target)
    }
}
