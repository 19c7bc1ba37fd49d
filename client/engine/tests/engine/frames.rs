//! What a frame shows, and what it costs.

use pocketmap_tile::TileId;

use crate::rig::{Rig, colour_of, tile};
use crate::{SCREEN, plain};

/// The pixel just south-east of the screen's centre.
fn centre_pixel(rig: &Rig) -> [u8; 4] {
    rig.pixels.as_chunks().0[121 * 320 + 161]
}

fn centre_tile(level: u8) -> TileId {
    TileId::new(level, 1 << (level - 1), 1 << (level - 1)).unwrap()
}

#[test]
fn a_frame_of_cached_tiles_allocates_nothing_even_as_it_pans() {
    let mut rig = Rig::new(plain(), SCREEN);
    for dx in [64.0, -128.0, 64.0] {
        rig.engine.camera().pan_by(dx, 0.0);
        rig.fill(100);
    }
    let allocations = allocation_counter::measure(|| {
        for step in 0..400 {
            rig.engine.camera().pan_by(if (step + 10) / 20 % 2 == 0 { 5.0 } else { -5.0 }, 0.0);
            assert!(rig.draw().complete);
        }
    });
    assert_eq!(allocations.count_total, 0);
}

#[test]
fn frames_keep_coming_while_no_job_ever_returns() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.fill(100);
    let _stalled_write = rig.engine.next_write(false, 0);
    rig.engine.camera().pan_by(200.0, 0.0);
    rig.draw();
    let _stalled_order = rig.order().unwrap();
    rig.engine.camera().pan_by(0.0, 200.0);
    rig.draw();
    let _stalled_read = rig.engine.next_read(0).unwrap();
    let status = rig.engine.status(0);
    assert!(status.flash_busy && status.downloading && !rig.draw().complete);

    rig.engine.camera().pan_by(-200.0, -200.0);
    assert!(rig.draw().complete);
    assert_eq!(centre_pixel(&rig), colour_of(centre_tile(12)));
}

#[test]
fn a_missing_tile_is_drawn_from_the_nearest_ancestor_in_flash() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.flash.extend([7, 10].map(|level| (centre_tile(level), tile(centre_tile(level), 8))));
    rig.draw();
    rig.work();
    assert!(!rig.draw().complete);
    assert_eq!(centre_pixel(&rig), colour_of(centre_tile(10)));
}

#[test]
fn a_missing_tile_is_drawn_from_its_children() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.fill(100);
    rig.engine.camera().zoom_by(-1.0);
    assert!(!rig.draw().complete);
    assert_eq!(centre_pixel(&rig), colour_of(centre_tile(12)));
}

#[test]
fn a_slow_card_gives_placeholders_and_no_request() {
    let mut rig = Rig::new(plain(), SCREEN);
    let stored = centre_tile(9).ancestor(1).unwrap();
    let around = (-1..=0).flat_map(|dx| (-1..=0).map(move |dy| (128 + dx, 128 + dy)));
    let blocks = around.map(|(x, y)| TileId::wrapping(stored.level(), x, y).unwrap());
    rig.flash.extend(blocks.flat_map(|it| it.descendants(4)).map(|id| (id, tile(id, 8))));
    while !rig.draw().complete {
        let reads = rig.engine.next_read(0);
        assert!(matches!(rig.engine.next_download(0), pocketmap_engine::Download::Wait(_)));
        let Some(ids) = reads else {
            rig.work();
            continue;
        };
        rig.engine.read_done(ids.into_iter().map(|id| (id, Ok(rig.flash.get(&id).cloned()))), 0);
    }
    assert_eq!((rig.order(), rig.engine.counters().tiles_late), (None, 0));
}

#[test]
fn only_a_change_calls_for_a_repaint_and_the_frame_says_where_it_is() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.draw();
    let (ticket, order) = rig.order().unwrap();
    rig.draw();
    assert!(!rig.engine.wants_repaint(0) && rig.draw().changed().is_empty());
    rig.deliver(ticket, order.asks[0].id, tile(order.asks[0].id, 8));
    assert!(rig.engine.wants_repaint(0));
    assert!(rig.draw().changed().iter().map(|area| (area.width, area.height)).eq([(64, 64)]));
}
