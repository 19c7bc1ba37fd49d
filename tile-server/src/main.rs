//! The `pocketmap-server` command.

mod serve;

use std::process::ExitCode;

use clap::Parser;

/// Serves a raster map: batches of compact tiles for pocketmap, and XYZ PNG for everyone else.
#[derive(Debug, Parser)]
#[command(version, arg_required_else_help = true)]
struct Cli {
    #[command(flatten)]
    serve: serve::Arguments,
}

fn main() -> ExitCode {
    match serve::run(&Cli::parse().serve) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("pocketmap-server: {error}");
            ExitCode::FAILURE
        }
    }
}
