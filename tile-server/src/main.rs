//! The `pocketmap-server` command.

mod serve;
mod tune;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

const EXAMPLES: &str = "\
Examples:
  pocketmap-server map.mbtiles                         serve an archive to this machine
  pocketmap-server map.pmtiles --listen 0.0.0.0:8080   and to others
  pocketmap-server world                               the whole Earth, over what you have saved
  pocketmap-server usgs-topo --cache tiles             front another server
  pocketmap-server plan.jp2                            serve one huge picture";

/// Serves a map: batches of compact tiles for pocketmap, and XYZ PNG for everyone else.
#[derive(Debug, Parser)]
#[command(version, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
#[command(subcommand_negates_reqs = true, disable_help_subcommand = true, after_help = EXAMPLES)]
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
    /// Write manual pages and shell completions
    #[command(hide = true)]
    Manuals {
        /// The folder to write them in
        dir: PathBuf,
    },
}

fn main() -> ExitCode {
    let result = match Cli::parse() {
        Cli { command: Some(Command::Tune(arguments)), .. } => tune::run(&arguments),
        Cli { command: Some(Command::Manuals { dir }), .. } => write_manuals(&dir),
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

fn write_manuals(dir: &Path) -> Result<(), Box<dyn Error>> {
    std::fs::create_dir_all(dir)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut Cli::command(), "pocketmap-server", dir)?;
    }
    Ok(clap_mangen::generate_to(Cli::command(), dir)?)
}
