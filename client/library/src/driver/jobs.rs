//! The engine's local jobs, done the same way by every driver. Each takes its job under the lock,
//! works without it, and says whether there was a job.

use std::mem;
use std::sync::{Arc, Mutex};

use pocketmap_cache::{SavedAreas, Stamp, StoreError};
use pocketmap_engine::Cutter;
use pocketmap_render::Content;
use pocketmap_tile::{Freshness, SourceTile, image};

use super::Shared;
use crate::flash::{Flash, SharedReader};
use crate::vector::BlockPainter;
use crate::{Archive, Bytes, Failure, FailureKind, TileId, lock};

/// Where a layer's tiles are read from.
pub(crate) enum Reads {
    Archive(Arc<dyn Archive>),
    /// With any saved areas that go before it.
    Flash(SharedReader, Option<Arc<SavedAreas>>),
}

impl Reads {
    /// Does a job of each layer that has one, from the top.
    pub(super) fn run_all(shared: &Shared) -> bool {
        let layers = shared.reads.iter().enumerate().rev();
        layers.filter(|&(layer, reads)| reads.run(shared, layer)).count() > 0
    }

    fn run(&self, shared: &Shared, layer: usize) -> bool {
        let Some(tiles) = shared.update(|it, now_ms| it.engine.layer(layer).next_read(now_ms))
        else {
            return false;
        };
        let results: Vec<_> = tiles.into_iter().map(|id| (id, self.read(id))).collect();
        shared.update(|state, now_ms| state.engine.layer(layer).read_done(results, now_ms));
        true
    }

    /// Takes in what other processes have saved since the tiles were at `revision`, which it moves on.
    pub(super) fn look_again(&self, shared: &Shared, layer: usize, revision: &mut Option<u64>) {
        // A write that is under way takes in the same.
        if let Self::Flash(..) = self
            && let Some(Ok(mut flash)) = shared.flash.as_ref().map(Mutex::try_lock)
            && flash.source(layer).and_then(|(store, _)| store.refresh()).is_ok()
        {
            shared.take_in_store(&mut flash);
        }
        let (mut held, latest) = (Vec::new(), self.revision());
        let mut state = shared.lock();
        held.extend(state.engine.layer(layer).regions().missing_tiles().map(|id| (id, None)));
        if mem::replace(revision, latest) != latest {
            held.extend(
                state
                    .engine
                    .layer(layer)
                    .regions()
                    .saved_tiles()
                    .map(|(id, it)| (id, Some(it.digest))),
            );
        }
        drop(state);

        held.sort_unstable();
        held.dedup();
        held.retain(|&(id, digest)| match self.read(id) {
            Ok(Some(stored)) => digest != Some(Stamp::of(&stored).digest),
            _ => false,
        });
        shared.update(|state, _| {
            for (id, _) in held {
                state.engine.layer(layer).regions().read_again(id);
            }
        });
    }

    /// A number that changes when another process changes the tiles, if any can.
    pub(super) fn revision(&self) -> Option<u64> {
        match self {
            Self::Flash(_, Some(saved)) => Some(saved.revision()),
            Self::Flash(flash, None) => flash.get().map(|(reader, _)| reader.revision()),
            Self::Archive(archive) => archive.revision(),
        }
    }

    fn read(&self, id: TileId) -> Result<Option<SourceTile>, Failure> {
        match self {
            Self::Flash(flash, saved) => {
                let copy = || flash.get().and_then(|(reader, key)| reader.read(*key, id));
                Ok(saved.as_ref().map_or_else(copy, |saved| saved.read_over(id, copy)))
            }
            Self::Archive(archive) => match archive.read(id) {
                Ok(image) => {
                    Ok(Some(SourceTile { image, ..SourceTile::absent(Freshness::default()) }))
                }
                Err(error) => Err(Failure::new(FailureKind::Garbled, error.to_string())),
            },
        }
    }
}

/// One thread's scratch for decoding.
#[derive(Default)]
pub(crate) struct Decoder {
    image: image::Decoder,
    cutter: Cutter,
    painter: BlockPainter,
    /// The layer that had the last turn.
    layer: usize,
}

impl Decoder {
    pub(crate) fn run(&mut self, shared: &Shared) -> bool {
        if shared.layers > 1 && blend(shared) {
            return true;
        }
        // The layers take turns, from the top.
        (0..shared.layers).any(|_| {
            self.layer = self.layer.checked_sub(1).unwrap_or(shared.layers - 1);
            self.decode(shared, self.layer) || self.painter.run(shared, self.layer)
        })
    }

    fn decode(&mut self, shared: &Shared, layer: usize) -> bool {
        let Some((mut job, processor, cartography)) = shared.update(|state, now_ms| {
            let job = state.engine.layer(layer).next_decode(now_ms)?;
            Some((job, state.look.processor(layer), state.look.cartography().clone()))
        }) else {
            return false;
        };
        let outcome = if job.content() != Content::Images {
            BlockPainter::index(&mut job, &cartography, shared, layer)
        } else if shared.images.as_ref().is_some_and(|images| images.restore(&mut job)) {
            Ok(())
        } else {
            let decoded = self.image.decode_rows(&job.image(), job.side_px(), |y, row| {
                self.cutter.put_row(&mut job, y, row, &*processor);
            });
            decoded.map_err(|error| error.to_string())
        };
        let outcome = outcome.as_ref().map_err(String::as_str).copied();
        shared.update(|state, now_ms| state.engine.layer(layer).decode_done(job, outcome, now_ms));
        true
    }
}

fn blend(shared: &Shared) -> bool {
    let next = shared
        .update(|it, now_ms| Some((it.engine.next_blend(now_ms)?, it.look.screen_processor())));
    let Some((mut job, processor)) = next else { return false };
    job.run(&*processor);
    shared.update(|state, now_ms| state.engine.blend_done(job, now_ms));
    true
}

impl Shared {
    /// A vector tile of the map's source, if that is on this machine.
    pub(crate) fn local_vector_tile(&self, id: TileId) -> Option<Bytes> {
        let is_vector = self.lock().engine.info().is_some_and(|info| info.vector);
        self.reads.first().filter(|_| is_vector)?.read(id).ok()??.image
    }

    /// Offers flash all that it has not been told of. `is_last` is for an exit or a suspension.
    pub(crate) fn write(&self, is_last: bool) -> Result<(), StoreError> {
        let Some(flash) = &self.flash else { return Ok(()) };
        let mut flash = lock(flash);
        let outcomes =
            self.stored_layers.iter().map(|&layer| self.write_layer(&mut flash, layer, is_last));
        match outcomes.reduce(Result::and) {
            Some(outcome) => outcome,
            None => self.write_layer(&mut flash, 0, is_last),
        }
    }

    fn write_layer(
        &self,
        flash: &mut Flash,
        layer: usize,
        is_last: bool,
    ) -> Result<(), StoreError> {
        let job =
            self.update(|state, now_ms| state.engine.layer(layer).next_write(is_last, now_ms));
        let written = match self.stored_layers.contains(&layer) {
            true => flash.write(layer, &job, self.clock.now_s()),
            false => flash.write_spending(&job).map(|()| Vec::new()),
        };
        let outcome = written.as_ref().map(drop).map_err(flash_error_text);
        let changes = flash.take_changes();
        self.update(|state, now_ms| {
            state.engine.note_flash_changes(changes);
            state.engine.layer(layer).write_done(job, outcome, now_ms);
            flash.inform(&mut state.engine, now_ms);
            written
                .iter()
                .flatten()
                .for_each(|&id| state.engine.layer(layer).regions().read_again(id));
        });
        written.map(drop)
    }

    /// Tells the engine of the regions and the settings as the store now has them.
    pub(crate) fn take_in_store(&self, flash: &mut Flash) {
        self.update(|state, now_ms| flash.inform(&mut state.engine, now_ms));
    }
}

/// What to tell the user of a store that cannot be written.
pub(crate) fn flash_error_text(error: &StoreError) -> String {
    format!("tiles are not being saved, and the map goes on from memory: {error}")
}
