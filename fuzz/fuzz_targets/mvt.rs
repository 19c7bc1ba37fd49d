//! Any bytes are refused, or are merged, indexed, labelled and painted.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use pocketmap_render::Pyramid;
use pocketmap_render::vector::{Painter, Style, Subject, TileIndex};
use pocketmap_tile::{SourceInfo, TileId, mvt};

static STYLES: LazyLock<[Style; 2]> = LazyLock::new(|| {
    ["day", "mono"].map(|name| Style::built_in(name).unwrap().without_system_fonts())
});

fuzz_target!(|bytes: &[u8]| {
    let (style, is_sound) = (&STYLES[bytes.len() % 2], mvt::check(bytes).is_ok());
    let (first, second) = bytes.split_at(bytes.len() / 2);
    let _ = (mvt::merge(&[bytes, bytes]), mvt::merge(&[first, second]));
    let Ok(index) = TileIndex::new(bytes, style) else {
        return assert!(!is_sound, "a tile that would be saved cannot be drawn");
    };
    let mut info = SourceInfo::default();
    (info.vector, info.tile_px, info.max_level) = (true, mvt::SIDE_PX, 14);
    let (source, mut painter) = (TileId::new(14, 0, 0).unwrap(), Painter::new(style));
    for level in [17, 22] {
        let tile = TileId::new(level, 0, 0).unwrap();
        let task = Pyramid::new(&info, false).task(tile, source, false);
        let layout = painter.lay_out(&index, task);
        painter.paint(Subject::of_tile(&index, &layout), task, task.block.area_of(tile));
    }
});
