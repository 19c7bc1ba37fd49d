//! The labels of a turned view, which are drawn upright over each frame.

use pocketmap_engine::{Opaque, Vectors};
use pocketmap_render::Square;
use pocketmap_render::vector::Placement;
use pocketmap_tile::TILE_PX;

use super::painting::StyledPainter;
use crate::driver::Shared;
use crate::{Canvas, Frame, View};

#[derive(Default)]
pub(crate) struct TurnedLabels {
    painter: StyledPainter,
    /// Those on the screen.
    sheets: Vec<(Square, Opaque)>,
}

impl TurnedLabels {
    /// Draws those that have been placed. It waits for none.
    pub(crate) fn draw(&mut self, shared: &Shared, canvas: &mut Canvas<'_>, frame: &mut Frame) {
        let had_labels = !self.sheets.is_empty();
        self.sheets.clear();
        let mut state = shared.lock();
        let (view, style) = (state.engine.view(), state.look.cartography().style.clone());
        if state.look.is_turned() {
            for (sheet, layout) in Vectors(&mut state.engine).labels_on_screen() {
                if self.sheets.iter().all(|(_, known)| !known.is(layout)) {
                    self.sheets.push((sheet, layout.clone()));
                }
            }
        }
        drop(state);
        // A label reaches over tiles that have not changed.
        if (had_labels || !self.sheets.is_empty()) && !frame.changed().is_empty() {
            frame.add_changed(canvas.size().rect());
        }
        let Some(view) = view else { return };
        for (sheet, layout) in &self.sheets {
            self.painter.of(&style).draw_labels(layout.get(), canvas, placement(*sheet, view));
        }
    }
}

fn placement(sheet: Square, view: View) -> Placement {
    let magnified = view.world_px() / (f64::from(TILE_PX) * f64::from(sheet.level).exp2());
    let (sin, cos) = (-view.bearing()).to_radians().sin_cos();
    // The middle is in the repeat of the world that is on the screen, where a corner may not be.
    let (x, y) = view.to_screen(sheet.id.centre().unproject());
    let half = f64::from(sheet.side_px()) * magnified / 2.0;
    let corner = [x - half * (cos - sin), y - half * (sin + cos)];
    Placement {
        corner: corner.map(|px| px.floor() as i32),
        fraction: corner.map(|px| (px - px.floor()) as f32),
        east: [cos, sin].map(|part| (part * magnified) as f32 * f32::from(view.density())),
        density: view.density(),
    }
}
