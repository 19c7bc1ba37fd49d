//! One request at a time and a second between them, across threads, processes and runs.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

const GAP: Duration = Duration::from_secs(1);

/// The right to make a request: a lock on a file whose time is that of the last one.
pub(super) struct Turn(Option<File>);

impl Turn {
    pub(super) fn take(path: &Path) -> Self {
        // With no record, or a clock that has been set back, the whole gap is the safe wait.
        let (file, since) = lock(path).map_or((None, Duration::ZERO), |it| (Some(it.0), it.1));
        std::thread::sleep(GAP.saturating_sub(since));
        let turn = Self(file);
        // Also now, in case the process is killed before the answer comes.
        turn.stamp();
        turn
    }

    fn stamp(&self) {
        if self.0.as_ref().is_some_and(|file| file.set_modified(SystemTime::now()).is_err()) {
            std::thread::sleep(GAP);
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.stamp();
    }
}

/// The locked file, and how long ago the last request was.
fn lock(path: &Path) -> io::Result<(File, Duration)> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let file = File::options().write(true).create(true).truncate(false).open(path)?;
    file.lock()?;
    let stamped = file.metadata()?;
    // An empty file has only just been made, and its time is no request's.
    let since = match stamped.len() {
        0 => file.set_len(1).map(|()| GAP)?,
        _ => stamped.modified()?.elapsed().unwrap_or_default(),
    };
    Ok((file, since))
}
