//! The terminal, worked through a pty and read back by a terminal emulator.

use std::fs::File;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use rustix::fs::{Mode, OFlags};
use rustix::process::Signal;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};
use vt100::{Color, MouseProtocolMode, Parser};

use super::{helsinki, signal};
use crate::support::mock::{Mock, Reply};
use crate::support::{Image, Running, Sandbox, eventually, repository};

struct Session {
    process: Running,
    keyboard: File,
    /// The program's end, kept to see what state it leaves it in.
    line: File,
    emulator: Arc<Mutex<Parser>>,
    sandbox: Sandbox,
}

impl Session {
    fn start(options: &str) -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let keyboard = File::from(openpt(flags).unwrap());
        grantpt(&keyboard).and_then(|()| unlockpt(&keyboard)).unwrap();
        let (name, flags) = (ptsname(&keyboard, []).unwrap(), OFlags::from(flags));
        let line = File::from(rustix::fs::open(name, flags, Mode::empty()).unwrap());
        tcsetwinsize(&line, cells(90, 30)).unwrap();

        let emulator = Arc::new(Mutex::new(Parser::new(30, 90, 0)));
        let (mut output, fed) = (keyboard.try_clone().unwrap(), emulator.clone());
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                fed.lock().unwrap().process(&bytes[..count]);
            }
        });
        let (sandbox, end) = (Sandbox::new(), || line.try_clone().unwrap());
        let process =
            Running::start(sandbox.command(options).stdin(end()).stdout(end()).stderr(end()));
        Self { process, keyboard, line, emulator, sandbox }
    }

    fn send(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    fn picture(&self) -> Image {
        let emulator = self.emulator.lock().unwrap();
        let (rows, columns) = emulator.screen().size();
        Image::from_fn(columns.into(), 2 * u32::from(rows), |x, y| {
            let cell = emulator.screen().cell(y as u16 / 2, x as u16).unwrap();
            let is_ink = y % 2 == 0 && cell.contents() == "▀";
            match if is_ink { cell.fgcolor() } else { cell.bgcolor() } {
                Color::Rgb(r, g, b) => [r, g, b],
                _ => [0; 3],
            }
        })
    }

    #[track_caller]
    fn shows(&self, what: &str, picture: &Image) {
        eventually(&format!("the terminal shows {what}"), || self.picture() == *picture);
    }

    fn text(&self) -> String {
        self.emulator.lock().unwrap().screen().contents()
    }

    #[track_caller]
    fn says(&self, words: &str) {
        eventually(&format!("the terminal says {words}"), || self.text().contains(words));
    }

    /// Waits for the end, checks that the terminal is as it was found, and gives the exit status.
    #[track_caller]
    fn ends_restored(&mut self) -> Option<i32> {
        let status = self.process.wait().unwrap();
        let modes = tcgetattr(&self.line).unwrap().local_modes;
        assert!(modes.contains(LocalModes::ICANON | LocalModes::ECHO));
        eventually("the screen is given back", || {
            let emulator = self.emulator.lock().unwrap();
            let screen = emulator.screen();
            let has_mouse = screen.mouse_protocol_mode() != MouseProtocolMode::None;
            !(screen.alternate_screen() || screen.hide_cursor() || has_mouse)
        });
        status.code()
    }
}

fn cells(ws_col: u16, ws_row: u16) -> Winsize {
    Winsize { ws_col, ws_row, ws_xpixel: 0, ws_ypixel: 0 }
}

#[test]
fn with_no_desktop_the_map_is_in_the_terminal_and_follows_keys_mouse_and_size() {
    let mut session = Session::start("--bare");
    session.shows("Helsinki", &helsinki(16, (90, 60), (0, 0)));
    session.send("\x1b[C\x1b[C\x1b[A");
    session.shows("three steps", &helsinki(16, (90, 60), (40, -20)));
    session.send("\x1b[<0;40;10M\x1b[<32;50;13M");
    session.shows("a drag", &helsinki(16, (90, 60), (30, -26)));
    session.send("\x1b[<65;46;16M");
    session.shows("a turn of the wheel", &helsinki(15, (90, 60), (15, -13)));

    session.emulator.lock().unwrap().screen_mut().set_size(20, 100);
    tcsetwinsize(&session.line, cells(100, 20)).unwrap();
    signal(&session.process, Signal::WINCH);
    session.shows("a wider map", &helsinki(15, (100, 40), (15, -13)));
    session.send("q");
    assert_eq!(session.ends_restored(), Some(0));
}

#[test]
fn the_credit_is_text_and_every_signal_restores_the_terminal() {
    let ends = [(Signal::INT, Some(0)), (Signal::TERM, Some(0)), (Signal::HUP, Some(0))];
    for (end, status) in ends.into_iter().chain([(Signal::QUIT, None)]) {
        let mut session = Session::start("");
        session.says("© OpenStreetMap contributors");
        signal(&session.process, end);
        assert_eq!(session.ends_restored(), status);
    }
}

#[test]
fn a_warning_waits_until_the_map_has_gone() {
    let server = Mock::start(|_| Reply::new("403 Forbidden", &[], b""));
    let mut session = Session::start(&format!("--source {}", server.url("")));
    session.says("(403)");
    assert!(!session.text().contains("warning"));
    session.send("q");
    session.ends_restored();
    session.says("pocketmap: warning");
}

#[test]
fn a_place_is_found_as_it_is_typed_and_gone_to() {
    let mut session = Session::start("--json");
    session.says("OpenStreetMap");
    session.send("/qq\x7f\x7fHELSINKI");
    session.says("> Helsinki capital");
    session.send("\x1b[B");
    session.says("> Helsinki station");
    session.send("\rq");
    session.ends_restored();
    session.says("zoom");
    let view: serde_json::Value = serde_json::from_str(&session.text()).unwrap();
    assert!((view["lat"].as_f64().unwrap() - 60.17132).abs() < 1e-6, "{view}");
}

#[test]
fn a_place_is_found_in_an_area_that_another_process_has_saved_since_the_start() {
    let server = Mock::start(|_| Reply::new("404 Not Found", &[], b""));
    let mut session =
        Session::start(&format!("--offline --source {}", server.url("/{z}/{x}/{y}.png")));
    session.says("offline");
    let map = repository("tests/fixtures/vector/helsinki.openmaptiles.pmtiles");
    session.sandbox.json(&format!("import {}", map.display()));
    session.send("/roasb");
    session.says("> Roasberg");
}

#[test]
fn a_service_is_asked_on_enter_and_not_as_one_types() {
    let answer = br#"[{"lat":"1","lon":"2","display_name":"Atlantis, the sea","licence":"Plato"}]"#;
    let geocoder = Mock::start(|_| Reply::ok(answer));
    let mut session = Session::start(&format!("--geocoder {}", geocoder.url("")));
    session.says("OpenStreetMap");
    session.send("/atlantis");
    session.says("> Search online");
    session.send("\r");
    session.says("> Atlantis, the sea");
    session.says("Plato");
    assert_eq!(geocoder.requests().len(), 1);
}

#[test]
fn overlays_are_named_in_real_text_and_a_click_tells_more() {
    let sandbox = Sandbox::new();
    let well = r#"{"properties":{"name":"Töölö 井","depth":"12 m"},"geometry":{"coordinates":[24.9443,60.17]}}"#;
    sandbox.write("well.geojson", well);
    let mut session =
        Session::start(&format!("--overlay {}", sandbox.path("well.geojson").display()));
    session.says("Töölö 井");
    session.send("\x1b[<0;46;16M\x1b[<0;46;16m");
    session.says("depth: 12 m");
    session.send("q");
    assert_eq!(session.ends_restored(), Some(0));
}

#[test]
fn keys_switch_layers_and_signs_tell_of_layers_and_of_the_age_of_an_overlay() {
    let silent = Mock::start(|_| Reply::silence());
    let team = Mock::start(|_| Reply::ok(br#"{"coordinates":[24.9443,60.17]}"#));
    let rain = silent.template().replace("/{z}", "/rain/{z}");
    let mut session = Session::start(&format!(
        "--layer {rain} --overlay {}",
        team.template().replace("{z}/{x}/{y}.png", "team.json")
    ));
    session.says("rain: downloading");
    session.says("team: just now");
    session.send("1");
    session.says("rain hidden");
    assert!(!session.text().contains("rain: downloading"));
    session.send("l");
    session.says("1: rain shown");
    session.send("q");
    assert_eq!(session.ends_restored(), Some(0));
}
