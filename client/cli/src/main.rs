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
mod display;
mod layers;
mod meter;
mod night;
mod output;
mod overlays;
mod ride;
mod search;
mod setup;
mod signal;
#[cfg(feature = "vector")]
mod styles;
mod switcher;
mod units;

use std::process::ExitCode;

use clap::error::ContextKind;
use clap::{CommandFactory, FromArgMatches};

use crate::commands::Cli;
use crate::output::{Exit, Output, WrongUsage};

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
    let cli =
        match command.try_get_matches_from(arguments).and_then(|it| Cli::from_arg_matches(&it)) {
            Ok(cli) => cli,
            Err(error) => return misuse(&error, &early).into(),
        };
    let output = Output::new(cli.json);
    cli.run(&output).unwrap_or_else(|error| output.failure(&error)).into()
}

/// People give a map where the subcommand goes.
fn misuse(error: &clap::Error, output: &Output) -> Exit {
    let word = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string);
    match word.filter(|word| word.contains(['.', '/'])) {
        Some(_) => output.failure(&WrongUsage("give a map after --source".into()).into()),
        None => output.wrong_usage(error),
    }
}
