//! An index in a file: 8 bytes that say what it is, its version in 32 bits, a stamp of 64 bits that
//! stands for what it was made of, its [segments](super::segment), and 8 bytes that end it.
//!
//! It can always be made again, so one that is cut, outdated or older is simply replaced.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::segment::{Medium, Segment, SegmentWriter};
use super::{PlacesError, Sink};

const MAGIC: &[u8; 8] = b"PMPLACES";
const VERSION: u32 = 1;
const HEAD_BYTES: usize = 20;

fn head(stamp: u64) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &stamp.to_le_bytes()].concat()
}

pub(super) fn open(path: &Path, stamp: u64) -> Result<Option<Vec<Segment>>, PlacesError> {
    let (Ok(mut file), mut own) = (File::open(path), [0; HEAD_BYTES]) else { return Ok(None) };
    if file.read_exact(&mut own).is_err() {
        return Ok(None);
    }
    if own.starts_with(MAGIC) && u32::from_le_bytes(own.as_chunks().0[2]) > VERSION {
        return Err(PlacesError::Newer);
    }
    Ok(if own[..] == head(stamp) { segments(file) } else { None })
}

fn segments(file: File) -> Option<Vec<Segment>> {
    let end = file.metadata().ok()?.len().checked_sub(MAGIC.len() as u64)?;
    let (medium, mut segments) = (Arc::new(Medium::File(file.into())), Vec::new());
    loop {
        match segments.last().map_or(HEAD_BYTES as u64, Segment::end) {
            offset if offset < end => segments.push(Segment::at(&medium, offset)?),
            offset => return (offset == end).then_some(segments),
        }
    }
}

/// A file that takes the index's name once it is whole. Processes take turns to write it.
pub(super) struct Draft<'a> {
    index: &'a Path,
    path: PathBuf,
    file: File,
    is_finished: bool,
}

/// Opens a file once no other process is writing it.
#[cfg(not(windows))]
fn open_alone(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    use std::os::unix::fs::MetadataExt;
    loop {
        let file = options.open(path)?;
        file.lock()?;
        // Whoever held the lock has renamed or removed the file, unless they were killed.
        match fs::metadata(path) {
            Ok(named) if named.ino() == file.metadata()?.ino() => return Ok(file),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {}
        }
    }
}

/// A lock on Windows shuts readers out too, and the file is read as soon as it has its new name.
#[cfg(windows)]
fn open_alone(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    const FILE_SHARE_READ: u32 = 1;
    const FILE_SHARE_DELETE: u32 = 4;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    std::os::windows::fs::OpenOptionsExt::share_mode(options, FILE_SHARE_READ | FILE_SHARE_DELETE);
    loop {
        match options.open(path) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => {
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
            opened => return opened,
        }
    }
}

impl<'a> Draft<'a> {
    pub(super) fn begin(index: &'a Path) -> io::Result<Self> {
        let (mut folder, mut options) = (DirBuilder::new(), OpenOptions::new());
        // It tells where its owner goes.
        #[cfg(unix)]
        {
            std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        folder.recursive(true).create(index.parent().unwrap_or(index))?;
        let path = index.with_added_extension("new");
        let file = open_alone(options.write(true).create(true).truncate(false), &path)?;
        Ok(Self { index, path, file, is_finished: false })
    }

    pub(super) fn write<E: From<PlacesError>>(
        mut self,
        stamp: u64,
        fill: impl FnOnce(Sink<'_>) -> Result<(), E>,
    ) -> Result<Vec<Segment>, E> {
        // Whoever had the turn before may have made it.
        if let Some(segments) = open(self.index, stamp)? {
            return Ok(segments);
        }
        let file = &mut self.file;
        let mut written = file.set_len(0).and_then(|()| file.write_all(&head(stamp)));
        let mut writer = SegmentWriter::new(|bytes| {
            if written.is_ok() {
                written = file.write_all(&bytes);
            }
        });
        fill(&mut |place| writer.add(&place))?;
        writer.finish();
        let opened = written.and_then(|()| self.finish()).map_err(PlacesError::Io)?;
        Ok(segments(opened).unwrap_or_default())
    }

    fn finish(&mut self) -> io::Result<File> {
        self.file.write_all(MAGIC)?;
        self.file.sync_all()?;
        fs::rename(&self.path, self.index)?;
        self.is_finished = true;
        File::open(self.index)
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        // Once it is finished, a file of that name is another process's.
        if !self.is_finished {
            let _ = fs::remove_file(&self.path);
        }
    }
}
