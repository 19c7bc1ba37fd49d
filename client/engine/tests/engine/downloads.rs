//! What is asked for, and what happens when that goes wrong.

use pocketmap_engine::{Download, Mode};
use pocketmap_tile::{Failure, FailureKind, Progress, Quality, SourceTile, Traffic};

use crate::rig::{Rig, tile};
use crate::{SCREEN, plain};

fn fail(rig: &mut Rig, ticket: u64, failure: Failure) {
    rig.engine.download_progress(ticket, Progress::Ended(Err(failure)), rig.now_ms);
}

/// Moves the clock to when the engine wants to be asked again.
fn sleep(rig: &mut Rig) {
    let Download::Wait(Some(at_ms)) = rig.engine.next_download(rig.now_ms) else {
        panic!("the engine would never ask again");
    };
    rig.now_ms = at_ms;
}

#[test]
fn the_misses_of_a_frame_go_together_from_the_centre_out() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.draw();
    let (_, order) = rig.order().unwrap();
    let remoteness =
        |x: u32, y: u32| (2 * x + 1).abs_diff(4096).pow(2) + (2 * y + 1).abs_diff(4096).pow(2);
    assert!(order.asks.iter().map(|ask| remoteness(ask.id.x(), ask.id.y())).is_sorted());
    assert_eq!((order.asks.len(), rig.order()), (24, None));
}

#[test]
fn a_coarse_cover_leads_the_first_order_unless_prefetch_is_off() {
    let mut settings = plain();
    settings.prefetch = pocketmap_engine::Prefetch::Thrifty;
    let mut rig = Rig::new(settings, SCREEN);
    rig.draw();
    let asks = rig.order().unwrap().1.asks;
    let kinds: Vec<_> = asks.iter().map(|ask| (ask.id.level(), ask.quality)).collect();
    assert_eq!(kinds, [vec![(9, Quality::Low); 4], vec![(12, Quality::Good); 24]].concat());
}

#[test]
fn a_cut_connection_keeps_what_came_and_the_rest_is_asked_again_unaided() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.draw();
    let (ticket, first) = rig.order().unwrap();
    first.asks[..10].iter().for_each(|ask| rig.deliver(ticket, ask.id, tile(ask.id, 100)));
    fail(&mut rig, ticket, Failure::new(FailureKind::Unreachable, "cut"));
    assert!(rig.order().is_none() && !rig.engine.is_settled(0));
    sleep(&mut rig);
    assert!(rig.fill(100).iter().eq(first.asks[10..].iter().map(|ask| &ask.id)));
    assert!(rig.draw().complete && rig.engine.status(rig.now_ms).trouble.is_none());
}

#[test]
fn a_failing_source_is_asked_less_and_less_often() {
    for kind in [FailureKind::Unreachable, FailureKind::Faulty, FailureKind::Garbled] {
        let (mut rig, mut requests) = (Rig::new(plain(), SCREEN), 0);
        rig.draw();
        while rig.now_ms < 20_000 {
            match rig.order() {
                Some((ticket, _)) => {
                    requests += 1;
                    fail(&mut rig, ticket, Failure::new(kind, "down"));
                }
                None => sleep(&mut rig),
            }
        }
        assert!((4..=8).contains(&requests), "{kind:?}: {requests}");
    }
}

#[test]
fn a_download_that_does_not_decode_never_replaces_a_good_tile() {
    let mut rig = Rig::new(plain(), SCREEN);
    let ids = Rig::new(plain(), SCREEN).fill(100);
    rig.flash
        .extend(ids.iter().map(|&id| (id, SourceTile { quality: Quality::Low, ..tile(id, 100) })));
    rig.draw();
    let (ticket, order) = rig.order().unwrap();
    rig.draw();
    let before = rig.pixels.clone();
    order.asks.iter().for_each(|ask| rig.deliver(ticket, ask.id, tile(ask.id, 3)));
    rig.end(ticket);
    rig.draw();
    assert!(rig.pixels == before && rig.engine.next_write(false, 0).tiles.is_empty());
    assert_eq!(rig.engine.status(0).trouble.unwrap().kind, FailureKind::Garbled);
}

#[test]
fn going_offline_cancels_what_is_under_way() {
    let mut rig = Rig::new(plain(), SCREEN);
    rig.draw();
    let (ticket, _) = rig.order().unwrap();
    rig.engine.set_mode(Mode::Offline);
    assert_eq!(rig.engine.next_download(0), Download::Cancel(ticket));
    assert!(rig.order().is_none() && rig.engine.is_settled(0));
    rig.engine.set_mode(Mode::Online);
    assert_eq!(rig.fill(100).len(), 24);
}

#[test]
fn a_hard_pan_wastes_one_request_on_a_fast_link_that_has_turned_slow() {
    let requests_of_a_pan = |is_still_fast: bool| {
        let (mut rig, mut requests) = (Rig::new(plain(), SCREEN), 0);
        for frame in 0..60 {
            rig.now_ms += if frame == 1 { 5_000 } else { 16 };
            let now_ms = rig.now_ms;
            rig.engine.camera().drag_by(f64::from(frame.min(1)) * 64.0, 0.0, now_ms);
            rig.draw();
            while let Some((ticket, order)) = rig.order() {
                requests += frame.min(1);
                if frame == 0 || is_still_fast {
                    let traffic = Traffic { bytes_down: 10_000, ..Traffic::default() };
                    rig.engine.download_progress(ticket, Progress::Traffic(traffic), now_ms);
                    order
                        .asks
                        .iter()
                        .for_each(|ask| rig.deliver(ticket, ask.id, tile(ask.id, 400)));
                    rig.end(ticket);
                }
            }
        }
        requests
    };
    assert_eq!([true, false].map(requests_of_a_pan), [59, 1]);
}
