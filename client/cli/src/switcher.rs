//! Going through the sources that have a name, with a key.

use anyhow::Result;
use pocketmap::{Map, Source};

use crate::config;

/// Where in the round of sources the window is.
#[derive(Default)]
pub(crate) struct Switcher {
    /// What the window opened with, which need have no name. It comes first in the round.
    first: Option<Source>,
    place: isize,
}

impl Switcher {
    /// Moves on by some places, forwards or back, and says what happened. A source that cannot be
    /// opened leaves the map as it is, and the next move passes it.
    pub(crate) fn advance(&mut self, places: isize, map: &mut Map) -> String {
        self.place += places;
        self.show(map).unwrap_or_else(|error| format!("{error:#}"))
    }

    /// Whether it is back at what the window opened with.
    pub(crate) fn is_at_first(&self, map: &Map) -> bool {
        self.first.as_ref().is_none_or(|first| first.identity() == map.source().identity())
    }

    fn show(&mut self, map: &mut Map) -> Result<String> {
        let first = self.first.get_or_insert_with(|| map.source().clone());
        let others: Vec<_> = config::current()
            .sources()
            .filter(|it| it.name != first.identity() && it.is_a_map_to_view())
            .collect();
        let place = self.place.rem_euclid(1 + others.len() as isize) as usize;
        let source = match place.checked_sub(1) {
            Some(index) => others[index].open()?,
            None => first.clone(),
        };
        let identity = source.identity().into();
        map.set_source(source)?;
        Ok(identity)
    }
}
