//! A file for a framebuffer, and events as the kernel gives them for a touch screen and buttons.

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::process::Signal;

use super::{helsinki, rgb565, signal};
use crate::support::{Image, Running, Sandbox, eventually};

const SIZE: (u32, u32) = (200, 120);
const PADDING: u8 = 0x5a;

type Event = (u16, u16, i32);
const REPORT: Event = (0, 0, 0);

/// A finger of the multi-touch protocol comes down, moves or is lifted.
fn finger(slot: i32, at: Option<(i32, i32)>) -> Vec<Event> {
    match at {
        Some((x, y)) => vec![(3, 0x2f, slot), (3, 0x39, slot + 100), (3, 0x35, x), (3, 0x36, y)],
        None => vec![(3, 0x2f, slot), (3, 0x39, -1)],
    }
}

pub(super) struct Board {
    pub sandbox: Sandbox,
    events: File,
    process: Running,
}

impl Board {
    fn start(sandbox: Sandbox, file_bytes: u32, options: &str) -> Self {
        sandbox.write("fb", vec![PADDING; file_bytes as usize]);
        mkfifoat(CWD, sandbox.path("events"), Mode::RWXU).unwrap();
        let events = File::options().read(true).write(true).open(sandbox.path("events")).unwrap();
        let options = format!("--display fb --device fb --size 200x120 --input events {options}");
        let process = Running::start(sandbox.command(&options).stdin(Stdio::null()));
        Self { sandbox, events, process }
    }

    fn of_32_bits(options: &str) -> Self {
        Self::in_sandbox(Sandbox::new(), options)
    }

    pub(super) fn in_sandbox(sandbox: Sandbox, options: &str) -> Self {
        Self::start(sandbox, SIZE.0 * SIZE.1 * 4, &format!("--pixels xrgb8888 {options}"))
    }

    /// Gives the sandbox, for another start.
    pub(super) fn kill(self) -> Sandbox {
        drop(self.process);
        fs::remove_file(self.sandbox.path("events")).unwrap();
        self.sandbox
    }

    fn bytes(&self) -> Vec<u8> {
        fs::read(self.sandbox.path("fb")).unwrap()
    }

    fn screen(&self) -> Image {
        let pixels = self.bytes().chunks(4).map(|it| [it[2], it[1], it[0]]).collect();
        Image { width: SIZE.0, height: SIZE.1, pixels }
    }

    #[track_caller]
    fn shows(&self, what: &str, picture: &Image) {
        eventually(&format!("the panel shows {what}"), || self.screen() == *picture);
    }

    /// Sends events and then a report, each as a `struct input_event`.
    fn send(&mut self, events: &[Event]) {
        for (kind, code, value) in events.iter().chain([&REPORT]) {
            let time = [0; 2 * size_of::<usize>()];
            let fields: [&[u8]; 4] =
                [&time, &kind.to_ne_bytes(), &code.to_ne_bytes(), &value.to_ne_bytes()];
            self.events.write_all(&fields.concat()).unwrap();
        }
    }

    pub(super) fn press(&mut self, button: u16) {
        self.send(&[(1, button, 1)]);
        self.send(&[(1, button, 0)]);
    }
}

#[test]
fn sixteen_bits_are_written_within_a_padded_stride() {
    let mut board = Board::start(Sandbox::new(), 413 * SIZE.1, "--bare --stride 413");
    let picture = helsinki(16, SIZE, (0, 0));
    let rows = picture.pixels.chunks(SIZE.0 as usize).flat_map(|row| {
        row.iter().flat_map(|&pixel| rgb565(pixel).to_le_bytes()).chain([PADDING; 13])
    });
    let expected: Vec<_> = rows.collect();
    eventually("the map is there and the padding untouched", || board.bytes() == expected);
    signal(&board.process, Signal::TERM);
    assert!(board.process.wait().unwrap().success());
}

#[test]
fn a_turned_and_magnified_panel_follows_the_finger() {
    let mut board = Board::of_32_bits("--bare --rotate 90 --scale 2");
    let on_panel = |moved_px| {
        let upright = helsinki(16, (60, 100), moved_px);
        Image::from_fn(SIZE.0, SIZE.1, |x, y| upright.at(y / 2, (SIZE.0 - 1 - x) / 2))
    };
    board.shows("the map on its side", &on_panel((0, 0)));
    board.send(&[(1, 330, 1), (3, 0, 100), (3, 1, 60)]);
    board.send(&[(3, 0, 140), (3, 1, 40)]);
    board.shows("a drag", &on_panel((10, 20)));
}

#[test]
fn a_pinch_zooms_about_the_fingers_and_ends_at_a_whole_zoom() {
    let mut board = Board::of_32_bits("--bare");
    board.send(&[finger(0, Some((20, 60))), finger(1, Some((180, 60)))].concat());
    board.send(&[finger(0, Some((55, 60))), finger(1, Some((145, 60)))].concat());
    board.send(&finger(0, None));
    // The finger that is left drags nothing.
    board.send(&finger(1, Some((10, 10))));
    board.send(&finger(1, None));
    board.shows("one zoom out", &helsinki(15, SIZE, (0, 0)));
}

#[test]
fn buttons_act_as_the_keys_that_they_are_mapped_to() {
    let mut board = Board::of_32_bits("--bare --button KEY_PROG1=-,108=none,BTN_0=q");
    [108, 106].into_iter().for_each(|down_and_right| board.press(down_and_right));
    board.shows("one step right", &helsinki(16, SIZE, (40, 0)));
    board.press(148);
    board.shows("one zoom out", &helsinki(15, SIZE, (20, 0)));
    board.press(0x100);
    assert!(board.process.wait().unwrap().success());
}

#[test]
fn a_touch_screen_has_buttons_that_zoom() {
    let mut board = Board::of_32_bits("--source demo");
    board.send(&finger(0, Some((188, 72))));
    board.send(&finger(0, Some((150, 72))));
    board.send(&finger(0, None));
    let clear_of_controls = |picture: Image| picture.crop((0, 28), (170, 48));
    let expected = clear_of_controls(helsinki(15, SIZE, (0, 0)));
    eventually("minus zooms out", || clear_of_controls(board.screen()) == expected);
}

#[test]
fn an_idle_map_wakes_no_thread() {
    let board = Board::of_32_bits("--bare");
    board.shows("Helsinki", &helsinki(16, SIZE, (0, 0)));
    let switches = || -> Vec<String> {
        let threads = fs::read_dir(format!("/proc/{}/task", board.process.id())).unwrap();
        let status = threads.flat_map(|it| fs::read_to_string(it.unwrap().path().join("status")));
        status
            .map(|it| it.lines().filter(|line| line.contains("ctxt_switches")).collect())
            .collect()
    };
    eventually("a second passes with no thread woken", || {
        let before = switches();
        std::thread::sleep(Duration::from_secs(1));
        switches() == before
    });
}

#[test]
fn a_file_of_the_wrong_size_is_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.txt", "mine");
    sandbox.run("--display framebuffer --device notes.txt").exits(2).says("153600 bytes");
    sandbox.run("--display framebuffer --device missing").exits(1).says("--device");
    assert_eq!(fs::read(sandbox.path("notes.txt")).unwrap(), b"mine");
}
