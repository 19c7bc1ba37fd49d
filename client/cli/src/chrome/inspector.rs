//! The overlay that shows where each tile came from, and the live counters.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use pocketmap::{Corner, Counters, Map, Pen, Tier, TileState};

pub(super) fn draw(pen: &mut Pen<'_>, map: &Map, top_px: u32) {
    for (area, state) in map.tiles_on_screen() {
        let (word, colour) = match state {
            TileState::Decoded(Tier::Heap) => ("heap", Rgb888::CSS_LIME_GREEN),
            TileState::Decoded(Tier::Flash) => ("flash", Rgb888::CSS_DODGER_BLUE),
            TileState::Decoded(_) => ("network", Rgb888::CSS_ORANGE),
            TileState::Loading => ("loading", Rgb888::CSS_CYAN),
            TileState::Downloading => ("asked", Rgb888::CSS_MAGENTA),
            TileState::Absent => ("absent", Rgb888::CSS_GRAY),
            _ => ("missing", Rgb888::CSS_RED),
        };
        let top_left = Point::new(area.x as i32, area.y as i32) / pen.density as i32;
        let cell =
            Rectangle::new(top_left, Size::new(area.width, area.height) / pen.density).offset(-1);
        pen.tint(cell, colour, 1);
        pen.write_within(word, cell);
    }
    let Counters { tiles_needed, tiles_late, tiles_read, tiles_downloaded, requests, .. } =
        map.counters();
    let Counters { bytes_down, heap_bytes, .. } = map.counters();
    let zoom = map.view().map_or(0.0, |view| view.zoom());
    let flash = if map.status().flash_busy { "busy" } else { "idle" };
    let requests = crate::units::counted(requests, "request", "requests");
    let text = format!(
        "zoom {zoom:.1}\nneeded {tiles_needed}, late {tiles_late}\nheap {} KiB\n\
         flash {flash}, {tiles_read} read\n{tiles_downloaded} down, {} KB\n{requests}",
        heap_bytes / 1024,
        bytes_down / 1000,
    );
    pen.label(&text, Corner::TopLeft, top_px);
}
