//! A z/x/y folder in a zip file, as osmdroid and MOBAC make them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;

use flate2::read::DeflateDecoder;
use pocketmap_geo::max_inflated_bytes;
use pocketmap_tile::{Bytes, SourceTile, TileId};
use rawzip::{
    CompressionMethod, FileReader, RECOMMENDED_BUFFER_SIZE, ZipArchive, ZipArchiveEntryWayfinder,
};

use super::container::{Container, ScanLimit};
use super::description::{Description, Survey};
use super::folder::SUFFIXES;
use super::pmtiles::Metadata;
use super::recognise::{Candidate, choose};
use super::rows::{METADATA_FILE, TMS_FILE, are_from_south, mirrored};
use super::{ArchiveError, Format, Visit};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";

/// Where each tile lies is held in memory, at 56 bytes for each.
const MAX_FILES: usize = 2_000_000;
const MAX_MAPS: usize = 64;

#[derive(Clone, Copy)]
struct Entry {
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
}

/// What one folder of the file has.
#[derive(Default)]
struct Map {
    tiles: Vec<(TileId, Entry)>,
    tms: Option<Entry>,
    metadata: Option<Entry>,
}

struct Zip {
    file: ZipArchive<FileReader>,
    /// The folders that hold tiles, this one first.
    names: Vec<String>,
    /// In the order of their keys.
    tiles: Vec<(TileId, Entry)>,
    metadata: Vec<u8>,
    len_bytes: u64,
    fingerprint: u32,
}

pub(super) fn open(
    file: File,
    facts: &Candidate,
    chosen: Option<&str>,
) -> Result<Box<dyn Container>, ArchiveError> {
    let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
    let file = ZipArchive::from_file(file, &mut buffer).map_err(ArchiveError::damaged)?;
    let mut maps = list(&file, &mut buffer, facts.len_bytes)?;
    maps.retain(|_, map| !map.tiles.is_empty());
    if maps.is_empty() {
        return Err(ArchiveError::unsupported(
            "it is a zip file with no tiles named like 12/2150/1440.png; unpack it, and give the file inside",
        ));
    }
    let names = choose(maps.keys().cloned().collect(), chosen)?;
    let Map { mut tiles, tms, metadata } = maps.remove(&names[0]).unwrap_or_default();
    let [tms, metadata] =
        [tms, metadata].map(|entry| entry.map(|entry| read(&file, entry)).transpose());
    let (tms, metadata) = (tms?, metadata?.unwrap_or_default());
    let finest = tiles
        .iter()
        .map(|&(id, _)| id)
        .max_by_key(|id| id.key())
        .ok_or_else(ArchiveError::empty)?;
    if are_from_south(tms.as_deref(), &metadata, finest)? {
        tiles.iter_mut().for_each(|(id, _)| *id = mirrored(*id));
    }
    tiles.sort_unstable_by_key(|(id, _)| id.key());
    tiles.dedup_by_key(|(id, _)| *id);
    let Candidate { len_bytes, fingerprint, .. } = *facts;
    Ok(Box::new(Zip { file, names, tiles, metadata, len_bytes, fingerprint }))
}

fn list(
    file: &ZipArchive<FileReader>,
    buffer: &mut [u8],
    len_bytes: u64,
) -> Result<BTreeMap<String, Map>, ArchiveError> {
    let (mut entries, mut maps) = (file.entries(buffer), BTreeMap::<String, Map>::new());
    let (mut count, mut inflated_bytes) = (0, 0u64);
    while let Some(record) = entries.next_entry().map_err(ArchiveError::damaged)? {
        (count, inflated_bytes) =
            (count + 1, inflated_bytes.saturating_add(record.uncompressed_size_hint()));
        if count > MAX_FILES || maps.len() > MAX_MAPS {
            let why = format_args!(
                "it has over {MAX_FILES} files or {MAX_MAPS} maps; unpack it, and give the folder"
            );
            return Err(ArchiveError::unsupported(why));
        } else if inflated_bytes > max_inflated_bytes(len_bytes) {
            return Err(ArchiveError::unsupported(
                "it unpacks to over 200 times its size, as no map does",
            ));
        }
        let entry = Entry { place: record.wayfinder(), method: record.compression_method() };
        let path = String::from_utf8_lossy(record.file_path().as_bytes()).replace('\\', "/");
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
        match (tile_of(&path), name) {
            (Some((map, id)), _) => maps.entry(map.into()).or_default().tiles.push((id, entry)),
            (_, TMS_FILE) => maps.entry(folder.into()).or_default().tms = Some(entry),
            (_, METADATA_FILE) => maps.entry(folder.into()).or_default().metadata = Some(entry),
            _ => {}
        }
    }
    Ok(maps)
}

/// The folder of a map, and a tile of it.
fn tile_of(path: &str) -> Option<(&str, TileId)> {
    let mut parts = path.rsplitn(4, '/');
    let (name, x, level) = (parts.next()?, parts.next()?, parts.next()?);
    let suffix = name.trim_start_matches(|it: char| it.is_ascii_digit());
    SUFFIXES.iter().find(|known| known.eq_ignore_ascii_case(suffix))?;
    let id = TileId::new(
        level.parse().ok()?,
        x.parse().ok()?,
        name.strip_suffix(suffix)?.parse().ok()?,
    )?;
    Some((parts.next().unwrap_or_default(), id))
}

/// A file that is larger than any tile has no bytes.
fn read(
    file: &ZipArchive<FileReader>,
    Entry { place, method }: Entry,
) -> Result<Vec<u8>, ArchiveError> {
    let (len_bytes, mut bytes) = (place.uncompressed_size_hint(), Vec::new());
    if len_bytes <= SourceTile::MAX_BYTES as u64 {
        let packed = file.get_entry(place).map_err(ArchiveError::damaged)?.reader();
        let read = match method {
            CompressionMethod::STORE => packed.take(len_bytes).read_to_end(&mut bytes),
            CompressionMethod::DEFLATE => {
                DeflateDecoder::new(packed).take(len_bytes).read_to_end(&mut bytes)
            }
            _ => {
                return Err(ArchiveError::unsupported(
                    "it is zipped in a rare way; unpack it, and give the folder",
                ));
            }
        };
        read.map_err(ArchiveError::damaged)?;
    }
    Ok(bytes)
}

impl Container for Zip {
    fn format(&self) -> Format {
        Format::Zip
    }

    fn tables(&self) -> Vec<String> {
        if self.names.len() > 1 { self.names.clone() } else { Vec::new() }
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        let mut survey = Survey::default();
        self.tiles.iter().for_each(|&(id, _)| survey.add(id));
        let Metadata { name, attribution, .. } = Metadata::parse(&self.metadata)?;
        let description = survey.describe(&self.names[0], self.fingerprint)?;
        let name = if name.is_empty() { description.name } else { name };
        Ok(Description { name, attribution, ..description })
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let Ok(at) = self.tiles.binary_search_by_key(&id.key(), |(own, _)| own.key()) else {
            return Ok(None);
        };
        let image = read(&self.file, self.tiles[at].1)?;
        Ok((!image.is_empty()).then(|| image.into()))
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let (mut limit, mut skipped) = (ScanLimit::of_file(self.len_bytes), 0);
        for &(id, entry) in &self.tiles {
            limit.take(entry.place.compressed_size_hint() as usize)?;
            match read(&self.file, entry) {
                Ok(image) if !image.is_empty() => {
                    if visit(id, &image).is_break() {
                        break;
                    }
                }
                Err(error) if error.kind() == super::ArchiveErrorKind::Unsupported => {
                    return Err(error);
                }
                _ => skipped += 1,
            }
        }
        Ok(skipped)
    }
}
