//! The real window, worked with a mouse and keys.

use crate::support::{HELSINKI, Image, MapFile, Running, Sandbox, Xvfb, eventually};

const SIZE: (u32, u32) = (320, 240);

struct Desktop {
    sandbox: Sandbox,
    xvfb: Xvfb,
    demo: MapFile,
}

impl Desktop {
    fn new() -> Self {
        Self { sandbox: Sandbox::new(), xvfb: Xvfb::start(SIZE.0, SIZE.1), demo: MapFile::demo() }
    }

    fn open(&self, options: &str) -> Running {
        let mut command = self.sandbox.command(&format!("--size 320x240 {options}"));
        Running::start(command.env("DISPLAY", &self.xvfb.display))
    }

    fn view(&self, zoom: u32, moved_px: (i64, i64)) -> Image {
        self.demo.view_moved(HELSINKI, zoom, SIZE, moved_px)
    }

    #[track_caller]
    fn shows(&self, what: &str, picture: &Image) {
        eventually(&format!("the window shows {what}"), || self.xvfb.screen() == *picture);
    }

    fn quit(&self, mut window: Running) {
        self.xvfb.xdotool("key q");
        assert!(window.wait().unwrap().success());
    }
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn the_map_follows_keys_and_mouse_and_reopens_where_it_was_closed() {
    let desktop = Desktop::new();
    let (xvfb, window) = (&desktop.xvfb, desktop.open("--bare --record session.trace"));
    desktop.shows("Helsinki", &desktop.view(16, (0, 0)));
    xvfb.xdotool("mousemove 160 120 key Right key Right key Up");
    desktop.shows("three steps", &desktop.view(16, (128, -64)));

    // A drag that is slow to start is no long press.
    xvfb.xdotool("mousedown 1 sleep 1 mousemove 188 116");
    desktop.shows("a drag", &desktop.view(16, (100, -60)));
    xvfb.xdotool("sleep 0.3 mouseup 1 sleep 0.3 key minus");
    desktop.shows("a zoom out", &desktop.view(15, (50, -30)));
    xvfb.xdotool("mousemove 200 100 sleep 0.1 click 4");
    let end = desktop.view(16, (140, -80));
    desktop.shows("a zoom about the pointer", &end);
    desktop.quit(window);

    eventually("the window has gone", || xvfb.screen() != end);
    let window = desktop.open("--bare --offline");
    desktop.shows("the same place, offline", &end);
    desktop.quit(window);

    let trace = std::fs::read_to_string(desktop.sandbox.path("session.trace")).unwrap();
    desktop
        .sandbox
        .replay(&(trace + "snapshot end.png"), "--bare --link 1MB/s,1ms --quality exact");
    assert_eq!(desktop.sandbox.image("end.png"), end);
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn keys_toggle_the_help_the_tiers_and_the_night() {
    let desktop = Desktop::new();
    let (window, map) = (desktop.open("--bare"), desktop.view(16, (0, 0)));
    desktop.shows("Helsinki", &map);
    for key in ["question", "t", "n"] {
        desktop.xvfb.xdotool(&format!("mousemove 9 9 key {key}"));
        eventually(&format!("{key} has an effect"), || desktop.xvfb.screen() != map);
        desktop.xvfb.xdotool(&format!("key {key}"));
        desktop.shows("the plain map again", &map);
    }
    desktop.quit(window);
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn a_resized_window_is_filled() {
    let desktop = Desktop::new();
    let mut command = desktop.sandbox.command("--size 100x100 --bare");
    let _window = Running::start(command.env("DISPLAY", &desktop.xvfb.display));
    eventually("it opens", || desktop.xvfb.screen().pixels.iter().any(|&pixel| pixel != [0; 3]));
    desktop.xvfb.xdotool("search --name pocketmap windowmove 0 0 windowsize 320 240");
    desktop.shows("more of Helsinki", &desktop.view(16, (0, 0)));
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn one_key_saves_the_area_on_screen_and_another_shows_it() {
    let desktop = Desktop::new();
    let link = "--link 100MB/s,1ms --quality exact --bare";
    let (window, map) = (desktop.open(&format!("{link} --zoom 15")), desktop.view(15, (0, 0)));
    desktop.shows("Helsinki", &map);
    desktop.xvfb.xdotool("mousemove 9 9 key d");
    let region = || desktop.sandbox.json("region list")["regions"][0].clone();
    eventually("the area is saved", || region()["complete"] == true);
    desktop.xvfb.xdotool("key r");
    let (plain, tinted) = (map.at(160, 200), || desktop.xvfb.screen().at(160, 200));
    eventually("it is green", || tinted()[0] < plain[0] && tinted()[1] > tinted()[0]);
    desktop.quit(window);

    assert_eq!((&region()["name"], &region()["max_zoom"]), (&"area-1".into(), &17.into()));
    desktop.sandbox.run("region verify area-1").exits(0);
    desktop.sandbox.run(&format!("render {link} --offline --zoom 17 -o deep.png")).exits(0);
    assert_eq!(desktop.sandbox.image("deep.png"), desktop.view(17, (0, 0)));
}
