//! A ride on a panel with two buttons and no keyboard.

use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream};

use serde_json::{Value, json};

use super::framebuffer::Board;
use crate::guidance::{Spot, gpx, nmea};
use crate::support::{Sandbox, eventually};

const NEXT: u16 = 148;
const ENTER: u16 = 149;

const OUT_AND_BACK: [Spot; 3] = [(0.0, 0.0), (0.0, 1000.0), (0.0, 0.0)];

struct Bike {
    board: Board,
    wire: TcpStream,
}

impl Bike {
    fn start(sandbox: Sandbox, options: &str) -> Self {
        let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
        let usual = "--cache store --button KEY_PROG1=next,KEY_PROG2=enter --gps";
        let board = Board::in_sandbox(
            sandbox,
            &format!("{options} {usual} {}", receiver.local_addr().unwrap()),
        );
        Self { board, wire: receiver.accept().unwrap().0 }
    }

    /// Presses the first button some times, and then the second.
    fn choose(&mut self, presses: usize) {
        (0..presses).for_each(|_| self.board.press(NEXT));
        self.board.press(ENTER);
    }

    /// Stands at a place until something is so.
    #[track_caller]
    fn stand(&mut self, north_m: f64, what: &str, is_so: impl Fn(&Self) -> bool) {
        eventually(what, || {
            self.wire.write_all(nmea(0, (0.0, north_m), 0.0).as_bytes()).unwrap();
            is_so(self)
        });
    }

    fn remembered(&self) -> Value {
        let json =
            fs::read(self.board.sandbox.path("store/pocketmap-window.json")).unwrap_or_default();
        serde_json::from_slice::<Value>(&json).unwrap_or_default()["ride"].clone()
    }

    fn has_done(&self, metres: u64) -> bool {
        self.remembered()["done_m"].as_u64().is_some_and(|done_m| done_m.abs_diff(metres) <= 1)
    }

    fn recorded_points(&self) -> usize {
        let path = self.board.sandbox.path("store/rides/2025-06-01.gpx");
        fs::read_to_string(path).unwrap_or_default().matches("<trkpt").count()
    }
}

#[test]
fn a_route_is_picked_a_place_marked_and_a_ride_recorded_and_all_outlast_a_kill() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("routes")).unwrap();
    for name in ["._Alps.gpx", "about.txt", "Alps.GPX"] {
        sandbox.write(&format!("routes/{name}"), "");
    }
    sandbox.write("routes/beach.gpx", gpx(&OUT_AND_BACK));
    let mut bike = Bike::start(sandbox, "--routes routes");
    bike.choose(3);
    bike.choose(1);
    bike.choose(1);
    for (north_m, done_m) in [(300.0, 300), (600.0, 600), (1000.0, 1000), (700.0, 1300)] {
        bike.stand(north_m, "the place on the route is noted", |bike| bike.has_done(done_m));
    }
    bike.stand(700.0, "the recording is written", |bike| bike.recorded_points() > 0);

    let mut bike = Bike::start(bike.board.kill(), "--routes routes");
    let before = bike.recorded_points();
    bike.stand(400.0, "the way back is taken up", |bike| bike.has_done(1600));
    bike.choose(2);
    bike.choose(1);
    eventually("the recording has stopped", || bike.remembered()["is_recording"] == false);
    assert!(bike.recorded_points() > before);
    let waypoints = bike.board.sandbox.json("waypoint list --cache store");
    let mark = &waypoints["waypoints"][0];
    assert_eq!(
        (&mark["name"], (mark["lat"].as_f64().unwrap() * 1e4).round()),
        (&json!("mark-1"), 601_736.0)
    );
}

#[test]
fn a_file_that_is_named_with_a_receiver_is_followed_and_can_be_reversed() {
    let sandbox = Sandbox::new();
    sandbox.write("ride.gpx", gpx(&OUT_AND_BACK[..2]));
    let mut bike = Bike::start(sandbox, "ride.gpx");
    bike.stand(300.0, "it is followed", |bike| bike.has_done(300));
    bike.choose(3);
    bike.stand(300.0, "it is followed from its end", |bike| bike.has_done(700));
}
