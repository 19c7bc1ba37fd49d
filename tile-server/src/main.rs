//! The `pocketmap-server` command.

mod serve;
mod tune;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Serves a raster map: batches of compact tiles for pocketmap, and XYZ PNG for everyone else.
#[derive(Debug, Parser)]
#[command(version, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
#[command(subcommand_negates_reqs = true, disable_help_subcommand = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    serve: Option<serve::Arguments>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Measure what a screen of a map costs in tiles of 16 to 256 px
    Tune(tune::Arguments),
}

fn main() -> ExitCode {
    let result = match Cli::parse() {
        Cli { command: Some(Command::Tune(arguments)), .. } => tune::run(&arguments),
        Cli { serve: Some(arguments), .. } => serve::run(&arguments),
        Cli { .. } => unreachable!("clap requires a source or a subcommand"),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("pocketmap-server: {error}");
            ExitCode::FAILURE
        }
    }
}
