//! The user's commands for a turn and for leaving the route. They run one at a time, on a thread of
//! their own. What they are told is in their environment, so that a street's name is never a command.

use std::io;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use pocketmap::geo::guidance::Alert;

use crate::output::Output;

/// A command is killed after this long, and one that has waited this long is no longer news.
const TIMEOUT: Duration = Duration::from_secs(10);

/// A replay on the virtual clock brings all of a route's turns at once.
const MAX_WAITING: usize = 1024;

struct Job {
    option: &'static str,
    command: Command,
    queued: Instant,
}

pub(super) struct Hooks {
    on_turn: Option<String>,
    on_off_route: Option<String>,
    worker: Option<(SyncSender<Job>, JoinHandle<()>)>,
}

impl Hooks {
    pub(super) fn start(on_turn: Option<String>, on_off_route: Option<String>) -> Result<Self> {
        let (jobs, inbox) = sync_channel(MAX_WAITING);
        let thread = thread::Builder::new().name("commands".into()).spawn(|| work(inbox));
        let thread = thread.context("cannot start a thread for the ride's commands")?;
        Ok(Self { on_turn, on_off_route, worker: Some((jobs, thread)) })
    }

    pub(super) fn run(&self, alert: &Alert) {
        let (option, line, distance_m) = match alert {
            Alert::Turn(turn) => ("--on-turn", &self.on_turn, turn.distance_m),
            Alert::OffRoute(way_back) => {
                ("--on-off-route", &self.on_off_route, way_back.distance_m)
            }
            Alert::WrongWay => ("--on-off-route", &self.on_off_route, 0.0),
            _ => return,
        };
        let Some(((jobs, _), line)) = self.worker.as_ref().zip(line.as_deref()) else { return };
        let mut command = shell(line);
        // Standard output may be carrying frames, and standard input keys.
        command.stdin(Stdio::null()).stdout(Stdio::null());
        command.env("POCKETMAP_DISTANCE_M", format!("{distance_m:.0}"));
        if let Alert::Turn(turn) = alert {
            command
                .env("POCKETMAP_TURN", turn.direction.name())
                .env("POCKETMAP_STREET", &turn.street);
        }
        let _ = jobs.try_send(Job { option, command, queued: Instant::now() });
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.worker.take() {
            drop(jobs);
            let _ = thread.join();
        }
    }
}

#[cfg(unix)]
fn shell(line: &str) -> Command {
    use std::os::unix::process::CommandExt;

    let mut command = Command::new("/bin/sh");
    command.args(["-c", line]).process_group(0);
    command
}

/// Kills a shell with all that it has started.
#[cfg(unix)]
fn kill(shell: &mut Child) -> io::Result<()> {
    use rustix::process::{Pid, Signal, kill_process_group};

    Ok(kill_process_group(Pid::from_child(shell), Signal::KILL)?)
}

#[cfg(windows)]
fn kill(shell: &mut Child) -> io::Result<()> {
    shell.kill()
}

#[cfg(windows)]
fn shell(line: &str) -> Command {
    use std::os::windows::process::CommandExt;

    let mut command = Command::new("cmd");
    // With /V, `!POCKETMAP_STREET!` is put in after the line has been parsed.
    command.args(["/V:ON", "/S", "/C"]).raw_arg(format!("\"{line}\""));
    command
}

fn work(jobs: Receiver<Job>) {
    let output = Output::new(false);
    for mut job in jobs.into_iter().filter(|job| job.queued.elapsed() < TIMEOUT) {
        if let Err(error) = job.command.spawn().and_then(finish) {
            output.warn(&format!("the command of {} failed: {error}", job.option));
        }
    }
}

fn finish(mut child: Child) -> io::Result<()> {
    let started = Instant::now();
    while started.elapsed() < TIMEOUT {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(io::Error::other(status.to_string())),
            None => thread::sleep(Duration::from_millis(5)),
        }
    }
    kill(&mut child)?;
    child.wait()?;
    Err(io::Error::other(format!("it was stopped after {} seconds", TIMEOUT.as_secs())))
}
