//! Keeps reading, decoding and encoding off the thread that serves sockets, and bounds them.

use std::sync::Arc;

use pocketmap_tile::{Failure, FailureKind};
use tokio::sync::Semaphore;

/// Runs so many jobs at once, in the order that they came.
///
/// A request holds a place for one tile at a time, so a large batch cannot starve a small one.
pub(crate) struct Workers(Arc<Semaphore>);

impl Workers {
    pub(crate) fn new(count: usize) -> Self {
        Self(Arc::new(Semaphore::new(count.max(1))))
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        // The job keeps the permit, since it runs to its end even when its request is dropped.
        let permit = self.0.clone().acquire_owned().await;
        let done = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            job()
        });
        done.await.map_err(|error| Failure::new(FailureKind::Faulty, error.to_string()))?
    }
}
