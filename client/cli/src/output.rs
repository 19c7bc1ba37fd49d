//! What a command prints, and the status that it exits with.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{BufWriter, Write, stderr, stdout};
use std::process::ExitCode;

use pocketmap::region::RegionError;
use pocketmap::{EngineError, Error};
use pocketmap_cache::StoreError;
use pocketmap_tile::is_unprintable;
use serde::Serialize;
use serde_json::Value;

/// The most warnings that are remembered, so as to give each only once.
const MAX_WARNINGS: usize = 64;

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    Failed = 1,
    WrongUsage = 2,
    /// The last picture, or a region, is incomplete.
    Incomplete = 3,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// An error in how a command was called that the parser of arguments cannot see.
#[derive(Debug)]
pub(crate) struct WrongUsage(pub String);

impl Display for WrongUsage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for WrongUsage {}

/// Results go to standard output, as text or as one JSON object. All else goes to standard error.
/// A reader that has gone away is no reason to fail, so errors in writing are let pass.
#[derive(Debug)]
pub(crate) struct Output {
    json: bool,
    /// Whether the one JSON object has been printed, with an error in it.
    has_json_error: Cell<bool>,
    warned: RefCell<Vec<String>>,
}

impl Output {
    pub(crate) fn new(json: bool) -> Self {
        Self { json, has_json_error: Cell::new(false), warned: RefCell::default() }
    }

    pub(crate) fn is_json(&self) -> bool {
        self.json
    }

    pub(crate) fn result(&self, json: &impl Serialize, text: impl Display) {
        let line = match serde_json::to_string(json) {
            Ok(json) if self.json => printable_json(&json),
            _ => printable(&text.to_string()),
        };
        let _ = writeln!(stdout(), "{}", line.trim_end());
    }

    /// Prints a list of any length as it comes: a line for each item, or one array under `key`.
    /// An error ends the array, and stands beside it in the same object.
    pub(crate) fn list<E: Display>(
        &self,
        key: &str,
        items: impl Iterator<Item = Result<(Value, String), E>>,
    ) -> Result<(), E> {
        self.write_list(BufWriter::new(stdout().lock()), key, items)
    }

    fn write_list<E: Display>(
        &self,
        mut out: impl Write,
        key: &str,
        items: impl Iterator<Item = Result<(Value, String), E>>,
    ) -> Result<(), E> {
        if self.json {
            let _ = write!(out, "{{{}:[", Value::from(key));
        }
        for (index, item) in items.enumerate() {
            if let (Err(error), true) = (&item, self.json) {
                let error = Value::from(error.to_string()).to_string();
                let _ = writeln!(out, "],\"error\":{}}}", printable_json(&error));
                self.has_json_error.set(true);
            }
            let (json, text) = item?;
            let written = match self.json {
                true => {
                    let comma = if index == 0 { "" } else { "," };
                    write!(out, "{comma}{}", printable_json(&json.to_string()))
                }
                false => writeln!(out, "{}", printable(&text)),
            };
            if written.is_err() {
                break;
            }
        }
        if self.json {
            let _ = writeln!(out, "]}}");
        }
        Ok(())
    }

    pub(crate) fn note(&self, text: impl Display) {
        let line = format!("pocketmap: {}", printable(&text.to_string()));
        #[cfg(unix)]
        if crate::console::holds(&line) {
            return;
        }
        let _ = writeln!(stderr(), "{line}");
    }

    /// Gives a warning, unless it has been given.
    pub(crate) fn warn(&self, text: &str) {
        let mut warned = self.warned.borrow_mut();
        if warned.len() < MAX_WARNINGS && !warned.iter().any(|earlier| earlier == text) {
            warned.push(text.into());
            self.note(format_args!("warning: {text}"));
        }
    }

    pub(crate) fn failure(&self, error: &anyhow::Error) -> Exit {
        let message = format!("{error:#}{}", error.downcast_ref().map_or("", flag_hint));
        self.json_error(&message);
        self.note(&message);
        let is_misuse = error.is::<WrongUsage>()
            || matches!(
                error.downcast_ref(),
                Some(Error::Engine(EngineError::HeapTooSmall { .. }))
            );
        if is_misuse { Exit::WrongUsage } else { Exit::Failed }
    }

    /// Shows what the parser of arguments has to say, which may be the help that was asked for.
    pub(crate) fn wrong_usage(&self, error: &clap::Error) -> Exit {
        let _ = error.print();
        if !error.use_stderr() {
            return Exit::Done;
        }
        let message = error.to_string();
        let cause = message.split("\n\n").next().unwrap_or_default();
        self.json_error(cause.trim_start_matches("error: "));
        Exit::WrongUsage
    }

    fn json_error(&self, message: &str) {
        if self.json && !self.has_json_error.replace(true) {
            self.result(&serde_json::json!({ "error": message }), "");
        }
    }
}

/// The library's message, and how the command does what that advises.
pub(crate) fn explained(error: &RegionError) -> String {
    format!("{error}{}", flag_hint(error))
}

/// What goes after a message of the library, which knows nothing of flags and commands.
fn flag_hint(error: &RegionError) -> &'static str {
    match error {
        RegionError::Unknown(_) => "; `pocketmap region list` shows them",
        RegionError::Taken(_) => " with `pocketmap region remove`",
        RegionError::Store(StoreError::Full { .. }) => {
            " with --flash, which frees only tiles that are in no region"
        }
        RegionError::BudgetSpent => " with --budget",
        RegionError::Archive(error) if error.already_exists() => " with --force",
        RegionError::Setup(Error::NoRecommendations) => "; give one with --source",
        _ => "",
    }
}

/// A name or a path as a shell takes it, for a command that the user is to copy.
pub(crate) fn quoted(word: &str) -> String {
    let plain = if cfg!(windows) { r"-_./,#=:\" } else { "-_./,#=:" };
    if !word.starts_with('#') && word.chars().all(|it| it.is_alphanumeric() || plain.contains(it)) {
        word.into()
    } else if cfg!(windows) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// Text from files and servers stays text: it cannot steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|it: char| is_unprintable(it) && it != '\n' && it != '\t', "\u{fffd}")
}

/// JSON need escape only the first 32 characters. These can stand only within its strings.
fn printable_json(json: &str) -> String {
    let mut text = String::with_capacity(json.len());
    for character in json.chars() {
        match is_unprintable(character) {
            true => text += &format!("\\u{:04x}", u32::from(character)),
            false => text.push(character),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_list_that_fails_partway_is_one_whole_object() {
        let (output, mut printed) = (Output::new(true), Vec::new());
        let items = [Ok((json!(1), String::new())), Err("a \"bad\" block")];
        assert!(output.write_list(&mut printed, "tiles", items.into_iter()).is_err());
        let printed: Value = serde_json::from_slice(&printed).unwrap();
        assert_eq!(printed, json!({ "tiles": [1], "error": "a \"bad\" block" }));
        assert!(output.has_json_error.get());
    }
}
