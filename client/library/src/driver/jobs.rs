//! The engine's local jobs, done the same way by every driver. Each takes its job under the lock,
//! works without it, and says whether there was a job.

use std::mem;
use std::sync::{Arc, Mutex};

use pocketmap_cache::{Stamp, StoreError};
use pocketmap_engine::Cutter;
use pocketmap_tile::{Freshness, SourceTile, image};

use super::Shared;
use crate::flash::{Flash, SharedReader};
use crate::vector::BlockPainter;
use crate::{Archive, Failure, FailureKind, TileId, lock};

/// Where tiles are read from.
pub(crate) enum Reads {
    Archive(Arc<dyn Archive>),
    Flash(SharedReader),
}

impl Reads {
    pub(super) fn run(&self, shared: &Shared) -> bool {
        let Some(tiles) = shared.update(|state, now_ms| state.engine.next_read(now_ms)) else {
            return false;
        };
        let results: Vec<_> = tiles.into_iter().map(|id| (id, self.read(id))).collect();
        shared.update(|state, now_ms| state.engine.read_done(results, now_ms));
        true
    }

    /// Takes in what other processes have saved since the tiles were at `revision`, which it moves on.
    pub(super) fn look_again(&self, shared: &Shared, revision: &mut Option<u64>) {
        // A write that is under way takes in the same.
        if let Self::Flash(_) = self
            && let Some(Ok(mut flash)) = shared.flash.as_ref().map(Mutex::try_lock)
            && flash.source().and_then(|(store, _)| store.refresh()).is_ok()
        {
            shared.take_in_store(&mut flash);
        }
        let (mut held, latest) = (Vec::new(), self.revision());
        let mut state = shared.lock();
        held.extend(state.engine.regions().missing_tiles().map(|id| (id, None)));
        if mem::replace(revision, latest) != latest {
            held.extend(state.engine.regions().saved_tiles().map(|(id, it)| (id, Some(it.digest))));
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
                state.engine.regions().read_again(id);
            }
        });
    }

    /// A number that changes when another process changes the tiles, if any can.
    pub(super) fn revision(&self) -> Option<u64> {
        match self {
            Self::Flash(flash) => flash.get().map(|(reader, _)| reader.revision()),
            Self::Archive(archive) => archive.revision(),
        }
    }

    fn read(&self, id: TileId) -> Result<Option<SourceTile>, Failure> {
        match self {
            Self::Flash(flash) => Ok(flash.get().and_then(|(reader, key)| reader.read(*key, id))),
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
}

impl Decoder {
    pub(crate) fn run(&mut self, shared: &Shared) -> bool {
        let Some((mut job, processor, cartography)) = shared.update(|state, now_ms| {
            let job = state.engine.next_decode(now_ms)?;
            Some((job, state.look.processor(), state.look.cartography().clone()))
        }) else {
            return self.painter.run(shared);
        };
        let outcome = if job.is_vector() {
            BlockPainter::index(&mut job, &cartography, shared)
        } else if shared.images.as_ref().is_some_and(|images| images.restore(&mut job)) {
            Ok(())
        } else {
            let decoded = self.image.decode_rows(&job.image(), job.side_px(), |y, row| {
                self.cutter.put_row(&mut job, y, row, &*processor);
            });
            decoded.map_err(|error| error.to_string())
        };
        let outcome = outcome.as_ref().map_err(String::as_str).copied();
        shared.update(|state, now_ms| state.engine.decode_done(job, outcome, now_ms));
        true
    }
}

impl Shared {
    /// Offers flash all that it has not been told of. `is_last` is for an exit or a suspension.
    pub(crate) fn write(&self, is_last: bool) -> Result<(), StoreError> {
        let Some(flash) = &self.flash else { return Ok(()) };
        let mut flash = lock(flash);
        let job = self.update(|state, now_ms| state.engine.next_write(is_last, now_ms));
        let written = flash.write(&job, self.clock.now_s());
        let outcome = written.as_ref().map(drop).map_err(flash_error_text);
        let changes = flash.take_changes();
        self.update(|state, now_ms| {
            state.engine.note_flash_changes(changes);
            state.engine.write_done(job, outcome, now_ms);
            flash.inform(&mut state.engine, now_ms);
            written.iter().flatten().for_each(|&id| state.engine.regions().read_again(id));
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
