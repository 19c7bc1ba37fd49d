//! What prefetch buys on the 2g link, counted on the virtual clock.

use std::process::Command;

use serde_json::Value;

use crate::support::{MapFile, Sandbox, noise, repository};

fn share(of: &Value, against: &Value, fields: &[&str]) -> f64 {
    let sum = |report: &Value| fields.iter().map(|&it| report[it].as_f64().unwrap()).sum::<f64>();
    sum(of) / sum(against)
}

/// The late tiles and the bytes of `thrifty` and of `eager`, as shares of those with no prefetch, for
/// a user who repeats a move with these odds.
fn shares_at(alpha: &str) -> [(f64, f64); 2] {
    let make_trace =
        Command::new(repository("tools/make-trace")).args(["browse", "1", alpha]).output();
    let steps = String::from_utf8(make_trace.unwrap().stdout).unwrap();
    let map = MapFile::shared("region").path;
    let [off, thrifty, eager] = ["off", "thrifty", "eager"].map(|how| {
        let options = format!("--source {} --link 2g --bare --prefetch {how}", map.display());
        Sandbox::new().replay(&steps, &options)
    });
    [("thrifty", thrifty), ("eager", eager)].map(|(name, report)| {
        let late = share(&report, &off, &["tiles_late"]);
        let bytes = share(&report, &off, &["bytes_down", "bytes_up"]);
        println!("\n| α | prefetch | late tiles | bytes |");
        println!("| {alpha} | `{name}` | {late:.3}x | {bytes:.2}x |");
        (late, bytes)
    })
}

#[test]
#[ignore = "needs ../shared/maps and Python"]
fn from_shared_a_user_with_habits_is_seldom_kept_waiting() {
    let [(thrifty_late, thrifty_bytes), (eager_late, _)] = shares_at("0.9");
    assert!(eager_late <= 0.25 && thrifty_late <= 0.35 && thrifty_bytes <= 1.25);
}

#[test]
#[ignore = "needs ../shared/maps and Python"]
fn from_shared_a_user_with_weak_habits_pays_little_for_thrifty_prefetch() {
    for alpha in ["0.3", "0.6"] {
        let [(late, bytes), _] = shares_at(alpha);
        assert!(late <= 1.0 && bytes <= 1.5, "at {alpha}");
    }
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_a_rider_is_almost_never_kept_waiting() {
    for (ride, bounds, minutes) in [
        ("etrex20x-car", [13.7115, 45.2724, 13.7225, 45.2810], 9),
        ("garmin-connect-activity", [-121.9914, 37.2003, -121.9687, 37.2418], 20),
        ("strava-activity", [-77.4456, 37.5269, -77.4170, 37.5479], 20),
    ] {
        let sandbox = Sandbox::new();
        let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
        map.paint(16, MapFile::tiles_around(bounds, 16), |zoom, x, y| noise(zoom, x * 2, y * 2));
        let gps = repository(&format!("../shared/public/gpx/{ride}.gpx"));
        let options =
            format!("--source map.mbtiles --link 2g --zoom 16 --bare --gps {}", gps.display());
        let report = sandbox.replay(
            &format!("wait 1000; settle; mark; wait {}; settle", minutes * 60_000),
            &options,
        );
        let field = |name: &str| report[name].as_f64().unwrap();
        let tile_bytes = field("bytes_down") / field("tiles_downloaded");
        let (late, needed) = (field("tiles_late"), field("tiles_needed"));
        println!("\n| ride | tiles needed | late | bytes a tile |");
        println!("| `{ride}` | {needed} | {late} | {tile_bytes:.0} |");
        assert!(tile_bytes >= 400.0 && late < 0.02 * needed);
    }
}
