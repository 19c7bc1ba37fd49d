//! What a store keeps for a user who shares a history with a server.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::{TileId, batch};
use serde::{Deserialize, Serialize};

use super::{Store, StoreError};

/// With a byte or two for each, this keeps the file small beside the least limit.
const MAX_UNSENT_TILES: usize = 8192;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Row {
    source: String,
    id: [u8; 16],
    /// In the form of [`batch::write_list`].
    unsent: Vec<u8>,
}

/// The client's side of its history with one source.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct History {
    /// What the server knows this client by. Whoever has it can learn where the user has been.
    pub id: u128,
    /// The tiles that were used and that the server has not been told of. The first 8,192 are kept.
    pub unsent: Vec<TileId>,
}

impl History {
    /// A history with nothing to send.
    pub const fn new(id: u128) -> Self {
        Self { id, unsent: Vec::new() }
    }
}

impl Store {
    /// The history that is shared with the source of this identity, if one is.
    pub fn history(&self, source: &str) -> Option<History> {
        let row = self.histories.iter().find(|row| row.source == source)?;
        let unsent = batch::read_list(&row.unsent).unwrap_or_default();
        Some(History { id: u128::from_le_bytes(row.id), unsent })
    }

    /// The identities of the sources that a history is shared with.
    pub fn shared_with(&self) -> impl Iterator<Item = &str> {
        self.histories.iter().map(|row| row.source.as_str())
    }

    /// Replaces a source's history, or removes it. The change is durable on return.
    pub fn set_history(&mut self, source: &str, new: Option<&History>) -> Result<(), StoreError> {
        if self.history(source).as_ref() == new {
            return Ok(());
        }
        let row = new.map(|History { id, unsent }| Row {
            source: source.into(),
            id: id.to_le_bytes(),
            unsent: batch::write_list(&unsent[..unsent.len().min(MAX_UNSENT_TILES)]),
        });
        let change = |rows: &mut Vec<Row>| {
            rows.retain(|row| row.source != source);
            rows.extend(row);
        };
        self.histories.transact(change).map_err(|fault| self.files.explain(fault))
    }

    /// An id counts as a trace of a place, since the server answers to it.
    pub(super) fn clear_histories(&mut self) -> Result<(), StoreError> {
        if !self.histories.is_empty() {
            self.histories.edit().clear();
        }
        self.histories.save().map_err(|fault| self.files.explain(fault))
    }
}
