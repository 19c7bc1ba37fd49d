//! The names of markers, lines and areas. Whichever comes first gets the room, and none covers a marker.

use pocketmap_tile::Point;
use pocketmap_tile::pixel::Placement;
use unicode_width::UnicodeWidthStr;

use super::brush::CASING_PX;
use super::locate::{self, Step};
use super::painter::{Painter, is_near};
use super::room::Room;
use super::screen::Screen;
use super::{Overlay, Pen, Shape};
use crate::{Canvas, Caption, Rect, Size};

/// The most labels on a screen, and the most that are tried.
const MAX_LABELS: usize = 100;
const MAX_TRIES: usize = 1_000;

/// A line or an area that takes less of the screen than this goes unnamed.
const MIN_LINE_PX: f64 = 24.0;
const MIN_AREA_PX: f64 = 12.0;

/// Where along what shows of a line its name is tried. Its middle is often where the rider is.
const LINE_SHARES: [f64; 5] = [0.3, 0.7, 0.5, 0.1, 0.9];
/// How far down what shows of an area its name is tried.
const AREA_SHARES: [f64; 5] = [0.5, 0.3, 0.7, 0.15, 0.85];

#[derive(Debug, Default)]
pub(super) struct Labels {
    /// For a display that has type of its own: the text that it is to write on the last frame's plates.
    pub captions: Option<Vec<Caption>>,
    room: Room,
    labels_left: usize,
    tries_left: usize,
    steps: Vec<Step>,
    crossings: Vec<f64>,
}

/// A name, and all that it is drawn with.
struct Label<'a, 'b> {
    text: &'a str,
    pen: Pen,
    painter: &'a mut Painter,
    canvas: &'a mut Canvas<'b>,
    density: u8,
}

impl Labels {
    pub(super) fn start(&mut self, size: Size) {
        self.room.clear(size);
        self.captions.iter_mut().for_each(Vec::clear);
        (self.labels_left, self.tries_left) = (MAX_LABELS, MAX_TRIES);
    }

    pub(super) fn keep_clear(&mut self, area: Rect) {
        self.room.take(area);
    }

    /// Names an overlay, or each line of it, where there is room. `drawn` gets each label's rectangle.
    pub(super) fn draw(
        &mut self,
        overlay: &Overlay,
        (painter, canvas, screen): (&mut Painter, &mut Canvas<'_>, &Screen),
        mut drawn: impl FnMut(Rect),
    ) {
        let Some(parts) = overlay.parts.as_deref().filter(|_| self.has_any_left()) else { return };
        if parts.iter().all(|part| part.label.is_empty()) {
            return;
        }
        let density = screen.view.density();
        let pen = Pen { alpha: 0xff, ..overlay.pen.magnified(density) };
        let gap = (pen.width_px / 2.0 + CASING_PX) as i64 + 1;
        let mut label = Label { text: &parts[0].label, pen, painter, canvas, density };
        let mut steps = std::mem::take(&mut self.steps);
        match &overlay.shape {
            Shape::Marker(point) => {
                let (at, reach) = overlay.marker_extent(screen.place_nearest(*point), density);
                let gap = (reach + f64::from(CASING_PX)) as i64 + 1;
                if is_near(label.canvas.size(), at, 0.0) {
                    self.put(&mut label, at, Some(gap)).into_iter().for_each(drawn);
                }
            }
            Shape::Line(path) => {
                locate::line_steps(path, screen, &mut steps);
                let number =
                    |step: &Step| overlay.part_of(step.segment).map(|part| part.first_segment);
                for line in steps.chunk_by(|a, b| a.segment == b.segment || number(a) == number(b))
                {
                    label.text = overlay.part_of(line[0].segment).map_or("", |part| &part.label);
                    let length = locate::length(line);
                    if length >= MIN_LINE_PX * f64::from(density) {
                        let mut spots =
                            LINE_SHARES.iter().filter_map(|it| locate::along(line, it * length));
                        spots
                            .find_map(|at| self.put(&mut label, at, Some(gap)))
                            .into_iter()
                            .for_each(&mut drawn);
                    }
                }
            }
            Shape::Area(rings) => {
                locate::ring_steps(rings, screen, &mut steps);
                let shown = locate::extent(&steps);
                let (width, height) = (shown.high.x - shown.low.x, shown.high.y - shown.low.y);
                if width.max(height) >= MIN_AREA_PX * f64::from(density) {
                    let placed = AREA_SHARES.iter().find_map(|share| {
                        let at = locate::middle_of_row(
                            &steps,
                            shown.low.y + share * height,
                            &mut self.crossings,
                        )?;
                        self.put(&mut label, at, None)
                    });
                    placed.into_iter().for_each(drawn);
                }
            }
        }
        self.steps = steps;
    }

    fn has_any_left(&self) -> bool {
        self.labels_left > 0 && self.tries_left > 0
    }

    /// Writes a label on a point or, with a `gap`, on the first side of it where there is room.
    fn put(&mut self, label: &mut Label<'_, '_>, at: Point, gap: Option<i64>) -> Option<Rect> {
        if label.text.is_empty() || !self.has_any_left() {
            return None;
        }
        self.tries_left -= 1;
        let has_type = self.captions.is_some();
        // A terminal's cell is a pixel wide and two high.
        let size = match has_type {
            true => Size::new(label.text.width() as u32, 2),
            false => label.painter.plate_size(label.text, label.density),
        };
        let (width, height, screen) =
            (i64::from(size.width), i64::from(size.height), label.canvas.size());
        let (x, y) = (at.x as i64, at.y as i64);
        let middle = (x - width / 2).min(i64::from(screen.width) - width).max(0);
        let corners = match gap {
            None => &[(middle, y - height / 2)][..],
            Some(gap) => &[
                (x + gap + 1, y - height / 2),
                (x - gap - width, y - height / 2),
                (middle, y + gap + 1 + i64::from(has_type)),
                (middle, y - gap - height),
            ],
        };
        let rect = corners.iter().find_map(|&(left, top)| {
            let top = if has_type { top & !1 } else { top };
            let place = Placement { left, top, right: left + width, bottom: top + height };
            let rect = place.within(screen.rect())?;
            let fits = (rect.width == size.width || left == 0) && rect.height == size.height;
            (fits && self.room.is_free(rect)).then_some(rect)
        })?;
        self.room.take(rect);
        self.labels_left -= 1;
        if let Some(captions) = &mut self.captions {
            captions.push(Caption { column: rect.x, row: rect.y / 2, text: label.text.into() });
        }
        label.painter.plate(label.canvas, rect, (!has_type).then_some(label.text), label.pen);
        Some(rect)
    }
}
