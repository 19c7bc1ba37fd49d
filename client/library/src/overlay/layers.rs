//! The overlays of a map, the order in which they are drawn, and what has changed among them.

use std::collections::BTreeMap;

use pocketmap_render::Cartography;

use super::painter::Painter;
use super::screen::Screen;
use super::{Overlay, OverlayId, Shape, rider};
use crate::position::Fix;
use crate::{Canvas, Frame, PixelFormat, Rect, View};

/// The most labels on a screen.
const MAX_LABELS: usize = 100;

/// An edition of something, and the rectangle that it was drawn in. In the same view, equal marks
/// have equal pixels.
type Mark = (u64, [u32; 4]);

#[derive(Debug, Default)]
pub(crate) struct Layers {
    /// Each with its edition.
    overlays: BTreeMap<OverlayId, (u64, Overlay)>,
    rider: Option<(u64, Fix)>,
    editions: u64,
    painter: Painter,
    marks: Vec<Mark>,
    /// The sorted marks of the last frame in each format.
    drawn: Vec<(PixelFormat, Vec<Mark>)>,
    labels: Vec<Rect>,
}

impl Layers {
    pub(crate) fn add(&mut self, overlay: Overlay) -> OverlayId {
        self.editions += 1;
        self.overlays.insert(OverlayId(self.editions), (self.editions, overlay));
        OverlayId(self.editions)
    }

    pub(crate) fn replace(&mut self, id: OverlayId, overlay: Overlay) -> Option<Overlay> {
        self.editions += 1;
        Some(std::mem::replace(self.overlays.get_mut(&id)?, (self.editions, overlay)).1)
    }

    pub(crate) fn remove(&mut self, id: OverlayId) -> Option<Overlay> {
        Some(self.overlays.remove(&id)?.1)
    }

    pub(crate) fn set_rider(&mut self, fix: Option<Fix>) {
        if self.rider.map(|(_, shown)| shown) != fix {
            self.editions += 1;
            self.rider = fix.map(|fix| (self.editions, fix));
        }
    }

    /// Whether a frame has nothing to draw, and nothing gone to report.
    pub(crate) fn is_idle(&self) -> bool {
        self.overlays.is_empty()
            && self.rider.is_none()
            && self.drawn.iter().all(|(_, marks)| marks.is_empty())
    }

    /// Draws over a frame, and adds to its changed rectangles.
    pub(crate) fn draw(
        &mut self,
        canvas: &mut Canvas<'_>,
        view: View,
        cartography: &Cartography,
        frame: &mut Frame,
    ) {
        self.painter.lettering.prepare(cartography, view.density());
        self.paint(canvas, &Screen::new(view));
        self.marks.sort_unstable();
        let known = self.drawn.iter().position(|(format, _)| *format == canvas.format());
        let index = known.unwrap_or_else(|| {
            self.drawn.push((canvas.format(), Vec::new()));
            self.drawn.len() - 1
        });
        let before = &mut self.drawn[index].1;
        // After a change of size everything has changed, and old marks may lie off the screen.
        if frame.changed() != [canvas.size().rect()] {
            for (these, those) in [(&*before, &self.marks), (&self.marks, &*before)] {
                for mark in these.iter().filter(|mark| those.binary_search(mark).is_err()) {
                    let [x, y, width, height] = mark.1;
                    frame.add_changed(Rect { x, y, width, height });
                }
            }
        }
        std::mem::swap(before, &mut self.marks);
    }

    fn paint(&mut self, canvas: &mut Canvas<'_>, screen: &Screen) {
        let Self { overlays, rider, painter, marks, labels, .. } = self;
        marks.clear();
        labels.clear();
        painter.start(canvas.size());
        let density = screen.view.density();
        let all = || {
            overlays.values().map(|(edition, it)| (*edition, &it.shape, it.pen.magnified(density)))
        };
        let mut mark = |edition: u64, rect: Option<Rect>| {
            marks.extend(rect.map(|it| (edition, [it.x, it.y, it.width, it.height])));
        };
        for (edition, shape, pen) in all() {
            if let Shape::Area(rings) = shape {
                mark(edition, painter.tint(canvas, screen, rings, pen.colour));
                mark(edition, painter.stroke(canvas, screen, rings, pen));
            }
        }
        for (edition, shape, pen) in all() {
            if let Shape::Line(path) = shape {
                mark(edition, painter.stroke(canvas, screen, std::slice::from_ref(path), pen));
            }
        }
        for (edition, shape, pen) in all() {
            if let Shape::Marker(point, _) = shape {
                mark(edition, painter.dot(canvas, screen.place_nearest(*point), pen));
            }
        }
        for (edition, shape, pen) in all() {
            if let Shape::Marker(point, text) = shape
                && !text.is_empty()
                && labels.len() < MAX_LABELS
            {
                let rect = painter.label(canvas, screen, *point, text, pen, labels);
                labels.extend(rect);
                mark(edition, rect);
            }
        }
        if let Some((edition, fix)) = rider {
            mark(*edition, rider::draw(painter, canvas, screen, fix));
        }
    }
}
