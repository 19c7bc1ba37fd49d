//! Tells what a file is from its first bytes.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use pocketmap_tile::image::Encoding;
use pocketmap_tile::pmtiles::Header;

use super::ArchiveError;
use super::container::Container;

/// Enough for the header of every format.
const HEAD_BYTES: u64 = 128;

/// A file of up to this size is hashed whole; a larger one is sampled, so that opening stays quick.
const WHOLE_HASH_BYTES: u64 = 1 << 20;
const HASH_SAMPLES: u64 = 32;
const HASH_SAMPLE_BYTES: u64 = 4096;

const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";

/// How a bare JPEG 2000 codestream starts, and a JP2 file.
pub(super) const JPEG2000_CODESTREAM: &[u8] = b"\xff\x4f\xff\x51";
const JP2_MAGIC: &[u8] = b"\0\0\0\x0cjP  \r\n\x87\n";

pub(super) const FORMATS: &str =
    "MBTiles, PMTiles, GeoPackage, sqlitedb, GEMF, or a z/x/y folder or zip";

/// An open file that may be an archive.
pub(super) struct Candidate {
    pub path: PathBuf,
    pub head: Vec<u8>,
    pub len_bytes: u64,
    pub fingerprint: u32,
}

pub(super) fn open(path: &Path) -> Result<Box<dyn Container>, ArchiveError> {
    let (path, table) = split_table(path);
    let stranded = super::write::stranded(path);
    let path = stranded.as_deref().unwrap_or(path);
    // Asked before opening, since opening a pipe would wait for ever.
    let metadata = fs::metadata(path).map_err(|error| explain_absence(path, error))?;
    if metadata.is_dir() {
        return super::folder::open(path);
    } else if !metadata.is_file() {
        return Err(ArchiveError::unsupported("it is not a file; save the archive to disk first"));
    }
    let mut file = File::open(path)?;
    let len_bytes = metadata.len();
    let candidate = Candidate {
        path: path.to_owned(),
        head: read_up_to(&mut file, 0, HEAD_BYTES)?,
        len_bytes,
        fingerprint: fingerprint(&mut file, len_bytes)?,
    };
    if candidate.head.starts_with(Header::MAGIC) {
        return super::pmtiles::open(file, &candidate.head, len_bytes, candidate.fingerprint);
    } else if super::gemf::is_header(&candidate.head) {
        return super::gemf::open(file, &candidate, table);
    } else if candidate.head.starts_with(super::zip::MAGIC) {
        return super::zip::open(file, &candidate, table);
    } else if candidate.head.starts_with(SQLITE_MAGIC) {
        #[cfg(feature = "sqlite")]
        return super::sqlite::open(&candidate, table);
        #[cfg(not(feature = "sqlite"))]
        return Err(ArchiveError::unsupported(
            "it is an SQLite file such as MBTiles, and this build leaves out SQLite; convert it to PMTiles",
        ));
    }
    Err(ArchiveError::unsupported(match name_stranger(&candidate.head) {
        Some(what) => what.to_owned(),
        None => format!("it is not a tile archive; give {FORMATS}"),
    }))
}

/// The names of a file's maps, with the chosen one first, or else the first. There must be some.
pub(super) fn choose(
    mut names: Vec<String>,
    chosen: Option<&str>,
) -> Result<Vec<String>, ArchiveError> {
    if names.is_empty() {
        return Err(ArchiveError::empty());
    }
    if chosen.is_some_and(|chosen| names.iter().all(|name| name != chosen)) {
        let names = names.join(", ");
        return Err(ArchiveError::unsupported(format_args!(
            "it has no such tile table; pick from {names}"
        )));
    }
    names.sort_by_key(|name| Some(&**name) != chosen);
    Ok(names)
}

/// What is not there is often an address.
fn explain_absence(path: &Path, error: io::Error) -> io::Error {
    let has_drive = matches!(path.components().next(), Some(Component::Prefix(_)));
    let hint = match path.to_string_lossy() {
        _ if error.kind() != io::ErrorKind::NotFound => return error,
        text if text.contains("://") => "import it first, or save a region of its address",
        text if text.contains(':') && !has_drive => "start an address with http:// or https://",
        _ => "check its path",
    };
    io::Error::new(error.kind(), format!("No such file or folder; {hint}"))
}

/// Splits `FILE#TABLE`, unless a file has that very name.
fn split_table(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once('#')) {
        Some((file, table)) if !path.exists() => (Path::new(file), Some(table)),
        _ => (path, None),
    }
}

/// What a file is, of the kinds that people mistake for an archive that can be read.
fn name_stranger(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [] => "the file is empty; copy or download it again",
        [0x1f, 0x8b, ..] => "it is a gzip file; unpack it first",
        [b'P', b'M', 1 | 2, 0, ..] => {
            "it is PMTiles older than version 3; upgrade it with `pmtiles convert`"
        }
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            "it is a TIFF image, not tiles; cut it up with `gdal_translate -of MBTiles`"
        }
        _ if head.get(6..15) == Some(b"OSMHeader") => {
            "it is OpenStreetMap data, not tiles; render it to MBTiles first"
        }
        _ if head.starts_with(b"mapsforge binary OSM") => {
            "it is a Mapsforge vector map, and of vector maps only MVT tiles are supported"
        }
        _ if is_jpeg2000(head) || Encoding::of(head).is_some_and(|it| it != Encoding::Compact) => {
            "it is a single image, not an archive; give the z/x/y folder that holds the tiles, or \
             serve a PNG, a JPEG or a JPEG 2000 with `pocketmap-server`"
        }
        _ => return None,
    })
}

pub(super) fn is_jpeg2000(head: &[u8]) -> bool {
    head.starts_with(JP2_MAGIC) || head.starts_with(JPEG2000_CODESTREAM)
}

/// The bytes at an offset: fewer than asked for where the file ends.
pub(super) fn read_up_to(file: &mut File, offset: u64, len_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len_bytes.min(WHOLE_HASH_BYTES) as usize);
    file.seek(SeekFrom::Start(offset))?;
    file.take(len_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The first sample holds the header, where SQLite counts its writes and PMTiles has its root.
pub(super) fn fingerprint(file: &mut File, len_bytes: u64) -> io::Result<u32> {
    let stride_bytes = match len_bytes {
        ..=WHOLE_HASH_BYTES => HASH_SAMPLE_BYTES,
        _ => len_bytes / HASH_SAMPLES,
    };
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&len_bytes.to_le_bytes());
    for sample in 0..len_bytes.div_ceil(stride_bytes) {
        hasher.update(&read_up_to(file, sample * stride_bytes, HASH_SAMPLE_BYTES)?);
    }
    Ok(hasher.finalize())
}
