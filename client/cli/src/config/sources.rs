//! Sources that have a name: the `[sources.NAME]` tables, and those that are built in.

use std::path::PathBuf;

use pocketmap::Source;
use pocketmap_source::{Remote, RemoteSpec};

use super::entry::{Entry, Mistake};

const MAX_NAME_BYTES: usize = 64;

/// Reads one key's value into a description.
type Read = fn(&mut RemoteSpec, &Entry<'_>) -> Result<(), Mistake>;

const KEYS: &[(&str, Read)] = &[
    ("address", |spec, it| it.text().map(|value| spec.address = value)),
    ("builds", |spec, it| it.text().map(|value| spec.builds = Some(value))),
    ("mirror", |spec, it| it.text().map(|value| spec.mirror = Some(value))),
    ("bulk-address", |spec, it| it.text().map(|value| spec.bulk_address = Some(value))),
    ("headers", |spec, it| headers(it).map(|value| spec.headers = value)),
    ("token", |spec, it| it.text().map(|value| spec.token = Some(value))),
    ("user-agent", |spec, it| it.text().map(|value| spec.user_agent = Some(value))),
    ("proxy", |spec, it| it.text().map(|value| spec.proxy = Some(value))),
    ("ca-file", |spec, it| it.path().map(|value| spec.ca_file = Some(value))),
    ("patience-s", |spec, it| it.parsed().map(|value| spec.patience_s = Some(value))),
    ("connections", |spec, it| it.parsed().map(|value| spec.policy.connections = Some(value))),
    ("interval-ms", |spec, it| it.parsed().map(|value| spec.policy.interval_ms = value)),
    ("prefetch", |spec, it| it.parsed().map(|value| spec.policy.prefetch = value)),
    ("bulk", |spec, it| it.parsed().map(|value| spec.policy.bulk = value)),
    ("credit", |spec, it| it.text().map(|value| spec.credit = Some(value))),
    ("tile-size", |spec, it| it.parsed().map(|value| spec.tile_px = Some(value))),
    ("min-zoom", |spec, it| it.parsed().map(|value| spec.min_level = Some(value))),
    ("max-zoom", |spec, it| it.parsed().map(|value| spec.max_level = Some(value))),
    ("bounds", |spec, it| it.parsed().map(|value| spec.bounds = Some(value))),
    ("at", |spec, it| it.parsed().map(|value| spec.centre = Some(value))),
    ("zoom", |spec, it| it.parsed().map(|value| spec.zoom = Some(value))),
    ("subdomain", |spec, it| it.text().map(|value| spec.subdomain = Some(value))),
];

/// A source that has a name.
#[derive(Clone, Debug)]
pub(crate) struct Named {
    pub name: String,
    pub location: Location,
}

#[derive(Clone, Debug)]
pub(crate) enum Location {
    #[cfg(feature = "demo")]
    Demo,
    Remote(Box<RemoteSpec>),
    File(PathBuf),
}

impl Named {
    pub(crate) fn open(&self) -> anyhow::Result<Source> {
        Ok(match &self.location {
            #[cfg(feature = "demo")]
            Location::Demo => {
                static DEMO: &[u8] = include_bytes!("../../demo.mbtiles");
                Source::archive(&self.name, pocketmap_source::open_mbtiles_in_memory(DEMO)?)
                    .served(None)?
            }
            Location::Remote(spec) => Source::remote(RemoteSpec::clone(spec))?,
            Location::File(path) => {
                Source::archive(&self.name, pocketmap_source::open_archive(path)?)
            }
        })
    }

    /// Neither one that is only for saving from, nor the built-in terrain.
    pub(crate) fn is_a_map_to_view(&self) -> bool {
        let may_view = !matches!(&self.location, Location::Remote(spec) if !spec.policy.viewing);
        may_view && self.name != crate::world::TERRAIN
    }

    pub(super) fn is_called(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(super) fn built_in() -> impl Iterator<Item = Self> {
        let demo = [
            #[cfg(feature = "demo")]
            Self { name: "demo".into(), location: Location::Demo },
        ];
        demo.into_iter().chain(RemoteSpec::presets().map(|spec| Self {
            name: spec.name.clone().unwrap_or_default(),
            location: Location::Remote(Box::new(spec)),
        }))
    }

    pub(super) fn read(source: &Entry<'_>) -> Result<Self, Mistake> {
        let name = source.name;
        let is_plain = name.chars().all(|it| it.is_alphanumeric() || "-_.".contains(it));
        if !is_plain || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            return Err(source.mistake("a name is 1 to 64 letters, digits, -, _ or ."));
        } else if source.key() == "demo" {
            return Err(source.mistake("this is the built-in map's name; choose another"));
        }
        let entries = source.table()?;
        let address = entries.iter().find(|entry| entry.key() == "address");
        let preset =
            RemoteSpec::presets().find(|preset| preset.name == Some(name.to_ascii_lowercase()));
        let mut spec = preset.unwrap_or_default();
        spec.name.get_or_insert_with(|| name.into());
        if address.is_some() {
            // The preset's other hosts are contacted no more, unless they are named again.
            (spec.builds, spec.mirror, spec.bulk_address) = (None, None, None);
            spec.policy.viewing |= entries.iter().all(|entry| entry.key() != "builds");
        }
        for entry in &entries {
            let Some((_, read)) = KEYS.iter().find(|(key, _)| *key == entry.key()) else {
                return Err(entry.unknown(KEYS.iter().map(|(key, _)| *key), "a key of a source"));
            };
            read(&mut spec, entry)?;
        }
        let location = match address {
            _ if spec.address.is_empty() => return Err(source.mistake("it needs an address")),
            Some(address) if !spec.address.contains("://") => {
                if let Some(other) = entries.iter().find(|entry| entry.name != address.name) {
                    return Err(other
                        .mistake("this is for an address with http:// or https://, not a file"));
                }
                Location::File(address.path()?)
            }
            _ => {
                let checked = Remote::new(&spec).and(Remote::for_regions(&spec));
                checked.map_err(|error| source.mistake(error))?;
                Location::Remote(Box::new(spec))
            }
        };
        Ok(Self { name: name.into(), location })
    }
}

fn headers(table: &Entry<'_>) -> Result<Vec<(String, String)>, Mistake> {
    table.table()?.iter().map(|header| Ok((header.name.into(), header.text()?))).collect()
}
