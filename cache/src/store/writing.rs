//! Storing tiles and visits, and deciding when the catalog is saved.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use pocketmap_tile::{Quality, SourceTile, TileId};

use super::keeper::Keeper;
use super::{Store, StoreError};
use crate::flash::SourceKey;

/// The most visits that wait for a write. Past that the oldest are forgotten.
const MAX_WAITING_VISITS: usize = 16_384;

/// A power cut loses the visits since the last save. Every run may end in one, so the first save
/// comes soon, and each later one when the run has doubled in length.
const SAVE_INTERVAL_S: RangeInclusive<u32> = 300..=3600;

impl Store {
    /// Notes that tiles came on screen, whether they are stored or not. It does no I/O: the next
    /// [`write`](Self::write) takes the visits in, even one of no tiles.
    pub fn visit(&mut self, source: SourceKey, ids: &[TileId], now_s: u32) {
        self.clock = self.clock.at(now_s);
        for &id in ids {
            if self.visits.len() == MAX_WAITING_VISITS {
                self.visits.pop_front();
            }
            self.visits.push_back(((source, id), now_s));
        }
    }

    pub(super) fn note_visits(&mut self) -> Result<(), StoreError> {
        let visits = core::mem::take(&mut self.visits);
        self.with_keeper(|keeper| {
            if keeper.is_backed_up() {
                return Ok(());
            }
            visits.iter().try_for_each(|&(key, now_s)| keeper.flash.visit(key, now_s))
        })
    }

    /// As [`write`](Self::write), but it changes nothing that is saved, so it is the one to use for
    /// whatever a source sends. Returns the tiles of which it kept the saved copy instead.
    ///
    /// Where a region pins a tile, an image fills a gap or makes up the region's quality, and an
    /// absence fills a gap only if it is [confirmed](SourceTile::is_confirmed_absence).
    pub fn offer(
        &mut self,
        source: SourceKey,
        tiles: &[(TileId, SourceTile)],
        now_s: u32,
    ) -> Result<Vec<TileId>, StoreError> {
        self.exclusively(|store| {
            let pins = store.documents.regions.pins();
            let (accepted, kept) = store.with_keeper(|keeper| {
                let (mut accepted, mut kept) = (Vec::with_capacity(tiles.len()), Vec::new());
                for (id, tile) in tiles {
                    let Some(quality) = pins.quality((source, *id)) else {
                        accepted.push((*id, tile.clone()));
                        continue;
                    };
                    let saved = keeper.flash.read((source, *id))?;
                    if improves(tile, saved.as_ref(), quality) {
                        accepted.push((*id, tile.clone()));
                    } else if saved.is_some_and(|saved| saved.image != tile.image) {
                        kept.push(*id);
                    }
                }
                Ok((accepted, kept))
            })?;
            drop(pins);
            store.write(source, &accepted, now_s).map(|()| kept)
        })
    }

    /// Stores the tiles that a region pins, and of the others, which come best first, those that
    /// the policy admits. They are durable on return. After a failure, call it again.
    ///
    /// Each replaces the stored copy, even in a region: see [`offer`](Self::offer). A tile that is
    /// stored as it is, but for its freshness, is not written again. Many tiles are written fastest
    /// in the order of [`TileId::key`], a few megabytes at a time.
    pub fn write(
        &mut self,
        source: SourceKey,
        tiles: &[(TileId, SourceTile)],
        now_s: u32,
    ) -> Result<(), StoreError> {
        if let Some((id, _)) =
            tiles.iter().find(|(_, tile)| tile.image_bytes() > SourceTile::MAX_BYTES)
        {
            return Err(StoreError::TileTooLarge(*id));
        }
        self.clock = self.clock.at(now_s);
        self.exclusively(|store| {
            store.note_visits()?;
            if !tiles.is_empty() {
                store.write_tiles(source, tiles, now_s)?;
            }
            let is_commit_due = store.turns.keeper().is_commit_due();
            if store.is_save_due() {
                store.with_pins(Keeper::save_visits)?;
                store.save_documents()
            } else if is_commit_due {
                store.with_pins(Keeper::checkpoint)
            } else {
                Ok(())
            }
        })
    }

    fn write_tiles(
        &mut self,
        source: SourceKey,
        tiles: &[(TileId, SourceTile)],
        now_s: u32,
    ) -> Result<(), StoreError> {
        // Tiles are of no use offline without their source's metadata, and after a power cut the
        // clock needs a wall time to count from.
        self.save_settings()?;
        if self.saved_s.is_none() {
            self.save_state()?;
            self.saved_s = Some(self.opened_s);
        }
        self.with_pins(|keeper, pins| keeper.flash.write(source, tiles, now_s, pins))
    }

    fn is_save_due(&self) -> bool {
        let saved_s = self.saved_s.unwrap_or(self.opened_s);
        let interval_s =
            (saved_s - self.opened_s).clamp(*SAVE_INTERVAL_S.start(), *SAVE_INTERVAL_S.end());
        self.clock.now_s - saved_s >= interval_s
    }

    /// Saves everything, so that the next start has nothing to replay.
    pub(super) fn save(&mut self) -> Result<(), StoreError> {
        self.note_visits()?;
        self.with_pins(Keeper::checkpoint)?;
        self.save_documents()
    }

    fn save_documents(&mut self) -> Result<(), StoreError> {
        self.save_state()?;
        self.save_settings()?;
        self.documents.regions.save().map_err(|fault| self.files.explain(fault))?;
        self.saved_s = Some(self.clock.now_s);
        Ok(())
    }
}

/// Whether a tile may take the place of what is saved, in a region of this quality.
fn improves(new: &SourceTile, saved: Option<&SourceTile>, quality: Quality) -> bool {
    match (&new.image, saved.filter(|saved| saved.image.is_some())) {
        (Some(_), Some(saved)) => saved.quality < quality && saved.quality < new.quality,
        (Some(_), None) => true,
        (None, Some(_)) => false,
        (None, None) => new.is_confirmed_absence(),
    }
}
