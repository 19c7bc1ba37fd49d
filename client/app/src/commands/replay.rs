//! `pocketmap replay`

use std::fs::File;
use std::io::{BufReader, stdin};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use pocketmap::Picture;
use pocketmap::replay::{Player, Step, Trace};

use super::play;
use crate::args::MapArgs;
use crate::output::{Exit, Output};
use crate::setup::DEFAULT_SIZE;

/// A file is read whole before it is played, so that a bad line costs nothing.
const MOST_STEPS: usize = 2_000_000;

/// How often the screen is brought up to date while standard input is silent.
const SILENCE: Duration = Duration::from_millis(16);

#[derive(Args, Debug)]
pub(super) struct Replay {
    /// The trace, or - to play steps from standard input as they come
    trace: PathBuf,
    /// Show it as it plays
    #[arg(long, value_enum)]
    display: Option<Display>,
    #[command(flatten)]
    map: MapArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Display {
    #[cfg(feature = "window")]
    Window,
}

impl Replay {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let steps = (self.trace != Path::new("-")).then(|| read(&self.trace)).transpose()?;
        let builder = self.map.builder(DEFAULT_SIZE)?;
        #[cfg(feature = "demo")]
        let builder = match self.display {
            None if self.map.source.has_link() => builder.virtual_clock(),
            _ => builder,
        };
        let show: Box<dyn FnMut(&Picture)> = match self.display {
            None => Box::new(|_| {}),
            #[cfg(feature = "window")]
            Some(Display::Window) => {
                let first_size = steps.iter().flatten().find_map(|step| match step {
                    Step::Size(size) => Some(*size),
                    _ => None,
                });
                let size = first_size.or(self.map.size).unwrap_or(DEFAULT_SIZE);
                let mut window = crate::window::Window::open(size)?;
                Box::new(move |picture| window.present(picture))
            }
        };
        let mut player = play::start(builder, &self.map, output, show)?;
        match steps {
            Some(steps) => {
                steps.iter().try_for_each(|step| play_step(&mut player, step, output))?
            }
            None => play_input(&mut player, output)?,
        }
        player.repaint()?;
        Ok(play::finish(player, output))
    }
}

fn read(path: &Path) -> Result<Vec<Step>> {
    let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let steps: Result<Vec<_>, _> = Trace::new(BufReader::new(file)).take(MOST_STEPS + 1).collect();
    let steps = steps.with_context(|| path.display().to_string())?;
    ensure!(
        steps.len() <= MOST_STEPS,
        "{} has over {MOST_STEPS} steps; give it on standard input, with -",
        path.display()
    );
    Ok(steps)
}

fn play_step(player: &mut Player<'_>, step: &Step, output: &Output) -> Result<()> {
    match step {
        _ if player.is_stopped() => {}
        Step::Report => play::print(&player.report(), output),
        _ => player.play(step)?,
    }
    Ok(())
}

fn play_input(player: &mut Player<'_>, output: &Output) -> Result<()> {
    let (sender, steps) = sync_channel(64);
    std::thread::spawn(move || Trace::new(stdin().lock()).try_for_each(|step| sender.send(step)));
    while !player.is_stopped() {
        match steps.recv_timeout(SILENCE) {
            Ok(step) => play_step(player, &step.context("standard input")?, output)?,
            Err(RecvTimeoutError::Timeout) if player.has_drawn() => player.repaint()?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Ok(())
}
