//! A directory of the real file system.

use alloc::string::String;
use alloc::vec::Vec;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::Disk;

/// A directory whose new files only their owner can read.
#[derive(Clone, Debug)]
pub struct Directory {
    path: PathBuf,
}

impl Directory {
    /// The directory at a path, which is made if it is missing.
    pub fn create(path: &Path) -> io::Result<Self> {
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        let path = std::path::absolute(path)?;
        let missing: Vec<_> = path.ancestors().take_while(|path| !path.exists()).collect();
        builder.recursive(true).create(&path)?;
        for parent in missing.into_iter().filter_map(Path::parent) {
            // A parent that cannot be read cannot be synced, which is no reason to refuse a store.
            let _ = sync_directory(parent);
        }
        Ok(Self { path })
    }

    /// The directory at a path, which need not exist.
    pub(crate) fn at(path: &Path) -> Self {
        Self { path: path.into() }
    }

    pub(crate) fn open_for_writing(&self, name: &str) -> io::Result<File> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        options.read(true).write(true).create(true).truncate(false).open(self.path.join(name))
    }

    fn open_existing(&self, name: &str) -> io::Result<File> {
        OpenOptions::new().write(true).open(self.path.join(name))
    }
}

/// Windows cannot open a directory, and NTFS journals its changes.
fn sync_directory(path: &Path) -> io::Result<()> {
    if cfg!(windows) {
        return Ok(());
    }
    let outcome = File::open(path)?.sync_all();
    #[cfg(target_vendor = "apple")]
    if outcome.as_ref().is_err_and(lacks_full_sync) {
        return Err(io::ErrorKind::Unsupported.into());
    }
    outcome
}

fn sync_file(file: &File) -> io::Result<()> {
    let outcome = file.sync_data();
    #[cfg(target_vendor = "apple")]
    if outcome.as_ref().is_err_and(lacks_full_sync) {
        return Ok(rustix::fs::fsync(file)?);
    }
    outcome
}

/// On macOS a sync also empties the drive's own cache, which a network share may refuse to do.
#[cfg(target_vendor = "apple")]
fn lacks_full_sync(error: &io::Error) -> bool {
    rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::NOTSUP)
}

impl Disk for Directory {
    fn names(&self) -> io::Result<Vec<String>> {
        let names =
            fs::read_dir(&self.path)?.map(|entry| Ok(entry?.file_name().into_string().ok()));
        names.filter_map(Result::transpose).collect()
    }

    fn length(&self, name: &str) -> io::Result<u64> {
        Ok(fs::metadata(self.path.join(name))?.len())
    }

    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut file = File::open(self.path.join(name))?;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }

    fn write(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.open_for_writing(name)?;
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn truncate(&self, name: &str, length: u64) -> io::Result<()> {
        self.open_existing(name)?.set_len(length)
    }

    fn sync(&self, name: &str) -> io::Result<()> {
        sync_file(&self.open_existing(name)?)
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))?;
        // On FAT, Linux writes the new name's entry with the file and not with the directory. Until
        // then it points to the clusters of the file that was replaced, which are free.
        self.sync(to)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync_names(&self) -> io::Result<()> {
        sync_directory(&self.path)
    }
}
