//! The displays that need no desktop: files stand for devices, and a pty for the terminal.

mod framebuffer;
mod palette;
mod pipe;
mod terminal;
mod two_buttons;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{HELSINKI, Image, MapFile, Running};

/// What the demo shows after its centre has moved.
fn helsinki(zoom: u32, size: (u32, u32), moved_px: (i64, i64)) -> Image {
    MapFile::demo().view_moved(HELSINKI, zoom, size, moved_px)
}

fn signal(process: &Running, signal: Signal) {
    kill_process(Pid::from_child(process), signal).unwrap();
}

fn rgb565([r, g, b]: [u8; 3]) -> u16 {
    u16::from(r >> 3) << 11 | u16::from(g >> 2) << 5 | u16::from(b >> 3)
}
