//! A hidden folder for work under way, which the next such work clears away if this one is killed.

use std::fs::{self, File};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use tempfile::TempDir;

/// A file in the folder. Its maker locks it and only then writes to it, so one that is neither
/// empty nor locked has been abandoned.
const LOCK: &str = "pocketmap-lock";

/// Dropping it deletes the folder.
#[derive(Debug)]
pub(crate) struct Scratch {
    /// It is closed first, since Windows may not delete an open file.
    _lock: File,
    folder: TempDir,
}

impl Scratch {
    pub(crate) fn new(prefix: &str, parent: &Path) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(prefix).tempdir_in(parent)?;
        let mut lock = File::create(folder.path().join(LOCK))?;
        if lock.try_lock().is_ok() {
            lock.write_all(b"\n")?;
        }
        Ok(Self { _lock: lock, folder })
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Leaves the folder to the next [`sweep`].
    #[cfg(feature = "http")]
    pub(crate) fn abandon(self) {
        let _ = self.folder.keep();
    }

    /// Leaves the folder for good.
    pub(crate) fn keep(self) {
        let _ = fs::remove_file(self.folder.keep().join(LOCK));
    }
}

/// Deletes the abandoned folders of a prefix, each after `salvage` has seen it. Whatever cannot be
/// read or deleted stays.
pub(crate) fn sweep(prefix: &str, parent: &Path, salvage: &mut dyn FnMut(&Path)) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_string_lossy().starts_with(prefix)
            && entry.metadata().is_ok_and(|it| it.is_dir() && is_this_users(&it));
        let (folder, lock) = (entry.path(), entry.path().join(LOCK));
        if is_ours
            && fs::symlink_metadata(&lock).is_ok_and(|it| it.is_file() && it.len() > 0)
            && let Ok(lock) = File::options().write(true).open(lock)
            && lock.try_lock().is_ok()
        {
            salvage(&folder);
            drop(lock);
            let _ = fs::remove_dir_all(folder);
        }
    }
}

/// In a shared folder such as `/tmp`, anyone could plant the start of a download.
#[cfg(unix)]
fn is_this_users(file: &fs::Metadata) -> bool {
    file.uid() == rustix::process::geteuid().as_raw()
}

#[cfg(not(unix))]
fn is_this_users(_: &fs::Metadata) -> bool {
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_abandoned_folder_is_swept() {
        let parent = TempDir::new().unwrap();
        let [live, kept, killed] = [(); 3].map(|()| Scratch::new(".a-", parent.path()).unwrap());
        let paths = [&live, &kept, &killed].map(|it| it.path().to_owned());
        #[cfg(unix)]
        assert_eq!(live.path().metadata().unwrap().mode() & 0o777, 0o700);
        kept.keep();
        let _ = killed.folder.keep();
        drop(killed._lock);
        sweep(".b-", parent.path(), &mut |_| panic!("it is of another prefix"));
        sweep(".a-", parent.path(), &mut |_| {});
        assert_eq!(paths.map(|it| it.exists()), [true, true, false]);
    }
}
