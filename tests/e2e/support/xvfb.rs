//! An X server with no monitor, a hand to work it, and an eye on its screen.

use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Image, Running};

pub(crate) struct Xvfb {
    pub display: String,
    _process: Running,
    screen_dir: TempDir,
}

impl Xvfb {
    pub(crate) fn start(width: u32, height: u32) -> Self {
        let screen_dir = TempDir::new().unwrap();
        let mut command = Command::new("Xvfb");
        command.args([
            "-displayfd",
            "1",
            "-noreset",
            "-nocursor",
            "-nolisten",
            "tcp",
            "-screen",
            "0",
        ]);
        command.arg(format!("{width}x{height}x24")).arg("-fbdir").arg(screen_dir.path());
        let (_process, number) = Running::announcing(command.stderr(Stdio::null()));
        Self { display: format!(":{number}"), _process, screen_dir }
    }

    pub(crate) fn xdotool(&self, arguments: &str) {
        let mut command = Command::new("xdotool");
        command.args(arguments.split_whitespace()).env("DISPLAY", &self.display);
        assert!(command.status().unwrap().success(), "xdotool {arguments}");
    }

    /// Reads the XWD file that the server keeps its pixels in.
    pub(crate) fn screen(&self) -> Image {
        let file = std::fs::read(self.screen_dir.path().join("Xvfb_screen0")).unwrap();
        let field = |index: usize| u32::from_be_bytes(file.as_chunks().0[index]);
        let (header_bytes, stride_bytes, colours) = (field(0), field(12), field(19));
        Image::from_fn(field(4), field(5), |x, y| {
            let at = (header_bytes + colours * 12 + y * stride_bytes + x * 4) as usize;
            [file[at + 2], file[at + 1], file[at]]
        })
    }
}
