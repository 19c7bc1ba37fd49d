//! One source's pixels in a square of a stack.

use alloc::sync::Arc;
use alloc::vec::Vec;
use alloc::{format, vec};

use pocketmap_tile::{Failure, FailureKind, Rgba, SourceInfo, TILE_AREA, TILE_PX, TileId};

use crate::grid::Split;
use crate::raster::{self, SourceImages};
use crate::vector::{Blocks, Elevation, Hills, Style};
use crate::{Content, Memo, Pyramid, Revision, Role, Square, Supplied, blend};

pub(super) struct Layer {
    pub role: Role,
    pyramid: Pyramid,
    images: SourceImages,
    blocks: Blocks,
    elevations: Memo<(TileId, Revision), Arc<Elevation>>,
}

impl Layer {
    /// Only the memory for its kind of tiles is ever taken.
    pub(super) fn new(info: &SourceInfo, role: Role, style: &Style, memory_bytes: usize) -> Self {
        // A source with no version is another server, where each absent tile costs a request.
        let pyramid = Pyramid::new(info, info.version == 0).in_role(role);
        Self {
            role,
            images: SourceImages::new(memory_bytes),
            blocks: Blocks::new(style.clone(), pyramid.clone(), memory_bytes),
            elevations: Memo::new(memory_bytes),
            pyramid,
        }
    }

    pub(super) fn content(&self) -> Content {
        self.pyramid.content()
    }

    /// The source tiles that a cell may be made from, the finest first.
    fn sources(&self, cell: TileId) -> Vec<TileId> {
        let mut sources: Vec<_> =
            self.pyramid.fallbacks(cell).map(|it| self.pyramid.source_of(it)).collect();
        sources.dedup();
        sources
    }

    pub(super) fn lacks(
        &self,
        square: Square,
        has_image: &dyn Fn(TileId) -> Option<bool>,
    ) -> Vec<TileId> {
        let mut lacking = Vec::new();
        for cell in square.tiles() {
            let own = self.sources(cell).into_iter().find(|&id| has_image(id) != Some(false));
            let around = own
                .into_iter()
                .flat_map(|own| self.pyramid.neighbours(Square::block_of(cell), own));
            lacking.extend(own.into_iter().chain(around).filter(|&id| has_image(id).is_none()));
        }
        lacking.sort_unstable();
        lacking.dedup();
        lacking
    }

    /// There are none where it has no tile.
    pub(super) fn pixels(
        &self,
        square: Square,
        supplied: Supplied<'_>,
        hills: &Hills,
    ) -> Result<Option<Vec<Rgba>>, Failure> {
        let Some(first) = square.tiles().next() else { return Ok(None) };
        match self.content() {
            Content::Images => self.cut(square, supplied),
            Content::Vectors => self.blocks.paint(square, &self.sources(first), supplied, hills),
            Content::Elevation => Ok(self.blocks.paint_terrain(square, hills)),
        }
    }

    fn cut(&self, square: Square, supplied: Supplied<'_>) -> Result<Option<Vec<Rgba>>, Failure> {
        let (side_px, mut pixels, mut own) = (square.side_px(), None, [[0; 4]; TILE_AREA]);
        for cell in square.tiles() {
            let cut = |tile: TileId| {
                let piece = Split { levels: self.pyramid.cut_levels() }.piece(tile, TILE_PX);
                let images = self.images.of(&[piece], supplied)?;
                (!images.is_empty())
                    .then(|| Ok((tile, raster::paint(TILE_PX, &images)?)))
                    .transpose()
            };
            let found: Result<_, Failure> =
                self.pyramid.fallbacks(cell).map(cut).find_map(Result::transpose).transpose();
            let Some((tile, ancestor)) = found? else { continue };
            blend::magnify(cell, cell.level() - tile.level(), &ancestor, &mut own);
            let (to, pixels) = (
                square.area_of(cell),
                pixels.get_or_insert_with(|| vec![[0; 4]; side_px.pow(2) as usize]),
            );
            for (y, row) in (to.y..).zip(own.chunks_exact(TILE_PX as usize)) {
                pixels[(y * side_px + to.x) as usize..][..row.len()].copy_from_slice(row);
            }
        }
        Ok(pixels)
    }

    /// This terrain's part in the block that a square lies in.
    pub(super) fn hills(&self, square: Square, supplied: Supplied<'_>) -> Result<Hills, Failure> {
        let Some(cell) = square.tiles().next() else { return Ok(Hills::default()) };
        let elevation = |id| self.elevation(id, supplied).map(|it| Some(id).zip(it)).transpose();
        let Some(own) = self.sources(cell).into_iter().find_map(elevation).transpose()? else {
            return Ok(Hills::default());
        };
        let neighbours =
            self.pyramid.neighbours(Square::block_of(cell), own.0).filter_map(elevation);
        let tiles = [Ok(own)].into_iter().chain(neighbours).collect::<Result<_, _>>()?;
        Ok(Hills { tiles, revision: Some(supplied.revision) })
    }

    fn elevation(
        &self,
        id: TileId,
        Supplied { revision, read }: Supplied<'_>,
    ) -> Result<Option<Arc<Elevation>>, Failure> {
        if let Some(known) = self.elevations.get(&(id, revision)) {
            return Ok(Some(known));
        }
        let Some(tile) = read(id)? else { return Ok(None) };
        let garbled =
            |error| Failure::new(FailureKind::Garbled, format!("elevation tile {id}: {error}"));
        let elevation = Elevation::new(&tile).map_err(garbled)?;
        let bytes = elevation.memory_bytes();
        Ok(Some(self.elevations.get_or_put((id, revision), Arc::new(elevation), bytes)))
    }
}
