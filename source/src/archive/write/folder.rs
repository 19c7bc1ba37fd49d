//! Writes a folder of files named `z/x/y.png`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use pocketmap_tile::TileId;
use serde::{Deserialize, Serialize};

use super::staging::sync_folder;
use super::{Sink, Summary};
use crate::archive::ArchiveError;
use crate::archive::facts::encoding_name;
use crate::archive::rows::METADATA_FILE;

/// Every extension that [`encoding_name`] gives.
const EXTENSIONS: [&str; 7] = ["png", "jpg", "webp", "compact", "pbf", "gzip", "other"];
/// Far more than a name and an attribution take.
const MAX_METADATA_BYTES: u64 = 1 << 20;

/// All that an export's `metadata.json` holds. Other programs write more.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ExportMetadata {
    name: String,
    attribution: String,
    /// The exports of release 0.1 lack it.
    pocketmap_files: Option<Digest>,
}

/// Stands for the names and the sizes of a set of files, in any order.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Digest {
    count: u64,
    sum: u32,
}

impl Digest {
    fn add(&mut self, name: &str, bytes: u64) {
        self.count += 1;
        self.sum = self.sum.wrapping_add(crc32fast::hash(format!("{name} {bytes}").as_bytes()));
    }
}

pub(super) struct Folder {
    root: PathBuf,
    folders: BTreeSet<PathBuf>,
    files: Digest,
}

impl Folder {
    pub(super) fn create(root: &Path) -> io::Result<Self> {
        fs::create_dir(root)?;
        Ok(Self { root: root.to_owned(), folders: BTreeSet::new(), files: Digest::default() })
    }
}

impl Sink for Folder {
    fn add(&mut self, id: TileId, image: &[u8]) -> Result<(), ArchiveError> {
        let level = self.root.join(id.level().to_string());
        let column = level.join(id.x().to_string());
        let name = format!("{}.{}", id.y(), encoding_name(image));
        if !self.folders.contains(&column) {
            fs::create_dir_all(&column)?;
            self.folders.extend([level, column.clone()]);
        }
        self.files.add(&format!("{}/{}/{name}", id.level(), id.x()), image.len() as u64);
        Ok(fs::write(column.join(name), image)?)
    }

    fn finish(self: Box<Self>, summary: Summary) -> Result<(), ArchiveError> {
        let metadata = ExportMetadata {
            name: summary.metadata.name,
            attribution: summary.metadata.attribution,
            pocketmap_files: Some(self.files),
        };
        let json = serde_json::to_vec(&metadata).map_err(io::Error::from)?;
        fs::write(self.root.join(METADATA_FILE), json)?;
        // Syncing at the end lets the system write many files at a time.
        for folder in self.folders.iter().chain([&self.root]) {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                if entry.file_type()?.is_file() {
                    sync_tile(&File::options().write(true).open(entry.path())?)?;
                }
            }
            sync_folder(folder)?;
        }
        Ok(())
    }
}

/// On macOS `sync_all` also empties the drive's own cache, which is too slow to do for each tile.
/// The sync of their folder does it for them all.
fn sync_tile(file: &File) -> io::Result<()> {
    #[cfg(target_vendor = "apple")]
    return Ok(rustix::fs::fsync(file)?);
    #[cfg(not(target_vendor = "apple"))]
    file.sync_all()
}

/// Whether a folder is an export of ours with nothing else in it, and so may be deleted.
pub(super) fn is_export(root: &Path) -> io::Result<bool> {
    let path = root.join(METADATA_FILE);
    if !fs::symlink_metadata(&path).is_ok_and(|file| file.is_file()) {
        return Ok(false);
    }
    let mut json = Vec::new();
    File::open(path)?.take(MAX_METADATA_BYTES).read_to_end(&mut json)?;
    let Ok(metadata) = serde_json::from_slice::<ExportMetadata>(&json) else { return Ok(false) };
    let mut found = Digest::default();
    if !holds_only_tiles(root, "", 0, &mut found)? {
        return Ok(false);
    }
    Ok(metadata.pocketmap_files.is_none_or(|written| written == found))
}

/// Adds the tiles under a folder to `found`. `prefix` is its path from the root, `depth` folders up.
fn holds_only_tiles(
    folder: &Path,
    prefix: &str,
    depth: u8,
    found: &mut Digest,
) -> io::Result<bool> {
    const TILE_DEPTH: u8 = 2;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        // This does not follow a link.
        let facts = entry.metadata()?;
        let is_ours = if depth == 0 && name == METADATA_FILE {
            true
        } else if depth < TILE_DEPTH {
            facts.is_dir()
                && is_number(&name)
                && holds_only_tiles(&entry.path(), &format!("{prefix}{name}/"), depth + 1, found)?
        } else {
            found.add(&format!("{prefix}{name}"), facts.len());
            let (row, extension) = name.split_once('.').unwrap_or_default();
            facts.is_file() && is_number(row) && EXTENSIONS.contains(&extension)
        };
        if !is_ours {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether a name is a number as we write one, with no sign or leading zero.
fn is_number(name: &str) -> bool {
    name.parse::<u32>().is_ok_and(|number| number.to_string() == name)
}
