//! Makes the tiles that we serve out of the tiles that a source has, and remembers them.

mod encode;
pub(crate) mod grid;

use std::sync::Arc;

use pocketmap_tile::{
    Bytes, Failure, Freshness, Quality, Rgba, SourceInfo, SourceTile, TILE_PX, TileId,
};

use self::encode::{Original, encode};
use self::grid::Piece;
use crate::memo::Memo;

/// Room for the decoded source tiles under the largest screens. More would hardly ever be reused.
const MAX_DECODED_BYTES: usize = 8 << 20;

/// A tile that is asked of the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Want {
    pub(crate) id: TileId,
    pub(crate) form: Form,
}

/// How a tile is served.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// 64 px, for a batch.
    Batch(Quality),
    /// Exact, for anyone.
    Png { side_px: u32 },
}

impl Form {
    fn side_px(self) -> u32 {
        match self {
            Self::Batch(_) => TILE_PX,
            Self::Png { side_px } => side_px,
        }
    }
}

/// The answer to a [`Want`].
#[derive(Clone, Debug)]
pub(crate) struct Served {
    pub(crate) tile: SourceTile,
    pub(crate) absent_ancestors: u8,
}

impl Served {
    pub(crate) fn lasting(mut self, lifetime_s: u32) -> Self {
        self.tile.freshness.lifetime_s = lifetime_s;
        self
    }
}

/// Tells apart the contents that a tile's pieces have had. It is constant where they never change.
pub(crate) type Stamp = u64;

/// Gives a source tile's image, or `None` where the source has none.
pub(crate) type ReadSource<'a> = &'a dyn Fn(TileId) -> Result<Option<Bytes>, Failure>;

/// Cuts, joins and encodes the tiles of one source.
pub(crate) struct Cutter {
    source: SourceInfo,
    grid: SourceInfo,
    decoded: Memo<(TileId, u32, Stamp), Arc<Original>>,
    served: Memo<(Want, Stamp), Served>,
}

impl Cutter {
    pub(crate) fn new(source: SourceInfo, memory_bytes: usize) -> Self {
        let decoded_bytes = MAX_DECODED_BYTES.min(memory_bytes / 2);
        Self {
            grid: grid::info(&source),
            source,
            decoded: Memo::new(decoded_bytes),
            served: Memo::new(memory_bytes - decoded_bytes),
        }
    }

    /// The source's own metadata.
    pub(crate) fn source(&self) -> &SourceInfo {
        &self.source
    }

    /// The metadata that batches carry.
    pub(crate) fn grid(&self) -> &SourceInfo {
        &self.grid
    }

    pub(crate) fn pieces(&self, want: Want) -> Vec<Piece> {
        grid::pieces(&self.source, want.id, want.form.side_px())
    }

    /// The tile, if it costs no work.
    pub(crate) fn remembered(&self, want: Want, stamp: Stamp) -> Option<Served> {
        self.served.get(&(want, stamp))
    }

    /// The tile, made now unless it is remembered. This takes milliseconds.
    pub(crate) fn cut(
        &self,
        want: Want,
        stamp: Stamp,
        read: ReadSource,
    ) -> Result<Served, Failure> {
        if let Some(served) = self.remembered(want, stamp) {
            return Ok(served);
        }
        let mut originals = Vec::new();
        for piece in self.pieces(want) {
            originals.extend(self.original(piece, stamp, read)?.map(|original| (piece, original)));
        }
        let served = if originals.is_empty() {
            let tile = SourceTile::absent(Freshness::default());
            Served { tile, absent_ancestors: self.absent_ancestors(want, read) }
        } else {
            let (image, quality) = encode(want.form, &originals)?;
            let tile = SourceTile { image: Some(image), quality, freshness: Freshness::default() };
            Served { tile, absent_ancestors: 0 }
        };
        self.served.put((want, stamp), served.clone(), served.tile.image_bytes());
        Ok(served)
    }

    fn original(
        &self,
        piece: Piece,
        stamp: Stamp,
        read: ReadSource,
    ) -> Result<Option<Arc<Original>>, Failure> {
        let key = (piece.id, piece.side_px, stamp);
        if let Some(original) = self.decoded.get(&key) {
            return Ok(Some(original));
        }
        Ok(read(piece.id)?.map(|image| {
            let bytes = image.len() + piece.side_px.pow(2) as usize * size_of::<Rgba>();
            self.decoded.get_or_put(key, Arc::new(Original::new(image)), bytes)
        }))
    }

    /// Saves the client a round trip for each level that it would otherwise have to try.
    fn absent_ancestors(&self, want: Want, read: ReadSource) -> u8 {
        let Form::Batch(_) = want.form else { return 0 };
        let is_absent = |id: &TileId| {
            let pieces = self.pieces(Want { id: *id, ..want });
            id.level() >= self.grid.min_level
                && pieces.iter().all(|piece| matches!(read(piece.id), Ok(None)))
        };
        want.id.lineage().skip(1).take_while(is_absent).count() as u8
    }
}
