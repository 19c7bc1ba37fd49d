//! What a store remembers besides tiles: its limit, its sources, and how the last run ended.

use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::path::Path;

use pocketmap_tile::{Freshness, LatLon, SourceInfo};
use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::document::Document;
use super::files::Files;
use super::{Limit, Store, StoreError, Waypoint};
use crate::disk::Directory;
use crate::{SourceKey, Spending};

/// Past this many sources with no region, the one checked longest ago loses its metadata.
const MAX_SOURCES: usize = 64;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Settings {
    pub(super) limit: Limit,
    pub(super) waypoints: Vec<Waypoint>,
    pub(super) sources: Vec<Source>,
}

impl Settings {
    pub(super) const FILES: &[&str] = &["pocketmap-settings", "pocketmap-settings.copy"];
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Source {
    pub(super) identity: String,
    described: Option<(SourceInfo, Freshness)>,
}

/// What changes in every run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct State {
    pub(super) clock: Clock,
    pub(super) last_view: Option<LastView>,
    spending: Option<Spending>,
}

impl State {
    pub(super) const FILES: &[&str] = &["pocketmap-state"];
}

/// Where the map was when it was closed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LastView {
    /// The identity of the source that was shown.
    pub source: String,
    /// The place in the middle of the screen.
    pub centre: LatLon,
    /// The zoom.
    pub zoom: f64,
}

impl LastView {
    /// A view of a source.
    pub fn new(source: impl Into<String>, centre: LatLon, zoom: f64) -> Self {
        Self { source: source.into(), centre, zoom }
    }
}

impl Store {
    /// The waypoints and the last view of the store in a directory, if there is one. It reads no
    /// tile, takes no lock and changes nothing.
    pub fn peek(dir: &Path) -> Result<(Vec<Waypoint>, Option<LastView>), StoreError> {
        let files = Files::new(Arc::new(Directory::at(dir)), &dir.display().to_string(), true);
        let explain = |fault| files.explain(fault);
        let settings = Document::<Settings>::load(&files, Settings::FILES).map_err(explain)?;
        let state = Document::<State>::load(&files, State::FILES).map_err(explain)?;
        Ok((settings.waypoints.clone(), state.last_view.clone()))
    }

    /// The budget's count and the clock of a store that another process may hold.
    pub fn peek_spending(dir: &Path, wall_s: u64) -> Option<(Spending, u32)> {
        let files = Files::new(Arc::new(Directory::at(dir)), &dir.display().to_string(), true);
        let state = Document::<State>::load(&files, State::FILES).ok()?;
        Some((state.spending?, state.clock.resumed(wall_s).now_s))
    }

    /// The limit in force.
    pub fn limit(&self) -> Limit {
        self.settings.limit
    }

    /// The key of the source with this identity, which must hold no secret: it is written down.
    pub fn source(&mut self, identity: &str) -> Result<SourceKey, StoreError> {
        let key = SourceKey::of(identity);
        if self.find(key).is_none() {
            let checked_s =
                |source: &Source| source.described.as_ref().map(|(_, when)| when.checked_s);
            let all = self.settings.sources.iter().enumerate();
            let spare = all.filter(|(_, source)| !self.has_region(&source.identity));
            let is_crowded = spare.clone().count() >= MAX_SOURCES;
            let oldest = spare.min_by_key(|(_, source)| checked_s(source)).map(|(place, _)| place);
            let sources = &mut self.settings.edit().sources;
            if let Some(oldest) = oldest.filter(|_| is_crowded) {
                sources.remove(oldest);
            }
            sources.push(Source { identity: identity.into(), described: None });
        }
        Ok(key)
    }

    /// The identities of the sources that the store knows. [`SourceKey::of`] gives their keys.
    pub fn sources(&self) -> impl Iterator<Item = &str> {
        self.settings.sources.iter().map(|source| source.identity.as_str())
    }

    fn find(&self, key: SourceKey) -> Option<usize> {
        self.sources().position(|identity| SourceKey::of(identity) == key)
    }

    /// A source's metadata, so that it can be drawn with no network.
    pub fn info(&self, source: SourceKey) -> Option<(SourceInfo, Freshness)> {
        self.settings.sources[self.find(source)?].described.clone()
    }

    /// Remembers the metadata of a [source](Self::source). After a failure it is written later.
    pub fn set_info(
        &mut self,
        source: SourceKey,
        info: &SourceInfo,
        freshness: &Freshness,
    ) -> Result<(), StoreError> {
        let described = Some((info.clone(), freshness.clone()));
        if let Some(place) = self.find(source).filter(|_| self.info(source) != described) {
            self.settings.edit().sources[place].described = described;
        }
        self.save_settings()
    }

    /// Where the map was last closed.
    pub fn last_view(&self) -> Option<LastView> {
        self.state.last_view.clone()
    }

    /// Remembers where the map is. After a failure it is written later.
    pub fn set_last_view(&mut self, view: LastView) -> Result<(), StoreError> {
        if self.state.last_view.as_ref() == Some(&view) {
            return Ok(());
        }
        self.state.edit().last_view = Some(view);
        self.save_state()
    }

    /// How much of the data budget has been used.
    pub fn spending(&self) -> Option<Spending> {
        self.state.spending
    }

    /// Remembers how much of the data budget has been used. After a failure it is written later.
    pub fn set_spending(&mut self, spending: Spending) -> Result<(), StoreError> {
        if self.state.spending == Some(spending) {
            return Ok(());
        }
        self.clock = self.clock.at(spending.since_s);
        self.state.edit().spending = Some(spending);
        self.save_state()
    }

    pub(super) fn save_settings(&mut self) -> Result<(), StoreError> {
        self.settings.save().map_err(|fault| self.files.explain(fault))
    }

    pub(super) fn save_state(&mut self) -> Result<(), StoreError> {
        if self.state.clock != self.clock {
            self.state.edit().clock = self.clock;
        }
        self.state.save().map_err(|fault| self.files.explain(fault))
    }
}
