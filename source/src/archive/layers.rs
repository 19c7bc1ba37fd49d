//! The layers that an archive's vector tiles have, as far as a sample of each level shows.

use std::collections::{BTreeMap, BTreeSet};

use pocketmap_tile::TileId;
use pocketmap_tile::mvt::{self, Schema};
use serde_json::{Value, json};

const SAMPLE_TILES: u32 = 64;
const MAX_NAMES: usize = 256;

#[derive(Default)]
pub(super) struct LayerNames {
    names: BTreeSet<String>,
    /// How many tiles of each level have been looked at.
    sampled: BTreeMap<u8, u32>,
}

impl LayerNames {
    /// Takes in a tile, of whatever kind.
    pub(super) fn note(&mut self, id: TileId, tile: &[u8]) {
        let sampled = self.sampled.entry(id.level()).or_default();
        if *sampled == SAMPLE_TILES || !mvt::is_vector(tile) {
            return;
        }
        *sampled += 1;
        let tile = mvt::unpack(tile).unwrap_or_default();
        let room = MAX_NAMES.saturating_sub(self.names.len());
        let layers = mvt::layers(&tile).unwrap_or_default().into_iter().take(room);
        self.names.extend(layers.map(|layer| layer.name.into()));
    }

    pub(super) fn schema(&self) -> Option<Schema> {
        let names: Vec<_> = self.names.iter().map(String::as_str).collect();
        if names.is_empty() { None } else { Schema::of(&names) }
    }

    /// The list that MBTiles and PMTiles require of vector tiles, if these are such.
    pub(super) fn to_json(&self) -> Option<Value> {
        let layers = self.names.iter().map(|name| json!({ "id": name, "fields": {} }));
        (!self.names.is_empty()).then(|| layers.collect())
    }
}
