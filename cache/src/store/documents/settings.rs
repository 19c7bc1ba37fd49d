//! The limit, the waypoints, and what each source has said of itself.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::{Freshness, SourceInfo};

use super::file::Content;
use super::v1;
use crate::SourceKey;
use crate::encoding::{put_serde, take_serde};
use crate::store::values::{Limit, Waypoint};

#[derive(Clone, Default)]
pub(in crate::store) struct Settings {
    pub(in crate::store) limit: Limit,
    pub(in crate::store) waypoints: Vec<Waypoint>,
    pub(in crate::store) sources: Vec<Source>,
}

#[derive(Clone, PartialEq)]
pub(in crate::store) struct Source {
    pub(in crate::store) identity: String,
    pub(in crate::store) described: Option<(SourceInfo, Freshness)>,
}

impl Settings {
    pub(in crate::store) fn source(&self, key: SourceKey) -> Option<&Source> {
        self.sources.iter().find(|source| SourceKey::of(&source.identity) == key)
    }

    /// What version 2 adds: the identities of the sources of vector tiles.
    fn vector_sources(&self) -> Vec<&str> {
        let is_vector =
            |source: &&Source| source.described.as_ref().is_some_and(|(info, _)| info.vector);
        self.sources.iter().filter(is_vector).map(|source| source.identity.as_str()).collect()
    }

    /// Adds a source, or gives the one of its identity any metadata that it has.
    pub(in crate::store) fn put_source(&mut self, source: Source) {
        match self.sources.iter_mut().find(|known| known.identity == source.identity) {
            Some(known) if source.described.is_some() => *known = source,
            Some(_) => {}
            None => self.sources.push(source),
        }
    }
}

impl Content for Settings {
    const FILES: &[&str] = &["pocketmap-settings", "pocketmap-settings.copy"];
    const VERSION: u8 = 2;

    fn version(&self) -> u8 {
        if self.vector_sources().is_empty() { 1 } else { 2 }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let waypoint = |waypoint: &Waypoint| (waypoint.name.clone(), waypoint.at.into());
        let source = |Source { identity, described }: &Source| {
            (identity.clone(), described.as_ref().map(|(info, when)| (info.into(), when.into())))
        };
        let stored = v1::Settings {
            limit: self.limit.into(),
            waypoints: self.waypoints.iter().map(waypoint).collect(),
            sources: self.sources.iter().map(source).collect(),
        };
        put_serde(out, &stored);
        if self.version() == 2 {
            put_serde(out, &self.vector_sources());
        }
    }

    fn decode(version: u8, mut bytes: &[u8]) -> Option<Self> {
        let v1::Settings { limit, waypoints, sources } = take_serde(&mut bytes)?;
        let vector_sources: Vec<String> = match version {
            1 => Vec::new(),
            2 => take_serde(&mut bytes)?,
            _ => return None,
        };
        let waypoints = waypoints.into_iter().map(|(name, at)| Waypoint::new(name, at.into()));
        let sources = sources.into_iter().map(|(identity, described)| {
            let is_vector = vector_sources.contains(&identity);
            Source {
                identity,
                described: described.map(|(info, when)| (info.read(is_vector), when.into())),
            }
        });
        Some(Self {
            limit: limit.into(),
            waypoints: waypoints.collect(),
            sources: sources.collect(),
        })
    }

    /// Waypoints are never left unsaved.
    fn reapply(&mut self, before: &Self, after: &Self) {
        if after.limit != before.limit {
            self.limit = after.limit;
        }
        for source in after.sources.iter().filter(|source| !before.sources.contains(source)) {
            self.put_source(source.clone());
        }
    }
}
