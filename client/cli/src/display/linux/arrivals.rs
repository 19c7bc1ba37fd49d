//! Waiting for input devices to appear.

use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use rustix::fs::inotify::{self, CreateFlags, WatchFlags};
use rustix::io::{Errno, Result};

pub(super) struct Arrivals {
    queue: OwnedFd,
    dir: PathBuf,
}

impl Arrivals {
    /// The kernel makes the folder only with its first device, so the one above is watched too.
    pub(super) fn in_dir(dir: &Path) -> Result<Self> {
        let queue = inotify::init(CreateFlags::CLOEXEC)?;
        inotify::add_watch(&queue, dir.parent().unwrap_or(dir), WatchFlags::CREATE)?;
        Ok(Self { queue, dir: dir.into() })
    }

    /// The devices that are there now. Whatever changes after this ends the next wait.
    pub(super) fn list(&self) -> Vec<PathBuf> {
        // udev gives a device to its group after the kernel has made it.
        let _ = inotify::add_watch(&self.queue, &self.dir, WatchFlags::CREATE | WatchFlags::ATTRIB);
        let entries = self.dir.read_dir().into_iter().flatten().flatten();
        entries
            .filter(|it| it.file_name().as_encoded_bytes().starts_with(b"event"))
            .map(|it| it.path())
            .collect()
    }

    /// Sleeps until something may have changed.
    pub(super) fn wait(&self) -> Result<()> {
        match inotify::Reader::new(&self.queue, &mut [MaybeUninit::uninit(); 4096]).next() {
            Ok(_) | Err(Errno::INTR) => Ok(()),
            Err(error) => Err(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_is_seen_even_if_its_folder_comes_late() {
        let dev = tempfile::tempdir().unwrap();
        let (dir, event) = (dev.path().join("input"), dev.path().join("input/event3"));
        let arrivals = Arrivals::in_dir(&dir).unwrap();
        assert!(arrivals.list().is_empty());
        std::fs::create_dir(&dir).unwrap();
        arrivals.wait().unwrap();
        assert!(arrivals.list().is_empty());
        std::fs::write(&event, "").unwrap();
        arrivals.wait().unwrap();
        assert_eq!(arrivals.list(), [event]);
    }
}
