//! Tracks and coordinates, wherever a command takes them.

use super::writers::fit;
use super::{MIDDLE, plain};
use crate::support::Sandbox;

const RIDE: [(f64, f64); 3] = [(47.56, 11.58), (47.57, 11.62), (47.59, 11.61)];
const REGION: &str = "region add r --source plain.mbtiles --zoom 12 --dry-run";

#[test]
fn a_track_with_a_bad_point_is_an_overlay_a_receiver_and_a_shape_with_one_warning() {
    let sandbox = Sandbox::new();
    plain(&sandbox);
    sandbox.write("good", fit(&RIDE));
    sandbox.write("bad", fit(&[RIDE[0], RIDE[1], (0.0, 0.0), RIDE[2]]));
    let render = "render --source plain.mbtiles -o view.png";
    for command in [
        format!("{render} --overlay"),
        format!("{render} --zoom 12 --gps"),
        format!("{REGION} --json --along"),
    ] {
        let [good, bad] = ["good", "bad"].map(|file| {
            let run = sandbox.run(&format!("{command} {file}")).exits(0);
            let result = if command.contains("--json") {
                run.json()["tiles"].to_string().into()
            } else {
                sandbox.image("view.png").to_png()
            };
            (run.stderr.matches("bad: 1 point was left out").count(), result)
        });
        assert!((good.0, bad.0) == (0, 1) && good.1 == bad.1, "{command}");
    }
}

#[test]
fn an_edge_of_over_half_the_world_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "wide.json",
        r#"{"type":"Polygon","coordinates":[[[-10,0],[175,0],[175,9],[-10,9],[-10,0]]]}"#,
    );
    let add = "region add r --zoom 1 --dry-run";
    sandbox
        .run(&format!("{add} --area wide.json"))
        .says("across the antimeridian")
        .says("has 82°, add a corner");
    sandbox.run(&format!("{add} --bbox 9.6,47,9.5,48")).says("give the west first");
}

#[test]
fn a_file_given_to_the_wrong_option_is_answered_with_the_right_one() {
    let sandbox = Sandbox::new();
    plain(&sandbox);
    sandbox.write("ride.fit", fit(&RIDE));
    sandbox.write("mine.toml", sandbox.run("style day").stdout);
    let render = "render -o view.png";
    for command in [
        "import",
        "info",
        &format!("{render} --source"),
        &format!("{render} --layer"),
        "search x --places",
    ] {
        sandbox.run(&format!("{command} ride.fit")).says("draw it with --overlay");
    }
    for command in [
        "get",
        &format!("{render} --overlay"),
        &format!("{render} --gps"),
        &format!("{render} --style"),
        &format!("{REGION} --area"),
    ] {
        sandbox.run(&format!("{command} plain.mbtiles")).says("show it with --source");
    }
    sandbox.run(&format!("{render} --source mine.toml")).exits(1).says("give it to --style");
}

#[test]
fn a_grid_reference_is_a_place_anywhere_and_a_setting_shows_it() {
    let sandbox = Sandbox::new();
    sandbox.write("own.toml", "coordinates = 'mgrs'");
    let mgrs = "32T PT 95644 72508";
    let reference = mgrs.replace(' ', "");
    sandbox.json(&format!("waypoint add camp {reference}"));
    let found = &sandbox.json("search camp")["results"][0];
    assert!((found["lat"].as_f64().unwrap() - MIDDLE.0).abs() < 0.01, "{found}");
    for command in ["search camp", "waypoint list", &format!("search {reference}")] {
        assert!(
            sandbox.run(&format!("{command} --config own.toml")).stdout.starts_with(mgrs),
            "{command}"
        );
    }
    assert!(sandbox.run("search camp --coordinates utm").stdout.starts_with("32T 69564"));
    sandbox.run("render -o x.png --at 32TAT9564472508").exits(2).says("no place in UTM or MGRS");
}

#[test]
fn text_from_a_file_steers_no_terminal_even_in_json() {
    let (sandbox, name) = (Sandbox::new(), "a\u{202e}b");
    sandbox.json(&format!("waypoint add {name} 1,2"));
    let listed = [sandbox.run("waypoint list"), sandbox.run("waypoint list --json")];
    assert!(listed.iter().all(|run| !run.stdout.contains('\u{202e}')));
    assert_eq!(listed[1].json()["waypoints"][0]["name"], name);
}
