//! Drawing a tile's lines and polygons, in their order.

use alloc::vec::Vec;

use pocketmap_tile::pixel::Rect;

use super::class::Group;
use super::index::{Shape, Storey, TileIndex};
use super::pens::Pens;
use super::projection::Projection;
use super::stroke::{Pen, steps};
use super::surface::{Px, SIDE, Surface};

const ARROW_SPACING_PX: f32 = 110.0;

/// The outline of a one-way arrow: along the road, and across it.
const ARROW: [Px; 7] =
    [[-6.0, -0.5], [1.0, -0.5], [1.0, -2.5], [6.0, 0.0], [1.0, 2.5], [1.0, 0.5], [-6.0, 0.5]];

/// The drawing of one block.
pub(super) struct Shapes<'a> {
    pub index: &'a TileIndex,
    pub projection: Projection,
    pub pens: &'a Pens,
    pub surface: &'a mut Surface,
    /// Scratch, for the points of one line or ring.
    pub points: Vec<Px>,
}

impl Shapes<'_> {
    pub(super) fn draw(&mut self, window: Rect) {
        self.surface.clear(window);
        let (index, pens) = (self.index, self.pens);
        let near = self.projection.units_under(window, pens.reach_px);
        let is_seen = |shape: &&Shape| shape.bounds.touches(near) && pens.shows(shape.class);
        let seen: Vec<_> = index.shapes.iter().filter(is_seen).collect();
        for together in seen.chunk_by(|a, b| (a.group, a.storey) == (b.group, b.storey)) {
            // Casings go under all of a group, so that roads, and waters, run into each other.
            let runs_together = matches!(together[0].group, Group::Way | Group::Water);
            if runs_together {
                for shape in together {
                    self.case(shape);
                }
            }
            for shape in together {
                self.fill(shape);
                if !runs_together {
                    self.case(shape);
                }
            }
            for shape in together.iter().filter(|shape| shape.is_one_way && !shape.is_area) {
                self.arrows(shape);
            }
        }
    }

    fn case(&mut self, shape: &Shape) {
        let pens = self.pens.of(shape.class);
        let pen = match shape.storey {
            _ if shape.is_area => pens.outline,
            Storey::Tunnel => pens.tunnel_casing,
            Storey::Ground => pens.casing,
            Storey::Bridge(_) => pens.bridge_casing,
        };
        self.stroke(shape, pen);
        if matches!(shape.storey, Storey::Bridge(_)) && !shape.is_area {
            self.stroke(shape, pens.bridge_deck);
        }
    }

    fn fill(&mut self, shape: &Shape) {
        let pens = self.pens.of(shape.class);
        if !shape.is_area {
            return self.stroke(
                shape,
                if shape.storey == Storey::Tunnel { pens.tunnel } else { pens.line },
            );
        }
        let Some(ink) = pens.fill else { return };
        for ring in self.index.parts(shape) {
            self.projection.place_all(ring, &mut self.points);
            self.surface.add_ring(&self.points);
        }
        self.surface.fill_polygon(ink);
    }

    fn stroke(&mut self, shape: &Shape, pen: Option<Pen>) {
        let Some(mut pen) = pen else { return };
        if shape.is_link {
            pen.width_px *= Pens::LINK_SHARE;
        }
        for part in self.index.parts(shape) {
            self.projection.place_all(part, &mut self.points);
            if shape.is_area {
                self.points.push(self.points[0]);
            }
            pen.stroke(self.surface, &self.points);
        }
    }

    fn arrows(&mut self, shape: &Shape) {
        let (Some(ink), Some(line)) =
            (self.pens.of(shape.class).arrow, self.index.parts(shape).next())
        else {
            return;
        };
        self.projection.place_all(line, &mut self.points);
        let scale = self.pens.density;
        let (spacing, reach) = (ARROW_SPACING_PX * scale, 8.0 * scale);
        let length = steps(&self.points).map(|step| step.length).sum::<f32>();
        if length < spacing / 3.0 {
            return;
        }
        let first = (length % spacing + if length < spacing { 0.0 } else { spacing }) / 2.0;
        for step in steps(&self.points) {
            let Some((from, to)) = step.within(-reach, SIDE as f32 + reach) else { continue };
            let number =
                |along: f32| ((step.start + along - first) / spacing).ceil().max(0.0) as u32;
            for number in number(from)..number(to) {
                let along = first + number as f32 * spacing - step.start;
                let ([x, y], [east, south]) = (step.at(along), step.heading.map(|it| it * scale));
                let corner =
                    |[on, off]: Px| [x + on * east - off * south, y + on * south + off * east];
                self.surface.add_ring(&ARROW.map(corner));
                self.surface.fill_polygon(ink);
            }
        }
    }
}
