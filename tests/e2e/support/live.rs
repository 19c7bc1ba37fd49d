//! A map that keeps running while a test watches it.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdout, Stdio};

use serde_json::Value;

use super::{Image, Running, Sandbox};

/// `pocketmap replay -`, with its real threads, given steps one at a time.
pub(crate) struct Live<'a> {
    sandbox: &'a Sandbox,
    process: Running,
    reports: BufReader<ChildStdout>,
}

impl<'a> Live<'a> {
    pub(crate) fn start(sandbox: &'a Sandbox, options: &str) -> Self {
        let mut command = sandbox.command(&format!("replay - --json {options}"));
        let mut process = Running::start(
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()),
        );
        let reports = BufReader::new(process.stdout.take().unwrap());
        Self { sandbox, process, reports }
    }

    /// Plays steps, separated by semicolons, and gives the report so far.
    pub(crate) fn play(&mut self, steps: &str) -> Value {
        writeln!(self.process.stdin.as_ref().unwrap(), "{}\nreport", steps.replace(';', "\n"))
            .unwrap();
        let mut line = String::new();
        self.reports.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    pub(crate) fn screen(&mut self) -> Image {
        self.play("snapshot live.png");
        self.sandbox.image("live.png")
    }

    /// Closes the map cleanly.
    pub(crate) fn close(mut self) {
        self.process.wait().unwrap();
    }
}
