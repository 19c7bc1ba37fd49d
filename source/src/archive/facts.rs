//! What an archive holds, found by reading all of it.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use pocketmap_tile::SourceInfo;
use pocketmap_tile::image::{self, Encoding};
use pocketmap_tile::mvt::{self, Schema};

use super::layers::LayerNames;
use super::{ArchiveError, Format, container, recognise};

/// What an archive holds, even one that cannot be drawn.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ArchiveFacts {
    /// What kind of file it is.
    pub format: Format,
    /// A GeoPackage's tile tables, or the maps of another file that has several. The facts are of the first.
    pub tables: Vec<String>,
    /// How many tiles each level has.
    pub levels: BTreeMap<u8, u64>,
    /// How many tiles are `png`, `jpg`, `webp`, `compact`, `pbf`, `gzip` or `other`. A gzipped
    /// vector tile counts as `gzip`.
    pub encodings: BTreeMap<&'static str, u64>,
    /// The width and the height of the first image.
    pub size_px: Option<(u32, u32)>,
    /// For vector tiles of a known schema: `openmaptiles`, `shortbread` or `protomaps`.
    pub schema: Option<&'static str>,
    /// The size of all the tiles, repeats included.
    pub tile_bytes: u64,
    /// Entries that are off the grid, empty, too large or unreadable.
    pub skipped: u64,
    /// Its metadata, or why it cannot be drawn.
    pub info: Result<SourceInfo, ArchiveError>,
}

/// Reads every tile of an archive, but decodes none.
pub fn inspect_archive(path: &Path) -> Result<ArchiveFacts, ArchiveError> {
    inspect(path).map_err(|error| error.about(path))
}

fn inspect(path: &Path) -> Result<ArchiveFacts, ArchiveError> {
    let container = recognise::open(path)?;
    let (mut levels, mut encodings) = (BTreeMap::new(), BTreeMap::new());
    let (mut size_px, mut tile_bytes) = (None, 0);
    let mut layers = LayerNames::default();
    let skipped = container.scan(&mut |id, tile| {
        *levels.entry(id.level()).or_default() += 1;
        let encoding = if mvt::is_gzip(tile) { "gzip" } else { encoding_name(tile) };
        *encodings.entry(encoding).or_default() += 1;
        size_px = size_px.or_else(|| image::size_px(tile).ok());
        layers.note(id, tile);
        tile_bytes += tile.len() as u64;
        ControlFlow::Continue(())
    })?;
    let (format, tables) = (container.format(), container.tables());
    let info = container::into_archive(container).map(|archive| archive.info().clone());
    let schema = layers.schema().map(Schema::name);
    Ok(ArchiveFacts {
        format,
        tables,
        levels,
        encodings,
        size_px,
        schema,
        tile_bytes,
        skipped,
        info,
    })
}

/// For a tile that can be drawn, this is also its usual extension.
pub(super) fn encoding_name(tile: &[u8]) -> &'static str {
    match Encoding::of(tile) {
        Some(Encoding::Png) => "png",
        Some(Encoding::Jpeg) => "jpg",
        Some(Encoding::WebP) => "webp",
        Some(Encoding::Compact) => "compact",
        _ if mvt::is_vector(tile) => "pbf",
        _ if mvt::is_gzip(tile) => "gzip",
        _ => "other",
    }
}
