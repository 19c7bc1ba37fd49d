//! Keeps reading, decoding and encoding off the thread that serves sockets, and bounds them.

use std::sync::Arc;

use pocketmap_tile::{Failure, FailureKind};
use tokio::sync::Semaphore;

/// Whom a job is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Urgency {
    /// Someone who waits for about a screen.
    Screen,
    /// A long download.
    Bulk,
}

/// Runs so many jobs at once, in the order that they came.
///
/// A request holds a place for one tile at a time, so a large batch cannot starve a small one.
pub(crate) struct Workers {
    places: Arc<Semaphore>,
    /// Bulk jobs queue here first, so that few of them are ever ahead of a screen's.
    bulk_queue: Semaphore,
}

impl Workers {
    pub(crate) fn new(count: usize) -> Self {
        let semaphore = || Semaphore::new(count.clamp(1, Semaphore::MAX_PERMITS));
        Self { places: Arc::new(semaphore()), bulk_queue: semaphore() }
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        urgency: Urgency,
        job: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let _admitted = match urgency {
            Urgency::Screen => None,
            Urgency::Bulk => Some(self.bulk_queue.acquire().await),
        };
        // The job keeps its place, since it runs to its end even when its request is dropped.
        let place = self.places.clone().acquire_owned().await;
        let done = tokio::task::spawn_blocking(move || {
            let _place = place;
            job()
        });
        done.await.map_err(|error| Failure::new(FailureKind::Faulty, error.to_string()))?
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use futures_util::future::join_all;

    use super::*;
    use crate::lock;

    #[tokio::test]
    async fn a_screen_goes_ahead_of_a_crowd_of_downloads() {
        let (workers, ran) = (Workers::new(1), Arc::new(Mutex::new(Vec::new())));
        let crowd = [[Urgency::Bulk; 20].as_slice(), &[Urgency::Screen]].concat();
        // Held until all have queued.
        let busy = workers.places.acquire().await;
        let jobs = crowd.into_iter().map(|urgency| {
            let ran = ran.clone();
            workers.run(urgency, move || {
                lock(&ran).push(urgency);
                Ok(())
            })
        });
        tokio::join!(join_all(jobs), async { drop(busy) });
        assert_eq!(lock(&ran).iter().position(|&ran| ran == Urgency::Screen), Some(1));
    }
}
