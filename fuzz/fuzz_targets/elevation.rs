//! Any bytes are refused, or give heights that are painted.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use pocketmap_render::vector::{Elevation, Painter, Relief, Style, Subject};
use pocketmap_render::{Pyramid, Role};
use pocketmap_tile::{Rgba, SourceInfo, TileId, image};

static STYLE: LazyLock<Style> = LazyLock::new(|| Style::default().without_system_fonts());

fuzz_target!(|bytes: &[u8]| {
    // Few bytes are an image of the right size, so they are also taken as its pixels.
    let of_pixels = || {
        let pixels: Vec<Rgba> =
            bytes.as_chunks().0.iter().copied().cycle().take(256 * 256).collect();
        Elevation::new(&image::encode_png(Some(&pixels).filter(|it| !it.is_empty())?, 256)).ok()
    };
    let Some(elevation) = Elevation::new(bytes).ok().or_else(of_pixels) else { return };
    let mut info = SourceInfo::default();
    (info.tile_px, info.max_level) = (256, 12);
    let (source, mut painter) = (TileId::new(12, 0, 0).unwrap(), Painter::new(&STYLE));
    for level in [15, 21] {
        let tile = TileId::new(level, 0, 0).unwrap();
        let task = Pyramid::new(&info, false).in_role(Role::Terrain).task(tile, source, false);
        let relief = Relief::new(task.block, &[(source, &elevation)]).unwrap();
        let heights = painter.lay_out_heights(&relief, None, task);
        let subject = Subject { tile: None, terrain: Some((&relief, &heights)) };
        painter.paint(subject, task, task.block.area_of(tile));
    }
});
