//! Writes a folder of files named `z/x/y.png`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use pocketmap_tile::TileId;

use super::staging::sync_folder;
use super::{Sink, Summary};
use crate::archive::ArchiveError;
use crate::archive::facts::encoding_name;
use crate::archive::folder::METADATA_FILE;

pub(super) struct Folder {
    root: PathBuf,
    folders: BTreeSet<PathBuf>,
}

impl Folder {
    pub(super) fn create(root: &Path) -> io::Result<Self> {
        fs::create_dir(root)?;
        Ok(Self { root: root.to_owned(), folders: BTreeSet::new() })
    }
}

impl Sink for Folder {
    fn add(&mut self, id: TileId, image: &[u8]) -> Result<(), ArchiveError> {
        let level = self.root.join(id.level().to_string());
        let column = level.join(id.x().to_string());
        let file = column.join(format!("{}.{}", id.y(), encoding_name(image)));
        if !self.folders.contains(&column) {
            fs::create_dir_all(&column)?;
            self.folders.extend([level, column]);
        }
        Ok(fs::write(file, image)?)
    }

    fn finish(self: Box<Self>, summary: Summary) -> Result<(), ArchiveError> {
        File::create(self.root.join(METADATA_FILE))?.write_all(&summary.metadata.to_json())?;
        // Syncing at the end lets the system write many files at a time.
        for folder in self.folders.iter().chain([&self.root]) {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                if entry.file_type()?.is_file() {
                    File::options().write(true).open(entry.path())?.sync_all()?;
                }
            }
            sync_folder(folder)?;
        }
        Ok(())
    }
}
