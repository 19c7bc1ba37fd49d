//! A file of tiles of any sort, and the check that makes it an [`Archive`].

use std::ops::ControlFlow;
use std::sync::Arc;

use pocketmap_tile::image::{self, Encoding};
use pocketmap_tile::{Bytes, SourceInfo, TILE_PX, TileId, mvt};

use super::description::{Content, Description};
use super::{Archive, ArchiveError, Format, PackLabel, Visit};

/// How many tiles are tried before an archive is said to hold none that can be drawn.
const MAX_PROBED_TILES: usize = 64;

/// An image of no more bytes than this is all one colour, and may be of any size.
pub(crate) const MAX_BLANK_BYTES: usize = 256;

/// How many of those are passed over, for a tile that shows the size of the rest.
const MAX_PROBED_BLANKS: usize = 20_000;

/// A file can store one tile for many places, but a small one cannot be a whole sea of large ones.
const MAX_BYTES_PER_FILE_BYTE: u64 = 2_000;

/// What a scan of a file may still give, before the file is taken for one that never ends.
pub(super) struct ScanLimit(u64);

impl ScanLimit {
    pub(super) fn of_file(len_bytes: u64) -> Self {
        Self(len_bytes.saturating_mul(MAX_BYTES_PER_FILE_BYTE))
    }

    /// Even an entry with no image takes a byte of the file.
    pub(super) fn take(&mut self, image_bytes: usize) -> Result<(), ArchiveError> {
        let left = self.0.checked_sub(MAX_BYTES_PER_FILE_BYTE.max(image_bytes as u64));
        self.0 = left.ok_or_else(|| ArchiveError::damaged("its list of tiles does not end"))?;
        Ok(())
    }
}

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

/// What the first usable tile is that is no blank. A few bad ones do not condemn the rest.
fn probe(container: &dyn Container) -> Result<Content, ArchiveError> {
    let mut found = Err(ArchiveError::empty());
    let (mut bad, mut blanks) = (0, 0);
    container.scan(&mut |_, tile| {
        match content_of(tile) {
            Ok(blank @ Content::Image { side_px }) if is_blank(tile, side_px) => {
                blanks += 1;
                if !matches!(found, Ok(Content::Image { side_px: widest }) if widest >= side_px) {
                    found = Ok(blank);
                }
            }
            Ok(content) => {
                found = Ok(content);
                return ControlFlow::Break(());
            }
            Err(error) => {
                bad += 1;
                found = found.clone().or(Err(error));
            }
        }
        let enough = bad == MAX_PROBED_TILES || blanks == MAX_PROBED_BLANKS;
        if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    found
}

fn is_blank(tile: &[u8], side_px: u32) -> bool {
    side_px < TILE_PX
        || tile.len() <= MAX_BLANK_BYTES && Encoding::of(tile) != Some(Encoding::Compact)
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
