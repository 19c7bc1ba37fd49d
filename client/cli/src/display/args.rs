//! The options that choose a display and describe it.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::pixels::Pixels;
use super::transform::Turn;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Display")]
pub(crate) struct DisplayArgs {
    /// Where to show the map [default: the first of window, framebuffer and terminal that is there; in a replay, nowhere]
    #[arg(long, value_enum, ignore_case = true, value_name = "KIND")]
    pub display: Option<Kind>,
    /// Turn the picture clockwise, for a panel that is mounted on its side
    #[arg(long, value_enum, value_name = "DEGREES")]
    pub rotate: Option<Turn>,
    #[command(flatten)]
    pub scale: ScaleArgs,
    /// Animate nothing, and redraw only what changed, at most once a second
    #[arg(long)]
    pub eink: bool,
    /// The framebuffer, or where a pipe's frames go [default: /dev/fb0, or standard output]
    #[arg(long, value_name = "PATH")]
    pub device: Option<PathBuf>,
    /// The pixel format of a pipe, or of a file that stands for a framebuffer [default: rgb565le]
    #[arg(long, value_enum, ignore_case = true, value_name = "FORMAT", hide_short_help = true)]
    pub pixels: Option<Pixels>,
    /// The bytes from one row to the next, in a file that stands for a framebuffer
    #[cfg(target_os = "linux")]
    #[arg(long, value_name = "BYTES", hide_short_help = true)]
    pub stride: Option<u32>,
    #[cfg(target_os = "linux")]
    #[command(flatten)]
    pub devices: super::linux::DeviceArgs,
}

#[derive(Args, Clone, Copy, Debug)]
pub(crate) struct ScaleArgs {
    /// Draw everything this many times as wide and high, for a dense screen
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=8))]
    #[arg(help_heading = "Display")]
    pub scale: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Kind {
    #[cfg(feature = "window")]
    Window,
    #[cfg(target_os = "linux")]
    #[value(alias = "fb")]
    Framebuffer,
    #[cfg(unix)]
    Terminal,
    Pipe,
}

impl DisplayArgs {
    /// The display that was named, or else those that seem to be there, best first.
    pub(crate) fn candidates(&self) -> Vec<Kind> {
        if let Some(kind) = self.display {
            return vec![kind];
        }
        let seen: &[(Kind, bool)] = &[
            #[cfg(feature = "window")]
            (Kind::Window, super::window::has_desktop()),
            #[cfg(target_os = "linux")]
            (Kind::Framebuffer, self.device.is_some() || super::linux::is_on_console()),
            #[cfg(unix)]
            (Kind::Terminal, super::terminal::is_present()),
        ];
        seen.iter().filter(|(_, is_there)| *is_there).map(|&(kind, _)| kind).collect()
    }

    /// Whether frames go to standard output, where nothing else then may.
    pub(crate) fn takes_stdout(&self) -> bool {
        self.display == Some(Kind::Pipe) && self.device.is_none()
    }
}
