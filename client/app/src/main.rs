//! The `pocketmap` command.

mod args;
mod chrome;
mod commands;
#[cfg(feature = "window")]
mod controls;
mod output;
#[cfg(feature = "window")]
mod recorder;
mod setup;
mod signal;
mod units;
#[cfg(feature = "window")]
mod window;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Cli;
use crate::output::Output;

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            let wants_json = std::env::args_os().any(|argument| argument == "--json");
            return Output::new(wants_json).wrong_usage(&error).into();
        }
    };
    let output = Output::new(cli.json);
    cli.run(&output).unwrap_or_else(|error| output.failure(&error)).into()
}
