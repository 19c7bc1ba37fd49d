//! The configuration file: settings, which stand in for flags, and named sources.

mod entry;
mod settings;
mod sources;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result};
use clap::Command;
use etcetera::BaseStrategy;
use pocketmap_source::Utf8Reader;
use toml::de::DeTable;

use self::entry::{Entry, Mistake};
use self::settings::Setting;
pub(crate) use self::sources::{Location, Named};
use crate::output::WrongUsage;

const MAX_BYTES: u64 = 1 << 20;

static CONFIG: OnceLock<Config> = OnceLock::new();

#[derive(Debug, Default)]
pub(crate) struct Config {
    /// Where the file is, or would be.
    pub path: Option<PathBuf>,
    /// In the file's order.
    sources: Vec<Named>,
    settings: Vec<Setting>,
}

impl Config {
    /// Every source that has a name: the file's, and then those built in that it leaves alone.
    pub(crate) fn sources(&self) -> impl Iterator<Item = Named> {
        let is_unclaimed =
            |built_in: &Named| !self.sources.iter().any(|it| it.is_called(&built_in.name));
        self.sources.iter().cloned().chain(Named::built_in().filter(is_unclaimed))
    }

    /// Whether the file has a source of some name.
    pub(crate) fn has_own(&self, name: &str) -> bool {
        self.sources.iter().any(|source| source.is_called(name))
    }

    pub(crate) fn source(&self, name: &str) -> Option<Named> {
        self.sources().find(|source| source.is_called(name))
    }
}

/// The configuration of this run.
pub(crate) fn current() -> &'static Config {
    CONFIG.get_or_init(Config::default)
}

/// Reads the file that the arguments lead to, and makes its settings the command's defaults.
pub(crate) fn load(command: Command, arguments: &[OsString]) -> Result<Command> {
    let named = named_path(arguments);
    let Some(path) = named.clone().or_else(usual_path) else { return Ok(command) };
    let mut config = match File::open(&path) {
        Err(error) if named.is_none() && is_absence(error.kind()) => Config::default(),
        opened => {
            let text = opened.and_then(read_text);
            let text = text.with_context(|| format!("cannot read {}", path.display()))?;
            let dir = path.parent().unwrap_or(Path::new(""));
            parse(&text, dir, &command).map_err(|mistake| {
                WrongUsage(format!("{}, {}", path.display(), mistake.located_in(&text)))
            })?
        }
    };
    config.path = Some(path);
    Ok(settings::apply(&CONFIG.get_or_init(|| config).settings, command, arguments))
}

fn is_absence(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// The file shapes the parser of arguments, so its flag is looked for before that runs.
fn named_path(arguments: &[OsString]) -> Option<PathBuf> {
    let mut flags = arguments.iter().take_while(|argument| *argument != "--");
    while let Some(flag) = flags.next() {
        if flag == "--config" {
            return flags.next().map(PathBuf::from);
        } else if let Some(path) = flag.to_str().and_then(|flag| flag.strip_prefix("--config=")) {
            return Some(path.into());
        }
    }
    std::env::var_os("POCKETMAP_CONFIG").filter(|path| !path.is_empty()).map(PathBuf::from)
}

fn usual_path() -> Option<PathBuf> {
    let platform = etcetera::base_strategy::choose_native_strategy().ok()?;
    // macOS keeps its Preferences folder for property lists.
    let dir = if cfg!(target_os = "macos") { platform.data_dir() } else { platform.config_dir() };
    Some(dir.join("pocketmap").join("config.toml"))
}

fn read_text(file: File) -> io::Result<String> {
    let text = io::read_to_string(Utf8Reader::new(file, MAX_BYTES)?)?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn parse(text: &str, dir: &Path, command: &Command) -> Result<Config, Mistake> {
    // The parser's full message quotes the line, which may hold a key.
    let document = DeTable::parse(text)
        .map_err(|error| Mistake::at(error.span().map_or(0, |span| span.start), error.message()))?;
    let mut config = Config::default();
    for entry in Entry::all_of(document.get_ref(), dir)? {
        if entry.key() == "sources" {
            config.sources = entry.table()?.iter().map(Named::read).collect::<Result<_, _>>()?;
        } else {
            config.settings.push(Setting::read(&entry, command)?);
        }
    }
    Ok(config)
}
