//! Keeps what came from an upstream in a flash store, on a thread of its own.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use pocketmap_cache::{Reader, SavedAreas, SourceKey, Store, StoreError};
use pocketmap_tile::{Freshness, Quality, SourceInfo, SourceTile, TileId};

use super::meter::Meter;
use super::{Clock, Key};
use crate::monitor::Monitor;

/// Tiles gather for this long, or up to this size, so that a screen is one write.
const GATHER: Duration = Duration::from_secs(1);
const GATHER_BYTES: usize = 4 << 20;
/// What may wait while the disk is busy.
const MAX_WRITE_JOBS: usize = 4096;

pub(super) enum WriteJob {
    /// Clients asked for these, which raises their scores.
    Visit(Vec<Key>),
    Keep(Key, SourceTile),
    Describe(SourceInfo, Freshness),
    /// The meter has moved.
    Spend,
}

/// A store holds one image of a tile, so each quality is filed as a source of its own.
#[derive(Clone)]
struct Sources(Arc<BTreeMap<Quality, SourceKey>>);

/// Reads the store from any thread.
#[derive(Clone)]
pub(super) struct DiskReader {
    reader: Reader,
    sources: Sources,
    /// Where a client files the same upstream, and so where a pack of it is imported to.
    imported: SourceKey,
    saved: Option<Arc<SavedAreas>>,
}

impl DiskReader {
    pub(super) fn read(&self, (id, quality): Key) -> Option<SourceTile> {
        let copy = || {
            let imported =
                self.reader.read(self.imported, id).filter(|tile| tile.quality >= quality);
            let own = self.reader.read(self.sources.0[&quality], id);
            imported.into_iter().chain(own).max_by_key(|tile| tile.freshness.checked_s)
        };
        self.saved.as_ref().map_or_else(copy, |saved| saved.read_over(id, copy))
    }
}

pub(super) struct Disk {
    pub(super) reader: DiskReader,
    /// The upstream's metadata as it was when the store was opened.
    pub(super) info: Option<SourceInfo>,
    writer: Option<(SyncSender<WriteJob>, JoinHandle<()>)>,
}

impl Disk {
    pub(super) fn new(
        mut store: Store,
        identity: &str,
        saved: Option<Arc<SavedAreas>>,
        clock: Clock,
        meter: Arc<Meter>,
        monitor: Arc<Monitor>,
    ) -> io::Result<Self> {
        let mut source = |quality: Quality| {
            Ok((quality, store.source(&format!("{identity} ({})", quality.name()))?))
        };
        let sources: Result<_, StoreError> = Quality::ALL.iter().map(|&it| source(it)).collect();
        let sources = Sources(Arc::new(sources.map_err(io::Error::other)?));
        let imported = SourceKey::of(identity);
        let info =
            store.info(sources.0[&Quality::Exact]).or(store.info(imported)).map(|(info, _)| info);
        let reader =
            DiskReader { reader: store.reader(), sources: sources.clone(), imported, saved };

        let (jobs, queue) = mpsc::sync_channel(MAX_WRITE_JOBS);
        let writer = Writer { store, sources, clock, meter, monitor, is_failing: false };
        let thread = thread::Builder::new().name("tile-disk".into()).spawn(|| writer.run(queue))?;
        Ok(Self { reader, info, writer: Some((jobs, thread)) })
    }

    /// Never waits. What a disk has no time for is still served from memory.
    pub(super) fn queue(&self, job: WriteJob) {
        if let Some((jobs, _)) = &self.writer {
            let _ = jobs.try_send(job);
        }
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.writer.take() {
            drop(jobs);
            // This fails only if the thread has panicked, which it has then reported.
            let _ = thread.join();
        }
    }
}

struct Writer {
    store: Store,
    sources: Sources,
    clock: Clock,
    meter: Arc<Meter>,
    monitor: Arc<Monitor>,
    is_failing: bool,
}

impl Writer {
    fn run(mut self, queue: Receiver<WriteJob>) {
        while let Ok(first) = queue.recv() {
            let written = self.gather_and_write(first, &queue);
            if let (Err(error), false) = (&written, self.is_failing) {
                self.monitor.log(format_args!("tiles are kept in memory only: {error}"));
            }
            self.is_failing = written.is_err();
        }
        if let Err(error) = self.store.close(self.clock.now_s()) {
            self.monitor.log(error);
        }
    }

    fn gather_and_write(
        &mut self,
        first: WriteJob,
        queue: &Receiver<WriteJob>,
    ) -> Result<(), StoreError> {
        let deadline = Instant::now() + GATHER;
        let rest = std::iter::from_fn(|| {
            queue.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok()
        });
        let mut tiles = BTreeMap::<Quality, Vec<(TileId, SourceTile)>>::new();
        let (mut bytes, mut has_spent) = (0, false);
        for job in std::iter::once(first).chain(rest) {
            match job {
                WriteJob::Visit(keys) => {
                    for (id, quality) in keys {
                        self.store.visit(self.sources.0[&quality], &[id], self.clock.now_s());
                    }
                }
                WriteJob::Keep((id, quality), tile) => {
                    bytes += tile.image_bytes();
                    tiles.entry(quality).or_default().push((id, tile));
                }
                WriteJob::Spend => has_spent = true,
                WriteJob::Describe(info, freshness) => {
                    self.store.set_info(self.sources.0[&Quality::Exact], &info, &freshness)?;
                }
            }
            if bytes >= GATHER_BYTES {
                break;
            }
        }
        // A pack may have been imported meanwhile.
        self.store.refresh()?;
        if has_spent {
            self.meter.settle(&mut self.store)?;
        }
        tiles.iter().try_for_each(|(quality, tiles)| {
            self.store.offer(self.sources.0[quality], tiles, self.clock.now_s()).map(drop)
        })
    }
}
