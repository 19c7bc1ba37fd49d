//! A file of tiles of any sort, and the check that makes it an [`Archive`] of images.

use std::ops::ControlFlow;
use std::sync::Arc;

use pocketmap_tile::{Bytes, SourceInfo, TileId, image};

use super::description::Description;
use super::{Archive, ArchiveError, Format, PackLabel, Visit};

/// How many tiles are tried before an archive is said to hold no images.
const MAX_PROBED_TILES: usize = 64;

/// One format's way to its tiles, which may be anything.
pub(super) trait Container: Send + Sync {
    fn format(&self) -> Format;

    /// The names of the file's tile tables, this one first, if the format has such.
    fn tables(&self) -> Vec<String> {
        Vec::new()
    }

    /// Fails where there is nothing to draw.
    fn describe(&self) -> Result<Description, ArchiveError>;

    /// As [`Archive::read`].
    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError>;

    /// As [`Archive::scan`].
    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError>;
}

struct Raster {
    container: Box<dyn Container>,
    info: SourceInfo,
    label: Option<PackLabel>,
}

pub(super) fn into_archive(
    container: Box<dyn Container>,
) -> Result<Arc<dyn Archive>, ArchiveError> {
    let description = container.describe()?;
    let label = description.label.clone();
    let info = description.into_info(probe_side_px(&*container)?);
    Ok(Arc::new(Raster { container, info, label }))
}

/// The side of the first tile that is an image. A few bad ones do not condemn the rest.
fn probe_side_px(container: &dyn Container) -> Result<u32, ArchiveError> {
    let mut found = Err(ArchiveError::empty());
    let mut tried = 0;
    container.scan(&mut |_, tile| {
        found = side_px(tile);
        tried += 1;
        let enough = found.is_ok() || tried == MAX_PROBED_TILES;
        if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    found
}

/// The side of a tile's image, or what the tile is instead.
pub(crate) fn side_px(tile: &[u8]) -> Result<u32, ArchiveError> {
    image::side_px(tile).map_err(|error| match tile {
        // Vector tiles are gzipped, or else start with the tag of their first layer.
        [0x1f, 0x8b, ..] | [0x1a, ..] => ArchiveError::vector(),
        _ => ArchiveError::unsupported(format_args!(
            "its tiles are not PNG, JPEG or WebP images that can be drawn ({error})"
        )),
    })
}

impl Archive for Raster {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        self.container.read(id)
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        self.container.scan(visit)
    }

    fn label(&self) -> Option<&PackLabel> {
        self.label.as_ref()
    }
}
