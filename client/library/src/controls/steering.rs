//! Moving the map as the user asks: smoothly, or in single steps where the screen is too slow.

use super::Spot;
use crate::{LatLon, Map, Pointer, Size};

/// How far an arrow key pans, on any screen of three times this.
const STEP_PX: u32 = 64;

#[derive(Debug)]
pub(super) struct Steering {
    is_still: bool,
    /// Where a drag has got to, on a still screen.
    dragged_to: Option<Spot>,
}

impl Steering {
    pub(super) fn new(is_still: bool) -> Self {
        Self { is_still, dragged_to: None }
    }

    /// Pans by some steps to the right and down.
    pub(super) fn step(&self, map: &mut Map, across: f64, down: f64) {
        let Size { width, height } = size(map);
        let density = u32::from(map.density());
        let px = f64::from((width.min(height) / 3).clamp(1, STEP_PX * density));
        if self.is_still {
            map.pan_by(across * px, down * px);
        } else {
            map.glide_by(across * px, down * px);
        }
    }

    pub(super) fn zoom(&self, map: &mut Map, levels: f64) {
        if self.is_still { map.zoom_by(levels) } else { map.glide_zoom_by(levels) }
    }

    pub(super) fn travel(&self, map: &mut Map, to: LatLon, zoom: f64) {
        if self.is_still { map.go_to(to, zoom) } else { map.fly_to(to, zoom) }
    }

    pub(super) fn point(&mut self, map: &mut Map, pointer: Pointer) {
        match (pointer, self.dragged_to) {
            _ if !self.is_still => map.pointer(pointer),
            (Pointer::Down(x, y), _) => self.dragged_to = Some((x, y)),
            (Pointer::Move(x, y), Some(last)) => {
                map.pan_by(last.0 - x, last.1 - y);
                self.dragged_to = Some((x, y));
            }
            (Pointer::Wheel(x, y, levels), _) => self.pinch(map, (x, y), (x, y), levels),
            _ => self.dragged_to = None,
        }
    }

    /// Zooms, and brings the place that was at `from` to `to`.
    pub(super) fn pinch(&self, map: &mut Map, from: Spot, to: Spot, levels: f64) {
        if map.is_following() {
            return map.zoom_by(levels);
        }
        let middle = middle(map);
        map.pan_by(from.0 - middle.0, from.1 - middle.1);
        map.zoom_by(levels);
        map.pan_by(middle.0 - to.0, middle.1 - to.1);
    }

    /// Ends a pinch at the nearest whole zoom, where tiles are sharp.
    pub(super) fn unpinch(&mut self, map: &mut Map, (x, y): Spot) {
        let zoom = map.view().map_or(0.0, |view| view.zoom());
        self.point(map, Pointer::Wheel(x, y, zoom.round() - zoom));
    }
}

pub(super) fn middle(map: &Map) -> Spot {
    let Size { width, height } = size(map);
    (f64::from(width / 2), f64::from(height / 2))
}

fn size(map: &Map) -> Size {
    map.view().map(|view| view.size()).unwrap_or_default()
}
