//! Drawing a layout's labels, on a block or on a turned screen.

use alloc::vec::Vec;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::{Canvas, Rect};

use super::course::Course;
use super::{Body, Label, Layout, Plate};
use crate::text::{Line, Stamp, Typesetter, stamp};
use crate::vector::icons;
use crate::vector::surface::Px;

/// A letter's direction is that of the line over this much before it and after it.
const TANGENT_PX: f32 = 4.0;

/// Where a sheet lies on a canvas.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// The pixel of the canvas that the sheet's corner is in.
    pub corner: [i32; 2],
    /// Where in that pixel it is.
    pub fraction: Px,
    /// The move on the canvas for a pixel of the style to the east.
    pub east: Px,
    /// Pixels of the canvas for each of a label's own.
    pub density: u8,
}

impl Placement {
    /// From the corner's pixel, so that all blocks of a sheet round a position alike.
    fn place(&self, [x, y]: Px) -> Px {
        let [cos, sin] = self.east;
        [self.fraction[0] + x * cos - y * sin, self.fraction[1] + x * sin + y * cos]
    }

    fn shows(&self, label: &Label, area: Rect) -> bool {
        let middle = self.place([0, 1].map(|axis| label.low[axis].midpoint(label.high[axis])));
        let [across, down] = [0, 1].map(|axis| (label.high[axis] - label.low[axis]) / 2.0 + 3.0);
        let [cos, sin] = self.east.map(f32::abs);
        let reach = [across * cos + down * sin, across * sin + down * cos];
        let spans = [(area.x, area.width), (area.y, area.height)];
        (0..2).all(|axis| {
            let from_start = middle[axis] + (self.corner[axis] - spans[axis].0 as i32) as f32;
            from_start > -reach[axis] && from_start < spans[axis].1 as f32 + reach[axis]
        })
    }
}

impl Layout {
    /// Draws the labels that reach into an area of a canvas. They may spill over it.
    pub(crate) fn draw(
        &self,
        canvas: &mut Canvas<'_>,
        area: Rect,
        placement: Placement,
        halo: Rgba,
        setter: &mut Typesetter,
    ) {
        let mut pen = Pen { placement, setter, stamps: Vec::new() };
        for label in self.labels.iter().filter(|label| placement.shows(label, area)) {
            let mut halo = Some(halo);
            pen.stamps.clear();
            match &label.body {
                Body::Icon { at, class } => {
                    let corner = pen.upright(*at, [-icons::SIDE_PX / 2.0; 2]);
                    pen.stamps.push(pen.setter.icon(
                        icons::path(*class),
                        corner,
                        placement.density,
                    ));
                }
                Body::Text { at, lines, plate } => {
                    if let Some(plate) = plate {
                        pen.plate(canvas, *at, plate);
                        halo = None;
                    }
                    for (start, line) in lines {
                        let start = pen.upright(*at, *start);
                        pen.setter.stamp_line(line, start, placement.density, &mut pen.stamps);
                    }
                }
                Body::Along { course, line } => pen.along(course, line),
            }
            stamp(canvas, placement.corner, &pen.stamps, label.colour, halo);
        }
    }
}

struct Pen<'a> {
    placement: Placement,
    setter: &'a mut Typesetter,
    stamps: Vec<Stamp>,
}

impl Pen<'_> {
    /// A position that keeps its direction from a point, whichever way the map is turned.
    fn upright(&self, at: Px, shift: Px) -> Px {
        let (at, density) = (self.placement.place(at), f32::from(self.placement.density));
        [0, 1].map(|axis| at[axis].round() + shift[axis] * density)
    }

    fn plate(&mut self, canvas: &mut Canvas<'_>, at: Px, plate: &Plate) {
        let (corner, density) =
            (self.upright(at, plate.reach.map(|px| -px)), self.placement.density);
        let size = plate.reach.map(|px| 2 * px as usize * usize::from(density));
        let stamps = [Stamp::plate(corner, size, density.into())];
        stamp(canvas, self.placement.corner, &stamps, plate.fill, Some(plate.edge));
    }

    fn along(&mut self, course: &Course, line: &Line) {
        let Placement { east, density, .. } = self.placement;
        let (placement, length) = (self.placement, course.length());
        let is_backward =
            placement.place(course.at(length))[0] < placement.place(course.at(0.0))[0];
        // Between two zooms the map is magnified, and the letters are not.
        let shrink = f32::from(density) / (east[0] * east[0] + east[1] * east[1]).sqrt();
        let point = |px: f32| {
            let from_middle = (px - line.width / 2.0) * shrink;
            placement.place(
                course.at(length / 2.0 + if is_backward { -from_middle } else { from_middle }),
            )
        };
        let pose = |px: f32| {
            let (before, after) = (point(px - TANGENT_PX), point(px + TANGENT_PX));
            (point(px), libm::atan2f(after[1] - before[1], after[0] - before[0]))
        };
        self.setter.stamp_along(line, pose, density, &mut self.stamps);
    }
}
