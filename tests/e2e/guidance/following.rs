//! The place on the route, and the commands that are run along it.

use std::fs;

use serde_json::json;

use super::{Spot, VIRTUAL, gpx, nmea, place, with_route};

const NORTH_THEN_EAST: [Spot; 3] = [(0.0, 0.0), (0.0, 500.0), (500.0, 500.0)];

#[test]
fn a_replay_reports_the_ride_through_a_detour_and_a_restart() {
    let way =
        [(0.0, 0.0), (0.0, 200.0), (-150.0, 200.0), (0.0, 200.0), (0.0, 500.0), (500.0, 500.0)];
    let sandbox = with_route(&NORTH_THEN_EAST, &way);
    let options = format!("--route route.gpx --gps way.gpx {VIRTUAL}");
    let ride = |steps| sandbox.replay(steps, &options)["ride"].take();
    let report = |done_m, off_route, times| json!({ "done_m": done_m, "left_m": 1000 - done_m, "off_route": off_route, "times_off_route": times });
    assert_eq!(ride("wait 20500;settle"), report(100, false, 0));
    assert_eq!(ride("wait 58500;settle"), report(200, true, 1));
    assert_eq!(ride("wait 70000;restart;wait 110500;settle"), report(600, false, 1));
    assert!(sandbox.replay("settle", &format!("--gps way.gpx {VIRTUAL}")).get("ride").is_none());
}

#[test]
fn a_reversed_route_is_done_from_its_end() {
    let sandbox = with_route(&NORTH_THEN_EAST, &[(500.0, 500.0), (0.0, 500.0)]);
    let options = format!("--route route.gpx --reverse --gps way.gpx {VIRTUAL}");
    assert_eq!(sandbox.replay("wait 20500;settle", &options)["ride"]["done_m"], 100);
}

#[test]
fn a_command_is_run_for_a_turn_and_for_leaving_and_a_streets_name_stays_text() {
    let sandbox = with_route(&NORTH_THEN_EAST, &[(0.0, 2.0), (0.0, 700.0)]);
    let (lat, lon) = place((0.0, 500.0));
    let cue = format!(
        r#"<gpx><wpt lat="{lat}" lon="{lon}"><name>Turn right onto $(touch x); Rd</name></wpt>"#
    );
    sandbox.write("route.gpx", gpx(&NORTH_THEN_EAST).replace("<gpx>", &cue));
    sandbox.write("steps", "wait 140000\nsettle");
    let mut command =
        sandbox.command(&format!("replay steps --route route.gpx --gps way.gpx {VIRTUAL}"));
    command.args(["--on-turn", r#"echo "$POCKETMAP_TURN, $POCKETMAP_STREET" >> log"#]);
    command.args(["--on-off-route", r#"echo "off by $POCKETMAP_DISTANCE_M" >> log; exit 7"#]);
    let run = crate::support::Run::from(command.output().unwrap());
    run.exits(0).says("the command of --on-off-route failed: exit status: 7");
    assert_eq!(
        fs::read_to_string(sandbox.path("log")).unwrap(),
        "right, $(touch x); Rd\noff by 67\n"
    );
}

#[test]
fn a_rider_who_stands_still_causes_no_frames() {
    let (sandbox, mut random) = (with_route(&NORTH_THEN_EAST, &[]), fastrand::Rng::with_seed(19));
    let fix = |second: u32| match second {
        ..20 | 700.. => nmea(second, (0.0, f64::from(second % 680) * 5.0), 5.0),
        _ => nmea(
            second,
            (random.f64() * 16.0 - 8.0, 92.0 + random.f64() * 16.0),
            random.f64() * 0.4,
        ),
    };
    sandbox.write("ride.nmea", (0..720).map(fix).collect::<String>());
    let options = format!("--route route.gpx --gps ride.nmea --record-gpx out.gpx {VIRTUAL}");
    let frames = |ms| {
        sandbox.replay(&format!("wait 30000;settle;mark;wait {ms}"), &options)["frames"].take()
    };
    assert_eq!(frames(660_000), 0);
    assert!(frames(680_000).as_u64().unwrap() >= 10);

    // A speed that is now and then a walker's, and a receiver that gives none.
    for has_speed in [true, false] {
        let fix = |second: u32| {
            let (lat, lon) = place((random.f64() * 6.0, 100.0 + random.f64() * 6.0));
            let speed =
                json!(has_speed.then(|| random.f64() * random.f64() * f64::from(second.min(1))));
            json!({ "class": "TPV", "mode": 2, "lat": lat, "lon": lon, "speed": speed }).to_string()
                + "\n"
        };
        sandbox.write("ride.nmea", (0..700).map(fix).collect::<String>());
        assert_eq!(frames(660_000), 0, "{has_speed}");
    }
}

#[test]
fn what_cannot_be_followed_or_shown_is_refused_with_the_cure() {
    let sandbox = with_route(&NORTH_THEN_EAST, &NORTH_THEN_EAST);
    sandbox.write("points.gpx", r#"<gpx><wpt lat="60" lon="25"/></gpx>"#);
    let render = |options: &str| sandbox.run(&format!("render -o out.png {options}"));
    render("--route points.gpx").exits(1).says("points.gpx has no track").says("--overlay");
    render("--route nowhere.gpx").exits(1).says("cannot read nowhere.gpx");
    render("--record-gpx new.gpx").exits(2).says("--gps");
    render("--gps way.gpx --fields power").exits(2).says("arrival");
    render("--gps way.gpx --fields speed,done,left,time,climb,arrival,speed")
        .exits(2)
        .says("room for 6");
    render("--gps way.gpx --record-gpx route.gpx").exits(1).says("name another file");
    assert_eq!(fs::read_to_string(sandbox.path("route.gpx")).unwrap(), gpx(&NORTH_THEN_EAST));
    assert!(!sandbox.path("out.png").exists() && !sandbox.path("new.gpx").exists());
}

#[test]
fn a_line_that_the_route_leaves_out_is_warned_of_and_a_copy_is_not() {
    let sandbox = with_route(&NORTH_THEN_EAST, &[]);
    let track = |corners: &[Spot]| gpx(corners).replace("<gpx>", "").replace("</gpx>", "");
    let tracks =
        [&NORTH_THEN_EAST[..], &NORTH_THEN_EAST, &[(2000.0, 0.0), (3000.0, 0.0)]].map(track);
    sandbox.write("route.gpx", format!("<gpx>{}</gpx>", tracks.concat()));
    sandbox
        .run("render -o out.png --route route.gpx")
        .exits(0)
        .says("leaves out 1 of the file's lines");
}
