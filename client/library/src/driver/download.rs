//! The download thread: it carries out the requests of every layer over HTTP.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use pocketmap_engine::Download;
use pocketmap_source::PrivateRuntime;
use pocketmap_tile::{Order, Progress};
use tokio::task::AbortHandle;

use super::Shared;
use crate::source::Connection;
use crate::{Failure, FailureKind, Source};

/// One layer's way to its source.
struct Line {
    layer: usize,
    source: Source,
    connection: Option<Arc<Connection>>,
    tasks: HashMap<u64, AbortHandle>,
}

/// `sources` has those on the network, each with its layer.
pub(super) fn run(shared: &Arc<Shared>, sources: Vec<(usize, Source)>) {
    let line = |(layer, source)| Line { layer, source, connection: None, tasks: HashMap::new() };
    let mut lines: Vec<_> = sources.into_iter().map(line).collect();
    match PrivateRuntime::new() {
        Ok(runtime) => runtime.block_on(serve(shared, &mut lines)),
        Err(error) => lines.iter().for_each(|line| line.give_up(shared, &error)),
    }
}

async fn serve(shared: &Arc<Shared>, lines: &mut [Line]) {
    while !shared.lock().is_closing {
        let (mut is_busy, mut alarm_ms) = (false, None);
        // A request of each in turn, so that none has the link to itself.
        for line in lines.iter_mut().rev() {
            match shared
                .update(|state, now_ms| state.engine.layer(line.layer).next_download(now_ms))
            {
                Download::Start(ticket, order) => line.start(shared, ticket, order),
                Download::Cancel(ticket) => {
                    line.tasks.remove(&ticket).iter().for_each(AbortHandle::abort)
                }
                Download::Wait(at_ms) => {
                    alarm_ms = alarm_ms.into_iter().chain(at_ms).min();
                    continue;
                }
            }
            is_busy = true;
        }
        match alarm_ms {
            _ if is_busy => {}
            None => shared.download_signal.notified().await,
            Some(at_ms) => {
                let pause = Duration::from_millis(at_ms.saturating_sub(shared.clock.now_ms()));
                let _ = tokio::time::timeout(pause, shared.download_signal.notified()).await;
            }
        }
    }
}

impl Line {
    fn start(&mut self, shared: &Arc<Shared>, ticket: u64, order: Order) {
        let connect = || {
            let cartography = shared.lock().look.cartography().clone();
            self.source.connect_drawing(&cartography).map(Arc::new)
        };
        let open = match self.connection.clone().map_or_else(connect, Ok) {
            Ok(open) => self.connection.insert(open).clone(),
            Err(error) => return self.give_up(shared, &error),
        };
        let (shared, layer) = (shared.clone(), self.layer);
        let report = move |progress: Progress| {
            shared.update(|it, now_ms| {
                it.engine.layer(layer).download_progress(ticket, progress, now_ms)
            });
        };
        let task = tokio::spawn(async move { open.remote.fetch(&order, report).await });
        self.tasks.retain(|_, task| !task.is_finished());
        self.tasks.insert(ticket, task.abort_handle());
    }

    fn give_up(&self, shared: &Shared, error: &dyn std::error::Error) {
        let failure =
            Failure::new(FailureKind::Unsupported, format!("cannot set up the network: {error}"));
        shared.update(|state, _| state.engine.layer(self.layer).give_up(failure));
    }
}
