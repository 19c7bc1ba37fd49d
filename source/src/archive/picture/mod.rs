//! One huge picture as a flat map.
//!
//! A *reduction* is how many times the picture has been halved. JPEG 2000 holds the first few, and
//! is decoded a tile at a time. All the others are built on opening.

mod jpeg;
mod jpeg2000;
mod layout;
mod png;
mod pyramid;

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use pocketmap_tile::image::Encoding;
use pocketmap_tile::{Bytes, SourceInfo, TileId};

use self::jpeg2000::Jpeg2000;
use self::layout::Layout;
use self::pyramid::{Builder, Pyramid};
use super::recognise::{fingerprint, is_jpeg2000, read_up_to};
use super::{Archive, ArchiveError};

/// The most pixels of a picture that has to be in memory all at once.
const MAX_WHOLE_PIXELS: u64 = 1 << 28;

/// Told how many rows have been built into the pyramid, and how many there are.
type Progress<'a> = &'a mut dyn FnMut(u32, u32);

enum Kind {
    Png,
    Jpeg,
    Jpeg2000,
}

struct Picture {
    info: SourceInfo,
    layout: Layout,
    pyramid: Pyramid,
    /// Gives the reductions that are finer than the pyramid's.
    detail: Option<Jpeg2000>,
}

/// Whether a file starts as a PNG, a JPEG or a JPEG 2000 does.
pub fn is_picture(path: &Path) -> bool {
    kind_of(path).is_some()
}

/// Opens a PNG, a JPEG or a JPEG 2000 as a [flat](SourceInfo::flat) map.
///
/// What cannot be decoded by region is built now, in a temporary file, and `progress` is told how
/// many rows are done and how many there are. `docs/server.md` gives the limits.
pub fn open_picture(
    path: &Path,
    mut progress: impl FnMut(u32, u32),
) -> Result<Arc<dyn Archive>, ArchiveError> {
    Ok(Arc::new(Picture::open(path, &mut progress).map_err(|error| error.about(path))?))
}

fn kind_of(path: &Path) -> Option<Kind> {
    // Asked before opening, since opening a pipe would wait for ever.
    let mut file = path.is_file().then(|| File::open(path))?.ok()?;
    let head = read_up_to(&mut file, 0, 16).ok()?;
    match Encoding::of(&head) {
        Some(Encoding::Png) => Some(Kind::Png),
        Some(Encoding::Jpeg) => Some(Kind::Jpeg),
        _ => is_jpeg2000(&head).then_some(Kind::Jpeg2000),
    }
}

impl Picture {
    fn open(path: &Path, progress: Progress<'_>) -> Result<Self, ArchiveError> {
        let len_bytes = fs::metadata(path)?.len();
        let (pyramid, detail) = match kind_of(path) {
            Some(Kind::Png) => (png::build(path, progress)?, None),
            Some(Kind::Jpeg) => (jpeg::build(path, progress)?, None),
            Some(Kind::Jpeg2000) => {
                let file = Jpeg2000::open(path)?;
                (file.build_overview(progress)?, Some(file))
            }
            None => return Err(ArchiveError::unsupported("it is no PNG, JPEG or JPEG 2000")),
        };
        let layout = pyramid.layout();
        let mut info = layout.info();
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        info.name = name[..name.floor_char_boundary(SourceInfo::MAX_TEXT_BYTES)]
            .replace(pocketmap_tile::is_unprintable, " ");
        info.version = fingerprint(&mut File::open(path)?, len_bytes)?.max(1);
        Ok(Self { info, layout, pyramid, detail })
    }
}

impl Archive for Picture {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let Some(cell) = self.layout.cell_of(id) else { return Ok(None) };
        let image = match (self.pyramid.read(cell)?, &self.detail) {
            (None, Some(file)) => Some(pyramid::encode(&file.decode(cell)?)),
            (image, _) => image,
        };
        Ok(image.map(Bytes::from))
    }
}

/// Refuses a picture that would have to be decoded whole and is too large for that.
fn check_whole(what: &str, (width, height): (u32, u32)) -> Result<(), ArchiveError> {
    if u64::from(width) * u64::from(height) <= MAX_WHOLE_PIXELS {
        return Ok(());
    }
    Err(too_large(format_args!(
        "{what} can have at most {MAX_WHOLE_PIXELS} pixels, and this one is {width}x{height}"
    )))
}

fn too_large(why: impl std::fmt::Display) -> ArchiveError {
    ArchiveError::unsupported(format_args!(
        "{why}; save it as JPEG 2000 in tiles, as `opj_compress -t 1024,1024` does"
    ))
}
