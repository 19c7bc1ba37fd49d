//! The overlay that shows what is saved.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use pocketmap::region::Region;
use pocketmap::{Corner, Map, Pen, TileId};

/// The screen is asked about in squares of this side, which works whichever way it is turned.
const CELL_PX: u32 = 8;

const MAX_LISTED: usize = 8;

/// Tints what some regions have in detail, and lists them.
pub(super) fn draw(pen: &mut Pen<'_>, map: &Map, regions: &[Region], top_px: u32) {
    let Some((view, info)) = map.view().zip(map.info()) else { return };
    let (columns, rows) = (pen.size().width.div_ceil(CELL_PX), pen.size().height.div_ceil(CELL_PX));
    for (x, y) in
        (0..rows).flat_map(|row| (0..columns).map(move |column| (column * CELL_PX, row * CELL_PX)))
    {
        let [x_px, y_px] = [x, y].map(|px| f64::from((px + CELL_PX / 2) * pen.density));
        let point = view.to_place(x_px, y_px).project();
        let here = regions.iter().filter(|Region { cover, .. }| {
            cover.contains(TileId::containing(point, *cover.detail_levels().end()))
        });
        if let Some(complete) = here.map(|region| region.complete).max() {
            let cell = Rectangle::new(Point::new(x as i32, y as i32), Size::new_equal(CELL_PX));
            pen.tint(cell, if complete { Rgb888::CSS_LIME_GREEN } else { Rgb888::CSS_ORANGE }, 1);
        }
    }
    let line = |Region { name, cover, complete, .. }: &Region| {
        let zoom = info.zoom_of(*cover.detail_levels().end());
        format!("{name}, to zoom {zoom}{}", if *complete { "" } else { ", incomplete" })
    };
    let lines: Vec<_> = regions.iter().rev().take(MAX_LISTED).map(line).collect();
    let text =
        if lines.is_empty() { "Nothing of this map is saved".into() } else { lines.join("\n") };
    pen.label(&text, Corner::TopLeft, top_px);
}
