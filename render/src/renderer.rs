//! Makes encoded tiles out of the tiles that a source has, and remembers them.

use alloc::sync::Arc;
use alloc::vec::Vec;

use pocketmap_tile::{Bytes, Failure, Freshness, Quality, SourceInfo, SourceTile, TileId};

use crate::encode::encode;
use crate::grid::{self, Piece};
use crate::raster::{self, SourceImages};
use crate::{Form, Memo};

/// Room for the decoded source tiles under the largest screens. More would hardly ever be reused.
const MAX_DECODED_BYTES: usize = 8 << 20;

/// A tile to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileRequest {
    /// Which tile, in the grid of its size.
    pub id: TileId,
    /// Its size and encoding.
    pub form: Form,
}

/// The answer to a [`TileRequest`].
#[derive(Clone, Debug)]
pub struct EncodedTile {
    /// Its image, or its absence.
    pub tile: SourceTile,
    /// How many of the nearest ancestors of an absent tile are absent too.
    pub absent_ancestors: u8,
}

impl EncodedTile {
    /// The same tile with another lifetime.
    pub fn lasting(mut self, lifetime_s: u32) -> Self {
        self.tile.freshness.lifetime_s = lifetime_s;
        self
    }
}

/// Tells apart the contents that a tile's pieces have had.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Revision(pub u64);

impl Revision {
    /// That of a source whose tiles never change.
    pub const UNCHANGING: Self = Self(0);
}

/// Gives a source tile's image, or `None` where the source has none.
pub type ReadSource<'a> = &'a dyn Fn(TileId) -> Result<Option<Bytes>, Failure>;

/// The way to a source's tiles, and which contents they have.
#[derive(Clone, Copy)]
pub struct Supplied<'a> {
    /// What is made of them is remembered under this.
    pub revision: Revision,
    /// Gives them.
    pub read: ReadSource<'a>,
}

/// An image and how much it keeps, or none where the source has no tile.
type Made = Result<Option<(Bytes, Quality)>, Failure>;

/// How vector tiles are to be drawn. In a build that cannot draw them it holds nothing.
#[derive(Clone, Debug, Default)]
pub struct Cartography {
    /// The style.
    #[cfg(feature = "vector")]
    pub style: crate::vector::Style,
}

impl Cartography {
    /// Why a build without the feature `vector` has no pixels for a vector tile.
    pub const LEFT_OUT: &str =
        "it is a vector map, and this build cannot draw those; use one with the feature `vector`";

    /// The version of a map as it is drawn. In another style a vector map is another map.
    pub fn version_of(&self, source: &SourceInfo) -> u32 {
        #[cfg(feature = "vector")]
        if source.vector && source.version != 0 {
            return (source.version ^ self.style.version()).max(1);
        }
        source.version
    }
}

/// Cuts, joins, paints and encodes the tiles of one source.
pub struct Renderer {
    source: Arc<SourceInfo>,
    grid: Arc<SourceInfo>,
    decoded: SourceImages,
    #[cfg(feature = "vector")]
    blocks: crate::vector::Blocks,
    encoded: Memo<(TileRequest, Revision), EncodedTile>,
}

impl Renderer {
    /// A renderer that remembers at most `memory_bytes`.
    pub fn new(mut source: SourceInfo, cartography: &Cartography, memory_bytes: usize) -> Self {
        let decoded_bytes = MAX_DECODED_BYTES.min(memory_bytes / 2);
        source.version = cartography.version_of(&source);
        Self {
            #[cfg(feature = "vector")]
            blocks: crate::vector::Blocks::new(
                cartography.style.clone(),
                crate::Pyramid::new(&source, false),
                decoded_bytes,
            ),
            grid: grid::info(&source).into(),
            source: source.into(),
            decoded: SourceImages::new(decoded_bytes),
            encoded: Memo::new(memory_bytes - decoded_bytes),
        }
    }

    /// The source's own metadata.
    pub fn source(&self) -> &Arc<SourceInfo> {
        &self.source
    }

    /// The metadata that batches carry.
    pub fn grid(&self) -> &Arc<SourceInfo> {
        &self.grid
    }

    /// The source tiles that a tile needs.
    pub fn pieces(&self, request: TileRequest) -> Vec<Piece> {
        grid::pieces(&self.source, request.id, request.form.side_px())
    }

    /// The source tiles that rendering a tile may read. Of vector tiles, only the first that is not
    /// absent is needed.
    pub fn sources(&self, request: TileRequest) -> Vec<TileId> {
        if self.source.vector {
            grid::vector_sources(&self.source, request.id, request.form.side_px())
        } else {
            self.pieces(request).iter().map(|piece| piece.id).collect()
        }
    }

    /// The tile, if it costs no work.
    pub fn remembered(&self, request: TileRequest, revision: Revision) -> Option<EncodedTile> {
        self.encoded.get(&(request, revision))
    }

    /// The tile, made now unless it is remembered. This takes milliseconds.
    pub fn render(
        &self,
        request: TileRequest,
        revision: Revision,
        read: ReadSource,
    ) -> Result<EncodedTile, Failure> {
        if let Some(encoded) = self.remembered(request, revision) {
            return Ok(encoded);
        }
        let made = match self.source.vector {
            true => self.paint(request, revision, read)?,
            false => self.cut(request, revision, read)?,
        };
        let encoded = match made {
            Some((image, quality)) => {
                let tile =
                    SourceTile { image: Some(image), quality, freshness: Freshness::default() };
                EncodedTile { tile, absent_ancestors: 0 }
            }
            None => {
                let tile = SourceTile::absent(Freshness::default());
                EncodedTile { tile, absent_ancestors: self.absent_ancestors(request, read) }
            }
        };
        self.encoded.put((request, revision), encoded.clone(), encoded.tile.image_bytes());
        Ok(encoded)
    }

    fn cut(&self, request: TileRequest, revision: Revision, read: ReadSource) -> Made {
        let images = self.decoded.of(&self.pieces(request), Supplied { revision, read })?;
        if images.is_empty() {
            return Ok(None);
        }
        let side_px = request.form.side_px();
        let stored = raster::unchanged_image(side_px, &images);
        encode(request.form, stored, || raster::paint(side_px, &images)).map(Some)
    }

    #[cfg(feature = "vector")]
    fn paint(&self, request: TileRequest, revision: Revision, read: ReadSource) -> Made {
        let square = crate::Square::of_tile(request.id, request.form.side_px());
        let supplied = Supplied { revision, read };
        let pixels =
            self.blocks.paint(square, &self.sources(request), supplied, &Default::default())?;
        pixels.map(|pixels| encode(request.form, None, || Ok(pixels))).transpose()
    }

    #[cfg(not(feature = "vector"))]
    fn paint(&self, _: TileRequest, _: Revision, _: ReadSource) -> Made {
        Err(Failure::new(pocketmap_tile::FailureKind::Unsupported, Cartography::LEFT_OUT))
    }

    /// Saves the client a round trip for each level that it would otherwise have to try.
    fn absent_ancestors(&self, request: TileRequest, read: ReadSource) -> u8 {
        let Form::Compact(_) = request.form else { return 0 };
        let is_absent = |id: &TileId| {
            let sources = self.sources(TileRequest { id: *id, ..request });
            id.level() >= self.grid.min_level
                && sources.into_iter().all(|source| matches!(read(source), Ok(None)))
        };
        request.id.lineage().skip(1).take_while(is_absent).count() as u8
    }
}

#[cfg(all(test, feature = "vector"))]
mod tests {
    use pocketmap_tile::Bounds;

    use super::*;

    #[test]
    fn an_ancestor_in_the_margin_of_a_vector_map_is_not_called_absent() {
        let mut source = SourceInfo::default();
        (source.vector, source.tile_px, source.max_level) = (true, 512, 14);
        source.bounds = Bounds::of(TileId::new(14, 8200, 8200).unwrap());
        let renderer = Renderer::new(source, &Cartography::default(), 8 << 20);
        let render = |id| {
            let request = TileRequest { id, form: Form::Compact(Quality::Exact) };
            renderer.render(request, Revision::UNCHANGING, &|_| Ok(Some([].into()))).unwrap()
        };
        for sources_east in [2, 5, 40] {
            let id = TileId::new(17, (8200 + sources_east) * 8, 8200 * 8).unwrap();
            let absent = id.lineage().take_while(|&id| render(id).tile.image.is_none()).count();
            assert_eq!(usize::from(render(id).absent_ancestors) + 1, absent, "{id}");
        }
    }
}
