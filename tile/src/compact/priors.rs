//! What the format knows of maps before it sees a tile, and where each part lies in `priors.bin`.

use crate::Rgba;

/// A table of weights, a signed byte each.
#[derive(Clone, Copy)]
pub(super) struct Table {
    start: usize,
    len: usize,
}

impl Table {
    const fn then(self, len: usize) -> Self {
        Self { start: self.start + self.len, len }
    }

    const fn then_each<const N: usize>(mut self, lens: [usize; N]) -> [Self; N] {
        let mut tables = [self; N];
        let mut nth = 0;
        while nth < N {
            self = self.then(lens[nth]);
            tables[nth] = self;
            nth += 1;
        }
        tables
    }

    /// Where the weight for `context` lies.
    #[inline(always)]
    pub(super) const fn at(self, context: usize) -> usize {
        debug_assert!(context < self.len);
        self.start + context
    }
}

/// How many colours are common enough to go by a number.
pub(super) const KNOWN_COLOURS: usize = 128;

const COLOURS: Table = Table { start: 0, len: 4 * KNOWN_COLOURS };
pub(super) const NUMBER: Table = COLOURS.then(13 * 64);
pub(super) const KNOWN: Table = NUMBER.then(2 * KNOWN_COLOURS);
pub(super) const CALM: Table = KNOWN.then(2048);
pub(super) const NEAR: [Table; 3] = CALM.then_each([4096, 4096, 4096]);
pub(super) const FAR: [Table; 2] = NEAR[2].then_each([256, 4096]);
pub(super) const HALF: [Table; 2] = FAR[1].then_each([1024, 1024]);

pub(super) const PRIORS_BYTES: usize = HALF[1].then(0).start;

/// The known colours, then the tables of weights.
pub(super) struct Priors(pub(super) [u8; PRIORS_BYTES]);

/// The priors of this version of the format.
pub(super) static PRIORS: Priors = Priors(*include_bytes!("priors.bin"));

impl Priors {
    #[inline(always)]
    pub(super) fn weight(&self, feature: usize) -> i32 {
        self.0[feature].cast_signed().into()
    }

    pub(super) fn known_colours(&self) -> &[Rgba] {
        self.0[..COLOURS.len].as_chunks().0
    }
}
