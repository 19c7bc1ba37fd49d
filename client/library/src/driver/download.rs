//! The download thread: it carries out the engine's requests over HTTP.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use pocketmap_engine::Download;
use pocketmap_source::PrivateRuntime;
use pocketmap_tile::Progress;
use tokio::task::AbortHandle;

use super::Shared;
use crate::source::Connection;
use crate::{Failure, FailureKind, Source};

pub(super) fn run(shared: &Arc<Shared>, source: &Source) {
    match PrivateRuntime::new() {
        Ok(runtime) => runtime.block_on(serve(shared, source)),
        Err(error) => shared.update(|state, _| state.engine.give_up(unusable(&error))),
    }
}

fn unusable(error: &dyn std::error::Error) -> Failure {
    Failure::new(FailureKind::Unsupported, format!("cannot set up the network: {error}"))
}

async fn serve(shared: &Arc<Shared>, source: &Source) {
    let cartography = shared.lock().look.cartography().clone();
    let mut connection: Option<Arc<Connection>> = None;
    let mut tasks: HashMap<u64, AbortHandle> = HashMap::new();
    while let Some(next) = shared
        .update(|state, now_ms| (!state.is_closing).then(|| state.engine.next_download(now_ms)))
    {
        match next {
            Download::Start(ticket, order) => {
                let open = connection
                    .clone()
                    .map_or_else(|| source.connect_drawing(&cartography).map(Arc::new), Ok);
                let open = match open {
                    Ok(open) => connection.insert(open).clone(),
                    Err(error) => {
                        return shared.update(|state, _| state.engine.give_up(unusable(&error)));
                    }
                };
                let shared = shared.clone();
                let report = move |progress: Progress| {
                    shared
                        .update(|it, now_ms| it.engine.download_progress(ticket, progress, now_ms));
                };
                let task = tokio::spawn(async move { open.remote.fetch(&order, report).await });
                tasks.retain(|_, task| !task.is_finished());
                tasks.insert(ticket, task.abort_handle());
            }
            Download::Cancel(ticket) => {
                if let Some(task) = tasks.remove(&ticket) {
                    task.abort();
                }
            }
            Download::Wait(None) => shared.download_signal.notified().await,
            Download::Wait(Some(at_ms)) => {
                let pause = Duration::from_millis(at_ms.saturating_sub(shared.clock.now_ms()));
                let _ = tokio::time::timeout(pause, shared.download_signal.notified()).await;
            }
        }
    }
}
