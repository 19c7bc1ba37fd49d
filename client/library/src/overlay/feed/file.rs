//! Reading a file again when it has changed.

use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, SystemTime};

use super::Post;
use crate::geo::Features;

const LOOK_INTERVAL: Duration = Duration::from_millis(500);

/// A file is read once it has been left alone for this long.
const SETTLING: Duration = Duration::from_millis(100);

/// What changes when a file is written or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    modified: Option<SystemTime>,
    created: Option<SystemTime>,
    bytes: u64,
}

impl Stamp {
    /// There is none for what is no plain file.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok().filter(|it| it.is_file())?;
        Some(Self {
            modified: file.modified().ok(),
            created: file.created().ok(),
            bytes: file.len(),
        })
    }
}

pub(super) fn watch(path: &Path, first: Stamp, post: &mut Post) -> Option<()> {
    let mut known = Some(first);
    while post.inbox.strong_count() > 0 {
        sleep(LOOK_INTERVAL);
        let stamp = Stamp::of(path);
        if stamp == known {
            continue;
        }
        sleep(SETTLING);
        let read = stamp.map(|_| Features::open(path));
        if Stamp::of(path) != stamp {
            continue;
        }
        known = stamp;
        match read.map(|read| post.check(read, true)) {
            Some(Ok(features)) => post.deliver(&features)?,
            Some(Err(trouble)) => post.tell(Err(trouble))?,
            None => post.tell(Err(format!("{} has gone", path.display())))?,
        }
    }
    None
}
