//! What is fetched before it is needed.

use pocketmap_engine::{Mode, Prefetch};

use crate::rig::Rig;
use crate::{SCREEN, plain};

fn with(prefetch: Prefetch) -> Rig {
    let mut settings = plain();
    settings.prefetch = prefetch;
    let mut rig = Rig::new(settings, SCREEN);
    rig.fill(100);
    rig
}

/// Pans, and looks for a second. Returns how many tiles were late, and how many were downloaded.
fn pan(rig: &mut Rig, dx: f64, dy: f64) -> (u64, u64) {
    rig.engine.reset_counters();
    rig.engine.camera().pan_by(dx, dy);
    rig.fill(100);
    rig.now_ms += 1_000;
    rig.fill(100);
    (rig.engine.counters().tiles_late, rig.engine.counters().tiles_downloaded)
}

#[test]
fn thrifty_fetches_a_pan_ahead_once_the_user_has_shown_a_habit() {
    let mut rig = with(Prefetch::Thrifty);
    assert_eq!(pan(&mut rig, 128.0, 0.0).0, 8);
    assert_eq!(pan(&mut rig, 128.0, 0.0).0, 8);
    assert_eq!(pan(&mut rig, 128.0, 0.0), (0, 8));
}

#[test]
fn eager_has_every_next_move_ready() {
    let mut rig = with(Prefetch::Eager);
    pan(&mut rig, 128.0, 0.0);
    assert_eq!(pan(&mut rig, 0.0, 120.0).0, 0);
    rig.engine.camera().zoom_by(1.0);
    rig.engine.reset_counters();
    rig.draw();
    rig.work();
    assert_eq!(rig.engine.counters().tiles_late, 0);
}

#[test]
fn a_slow_ride_is_never_late_even_round_a_corner() {
    let mut rig = with(Prefetch::Thrifty);
    (0..3).for_each(|_| _ = pan(&mut rig, 5.0, 0.0));
    let late = (0..200)
        .map(|step| if step < 100 { pan(&mut rig, 5.0, 0.0) } else { pan(&mut rig, 0.0, -5.0) });
    assert_eq!(late.map(|(late, _)| late).sum::<u64>(), 0);
}

#[test]
fn prefetch_stops_when_the_map_is_idle_or_metered() {
    for (mode, pause_ms, fetches) in
        [(Mode::Online, 1_000, true), (Mode::Online, 60_000, false), (Mode::Metered, 1_000, false)]
    {
        let mut rig = with(Prefetch::Eager);
        rig.engine.set_mode(mode);
        rig.now_ms += pause_ms;
        assert_eq!(rig.order().is_some(), fetches);
    }
}

#[test]
fn on_a_slow_link_prefetch_goes_in_one_small_batch_at_a_time() {
    let mut settings = plain();
    settings.prefetch = Prefetch::Eager;
    let mut rig = Rig::new(settings, SCREEN);
    rig.fill(450);
    rig.now_ms += 1_000;
    let two_round_trips_bytes = 2 * 750 * 3;
    assert!(rig.order().unwrap().1.asks.len() * 440 <= two_round_trips_bytes);
    assert_eq!(rig.order(), None);
}
