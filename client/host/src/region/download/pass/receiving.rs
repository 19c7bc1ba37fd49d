//! What a pass does with each thing that a source says.

use pocketmap_tile::{
    Answer, Failure, FailureKind, Freshness, Progress, SourceInfo, SourceTile, TILE_PX, TileId,
    Validator,
};

use super::{Goal, MAX_TRIES, Pass, Want};
use crate::region::RegionError;

impl Pass<'_, '_> {
    pub(super) fn receive(&mut self, ticket: u64, progress: Progress) -> Result<(), RegionError> {
        match progress {
            Progress::Traffic(traffic) => {
                self.with.transfer.requests += u64::from(traffic.requests);
                self.with.transfer.bytes_up += u64::from(traffic.bytes_up);
                self.with.transfer.bytes_down += u64::from(traffic.bytes_down);
                let now_s = self.with.now_s();
                self.with.budget.iter_mut().for_each(|budget| budget.spend(traffic, now_s));
            }
            Progress::Answer(Answer::Info(info, freshness)) => self.learn(Some(info), freshness)?,
            Progress::Answer(Answer::InfoUnchanged(freshness)) => self.learn(None, freshness)?,
            Progress::Answer(Answer::Tile { id, tile, .. }) => {
                self.arrive(ticket, id, |_| Some(tile))
            }
            Progress::Answer(Answer::Unchanged(id, freshness)) => {
                self.arrive(ticket, id, |held| Some(SourceTile { freshness, ..held?.clone() }));
            }
            // What is unavailable stays open, like what is never answered.
            Progress::Answer(_) => {}
            Progress::Ended(ended) => return self.end(ticket, ended),
        }
        Ok(())
    }

    fn learn(
        &mut self,
        new: Option<SourceInfo>,
        mut freshness: Freshness,
    ) -> Result<(), RegionError> {
        let old = self.with.info.as_ref();
        let Some(info) = new.filter(SourceInfo::is_valid).or(old.cloned()) else { return Ok(()) };
        // A template presumes 256 px until its first tile, but no source moves to or from 64 px.
        if let Some(old) = old.filter(|old| (old.tile_px == TILE_PX) != (info.tile_px == TILE_PX))
            && matches!(self.goal, Goal::Fill | Goal::Refresh)
        {
            return Err(RegionError::Resized { was_px: old.tile_px, is_px: info.tile_px });
        }
        freshness.checked_s = self.with.now_s();

        // The store tries again with the next write, which reports any failure.
        let _ = self.with.store.set_info(self.with.source, &info, &freshness);
        (self.with.info, self.needs_info) = (Some(info), false);
        Ok(())
    }

    /// Takes a tile that was asked for, if it is good enough and decodes. Any other stays open.
    fn arrive(
        &mut self,
        ticket: u64,
        id: TileId,
        tile: impl FnOnce(Option<&SourceTile>) -> Option<SourceTile>,
    ) {
        let Some(flight) = self.flights.get_mut(&ticket) else { return };
        let Some(Want { held, is_witness, .. }) = flight.open.get(&id) else { return };
        let (held, is_witness) = (held.as_ref(), *is_witness);
        let will_do = |tile: &SourceTile| {
            tile.quality >= self.quality && (tile.image.is_some() || !is_witness)
        };
        let Some(tile) = tile(held).filter(will_do) else { return };
        if let Some(image) = tile
            .image
            .as_ref()
            .filter(|&image| held.and_then(|held| held.image.as_ref()) != Some(image))
        {
            let side_px = self.with.info.as_ref().map_or(TILE_PX, |info| info.tile_px);
            if self.decoder.decode_rows(image, side_px, |_, _| {}).is_err() {
                return;
            }
            self.with.transfer.tiles += u64::from(!is_witness);
        }
        let Some(want) = flight.open.remove(&id) else { return };
        flight.has_delivered = true;
        let now_ms = self.with.wire.elapsed_ms();
        self.answer_times_ms.get_or_insert((now_ms, now_ms)).1 = now_ms;
        self.answered_tiles += 1;
        if tile.image.is_none() && !matches!(tile.freshness.validator, Validator::Version(_)) {
            return self.doubts.hold(want, tile);
        }
        self.with.backoff.succeed();
        // A pause that has begun runs out, and its cause is shown until then.
        self.failure = self.failure.take().filter(|_| now_ms < self.with.backoff.until_ms());
        self.failure.iter_mut().for_each(|(_, since_ms)| *since_ms = now_ms);
        if is_witness {
            return match self.doubts.confirm() {
                Ok(absences) => absences.into_iter().for_each(|(want, it)| self.keep(want, it)),
                Err(wants) => self.wanted.extend(wants),
            };
        }
        self.note_image(id, &tile);
        self.keep(want, tile);
    }

    pub(super) fn note_image(&mut self, id: TileId, tile: &SourceTile) {
        if tile.image.is_some() {
            self.wanted.extend(self.doubts.note_image(id, tile));
        }
    }

    pub(super) fn keep(&mut self, want: Want, mut tile: SourceTile) {
        tile.freshness.checked_s = self.with.now_s();
        self.unwritten_bytes += tile.image_bytes();
        self.unwritten.push((want, tile));
    }

    fn end(&mut self, ticket: u64, ended: Result<(), Failure>) -> Result<(), RegionError> {
        let Some(flight) = self.flights.remove(&ticket) else { return Ok(()) };
        let is_fruitless = self.needs_info
            || !flight.has_delivered && !flight.open.is_empty()
            || flight.open.values().any(|want| want.is_witness);
        // A link that is down or throttled, or a whole batch that fails, says nothing against a tile.
        let is_tiles_fault = ended.as_ref().err().is_none_or(|failure| {
            matches!(failure.kind, FailureKind::Garbled | FailureKind::Faulty)
                && flight.open.len() == 1
        });

        for (_, mut want) in flight.open.into_iter().rev() {
            if want.is_witness {
                self.doubts.refute().into_iter().for_each(|want| self.wanted.push_front(want));
                continue;
            }
            want.tries += u8::from(is_tiles_fault);
            if want.tries < MAX_TRIES {
                self.wanted.push_front(want);
            } else {
                self.give_up(want);
            }
        }
        match ended {
            Err(failure) => self.fail(failure),
            Ok(()) if is_fruitless => self.fail(Failure::new(
                FailureKind::Garbled,
                "the source sends no tile that can be used",
            )),
            Ok(()) => Ok(()),
        }
    }

    /// An old copy that could not be checked for changes still counts.
    fn give_up(&mut self, want: Want) {
        self.given_up_tiles += 1;
        if let Some(held) = want.held.filter(|held| held.quality >= self.quality) {
            self.checked.count(held.image.map(|image| image.len() as u64));
        }
    }
}
