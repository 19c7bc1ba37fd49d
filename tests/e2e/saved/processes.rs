//! Several processes on one store.

use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Scene, TRIP, VIEW, picture, tile};
use crate::support::mock::Reply;
use crate::support::{Image, Live, Running, eventually};

#[test]
fn a_map_that_was_open_first_draws_what_another_process_saves() {
    let scene = Scene::new();
    let mut map = Live::start(&scene.sandbox, &scene.command(&format!("{VIEW} --offline")));
    assert_eq!(map.play("settle")["complete"], false);
    scene.sandbox.json(&scene.command(TRIP));
    scene.sandbox.json("waypoint add camp -60,100");
    eventually("the map draws the region", || map.play("wait 50; settle")["complete"] == true);
    assert_eq!(map.screen(), picture(1));
    map.close();
    scene.assert_whole(1);
    assert_eq!(scene.sandbox.json("waypoint list")["waypoints"][0]["name"], "camp");
}

#[test]
fn a_map_that_opens_during_a_download_draws_what_is_saved_and_then_the_rest() {
    let scene = Scene::new();
    let north = "region add north --bbox 0.1,-5,22.4,-0.1 --zoom 6-6 --no-overview";
    scene.sandbox.json(&scene.command(north));
    let is_busy = Arc::new(AtomicBool::new(true));
    let busy = is_busy.clone();
    scene.serve(move |id, _| match busy.load(Ordering::SeqCst) {
        true => Reply::new("503 Busy", &["retry-after: 1"], b""),
        false => tile(id, 1, 256),
    });
    let before = scene.mock.requests().len();
    let mut add = scene.sandbox.command(&scene.command(TRIP));
    let mut download = Running::start(add.stdout(Stdio::null()).stderr(Stdio::null()));
    eventually("the download has begun", || scene.mock.requests().len() > before);

    let mut map = Live::start(&scene.sandbox, &scene.command(&format!("{VIEW} --offline")));
    assert_eq!(map.play("settle")["complete"], false);
    let top = |picture: Image| picture.crop((0, 0), (1020, 250));
    assert_eq!(top(map.screen()), top(picture(1)));
    is_busy.store(false, Ordering::SeqCst);
    assert!(download.wait().unwrap().success());
    eventually("the map draws the rest", || map.play("wait 50; settle")["complete"] == true);
    assert_eq!(map.screen(), picture(1));
}

#[test]
fn an_open_map_follows_an_update_of_its_region() {
    for is_by_name in [true, false] {
        let scene = Scene::with_trip();
        let source = if is_by_name { "trip".into() } else { scene.mock.template() };
        let mut map = Live::start(&scene.sandbox, &format!("{VIEW} --offline --source {source}"));
        map.play("settle");
        assert_eq!(map.screen(), picture(1));
        scene.serve(|id, _| tile(id, 2, 256));
        scene.sandbox.json(&scene.command("region update trip"));
        eventually("the map draws the new tiles", || {
            map.play("pan 1 0; pan -1 0; wait 50; settle");
            map.screen() == picture(2)
        });
    }
}

#[test]
fn verify_finds_no_damage_beside_a_map_that_is_evicting() {
    let scene = Scene::with_trip();
    let options = "--at 40,0 --zoom 12 --size 512x512 --flash 12tiles --block 4KiB --write-through";
    let mut map = Live::start(&scene.sandbox, &scene.command(options));
    std::thread::scope(|scope| {
        let verifier = scope.spawn(|| {
            for _ in 0..30 {
                assert_eq!(scene.sandbox.json("cache verify")["sound"], true);
            }
        });
        let mut pans = 0;
        while !verifier.is_finished() || pans < 10 {
            map.play("pan 512 0; settle");
            pans += 1;
        }
    });
    map.close();
    scene.assert_whole(1);
}
