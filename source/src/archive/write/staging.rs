//! A hidden place beside the destination, from which a finished archive moves in one step.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::folder::is_export;
use crate::archive::ArchiveError;
use crate::scratch::{Scratch, sweep};

const PREFIX: &str = ".pocketmap-partial-";

const EXISTS: &str = "it exists already; choose another name, or replace it";
const NOT_OURS: &str = "the folder holds other files than an export of pocketmap's, so it is left \
                        alone; choose another name";

pub(super) struct Staging {
    folder: Scratch,
    destination: PathBuf,
    replace: bool,
    pub(super) syncs_folders: bool,
}

impl Staging {
    pub(super) fn new(destination: &Path, replace: bool) -> Result<Self, ArchiveError> {
        // Without a trailing slash, which would follow a link.
        let destination: PathBuf = std::path::absolute(destination)?.components().collect();
        if let Some(old) = stranded(&destination) {
            fs::rename(old, &destination)?;
        }
        check_vacancy(&destination, replace)?;
        let beside = destination.parent().unwrap_or(&destination);
        // The error would otherwise name the hidden folder.
        fs::metadata(beside)?;
        sweep(PREFIX, beside, &mut |_| {});
        let folder = Scratch::new(PREFIX, beside)?;
        let syncs_folders = sync_folder(folder.path())?;
        Ok(Self { folder, destination, replace, syncs_folders })
    }

    /// Where to write the file or the folder.
    pub(super) fn path(&self) -> PathBuf {
        self.folder.path().join("new")
    }

    /// Whatever is in the hidden folder afterwards is deleted with it, so the old archive may stay
    /// there only once the new one is durable.
    pub(super) fn publish(self) -> Result<(), ArchiveError> {
        // Writing took a while, and something may have come meanwhile.
        check_vacancy(&self.destination, self.replace)?;
        let new = self.path();
        // A plain rename can put a file in the place of a file, and no more.
        let is_taken = fs::symlink_metadata(&self.destination).is_ok();
        if !is_taken || !(self.destination.is_dir() || new.is_dir()) {
            fs::rename(&new, &self.destination)?;
            return Ok(self.sync_names()?);
        }
        if exchange(&new, &self.destination).is_err() {
            return Ok(self.replace_in_two_steps()?);
        }
        if let Err(error) = self.sync_names() {
            if exchange(&new, &self.destination).is_err() {
                self.folder.keep();
            }
            return Err(error.into());
        }
        Ok(())
    }

    /// Between the steps the old archive has a name by which [`stranded`] finds it.
    fn replace_in_two_steps(&self) -> io::Result<()> {
        let old = set_aside_path(&self.destination);
        if fs::symlink_metadata(&old).is_ok() {
            // An earlier replacement was killed after its second step.
            if !old.is_dir() || !is_export(&old)? {
                let message = format!("{} is in the way; move or remove it", old.display());
                return Err(io::Error::other(message));
            }
            fs::rename(&old, self.folder.path().join("older"))?;
        }
        fs::rename(&self.destination, &old)?;
        if let Err(error) = fs::rename(self.path(), &self.destination) {
            let _ = fs::rename(&old, &self.destination);
            return Err(error);
        }
        self.sync_names()?;
        fs::rename(&old, self.folder.path().join("old"))
    }

    fn sync_names(&self) -> io::Result<()> {
        sync_folder(self.destination.parent().unwrap_or(&self.destination)).map(drop)
    }
}

fn set_aside_path(destination: &Path) -> PathBuf {
    let mut name = destination.file_name().unwrap_or_default().to_owned();
    name.push(".pocketmap-old");
    destination.with_file_name(name)
}

/// Where the archive of this path is, if its replacement was killed half way.
pub(in crate::archive) fn stranded(path: &Path) -> Option<PathBuf> {
    let is_missing =
        fs::symlink_metadata(path).is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
    let old = set_aside_path(path);
    (is_missing && old.exists()).then_some(old)
}

/// Swaps two names in one step, which not every file system can.
#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn exchange(first: &Path, second: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

fn check_vacancy(destination: &Path, replace: bool) -> io::Result<()> {
    let Ok(existing) = fs::symlink_metadata(destination) else { return Ok(()) };
    if destination.is_dir() {
        if fs::read_dir(destination)?.next().is_none() {
            return Ok(());
        }
        if !is_export(destination)? {
            return Err(io::Error::other(NOT_OURS));
        }
    } else if !existing.is_file() && !existing.is_symlink() {
        return Err(io::Error::other("it is not a plain file; choose another name"));
    }
    if replace { Ok(()) } else { Err(io::Error::new(io::ErrorKind::AlreadyExists, EXISTS)) }
}

/// Makes the names in a folder outlast a power cut. Gives false where the file system cannot.
#[cfg(unix)]
pub(super) fn sync_folder(folder: &Path) -> io::Result<bool> {
    was_synced(fs::File::open(folder)?.sync_all())
}

/// Other systems have no call for it.
#[cfg(not(unix))]
pub(super) fn sync_folder(_: &Path) -> io::Result<bool> {
    Ok(true)
}

/// Some shares and FUSE file systems refuse to sync a folder, though nothing is wrong with it.
#[cfg(unix)]
fn was_synced(outcome: io::Result<()>) -> io::Result<bool> {
    use rustix::io::Errno;
    const REFUSALS: [Errno; 4] = [Errno::INVAL, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOSYS];
    let Err(error) = outcome else { return Ok(true) };
    match Errno::from_io_error(&error) {
        Some(code) if REFUSALS.contains(&code) => Ok(false),
        _ => Err(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[cfg(unix)]
    #[test]
    fn a_folder_that_cannot_be_synced_is_no_failure_but_a_failing_disk_is() {
        use rustix::io::Errno;
        let outcome = |code: Errno| was_synced(Err(code.into())).ok();
        let outcomes = [Errno::INVAL, Errno::NOTSUP, Errno::IO].map(outcome);
        assert_eq!(outcomes, [Some(false), Some(false), None]);
    }

    #[test]
    fn without_an_exchange_the_old_goes_only_when_the_new_is_in_place() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("map");
        fs::write(&path, "old").unwrap();
        let staging = Staging::new(&path, true).unwrap();
        assert!(staging.replace_in_two_steps().is_err(), "there is nothing new");
        assert_eq!(fs::read(&path).unwrap(), b"old");

        fs::create_dir(staging.path()).unwrap();
        fs::write(set_aside_path(&path), "someone else's").unwrap();
        assert!(staging.replace_in_two_steps().is_err());
        fs::remove_file(set_aside_path(&path)).unwrap();

        staging.replace_in_two_steps().unwrap();
        drop(staging);
        assert!(path.is_dir());
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
    }
}
