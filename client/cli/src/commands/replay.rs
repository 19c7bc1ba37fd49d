//! `pocketmap replay`

use std::fs::File;
use std::io::{BufReader, stdin};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Args;
use pocketmap::Picture;
use pocketmap::replay::{Player, Step, Trace};

use super::play;
use super::stage::Stage;
use crate::args::MapArgs;
use crate::display::{DisplayArgs, Screen};
use crate::output::{Exit, Output, WrongUsage};
use crate::setup::DEFAULT_SIZE;

/// A file is read whole before it is played, so that a bad line costs nothing.
const MAX_STEPS: usize = 2_000_000;

/// How often the screen is brought up to date while standard input is silent.
const SILENCE: Duration = Duration::from_millis(16);

#[derive(Args, Debug)]
pub(super) struct Replay {
    /// The trace, or - to play steps from standard input as they come
    trace: PathBuf,
    #[command(flatten)]
    map: MapArgs,
    #[command(flatten)]
    display: DisplayArgs,
}

impl Replay {
    pub(super) fn run(mut self, output: &Output) -> Result<Exit> {
        self.map.position.suit(&self.display);
        let steps = (self.trace != Path::new("-")).then(|| read(&self.trace)).transpose()?;
        let stage = self.stage(steps.as_deref())?;
        let builder = self.map.builder(DEFAULT_SIZE, output)?;
        // With no display, nobody waits for the first frame.
        let builder = if stage.is_none() { builder.image_table(false) } else { builder };
        #[cfg(feature = "demo")]
        let builder = match stage {
            None if self.map.source.has_link() => builder.virtual_clock(),
            _ => builder,
        };
        let mut player = play::start(builder, &self.map, output, stage.as_ref())?;
        if let Some(stage) = &stage {
            // Unless the options name a place, the trace may well start at another.
            if self.map.at.is_some() {
                play::start_loading(player.map(), &mut Picture::new(stage.size())?)?;
            }
            stage.start()?;
        }
        let play = |player: &mut Player<'_>, step: Option<&Step>| {
            match step {
                _ if player.is_stopped() => {}
                Some(Step::Report) => play::print(&player.report(), output),
                Some(step) => player.play(step)?,
                None => player.repaint()?,
            }
            match &stage {
                Some(stage) => stage.catch_up(player.picture()),
                None => Ok(()),
            }
        };
        // A frame drawn just after a restart could only be incomplete.
        let ends_in_restart = matches!(steps.as_deref(), Some([.., Step::Restart]));
        match steps {
            Some(steps) => steps.iter().try_for_each(|step| play(&mut player, Some(step)))?,
            None => play_input(&mut player, play)?,
        }
        if !ends_in_restart {
            player.repaint()?;
        }
        if let Some(stage) = &stage {
            stage.finish(player.picture())?;
        }
        Ok(play::finish(player, output))
    }

    /// The display, if one was named. With no steps, they come on standard input.
    fn stage(&self, steps: Option<&[Step]>) -> Result<Option<Stage>> {
        let Some(kind) = self.display.display else { return Ok(None) };
        ensure!(
            !self.display.takes_stdout(),
            WrongUsage("the report takes standard output; give the frames a --device".into())
        );
        let first_size = steps.into_iter().flatten().find_map(|step| match step {
            Step::Size(size) => Some(*size),
            _ => None,
        });
        let size = first_size.or(self.map.size).unwrap_or(DEFAULT_SIZE);
        let mut screen = Screen::open(kind, &self.display, size)?;
        if steps.is_none() {
            screen.spare_stdin();
        }
        Ok(Some(Stage::new(screen)))
    }
}

fn read(path: &Path) -> Result<Vec<Step>> {
    let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let steps: Result<Vec<_>, _> = Trace::new(BufReader::new(file)).take(MAX_STEPS + 1).collect();
    let steps = steps.with_context(|| path.display().to_string())?;
    ensure!(
        steps.len() <= MAX_STEPS,
        "{} has over {MAX_STEPS} steps; give it on standard input, with -",
        path.display()
    );
    Ok(steps)
}

/// Calls `play` with each step of standard input, and with none while that is silent.
fn play_input(
    player: &mut Player<'_>,
    play: impl Fn(&mut Player<'_>, Option<&Step>) -> Result<()>,
) -> Result<()> {
    let (sender, steps) = sync_channel(64);
    std::thread::spawn(move || Trace::new(stdin().lock()).try_for_each(|step| sender.send(step)));
    while !player.is_stopped() {
        match steps.recv_timeout(SILENCE) {
            Ok(step) => play(player, Some(&step.context("standard input")?))?,
            Err(RecvTimeoutError::Timeout) if player.has_drawn() => play(player, None)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Ok(())
}
