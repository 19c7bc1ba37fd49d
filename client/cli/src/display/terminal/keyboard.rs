//! Keys and the mouse, from a terminal on standard input.

use std::io::{Read, stdin};

use anyhow::{Context, Result};
use pocketmap::Pointer;
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex};
use terminput::{Event, KeyCode, KeyModifiers, MouseButton, MouseEventKind, ScrollDirection};

use super::send;
use crate::console::Change;
use crate::display::{Inbox, Input, Key};

/// Presses, drags and the wheel, with positions of any size.
const MOUSE_ON: &str = "\x1b[?1002h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1002l";

const ESCAPE: u8 = 0x1b;

/// No key or click takes more. A longer sequence is dropped.
const MAX_SEQUENCE_BYTES: usize = 32;

/// The value that turns a special character off.
const DISABLED: u8 = if cfg!(target_os = "linux") { 0 } else { 0xff };

pub(in crate::display) struct Keyboard {
    is_wanted: bool,
    wants_mouse: bool,
    changes: Vec<Change>,
}

impl Keyboard {
    pub(in crate::display) fn new(is_wanted: bool, wants_mouse: bool) -> Self {
        Self { is_wanted, wants_mouse, changes: Vec::new() }
    }

    pub(in crate::display) fn disable(&mut self) {
        self.is_wanted = false;
    }

    /// Starts reading, unless there is no terminal or this is a background job of it.
    pub(in crate::display) fn start(&mut self, inbox: &Inbox) -> Result<()> {
        let is_background =
            || termios::tcgetpgrp(stdin()).is_ok_and(|group| group != rustix::process::getpgrp());
        if !self.is_wanted || is_background() {
            return Ok(());
        }
        let Ok(before) = termios::tcgetattr(stdin()) else { return Ok(()) };
        let mut raw = before.clone();
        // Ctrl-C stays a signal. Ctrl-Z and Ctrl-S would leave the map frozen over the shell.
        raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
        raw.input_modes -= termios::InputModes::ICRNL | termios::InputModes::IXON;
        raw.special_codes[SpecialCodeIndex::VSUSP] = DISABLED;
        raw.special_codes[SpecialCodeIndex::VMIN] = 1;
        raw.special_codes[SpecialCodeIndex::VTIME] = 0;
        self.changes.push(Change::undone_by(move || {
            // Clicks that are still unread must not reach the shell.
            let _ = termios::tcflush(stdin(), termios::QueueSelector::IFlush);
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &before);
        }));
        termios::tcsetattr(stdin(), OptionalActions::Now, &raw).context("cannot read keys")?;
        if self.wants_mouse {
            self.changes.push(Change::undone_by(|| drop(send(MOUSE_OFF))));
            send(MOUSE_ON)?;
        }
        // A panel outlives the terminal that it was started from. A map in that terminal cannot.
        let (inbox, at_end) = (inbox.clone(), self.wants_mouse.then_some(Input::Close));
        std::thread::spawn(move || {
            let (mut parser, mut bytes) = (Parser::default(), [0; 4096]);
            while let Ok(count @ 1..) = stdin().read(&mut bytes) {
                inbox.send(parser.push(&bytes[..count]));
            }
            inbox.send(at_end);
        });
        Ok(())
    }
}

#[derive(Default)]
struct Parser {
    sequence: Vec<u8>,
}

impl Parser {
    fn push(&mut self, bytes: &[u8]) -> Vec<Input> {
        let mut inputs = Vec::new();
        for (index, &byte) in bytes.iter().enumerate() {
            if byte == ESCAPE {
                self.sequence.clear();
            }
            self.sequence.push(byte);
            // Escape is a key when nothing comes with it, and otherwise starts a sequence.
            if byte == ESCAPE && bytes.get(index + 1).is_some_and(|&next| next != ESCAPE) {
                continue;
            }
            match Event::parse_from(&self.sequence) {
                Ok(None) if self.sequence.len() < MAX_SEQUENCE_BYTES => continue,
                Ok(Some(event)) => inputs.extend(input_of(&event)),
                _ => {}
            }
            self.sequence.clear();
        }
        inputs
    }
}

fn input_of(event: &Event) -> Option<Input> {
    match event {
        Event::Key(key) => {
            Some(Input::Key(match (key.code, key.modifiers - KeyModifiers::SHIFT) {
                (KeyCode::Left, _) => Key::Left,
                (KeyCode::Right, _) => Key::Right,
                (KeyCode::Up, _) => Key::Up,
                (KeyCode::Down, _) => Key::Down,
                (KeyCode::Tab, _) => Key::Tab,
                (KeyCode::Esc, _) => Key::Escape,
                (KeyCode::Enter, _) | (KeyCode::Char('j'), KeyModifiers::CTRL) => Key::Enter,
                (KeyCode::Backspace, _) | (KeyCode::Char('h'), KeyModifiers::CTRL) => {
                    Key::Backspace
                }
                (KeyCode::Char(character), KeyModifiers::NONE) => Key::Char(character),
                _ => return None,
            }))
        }
        Event::Mouse(mouse) => {
            let (x, y) = (f64::from(mouse.column), 2.0 * f64::from(mouse.row));
            Some(Input::Pointer(match mouse.kind {
                MouseEventKind::Down(MouseButton::Left) => Pointer::Down(x, y),
                MouseEventKind::Down(MouseButton::Right) => return Some(Input::Secondary((x, y))),
                MouseEventKind::Drag(MouseButton::Left) => Pointer::Move(x, y),
                MouseEventKind::Up(MouseButton::Left) => Pointer::Up,
                MouseEventKind::Scroll(ScrollDirection::Up) => Pointer::Wheel(x, y, 1.0),
                MouseEventKind::Scroll(ScrollDirection::Down) => Pointer::Wheel(x, y, -1.0),
                _ => return None,
            }))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_are_read_across_reads_and_unknown_ones_are_skipped() {
        let mut parser = Parser::default();
        let reads: [&[u8]; 5] =
            [b"\x1b[C\x1b[<0;1", b"1;6M\xc3", b"\xa4\x1b[15~\xff", b"\x1b", b"\r"];
        let inputs: Vec<_> = reads.into_iter().flat_map(|bytes| parser.push(bytes)).collect();
        let press = Input::Pointer(Pointer::Down(10.0, 10.0));
        let [right, letter, escape, enter] =
            [Key::Right, Key::Char('ä'), Key::Escape, Key::Enter].map(Input::Key);
        assert_eq!(inputs, [right, press, letter, escape, enter]);
    }
}
