//! A decoded tile, on loan from the pool.

use std::fmt;

use pocketmap_engine::{Engine, Loan};

use crate::driver::Shared;
use crate::{PixelFormat, TileId};

/// A decoded tile, in the pool's own buffer. The loader's threads go on while this is held.
pub struct Pixels<'a> {
    tile: TileId,
    loan: Option<Loan>,
    shared: &'a Shared,
}

impl<'a> Pixels<'a> {
    pub(super) fn new(tile: TileId, engine: &mut Engine, shared: &'a Shared) -> Self {
        Self { tile, loan: Loan::begin(engine, tile), shared }
    }

    /// Which tile it is.
    pub fn tile(&self) -> TileId {
        self.tile
    }

    /// Its 64 rows of 64 pixels, with no gaps and aligned to 64 bytes, if the format is among
    /// [the loader's](crate::Builder::formats).
    pub fn bytes(&self, format: PixelFormat) -> Option<&[u8]> {
        self.loan.as_ref()?.bytes(format)
    }
}

impl fmt::Debug for Pixels<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pixels").field(&self.tile).finish()
    }
}

impl Drop for Pixels<'_> {
    fn drop(&mut self) {
        if let Some(loan) = self.loan.take() {
            self.shared.update(|state, _| loan.end(&mut state.engine));
        }
    }
}
