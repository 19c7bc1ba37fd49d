//! An overlay at an address, and the store's waypoints.

use std::sync::{Arc, Mutex};

use super::{VIEW, count, picture, with_maps};
use crate::support::mock::{Mock, Reply};
use crate::support::{Live, eventually};

fn team(colour: &str) -> Reply {
    let file = format!(
        r#"{{"properties":{{"marker-color":"{colour}"}},"geometry":{{"coordinates":[0.001,0.001]}}}}"#
    );
    Reply::new("200 OK", &[&format!("etag: \"{colour}\"")], file.as_bytes())
}

fn address(mock: &Mock) -> String {
    mock.template().replace("{z}/{x}/{y}.png", "team.geojson")
}

#[test]
fn an_address_is_polled_conditionally_and_a_bad_answer_keeps_the_last_good_one() {
    let (sandbox, reply) = (with_maps(), Arc::new(Mutex::new(team("red"))));
    let current = reply.clone();
    let mock = Mock::start(move |_| current.lock().unwrap().clone());
    let mut live = Live::start(
        &sandbox,
        &format!("--bare --source base.mbtiles --overlay {},every=1s {VIEW}", address(&mock)),
    );
    eventually("the team is shown", || count(&live.screen(), [255, 0, 0]) > 20);
    for answer in [
        Reply::new("304 Not Modified", &[], b""),
        Reply::new("200 OK", &["etag: \"cut\""], b"{\"type\":"),
    ] {
        *reply.lock().unwrap() = answer;
        let before = mock.requests().len();
        eventually("it asks twice more", || mock.requests().len() >= before + 2);
        assert_eq!(mock.requests().last().unwrap().header("if-none-match"), Some("\"red\""));
        assert!(count(&live.screen(), [255, 0, 0]) > 20);
    }
    *reply.lock().unwrap() = team("blue");
    eventually("the team has moved", || count(&live.screen(), [0, 0, 255]) > 20);
}

#[test]
fn a_picture_waits_for_an_address_and_fits_it() {
    let (sandbox, mock) = (with_maps(), Mock::start(|_| team("red")));
    assert_eq!(
        picture(&sandbox, &format!("--source base.mbtiles --overlay {}", address(&mock)))
            .at(160, 120),
        [255, 0, 0]
    );
    let gone = Mock::start(|_| Reply::new("404 Not Found", &[], b""));
    let run = sandbox.run(&format!(
        "render -o out.png --source base.mbtiles --overlay {}?key=SECRET",
        address(&gone)
    ));
    assert!(!run.exits(3).says("404").says("lacks the overlay team").stderr.contains("SECRET"));
}

#[test]
fn an_address_is_not_asked_offline_or_once_the_budget_is_spent() {
    let (sandbox, mock) = (with_maps(), Mock::start(|_| team("red")));
    let render = |options: &str| {
        sandbox.run(&format!(
            "render -o out.png --source base.mbtiles --overlay {} {options}",
            address(&mock)
        ))
    };
    render("--offline").exits(3);
    render("--budget 500B/day").exits(0);
    render("--budget 500B/day").exits(0);
    assert_eq!(mock.requests().len(), 1);
}

#[test]
fn the_last_good_file_of_an_address_is_shown_after_a_restart() {
    let (sandbox, mock) = (with_maps(), Mock::start(|_| team("red")));
    let options = format!("--source base.mbtiles --overlay {} {VIEW}", address(&mock));
    let first = picture(&sandbox, &options);
    assert!(count(&first, [255, 0, 0]) > 20 && picture(&sandbox, &options) == first);
    assert_eq!(mock.requests()[1].header("if-none-match"), Some("\"red\""));
    drop(mock);
    for more in ["--offline", ""] {
        assert!(picture(&sandbox, &format!("{options} {more}")) == first);
    }
    sandbox.json("cache verify");
}

#[test]
fn the_stores_waypoints_are_on_the_map_unless_it_is_bare() {
    let sandbox = with_maps();
    let bare = picture(&sandbox, &format!("--source base.mbtiles {VIEW}"));
    sandbox.json("waypoint add Spring 0,0");
    sandbox.json(&format!("render -o out.png --source base.mbtiles {VIEW}"));
    assert_eq!(sandbox.image("out.png").at(150, 100), [0xa0, 0x48, 0]);
    assert!(picture(&sandbox, &format!("--source base.mbtiles {VIEW}")) == bare);
}
