//! One request to an upstream, from the wait for its turn to the keeping of what it brought.

use std::sync::Arc;

use pocketmap_fetch::Mode;
use pocketmap_render::EncodedTile;
use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Answer, Failure, FailureKind, Order, Progress, SourceTile, TileId, content};
use tokio::sync::{Notify, mpsc};

use super::Upstream;
use super::cache::is_unconfirmed_absence;
use super::connections::{FetchJob, InFlight};
use super::waiters::Promise;
use crate::workers::Urgency;

impl Upstream {
    /// Fetches tiles, or with none the metadata alone. `from_origin` sends it past any other relay.
    pub(super) async fn fetch(self: Arc<Self>, jobs: Vec<FetchJob>, from_origin: bool) {
        let Some((request, asks)) = self.connections.start(jobs).await else { return };
        let is_spent = || self.meter.allows() == Mode::Offline;
        if is_spent() {
            return;
        }
        let order = Order { version: self.known().map(|known| known.info.version), asks };

        // The queue is bounded by the request, which gets one answer for each tile.
        let (answers, mut queue) = mpsc::unbounded_channel();
        let mut ended = Ok(());
        let (this, ending, spent) = (&*self, &mut ended, &Notify::new());
        let download =
            self.remote.fetch_from(&order, from_origin, move |progress| match progress {
                Progress::Traffic(traffic) => {
                    this.count(traffic);
                    if is_spent() {
                        spent.notify_one();
                    }
                }
                Progress::Answer(answer) => drop(answers.send(answer)),
                Progress::Ended(outcome) => *ending = outcome,
            });
        // It hangs up once the budget is spent, and keeps what has come.
        let download = async {
            tokio::select! {
                biased;
                () = download => {}
                () = spent.notified() => {}
            }
        };
        let take_in = async {
            let mut all_sound = Ok(());
            while let Some(answer) = queue.recv().await {
                all_sound = all_sound.and(self.take_in(answer, &request).await);
            }
            all_sound
        };
        let ((), all_sound) = tokio::join!(download, take_in);

        let ended = ended.and(all_sound);
        request.end(&ended);
        if let Err(failure) = ended {
            self.monitor.count.upstream_failures.add(1);
            self.monitor.log(format_args!("upstream: {failure}"));
        }
    }

    async fn take_in(&self, answer: Answer, request: &InFlight<'_>) -> Result<(), Failure> {
        match answer {
            Answer::Info(info, freshness) => self.learn(info, freshness),
            Answer::InfoUnchanged(freshness) => {
                if let Some(known) = self.known() {
                    self.learn(known.info.clone(), freshness);
                }
            }
            Answer::Tile { id, tile, absent_ancestors } => {
                if let Some(FetchJob { promise, held }) = request.take_job(id) {
                    self.check(id, &tile).await?;
                    let held_image = held.is_some_and(|held| held.image.is_some());
                    if held_image && is_unconfirmed_absence(&tile) {
                        // Those who asked hear it, and everyone else keeps the image.
                        promise.fulfil(self.stamped(EncodedTile { tile, absent_ancestors }));
                    } else {
                        self.deliver(promise, EncodedTile { tile, absent_ancestors }).await;
                    }
                }
            }
            Answer::Unchanged(id, freshness) => {
                if let Some(FetchJob { promise, held: Some(held) }) = request.take_job(id) {
                    let tile = SourceTile { freshness, ..held };
                    self.deliver(promise, EncodedTile { tile, absent_ancestors: 0 }).await;
                }
            }
            Answer::Unavailable(id) => drop(request.take_job(id)),
            _ => {}
        }
        Ok(())
    }

    /// Nothing is kept or passed on unless it decodes whole.
    async fn check(&self, id: TileId, tile: &SourceTile) -> Result<(), Failure> {
        let Some(image) = tile.image.clone() else { return Ok(()) };
        let garbled =
            move |error| Failure::new(FailureKind::Garbled, format!("tile {id}: {error}"));
        let is_vector = self.known().is_some_and(|known| known.info.vector);
        let decode =
            move || content::check(&image, is_vector, &mut Decoder::default()).map_err(garbled);
        self.workers.run(Urgency::Screen, decode).await
    }

    async fn deliver(&self, promise: Promise, served: EncodedTile) {
        let served = self.stamped(served);
        self.cache.keep(promise.key, &served);
        // Only a server of ours is asked for a tile at several qualities.
        if promise.from_origin && served.tile.image.is_some() && self.remote.rules().batches {
            self.cache.replace_absences(promise.key.0, &served).await;
        }
        promise.fulfil(served);
    }

    fn stamped(&self, mut served: EncodedTile) -> EncodedTile {
        served.tile.freshness.checked_s = self.clock.now_s();
        served
    }
}
