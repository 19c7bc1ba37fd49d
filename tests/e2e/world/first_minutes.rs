//! The first five minutes, in the real window.

use std::process::Stdio;

use serde_json::Value;

use super::{Home, SEA, share_of_sea};
use crate::support::{Image, Rgb, Running, Xvfb, eventually};

/// The colour of the button that says yes, and of a menu's chosen row.
const ACCENT: Rgb = [26, 96, 200];

/// The left of the top button on the right edge of 800x600.
const ZOOM_IN: &str = "mousemove 770 280";

struct Desktop {
    home: Home,
    xvfb: Xvfb,
}

impl Desktop {
    fn new() -> Self {
        Self { home: Home::with_real_streets(), xvfb: Xvfb::start(800, 600) }
    }

    fn open(&self, arguments: &str) -> Running {
        eventually("no window is left", || self.is_dark());
        let mut command = self.home.command(&format!("{arguments} --json"));
        let window =
            Running::start(command.env("DISPLAY", &self.xvfb.display).stdout(Stdio::piped()));
        eventually("the window opens", || !self.is_dark());
        self.xvfb.xdotool("mousemove 300 200");
        window
    }

    /// Gives the view that it was closed at.
    fn quit(&self, mut window: Running) -> Value {
        self.xvfb.xdotool("key q");
        let view = serde_json::from_reader(window.stdout.take().unwrap()).unwrap();
        assert!(window.wait().unwrap().success());
        view
    }

    fn is_dark(&self) -> bool {
        self.xvfb.screen().pixels.iter().all(|&pixel| pixel == [0; 3])
    }

    /// Where the yes of a question is, if one is asked.
    fn yes(&self) -> Option<(u32, u32)> {
        let screen = self.xvfb.screen();
        let is_accent = |&(x, y): &(u32, u32)| (x..x + 30).all(|x| screen.at(x, y) == ACCENT);
        (450..600).flat_map(|y| (0..770).map(move |x| (x, y))).find(is_accent)
    }

    #[track_caller]
    fn awaits_answer(&self) -> (u32, u32) {
        let mut yes = None;
        eventually("a question is asked", || {
            yes = self.yes();
            yes.is_some()
        });
        yes.unwrap()
    }

    #[track_caller]
    fn click_yes(&self) {
        let (x, y) = self.awaits_answer();
        self.xvfb.xdotool(&format!("mousemove {} {} click 1", x + 9, y + 9));
    }

    fn search(&self, text: &str) {
        self.xvfb.xdotool(&format!("type /{text}"));
        self.xvfb.xdotool("key Return");
    }

    /// The screen, once it has stood still for a second.
    fn at_rest(&self) -> Image {
        let mut last = self.xvfb.screen();
        eventually("the map rests", || {
            std::thread::sleep(std::time::Duration::from_secs(1));
            std::mem::replace(&mut last, self.xvfb.screen()) == last
        });
        last
    }

    fn requests(&self) -> [usize; 2] {
        let providers = &self.home.providers;
        [&providers.openfreemap, &providers.protomaps].map(|it| it.requests().len())
    }
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn a_no_is_remembered_no_click_is_lost_and_berlin_brings_the_offer_back() {
    let desktop = Desktop::new();
    let window = desktop.open("");
    desktop.awaits_answer();
    desktop.xvfb.xdotool("key n key minus key minus key minus key minus");
    desktop.xvfb.xdotool(&format!("{ZOOM_IN} click --repeat 3 --delay 0 1"));
    assert_eq!(desktop.quit(window)["zoom"], 15.0);

    let window = desktop.open("");
    desktop.at_rest();
    assert_eq!(desktop.yes(), None);
    desktop.search("berlin");
    desktop.awaits_answer();
    let view = desktop.quit(window);
    // The demo has Berlin only on its map of the world.
    assert!(view["zoom"].as_f64() < Some(7.0) && view["lat"].as_f64() > Some(52.0), "{view}");
    assert_eq!(desktop.requests(), [0, 0]);
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn a_yes_gives_the_world_where_an_area_is_saved_and_the_window_reopens_as_it_was() {
    let desktop = Desktop::new();
    let (home, xvfb, window) = (&desktop.home, &desktop.xvfb, desktop.open(""));
    desktop.awaits_answer();
    assert_eq!(desktop.requests(), [0, 0]);
    desktop.click_yes();
    eventually("the mock's sea is drawn", || share_of_sea(&xvfb.screen()) > 0.9);

    xvfb.xdotool("key d");
    desktop.awaits_answer();
    assert_eq!(desktop.requests()[1], 0);
    desktop.click_yes();
    eventually("the planet is asked for the size", || desktop.requests()[1] > 0);
    desktop.at_rest();
    assert_eq!(home.providers.state().tile_bytes, 0);
    desktop.click_yes();
    eventually("the streets are drawn", || share_of_sea(&xvfb.screen()) < 0.5);
    assert_eq!(home.area_names(), ["area-1"]);

    desktop.search("aleksanterinkatu");
    desktop.at_rest();
    xvfb.xdotool("mousemove 300 200 click 3 key Return");
    eventually("the place is marked", || home.json("search mark-1")["results"][0] != Value::Null);

    // The menu's third item lists the styles, of which the third is the night.
    xvfb.xdotool("mousemove 20 20 click 1 key Down Down Return Down Down Return");
    eventually("it is night", || !xvfb.screen().pixels.contains(&SEA));
    xvfb.xdotool("search --name pocketmap windowmove 0 0 windowsize 640 480");
    // The pin of the search is not kept.
    xvfb.xdotool("key Escape");
    let (map, asked) = (desktop.at_rest(), desktop.requests());
    assert_eq!(map.at(700, 500), [0; 3]);
    let view = desktop.quit(window);
    assert!((view["lat"].as_f64().unwrap() - 60.169).abs() < 0.002, "{view}");

    let window = desktop.open("");
    xvfb.xdotool("search --name pocketmap windowmove 0 0");
    eventually("it is as it was", || xvfb.screen().psnr(&map) > 35.0);
    assert_eq!((desktop.quit(window), desktop.requests()[1]), (view, asked[1]));
}
