//! The thread that writes a recording, so that a slow card holds up no fix.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use pocketmap_geo::{TrackLog, TrackLogError, TrackPoint};

use crate::{Error, lock};

/// A point is written this long after it came, which leaves a card as long again to take it.
const WRITE_DELAY: Duration = Duration::from_secs(5);

/// On the virtual clock, a day's points may come within that.
const MAX_POINTS_IN_A_WRITE: usize = 1024;

/// Fixes are held up only by a write that takes an hour.
pub(super) const MAX_QUEUED: usize = 3600;

enum Job {
    Add(TrackPoint),
    Save(SyncSender<io::Result<()>>),
    End,
}

pub(super) struct Writer {
    path: PathBuf,
    jobs: SyncSender<Job>,
    /// Why the last write failed.
    failure: Arc<Mutex<Option<io::ErrorKind>>>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let log = TrackLog::open(path).map_err(|cause| error(path, cause))?;
        let ((jobs, inbox), failure) = (sync_channel(MAX_QUEUED), Arc::default());
        let report_to = Arc::clone(&failure);
        let thread = thread::Builder::new().name("recording".into());
        let thread =
            thread.spawn(move || write(log, &inbox, &report_to)).map_err(Error::Threads)?;
        Ok(Self { path: path.into(), jobs, failure, thread: Some(thread) })
    }

    pub(super) fn add(&self, point: TrackPoint) {
        let _ = self.jobs.send(Job::Add(point));
    }

    pub(super) fn save(&self) -> Result<(), Error> {
        let (reply_to, reply) = sync_channel(1);
        let _ = self.jobs.send(Job::Save(reply_to));
        reply.recv().map_err(io::Error::other).flatten().map_err(|it| error(&self.path, it.into()))
    }

    pub(super) fn trouble(&self) -> Option<String> {
        lock(&self.failure).map(|kind| error(&self.path, io::Error::from(kind).into()).to_string())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.jobs.send(Job::End);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn error(path: &Path, cause: TrackLogError) -> Error {
    Error::Recording { path: path.into(), cause }
}

fn write(mut log: TrackLog, jobs: &Receiver<Job>, failure: &Mutex<Option<io::ErrorKind>>) {
    // The first write shows whether the disk has room.
    let (mut due, mut points) = (Some(Instant::now()), 0);
    loop {
        let job = match due {
            Some(due) => jobs.recv_timeout(due.saturating_duration_since(Instant::now())),
            None => jobs.recv().map_err(RecvTimeoutError::from),
        };
        if let Ok(Job::Add(point)) = job {
            log.add(point);
            points += 1;
            let due = *due.get_or_insert_with(|| Instant::now() + WRITE_DELAY);
            if points < MAX_POINTS_IN_A_WRITE && Instant::now() < due {
                continue;
            }
        }
        let outcome = if due.is_some() { log.sync() } else { Ok(()) };
        *lock(failure) = outcome.as_ref().err().map(io::Error::kind);
        (due, points) = (outcome.is_err().then(|| Instant::now() + WRITE_DELAY), 0);
        match job {
            Ok(Job::Save(reply_to)) => drop(reply_to.send(outcome)),
            Ok(Job::End) | Err(RecvTimeoutError::Disconnected) => return,
            Ok(Job::Add(_)) | Err(RecvTimeoutError::Timeout) => {}
        }
    }
}
