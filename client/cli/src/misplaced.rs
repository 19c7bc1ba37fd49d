//! A file that was given to the wrong option, and the right one for it.

use std::path::Path;

use clap::ArgMatches;
use pocketmap::geo::Features;
use pocketmap::position::Receiver;
use pocketmap::search::Places;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Map,
    Track,
    Log,
    Table,
    Style,
}

/// What each option takes, by its id.
const OPTIONS: [(&str, Kind); 15] = [
    ("source", Kind::Map),
    ("saved_source", Kind::Map),
    ("layer", Kind::Map),
    ("terrain", Kind::Map),
    ("file", Kind::Map),
    ("files", Kind::Map),
    ("overlay", Kind::Track),
    ("gps", Kind::Track),
    ("gps", Kind::Log),
    ("along", Kind::Track),
    ("area", Kind::Track),
    ("text", Kind::Track),
    ("files", Kind::Track),
    ("places", Kind::Table),
    ("style", Kind::Style),
];

impl Kind {
    fn fits(self, path: &Path) -> bool {
        match self {
            Self::Map => pocketmap_source::open_archive(path).is_ok(),
            _ if !path.is_file() => false,
            Self::Track => Features::open(path).is_ok_and(|it| it.positions().next().is_some()),
            Self::Log => path.to_str().is_some_and(|name| Receiver::open(name).is_ok()),
            Self::Table => Places::open(path).is_ok(),
            #[cfg(feature = "vector")]
            Self::Style => path
                .to_str()
                .is_some_and(|it| it.ends_with(".toml") && pocketmap::Style::open(it).is_ok()),
            #[cfg(not(feature = "vector"))]
            Self::Style => false,
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Map => {
                "a map: show it with --source or --layer, or keep it with `pocketmap import`"
            }
            Self::Track | Self::Table => {
                "a file of tracks, areas or points: draw it with --overlay, or save its map with `pocketmap get`"
            }
            Self::Log => "a receiver's log: play it with --gps",
            Self::Style => "a style: give it to --style",
        }
    }
}

/// What to add to an error that names such a file.
pub(crate) fn hint(matches: &ArgMatches, error: &str) -> Option<String> {
    if let Some((_, inner)) = matches.subcommand() {
        return hint(inner, error);
    }
    OPTIONS.iter().find_map(|&(id, _)| {
        let mut paths = matches.try_get_raw(id).ok()??.map(Path::new);
        let path = paths.find(|path| path.exists() && error.contains(&*path.to_string_lossy()))?;
        let is_wanted = OPTIONS.iter().any(|&(own, kind)| own == id && kind.fits(path));
        let kind = [Kind::Map, Kind::Track, Kind::Log, Kind::Style]
            .into_iter()
            .find(|it| !is_wanted && it.fits(path))?;
        Some(format!("{} is {}", path.display(), kind.advice()))
    })
}
