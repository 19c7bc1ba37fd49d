//! A hidden place beside the destination, from which a finished archive moves in one step.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::archive::ArchiveError;
use crate::archive::folder::METADATA_FILE;

pub(super) struct Staging {
    folder: TempDir,
    destination: PathBuf,
    replace: bool,
}

impl Staging {
    pub(super) fn new(destination: &Path, replace: bool) -> Result<Self, ArchiveError> {
        check_vacancy(destination, replace)?;
        let destination = std::path::absolute(destination)?;
        let beside = destination.parent().unwrap_or(&destination);
        // The error would otherwise name the hidden folder.
        fs::metadata(beside)?;
        let folder = TempDir::with_prefix_in(".pocketmap-partial-", beside)?;
        Ok(Self { folder, destination, replace })
    }

    /// Where to write the file or the folder.
    pub(super) fn path(&self) -> PathBuf {
        self.folder.path().join("new")
    }

    pub(super) fn publish(self) -> Result<(), ArchiveError> {
        // Writing took a while, and something may have come meanwhile.
        check_vacancy(&self.destination, self.replace)?;
        // Only a file can take the place of a file in one step.
        let old = self.folder.path().join("old");
        let is_set_aside =
            self.destination.exists() && (self.destination.is_dir() || self.path().is_dir());
        if is_set_aside {
            fs::rename(&self.destination, &old)?;
        }
        if let Err(error) = fs::rename(self.path(), &self.destination) {
            if is_set_aside && fs::rename(&old, &self.destination).is_err() {
                let _ = self.folder.keep();
            }
            return Err(error.into());
        }
        Ok(self.destination.parent().map_or(Ok(()), sync_folder)?)
    }
}

fn check_vacancy(destination: &Path, replace: bool) -> Result<(), ArchiveError> {
    let Ok(existing) = fs::symlink_metadata(destination) else { return Ok(()) };
    let message = if destination.is_dir() {
        let names = fs::read_dir(destination)?.map(|entry| entry.map(|entry| entry.file_name()));
        let names = names.collect::<io::Result<Vec<_>>>()?;
        let others = names.iter().filter(|name| name.to_string_lossy().parse::<u8>().is_err());
        let is_ours = others.eq([METADATA_FILE]);
        match (names.is_empty() || is_ours && replace, is_ours) {
            (true, _) => return Ok(()),
            (_, true) => EXISTS,
            (_, false) => "the folder holds other files, so it is left alone; choose another name",
        }
    } else if !existing.is_file() && !existing.is_symlink() {
        "it is not a plain file; choose another name"
    } else if replace {
        return Ok(());
    } else {
        EXISTS
    };
    Err(io::Error::other(message).into())
}

const EXISTS: &str = "it exists already; choose another name, or replace it with --force";

/// Makes the names in a folder outlast a power cut, where the system has a way to.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { fs::File::open(folder)?.sync_all() } else { Ok(()) }
}
