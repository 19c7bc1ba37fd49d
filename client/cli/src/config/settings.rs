//! Settings are the options of `view` and two of `route`, and become their defaults. So an option is
//! defined once, is checked by one parser, and a flag beats the file.

use std::error::Error;
use std::ffi::OsString;

use clap::error::ContextKind::ValidValue;
use clap::{Arg, ArgAction, Command, ValueHint};

use super::entry::{Entry, Mistake};

#[derive(Debug)]
pub(super) struct Setting {
    option: Arg,
    /// One, unless the option may be repeated.
    values: Vec<String>,
}

impl Setting {
    pub(super) fn read(entry: &Entry<'_>, command: &Command) -> Result<Self, Mistake> {
        let key = entry.key();
        let Some(option) = options(command).find(|option| option.get_long() == Some(&key)) else {
            let known = options(command).filter_map(Arg::get_long).chain(["sources"]);
            return Err(entry.unknown(known, "a setting"));
        };
        let value = |entry: &Entry<'_>| match option.get_value_hint() {
            _ if ["source", "gps", "terrain"].contains(&&*key) => entry.source(),
            _ if key == "layer" => entry.layer(),
            _ if key == "overlay" && entry.text()?.contains("://") => entry.text(),
            _ if key == "style" && entry.text()?.contains(['.', '/', '\\']) => {
                Ok(entry.path()?.to_string_lossy().into())
            }
            _ if is_switch(option) => Ok(entry.parsed::<bool>()?.to_string()),
            ValueHint::AnyPath => Ok(entry.path()?.to_string_lossy().into()),
            _ => entry.text(),
        };
        let values = match option.get_action() {
            ArgAction::Append => entry.items().iter().map(value).collect::<Result<_, _>>()?,
            _ => vec![value(entry)?],
        };
        let alone = Arg::new("value").value_parser(option.get_value_parser().clone());
        let alone = alone.value_delimiter(option.get_value_delimiter()).num_args(1..);
        let words = ["", "--"].into_iter().chain(values.iter().map(String::as_str));
        match Command::new("setting").arg(alone).try_get_matches_from(words) {
            Ok(_) => Ok(Self { option: option.clone(), values }),
            Err(error) => Err(entry.mistake(match (error.source(), error.get(ValidValue)) {
                (Some(cause), _) => cause.to_string(),
                (None, Some(choices)) => format!("choose one of {choices}"),
                (None, None) => error.kind().to_string(),
            })),
        }
    }

    /// An option that only shares a setting's name, such as a region's `--zoom`, has its own id.
    fn is_for(&self, option: &Arg) -> bool {
        option.get_id() == self.option.get_id()
    }
}

/// The options that a file can set.
fn options(command: &Command) -> impl Iterator<Item = &Arg> {
    let of = |name| command.find_subcommand(name).into_iter().flat_map(Command::get_arguments);
    let is_lasting = |option: &&Arg| matches!(option.get_long(), Some("router" | "profile"));
    of("view").chain(of("route").filter(is_lasting))
}

/// Makes settings the defaults of a command and of all under it.
pub(super) fn apply(
    settings: &'static [Setting],
    command: Command,
    arguments: &[OsString],
) -> Command {
    if settings.is_empty() {
        return command;
    }
    // As `--metered` beats `offline = true`.
    let beaten: Vec<_> = (command.get_arguments())
        .filter(|option| {
            option.get_long().is_some_and(|long| arguments.contains(&format!("--{long}").into()))
        })
        .flat_map(|option| command.get_arg_conflicts_with(option))
        .map(|rival| rival.get_id().clone())
        .collect();
    let with_default = |option: Arg| match settings.iter().find(|setting| setting.is_for(&option)) {
        Some(setting) if !beaten.contains(option.get_id()) => {
            let values = setting.values.iter().map(String::as_str);
            negatable(option).default_values(values).hide_default_value(true)
        }
        _ => option,
    };
    command.mut_args(with_default).mut_subcommands(|under| apply(settings, under, arguments))
}

/// Lets a switch that the file turns on be turned off, as `--offline=false`.
fn negatable(option: Arg) -> Arg {
    if !is_switch(&option) {
        return option;
    }
    option.action(ArgAction::Set).num_args(0..=1).require_equals(true).default_missing_value("true")
}

fn is_switch(option: &Arg) -> bool {
    matches!(option.get_action(), ArgAction::SetTrue)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::commands::Cli;

    /// Different help is the sign of a different meaning.
    #[test]
    fn an_option_that_takes_a_setting_means_the_same_in_every_command() {
        let top = Cli::command();
        let mut commands = vec![&top];
        while let Some(command) = commands.pop() {
            commands.extend(command.get_subcommands());
            for option in command.get_arguments() {
                if let Some(setting) = options(&top).find(|it| it.get_id() == option.get_id()) {
                    let name = command.get_name();
                    assert_eq!(option.get_help(), setting.get_help(), "give it an id in {name}");
                }
            }
        }
    }
}
