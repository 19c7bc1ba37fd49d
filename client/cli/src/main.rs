//! The `pocketmap` command.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod allocator;
mod args;
mod chrome;
mod commands;
mod config;
#[cfg(unix)]
mod console;
mod controls;
mod countries;
mod display;
mod layers;
mod meter;
mod misplaced;
mod night;
mod output;
mod overlays;
mod position;
mod probe;
mod question;
mod remembered;
mod ride;
mod saving;
mod search;
mod setup;
mod signal;
mod spelling;
#[cfg(feature = "vector")]
mod styles;
mod switcher;
mod tracks;
mod units;
mod world;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::commands::Cli;
use crate::output::Output;

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    allocator::keep_small();
    let arguments: Vec<_> = std::env::args_os().collect();
    let early = Output::new(arguments.iter().any(|argument| argument == "--json"));
    let command = match config::load(Cli::command(), &arguments) {
        Ok(command) => command,
        // A broken file does not withhold the help.
        Err(error) => match Cli::command().try_get_matches_from(arguments) {
            Err(help) if !help.use_stderr() => return early.wrong_usage(&help).into(),
            _ => return early.failure(&error).into(),
        },
    };
    let parsed = command.try_get_matches_from(arguments);
    let (cli, matches) = match parsed.and_then(|it| Ok((Cli::from_arg_matches(&it)?, it))) {
        Ok(parsed) => parsed,
        Err(error) => return early.wrong_usage(&error).into(),
    };
    let output = Output::new(cli.json);
    let exit = cli.run(&output).unwrap_or_else(|error| {
        let exit = output.failure(&error);
        misplaced::hint(&matches, &format!("{error:#}")).inspect(|hint| output.note(hint));
        exit
    });
    exit.into()
}
