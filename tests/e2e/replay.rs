//! `replay`: traces against the real server, and on the virtual clock.

use serde_json::Value;

use crate::support::{HELSINKI, MapFile, Sandbox, Server, noise, repository};

fn trace(name: &str) -> String {
    repository(&format!("fixtures/traces/{name}.trace")).display().to_string()
}

fn count(report: &Value, field: &str) -> u64 {
    report[field].as_u64().unwrap()
}

#[test]
fn a_walk_shows_the_right_pixels_and_a_second_one_makes_no_request() {
    let (sandbox, demo) = (Sandbox::new(), MapFile::demo());
    let server = Server::start(&demo.path, &[]);
    let options = format!("--source {} --bare --quality exact --prefetch off", server.address);
    let first = sandbox.json(&format!("replay {} {options}", trace("walk")));
    assert_eq!(sandbox.image("start.png"), demo.view(HELSINKI, 16, (320, 240)));
    assert_eq!(sandbox.image("out.png"), demo.view_moved(HELSINKI, 15, (320, 240), (-150, 50)));
    assert_eq!(sandbox.image("end.png"), demo.view_moved(HELSINKI, 16, (320, 240), (-300, 100)));
    assert_eq!(sandbox.json("cache stats")["tiles"], first["tiles_downloaded"]);

    let there_and_back = "goto 60.17,24.9443 16; settle; pan 100 -30; settle; pan -400 130; settle";
    let second = sandbox.replay(there_and_back, &options);
    assert_eq!([&second["requests"], &second["tiles_late"]], [0, 0]);
}

#[test]
fn after_a_restart_with_no_network_the_same_map_is_there() {
    let sandbox = Sandbox::new();
    let report = sandbox.json(&format!("replay {} --bare", trace("restart")));
    assert_eq!(sandbox.image("end.png"), MapFile::demo().view(HELSINKI, 15, (320, 240)));
    assert!(count(&report, "tiles_needed") >= 20);
    assert_eq!([&report["requests"], &report["tiles_late"]], [0, 0]);
}

#[test]
fn on_the_virtual_clock_only_the_frame_times_differ_from_run_to_run() {
    let [first, second] = [0, 1].map(|_| {
        let mut report = Sandbox::new().json(&format!("replay {} --link 2g", trace("walk")));
        (report["frame_p50_us"], report["frame_p99_us"]) = Default::default();
        report
    });
    assert_eq!(first, second);
    assert!(count(&first, "wait_ms") > 10_000);
}

#[test]
fn an_idle_month_draws_nothing_and_asks_only_whether_the_map_has_changed() {
    let steps = "goto 60.17,24.9443 16; settle; wait 60000; mark; wait 2592000000";
    let report = Sandbox::new().replay(steps, "--link 2g --prefetch off");
    assert_eq!(report["tiles_downloaded"], 0);
    assert!(count(&report, "requests") <= 31 && count(&report, "frames") <= 62, "{report}");
}

#[test]
fn heap_and_flash_stay_inside_their_limits_over_ten_times_their_size() {
    const HEAP_BYTES: u64 = 256 << 10;
    const FLASH_BYTES: u64 = 256 << 10;
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(10, (512..=527, 512..=531), |zoom, x, y| noise(zoom, x * 2, y * 2));
    let row = |dx: i32| format!("pan {dx} 0; settle;").repeat(31) + "pan 0 128; settle;";
    let steps = format!("goto -0.0879,0.0879 10; settle; {}", (row(128) + &row(-128)).repeat(19));
    let options = format!(
        "--source map.mbtiles --link 1MB/s,20ms --quality exact --size 128x128 --bare \
         --heap {HEAP_BYTES} --flash {FLASH_BYTES}"
    );
    let report = sandbox.replay(&(steps + "snapshot end.png"), &options);
    assert!(count(&report, "bytes_down") > 10 * FLASH_BYTES, "{report}");
    assert!(count(&report, "heap_peak_bytes") <= HEAP_BYTES, "{report}");
    let stats = sandbox.json("cache stats");
    assert!(count(&stats, "disk_bytes") <= FLASH_BYTES && count(&stats, "tiles") > 100, "{stats}");
    let end = map.view_moved((-0.0879, 0.0879), 10, (128, 128), (0, 38 * 128));
    assert_eq!(sandbox.image("end.png"), end);
}

#[test]
fn a_bad_line_is_reported_with_its_number_before_anything_is_played() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.trace", "snapshot early.png\n# a comment\npan left\n");
    let run = sandbox.run("replay bad.trace --json").exits(1).says("bad.trace: line 3");
    assert!(run.json()["error"].as_str().unwrap().contains("pan DX DY"));
    assert!(!sandbox.path("early.png").exists());
}

#[test]
fn a_trace_that_ends_before_its_tiles_come_is_incomplete() {
    let sandbox = Sandbox::new();
    sandbox.write("hasty.trace", "goto 60.17,24.9443 16\nwait 1000\n");
    let report = sandbox.run("replay hasty.trace --link 2g --json").exits(3).says("settle").json();
    assert_eq!(
        (&report["complete"], &report["tiles_late"]),
        (&false.into(), &report["tiles_needed"])
    );
}
