//! Writing archives: whole or not at all.

mod folder;
#[cfg(feature = "sqlite")]
mod mbtiles;
mod pmtiles;
mod staging;
mod tree;

use std::borrow::Cow;
use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use pocketmap_tile::mvt;
use pocketmap_tile::pmtiles::tile_number;
use pocketmap_tile::{Bounds, LatLon, SourceInfo, TileId};

use self::staging::Staging;
pub(super) use self::staging::stranded;
use super::description::Extent;
use super::facts::encoding_name;
use super::layers::LayerNames;
use super::pmtiles::Metadata;
use super::{ArchiveError, Format, PackLabel};

/// Writes an archive. Nothing is at its path until [`finish`](Self::finish) succeeds, and dropping
/// the writer removes what it wrote.
///
/// ```
/// use pocketmap_source::{ArchiveWriter, Format, open_archive};
/// use pocketmap_tile::{SourceInfo, TileId, image::encode_png};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("world.pmtiles");
/// let mut writer = ArchiveWriter::create(&path, Format::Pmtiles, false)?;
/// writer.add(TileId::WORLD, &encode_png(&vec![[0, 0, 255, 255]; 256 * 256], 256))?;
/// writer.finish(&SourceInfo::default())?;
/// assert!(open_archive(&path)?.read(TileId::WORLD)?.is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ArchiveWriter {
    // Before `staging`, so that its files are closed before they are removed.
    sink: Box<dyn Sink>,
    staging: Staging,
    path: PathBuf,
    last_number: Option<u64>,
    /// Of each level so far.
    extents: Vec<Extent>,
    /// The first tile's, and whether any other differs.
    encoding: Option<(&'static str, bool)>,
    layers: LayerNames,
}

/// One format's way to write.
trait Sink: Send {
    fn add(&mut self, id: TileId, image: &[u8]) -> Result<(), ArchiveError>;

    /// Leaves everything synced to the disk.
    fn finish(self: Box<Self>, summary: Summary) -> Result<(), ArchiveError>;
}

/// What an archive says about itself, once its tiles are known.
struct Summary {
    metadata: Metadata,
    encoding: &'static str,
    is_mixed: bool,
    min_level: u8,
    max_level: u8,
    bounds: Bounds,
    start: (LatLon, u8),
}

impl ArchiveWriter {
    /// Starts MBTiles, PMTiles or a folder. Unless told to `replace` it, fails if the path is taken.
    /// A folder is replaced only if it holds nothing but what an earlier writer put there.
    pub fn create(path: &Path, format: Format, replace: bool) -> Result<Self, ArchiveError> {
        Self::start(path, replace, |staged| match format {
            #[cfg(feature = "sqlite")]
            Format::Mbtiles => Ok(Box::new(mbtiles::Mbtiles::create(staged)?)),
            Format::Pmtiles => Ok(Box::new(pmtiles::Pmtiles::create(staged, None)?)),
            Format::Folder => Ok(Box::new(folder::Folder::create(staged)?)),
            _ => Err(ArchiveError::unsupported(format_args!("{format} cannot be written"))),
        })
    }

    /// Starts a [pack](pocketmap_tile::pmtiles).
    pub fn create_pack(path: &Path, label: PackLabel, replace: bool) -> Result<Self, ArchiveError> {
        Self::start(path, replace, |staged| {
            Ok(Box::new(pmtiles::Pmtiles::create(staged, Some(label))?))
        })
    }

    fn start(
        path: &Path,
        replace: bool,
        create: impl FnOnce(&Path) -> Result<Box<dyn Sink>, ArchiveError>,
    ) -> Result<Self, ArchiveError> {
        let staging = Staging::new(path, replace).map_err(|error| error.about(path))?;
        let sink = create(&staging.path()).map_err(|error| error.about(path))?;
        let path = path.to_owned();
        Ok(Self {
            sink,
            staging,
            path,
            last_number: None,
            extents: Vec::new(),
            encoding: None,
            layers: LayerNames::default(),
        })
    }

    /// Whether the destination's file system can sync a folder. Where it cannot, as on some network
    /// shares, the archive is written all the same, but a power cut soon afterwards may lose it.
    pub fn syncs_folders(&self) -> bool {
        self.staging.syncs_folders
    }

    /// Adds a tile. Tiles must come in the order of [`tile_number`].
    pub fn add(&mut self, id: TileId, image: &[u8]) -> Result<(), ArchiveError> {
        let number = Some(tile_number(id));
        if number <= self.last_number || image.is_empty() {
            return Err(ArchiveError::other(format_args!("tile {id} is out of order or empty")));
        }
        self.last_number = number;
        match self.extents.last_mut() {
            Some(extent) if extent.level() == id.level() => *extent = extent.with(id),
            _ => self.extents.push(Extent::of(id)),
        }
        let encoding = encoding_name(image);
        let (first, is_mixed) = self.encoding.get_or_insert((encoding, false));
        *is_mixed |= encoding != *first;
        self.layers.note(id, image);
        let image = if encoding == "pbf" { gzipped(image)? } else { image.into() };
        self.sink.add(id, &image).map_err(|error| error.about(&self.path))
    }

    /// Puts the archive at its path. The name, the attribution and the first view come from `info`; the
    /// levels and the bounds come from the tiles.
    pub fn finish(self, info: &SourceInfo) -> Result<(), ArchiveError> {
        let summary =
            self.summarise(info).ok_or_else(|| ArchiveError::other("there are no tiles to write"));
        let Self { sink, staging, path, .. } = self;
        summary
            .and_then(|summary| sink.finish(summary))
            .and_then(|()| staging.publish())
            .map_err(|error| error.about(&path))
    }

    fn summarise(&self, info: &SourceInfo) -> Option<Summary> {
        let (encoding, is_mixed) = self.encoding?;
        let (coarsest, finest) = self.extents.first().zip(self.extents.last())?;
        let level = info.level_of(info.zoom).clamp(coarsest.level(), finest.level());
        let is_on_map = Extent::bounds(&[*finest])?
            .touches(TileId::containing(info.centre.project(), finest.level()));
        let (name, attribution) = (info.name.clone(), info.attribution.clone());
        Some(Summary {
            metadata: Metadata {
                name,
                attribution,
                label: None,
                vector_layers: self.layers.to_json(),
            },
            encoding,
            is_mixed,
            min_level: coarsest.level(),
            max_level: finest.level(),
            bounds: Extent::bounds(&self.extents)?,
            start: (if is_on_map { info.centre } else { finest.middle().0 }, level),
        })
    }
}

/// MBTiles holds vector tiles in gzip, and PMTiles holds them all alike.
fn gzipped(tile: &[u8]) -> Result<Cow<'_, [u8]>, ArchiveError> {
    if mvt::is_gzip(tile) {
        return Ok(tile.into());
    }
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(&mvt::unpack(tile).map_err(ArchiveError::other)?)?;
    Ok(encoder.finish()?.into())
}
