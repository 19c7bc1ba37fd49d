//! One `key = value` of the file, which knows where it stands.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use pocketmap_source::RemoteSpec;
use toml::de::{DeTable, DeValue};

use crate::spelling;

/// Something wrong in the file. It never quotes a key to a source.
#[derive(Debug)]
pub(super) struct Mistake {
    offset: usize,
    message: String,
}

impl Mistake {
    pub(super) fn at(offset: usize, message: impl Display) -> Self {
        Self { offset, message: message.to_string() }
    }

    pub(super) fn located_in(&self, text: &str) -> String {
        let line = 1 + text.bytes().take(self.offset).filter(|&byte| byte == b'\n').count();
        format!("line {line}: {}", self.message)
    }
}

pub(super) struct Entry<'a> {
    /// The key as it was written.
    pub name: &'a str,
    offset: usize,
    value: &'a DeValue<'a>,
    /// Where relative paths start.
    dir: &'a Path,
}

impl<'a> Entry<'a> {
    /// The entries of a table, in the order in which they were written.
    pub(super) fn all_of(table: &'a DeTable<'a>, dir: &'a Path) -> Result<Vec<Self>, Mistake> {
        let mut entries: Vec<_> = (table.iter())
            .map(|(key, value)| Self {
                name: key.get_ref(),
                offset: key.span().start,
                value: value.get_ref(),
                dir,
            })
            .collect();
        entries.sort_by_key(|entry| entry.offset);
        let mut seen = std::collections::HashSet::new();
        match entries.iter().find(|entry| !seen.insert(entry.key())) {
            Some(twice) => Err(twice.mistake("it is given twice, in two spellings")),
            None => Ok(entries),
        }
    }

    /// The key as a flag would spell it.
    pub(super) fn key(&self) -> String {
        self.name.to_lowercase().replace('_', "-")
    }

    pub(super) fn mistake(&self, what: impl Display) -> Mistake {
        Mistake::at(self.offset, format_args!("{}: {what}", self.name))
    }

    /// The mistake of having a key that is none of those known.
    pub(super) fn unknown<'k>(&self, known: impl Iterator<Item = &'k str>, place: &str) -> Mistake {
        let known: Vec<_> = known.collect();
        self.mistake(match spelling::nearest(&self.key(), known.iter().copied()) {
            Some(nearest) => format!("this is not {place}; did you mean {nearest}?"),
            None => format!("this is not {place}; those are {}", known.join(", ")),
        })
    }

    pub(super) fn table(&self) -> Result<Vec<Self>, Mistake> {
        let table = self.value.as_table().ok_or_else(|| self.mistake("this must be a table"))?;
        Self::all_of(table, self.dir)
    }

    /// Each item of a list, or else the one value.
    pub(super) fn items(&self) -> Vec<Self> {
        match self.value.as_array() {
            Some(list) => list.iter().map(|it| Self { value: it.get_ref(), ..*self }).collect(),
            None => vec![Self { ..*self }],
        }
    }

    /// The value as it would be typed after a flag. A list has commas between its items.
    pub(super) fn text(&self) -> Result<String, Mistake> {
        fn scalar(value: &DeValue<'_>) -> Option<String> {
            match value {
                DeValue::String(text) => Some(text.to_string()),
                DeValue::Integer(number) => Some(number.to_string()),
                DeValue::Float(number) => Some(number.to_string()),
                DeValue::Boolean(switch) => Some(switch.to_string()),
                _ => None,
            }
        }
        let text = match self.value.as_array() {
            Some(list) => list
                .iter()
                .map(|item| scalar(item.get_ref()))
                .collect::<Option<Vec<_>>>()
                .map(|items| items.join(",")),
            None => scalar(self.value),
        };
        text.ok_or_else(|| self.mistake("this must be text in quotes, a number, true or false"))
    }

    pub(super) fn parsed<T: FromStr<Err: Display>>(&self) -> Result<T, Mistake> {
        self.text()?.trim().parse().map_err(|error| self.mistake(error))
    }

    pub(super) fn path(&self) -> Result<PathBuf, Mistake> {
        let text = self.text()?;
        let in_home =
            text.strip_prefix('~').and_then(|it| it.strip_prefix(std::path::is_separator));
        Ok(match in_home.zip(std::env::home_dir()) {
            Some((rest, home)) => home.join(rest),
            None => self.dir.join(text),
        })
    }

    /// The value as `--source` takes it: the path of a file that is there, or else as written.
    pub(super) fn source(&self) -> Result<String, Mistake> {
        self.source_before(|_| None)
    }

    /// The same, before any opacity.
    pub(super) fn layer(&self) -> Result<String, Mistake> {
        self.source_before(|text| text.rfind(",opacity="))
    }

    fn source_before(&self, end: impl Fn(&str) -> Option<usize>) -> Result<String, Mistake> {
        let (text, path) = (self.text()?, self.path()?.to_string_lossy().into_owned());
        let [name, file] = [&text, &path].map(|it| &it[..end(it).unwrap_or(it.len())]);
        let is_file = !RemoteSpec::is_remote(name)
            && name.contains(['.', '/', std::path::MAIN_SEPARATOR])
            && std::path::Path::new(file).exists();
        Ok(if is_file { path } else { text })
    }
}
