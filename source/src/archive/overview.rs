//! Zooms below an archive's first, made by reducing that one.

use std::sync::Arc;

use pocketmap_tile::image::{Decoder, encode_png};
use pocketmap_tile::{Bytes, Cover, SourceInfo, TileId};

use super::{Archive, ArchiveError, PackLabel, Visit};

/// A tile is made of no more than 4⁴ others, so a large map gains four zooms.
const FULL_LEVELS: u8 = 4;

/// A map of no more tiles than that gains as many as leave each of them a pixel.
const MAX_LEVELS: u8 = 6;

/// The archive, with coarser levels than its own. They are for drawing, and no scan has them. One of
/// vector tiles stays as it is, and one of heights must not be given.
#[doc(hidden)]
pub fn with_overview(archive: Arc<dyn Archive>) -> Arc<dyn Archive> {
    let own = archive.info();
    if own.vector || own.flat || own.min_level == 0 || !own.is_valid() {
        return archive;
    }
    let tiles = Cover::of_box(own.bounds, own.min_level..=own.min_level).count();
    let levels = if tiles <= 1 << (2 * FULL_LEVELS) { MAX_LEVELS } else { FULL_LEVELS };
    let mut info = own.clone();
    info.min_level = own.min_level.saturating_sub(levels);
    Arc::new(WithOverview { archive, info })
}

struct WithOverview {
    archive: Arc<dyn Archive>,
    info: SourceInfo,
}

impl Archive for WithOverview {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let first_level = self.archive.info().min_level;
        if !(self.info.min_level..first_level).contains(&id.level()) {
            return self.archive.read(id);
        }
        let (levels, side_px) = (first_level - id.level(), self.info.tile_px);
        let (part_px, mut decoder, mut pixels) =
            (side_px >> levels, Decoder::default(), Vec::new());
        for part in id.descendants(levels).filter(|&part| self.info.bounds.touches(part)) {
            // A tile that is damaged is reported at its own zoom.
            let Some(Ok(reduced)) = self.archive.read(part)?.map(|it| decoder.decode(&it, part_px))
            else {
                continue;
            };
            pixels.resize((side_px * side_px) as usize, [0; 4]);
            let (left, top) = (
                (part.x() - (id.x() << levels)) * part_px,
                (part.y() - (id.y() << levels)) * part_px,
            );
            for (y, row) in (top..).zip(reduced.chunks(part_px as usize)) {
                pixels[(y * side_px + left) as usize..][..row.len()].copy_from_slice(row);
            }
        }
        Ok((!pixels.is_empty()).then(|| encode_png(&pixels, side_px).into()))
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        self.archive.scan(visit)
    }

    fn label(&self) -> Option<&PackLabel> {
        self.archive.label()
    }

    fn revision(&self) -> Option<u64> {
        self.archive.revision()
    }
}
