//! Telling a tile that does not exist from a server that says so of everything.
//!
//! Word of absence is held back until the source has answered rightly for a *witness*: a tile that
//! it is known to have.

use pocketmap_tile::{SourceTile, TileId};

use super::Want;

/// A witness is called after this many absences. The run doubles each time that it is answered.
const FIRST_RUN: usize = 16;
const LONGEST_RUN: usize = 1024;

#[derive(Default)]
pub(super) struct Doubts {
    /// The smallest image so far, which is the cheapest to ask for again.
    witness: Option<(TileId, SourceTile)>,
    waiting: Vec<(Want, SourceTile)>,
    /// Those that came before the witness that is now being asked for.
    on_trial: Option<Vec<(Want, SourceTile)>>,
    run: usize,
    /// Whether the last witness failed, so that the source may have mended only just now.
    is_suspect: bool,
}

impl Doubts {
    pub(super) fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.on_trial.is_none()
    }

    pub(super) fn hold(&mut self, want: Want, absence: SourceTile) {
        self.waiting.push((want, absence));
    }

    /// Notes a tile that exists. Gives the wants to ask for again, of a source that had shown none.
    pub(super) fn note_image(&mut self, id: TileId, tile: &SourceTile) -> Vec<Want> {
        let is_first = self.witness.is_none();
        if self.witness.as_ref().is_none_or(|(_, it)| tile.image_bytes() < it.image_bytes()) {
            self.witness = Some((id, tile.clone()));
        }
        self.waiting.extract_if(.., |_| is_first).map(|(want, _)| want).collect()
    }

    /// The witness to ask for, if it is time. It comes with no copy, which an absence would spare.
    pub(super) fn call_witness(&mut self, is_last: bool) -> Option<Want> {
        let run = if is_last { 1 } else { self.run.max(FIRST_RUN) };
        let is_time = self.on_trial.is_none() && self.waiting.len() >= run;
        let &(id, _) = self.witness.as_ref().filter(|_| is_time)?;
        self.on_trial = Some(std::mem::take(&mut self.waiting));
        Some(Want { is_witness: true, ..Want::new(id, None) })
    }

    /// The absences that must be believed untried, since there is no witness to wait for.
    pub(super) fn without_witness(&mut self, is_last: bool) -> Vec<(Want, SourceTile)> {
        let is_time = self.witness.is_none() && (is_last || self.waiting.len() >= LONGEST_RUN);
        self.waiting.extract_if(.., |_| is_time).collect()
    }

    /// The absences that a witness has borne out, or else the wants to ask for again.
    pub(super) fn confirm(&mut self) -> Result<Vec<(Want, SourceTile)>, Vec<Want>> {
        if std::mem::take(&mut self.is_suspect) {
            return Err(self.take_all());
        }
        self.run = (2 * self.run.max(FIRST_RUN)).min(LONGEST_RUN);
        Ok(self.on_trial.take().unwrap_or_default())
    }

    /// The wants to ask for again, now that a witness has failed.
    pub(super) fn refute(&mut self) -> Vec<Want> {
        (self.run, self.is_suspect) = (0, true);
        self.take_all()
    }

    fn take_all(&mut self) -> Vec<Want> {
        let all = self.on_trial.take().into_iter().flatten().chain(self.waiting.drain(..));
        all.map(|(want, _)| want).collect()
    }
}
