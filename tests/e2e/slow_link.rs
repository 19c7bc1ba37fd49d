//! What the planner spends on a slow link, counted on the virtual clock.

use serde_json::Value;

use crate::support::{BACKGROUND, HELSINKI, Live, MapFile, Sandbox, Server};

const START: &str = "goto 60.17,24.9443 16";

fn count(report: &Value, field: &str) -> u64 {
    report[field].as_u64().unwrap()
}

#[test]
fn a_cold_start_is_one_request_and_has_a_coarse_cover_within_three_seconds() {
    let sandbox = Sandbox::new();
    let steps = format!("{START}; wait 3000; snapshot early.png; settle; snapshot end.png");
    assert_eq!(sandbox.replay(&steps, "--link 2g --bare")["requests"], 1);
    let (early, end) = (sandbox.image("early.png"), sandbox.image("end.png"));
    assert_ne!(early, end);
    assert!(!early.pixels.contains(&BACKGROUND.map(|channel| channel - 40)), "a waiting dot shows");
    assert!(end.psnr(&MapFile::demo().view(HELSINKI, 16, (320, 240))) > 33.0);
}

#[test]
fn a_hard_pan_downloads_little_but_where_it_ends_and_a_fast_link_holds_nothing_back() {
    let steps = "goto 60.17,24.93 15; settle; mark; pan 800 0 700; settle";
    let [slow, fast] = ["2g", "10MB/s,2ms"].map(|link| {
        Sandbox::new().replay(steps, &format!("--link {link} --prefetch off --size 192x128"))
    });
    assert!(count(&slow, "tiles_downloaded") <= 12, "{slow}");
    assert!(count(&fast, "tiles_downloaded") >= count(&fast, "tiles_needed"), "{fast}");
}

#[test]
fn a_soft_pan_is_asked_for_at_once() {
    let steps = format!("{START}; settle; mark; pan 64 0; settle");
    let report = Sandbox::new().replay(&steps, "--link 2g --prefetch off");
    let on_the_wire_ms = 750 + (count(&report, "bytes_down") + count(&report, "bytes_up")) / 3;
    assert!(
        report["requests"] == 1 && count(&report, "wait_ms") <= on_the_wire_ms + 20,
        "{report}"
    );
}

#[test]
fn a_long_order_for_a_view_that_was_left_is_cut_off() {
    let steps =
        format!("size 640x480; {START}; wait 3000; size 128x128; goto 60.17,24.9443 12; settle");
    let report = Sandbox::new().replay(&steps, "--link 2g --quality exact --prefetch off");
    assert!(count(&report, "tiles_downloaded") < 20, "{report}");
}

#[test]
fn a_tile_of_lower_quality_is_replaced_online_and_will_do_otherwise() {
    let sandbox = Sandbox::new();
    let steps = format!("{START}; settle; snapshot out.png");
    let low = sandbox.replay(&steps, "--link 2g --prefetch off --bare --quality low");
    for mode in ["--offline", "--metered"] {
        assert_eq!(
            sandbox.replay(&steps, &format!("--link 2g --quality exact {mode}"))["requests"],
            0
        );
    }
    let exact = sandbox.replay(&steps, "--link 2g --prefetch off --bare --quality exact");
    assert_eq!(exact["tiles_downloaded"], low["tiles_downloaded"]);
    assert_eq!(sandbox.image("out.png"), MapFile::demo().view(HELSINKI, 16, (320, 240)));
    assert_eq!(sandbox.replay(&steps, "--link 2g --prefetch off --quality low")["requests"], 0);
}

#[test]
fn a_budget_stops_downloads_across_restarts_until_its_day_is_over() {
    let (sandbox, options) = (Sandbox::new(), "--link 2g --budget 30KB/day --json");
    let screens = (12..=17).map(|zoom| format!("goto 60.17,24.9443 {zoom}\nsettle\nrestart\n"));
    sandbox.write("day.trace", screens.collect::<String>() + "settle");
    let day = || sandbox.run(&format!("replay day.trace {options}")).exits(3).says("budget").json();
    let first = day();
    assert!((20_000..=30_000).contains(&(count(&first, "bytes_down") + count(&first, "bytes_up"))));
    assert_eq!(day()["requests"], 0);

    let tomorrow = "wait 86400000; goto 60.17,24.9443 17; settle";
    let steps = format!("goto 60.17,24.9443 12; {tomorrow}");
    assert!(count(&sandbox.replay(&steps, "--link 2g --budget 30KB/day"), "tiles_downloaded") > 0);
}

#[test]
#[ignore = "needs ../shared/maps"]
fn from_shared_dense_city_screens_take_a_fraction_of_the_bytes_of_their_pngs() {
    let city = MapFile::shared("city");
    let places = [(43.7384, 7.4246), (43.7340, 7.4180), (43.7420, 7.4270), (43.7310, 7.4170)];
    for (quality, min_db, min_ratio) in
        [("exact", f64::INFINITY, 1.9), ("good", 34.0, 5.0), ("low", 31.0, 6.5)]
    {
        let (mut ours, mut theirs, mut worst_db) = (0, 0, f64::INFINITY);
        for ((lat, lon), zoom) in
            places.iter().flat_map(|&at| (15..=17).map(move |zoom| (at, zoom)))
        {
            let sandbox = Sandbox::new();
            let steps = format!("goto {lat},{lon} {zoom}; settle; snapshot out.png");
            let options =
                format!("--source {} --link 2g --bare --quality {quality}", city.path.display());
            let report = sandbox.replay(&steps, &options);
            ours += count(&report, "bytes_down") + count(&report, "bytes_up");
            theirs += city.bytes_under((lat, lon), zoom, (320, 240));
            worst_db = worst_db.min(sandbox.image("out.png").psnr(&city.view(
                (lat, lon),
                zoom,
                (320, 240),
            )));
        }
        let ratio = theirs as f64 / ours as f64;
        println!("\n| quality | saving | worst PSNR |");
        println!("| `{quality}` | {ratio:.2}x | {worst_db:.1} dB |");
        assert!(ratio >= min_ratio && worst_db >= min_db);
    }
}

#[test]
fn a_budget_holds_on_a_fast_link_and_for_a_second_process() {
    let (sandbox, server) = (Sandbox::new(), Server::start(&MapFile::demo().path, &[]));
    let options = format!("--source {} --budget 20KB/day --quality exact", server.address);
    let render = format!("render --zoom 16 --size 800x600 -o a.png --json {options}");
    assert!(count(&sandbox.run(&render).exits(3).json(), "bytes_down") < 24_000);

    let mut holder = Live::start(&sandbox, &options);
    holder.play("settle");
    assert_eq!(sandbox.run(&render).exits(3).says("budget is spent").json()["requests"], 0);
}
