//! A file of tiles of any sort, and the check that makes it an [`Archive`].

use std::ops::ControlFlow;
use std::sync::Arc;

use pocketmap_tile::{Bytes, SourceInfo, TileId, image, mvt};

use super::description::{Content, Description};
use super::{Archive, ArchiveError, Format, PackLabel, Visit};

/// How many tiles are tried before an archive is said to hold none that can be drawn.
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

struct Checked {
    container: Box<dyn Container>,
    info: SourceInfo,
    label: Option<PackLabel>,
}

pub(super) fn into_archive(
    container: Box<dyn Container>,
) -> Result<Arc<dyn Archive>, ArchiveError> {
    let description = container.describe()?;
    let label = description.label.clone();
    let info = description.into_info(probe(&*container)?);
    Ok(Arc::new(Checked { container, info, label }))
}

/// What the first usable tile is. A few bad ones do not condemn the rest.
fn probe(container: &dyn Container) -> Result<Content, ArchiveError> {
    let mut found = Err(ArchiveError::empty());
    let mut tried = 0;
    container.scan(&mut |_, tile| {
        found = content_of(tile);
        tried += 1;
        let enough = found.is_ok() || tried == MAX_PROBED_TILES;
        if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    found
}

/// What a tile is, by its first bytes.
pub(crate) fn content_of(tile: &[u8]) -> Result<Content, ArchiveError> {
    if mvt::is_vector(tile) {
        return Ok(Content::Vector);
    }
    if mvt::is_gzip(tile)
        && let Err(error) = mvt::check(tile)
    {
        return Err(ArchiveError::unsupported(error));
    }
    image::side_px(tile).map(|side_px| Content::Image { side_px }).map_err(|error| {
        ArchiveError::unsupported(format_args!(
            "its tiles are not PNG, JPEG, WebP or MVT that can be drawn ({error})"
        ))
    })
}

impl Archive for Checked {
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
