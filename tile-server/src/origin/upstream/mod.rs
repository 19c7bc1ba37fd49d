//! Another server as an origin.
//!
//! An ordinary tile server's tiles are cut as an archive's are. Those of another pocketmap-server
//! are already what a batch needs, and pass unchanged.

mod cache;
mod connections;
mod disk;
mod fetch;
mod meter;
mod plan;
mod questions;
mod rate_limiter;
mod waiters;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::Bytes;
use pocketmap_cache::Store;
use pocketmap_fetch::Mode;
use pocketmap_render::{Cartography, EncodedTile, Form, Renderer, Revision, TileRequest};
use pocketmap_source::Remote;
use pocketmap_tile::{Failure, FailureKind, Freshness, Quality, SourceInfo, TileId, Traffic};

use self::cache::UpstreamCache;
use self::connections::Connections;
use self::disk::Disk;
use self::meter::Meter;
pub(super) use self::plan::Plan;
use self::questions::Questions;
use self::waiters::Waiters;
use super::{CacheUse, Edition, Origin};
use crate::monitor::Monitor;
use crate::workers::{Urgency, Workers};
use crate::{Options, lock};

/// The least time between two revalidations of the metadata, ours or a client's.
const MIN_LIFETIME_S: u32 = 60;

/// How long a client that asks for the version waits for the upstream's word.
const VERSION_TIMEOUT: Duration = Duration::from_secs(10);

/// A source tile as it is asked of the upstream.
type Key = (TileId, Quality);

/// The store's clock, which goes on from one run to the next.
#[derive(Clone, Copy)]
struct Clock {
    started: Instant,
    start_s: u32,
}

impl Clock {
    fn now_s(self) -> u32 {
        self.start_s.saturating_add(self.started.elapsed().as_secs() as u32)
    }

    fn elapsed_ms(self) -> u64 {
        self.started.elapsed().as_millis() as u64
    }
}

/// What the upstream last said of itself.
struct Known {
    info: SourceInfo,
    freshness: Freshness,
    renderer: Arc<Renderer>,
}

pub(crate) struct Upstream {
    remote: Remote,
    clock: Clock,
    known: Mutex<Option<Arc<Known>>>,
    /// Held while the metadata is fetched, so that it is fetched once.
    describing: Arc<tokio::sync::Mutex<()>>,
    cache: UpstreamCache,
    waiters: Waiters,
    connections: Connections,
    meter: Arc<Meter>,
    questions: Questions,
    workers: Workers,
    renderer_bytes: usize,
    cartography: Cartography,
    monitor: Arc<Monitor>,
    /// That of the areas that are served in place of its own tiles.
    saved_info: Option<SourceInfo>,
}

impl Upstream {
    pub(crate) fn new(
        remote: Remote,
        store: Option<Store>,
        monitor: Arc<Monitor>,
        options: &Options,
    ) -> io::Result<Self> {
        let clock =
            Clock { started: Instant::now(), start_s: store.as_ref().map_or(0, Store::clock_s) };
        let meter = Arc::new(Meter::new(options.budget, store.as_ref(), clock));
        let disk = store.map(|store| {
            Disk::new(
                store,
                remote.identity(),
                options.saved.clone(),
                clock,
                meter.clone(),
                monitor.clone(),
            )
        });
        let mut disk = disk.transpose()?;
        let saved_info = options.saved.as_ref().and_then(|saved| saved.info());
        let stored_info = disk.as_mut().and_then(|disk| disk.info.take()).or(saved_info.clone());
        let upstream = Self {
            clock,
            known: Mutex::new(None),
            describing: Arc::default(),
            cache: UpstreamCache::new(options.memory_bytes / 2, disk),
            waiters: Waiters::default(),
            connections: Connections::new(remote.rules(), clock),
            meter,
            questions: Questions::default(),
            workers: Workers::new(options.threads),
            renderer_bytes: options.memory_bytes / 2,
            cartography: options.cartography(),
            monitor,
            saved_info,
            remote,
        };
        // It counts as stale, so that a restart is a way to make the server look again.
        if let Some(info) = stored_info.filter(SourceInfo::is_valid) {
            upstream.adopt(info, Freshness::default());
        }
        Ok(upstream)
    }

    fn known(&self) -> Option<Arc<Known>> {
        lock(&self.known).clone()
    }

    fn learn(&self, info: SourceInfo, mut freshness: Freshness) {
        freshness.checked_s = self.clock.now_s();
        // Metadata with no lifetime at all is still not fetched again for each request.
        freshness.lifetime_s = freshness.lifetime_s.max(MIN_LIFETIME_S);
        self.cache.keep_info(&info, &freshness);
        self.adopt(info, freshness);
    }

    fn adopt(&self, info: SourceInfo, freshness: Freshness) {
        let unchanged = self.known().filter(|known| known.info == info);
        let renderer = unchanged.map(|known| known.renderer.clone()).unwrap_or_else(|| {
            let (mut source, rules) = (info.clone(), self.remote.rules());
            if let Some(saved) = &self.saved_info {
                source = source.including(saved);
                (source.centre, source.zoom) = (saved.centre, saved.zoom);
            }
            source.browse_only |= !(rules.bulk && rules.prefetch);
            // An ordinary server's tiles change one by one, so no version can stand for them all.
            if !rules.batches {
                source.version = 0;
            }
            Arc::new(Renderer::new(source, &self.cartography, self.renderer_bytes))
        });
        *lock(&self.known) = Some(Arc::new(Known { info, freshness, renderer }));
    }

    /// The lifetime that is left, rounded down by less than an eighth so that tiles fetched at
    /// about the same time share one number in a batch.
    fn left_s(&self, freshness: &Freshness) -> u32 {
        let left_s = freshness.expires_s().saturating_sub(self.clock.now_s());
        let dropped_bits = left_s.checked_ilog2().unwrap_or(0).saturating_sub(3);
        left_s >> dropped_bits << dropped_bits
    }

    pub(super) fn unavailable(&self) -> Failure {
        let mut failure = Failure::new(FailureKind::Unreachable, "the upstream is unavailable");
        let pause_ms = self.connections.pause_ms();
        failure.retry_after_s = u32::try_from(pause_ms.div_ceil(1000)).unwrap_or(u32::MAX);
        failure
    }

    fn count(&self, traffic: Traffic) {
        let count = &self.monitor.count;
        count.upstream_requests.add(traffic.requests as usize);
        count.upstream_bytes.add(traffic.bytes_up as usize + traffic.bytes_down as usize);
        if self.meter.spend(traffic) {
            self.cache.keep_spending();
        }
    }

    /// Asks for the metadata, unless that is being done.
    fn start_describing(self: &Arc<Self>) {
        if let Ok(alone) = self.describing.clone().try_lock_owned() {
            let refresh = self.clone().fetch(Vec::new(), false);
            tokio::spawn(async move {
                refresh.await;
                drop(alone);
            });
        }
    }

    /// Fails unless the upstream says now which version it has. Clients that ask together share
    /// one answer.
    async fn confirm_version(self: &Arc<Self>) -> Result<(), Failure> {
        // Each answer makes a new one, even if nothing has changed.
        let before = self.known();
        let has_heard =
            || self.known().as_ref().map(Arc::as_ptr) != before.as_ref().map(Arc::as_ptr);
        let ask = async {
            let _alone = self.describing.lock().await;
            if !has_heard() {
                self.clone().fetch(Vec::new(), true).await;
            }
        };
        drop(tokio::time::timeout(VERSION_TIMEOUT, ask).await);
        if has_heard() { Ok(()) } else { Err(self.unavailable()) }
    }

    /// The metadata, for a stack. What is blended of its tiles changes with them, and not with its version.
    #[cfg(feature = "vector")]
    pub(super) fn layer_info(&self) -> Option<SourceInfo> {
        let mut info = SourceInfo::clone(self.known()?.renderer.source());
        info.version = 0;
        Some(info)
    }

    /// For how long the metadata is fresh, if it is known by a deadline.
    #[cfg(feature = "vector")]
    pub(super) async fn lifetime_by(
        self: &Arc<Self>,
        deadline: tokio::time::Instant,
    ) -> Option<u32> {
        if self.known().is_none() {
            self.start_describing();
            drop(tokio::time::timeout_at(deadline, self.describing.lock()).await);
            self.known()?;
        }
        self.edition().await.ok().map(|edition| edition.lifetime_s)
    }

    pub(super) fn plan(&self, urgency: Urgency, cache_use: CacheUse) -> Plan {
        // No region is saved from such a provider, so the request is a reload, and no reason to
        // ask the provider for more.
        let is_browse_only = self.known().is_some_and(|known| known.renderer.source().browse_only);
        Plan::new(urgency, if is_browse_only { CacheUse::Normal } else { cache_use })
    }

    /// The upstream's own tile, where that is all that is wanted.
    fn relayed(&self, want: TileRequest) -> Option<Key> {
        match want.form {
            Form::Compact(quality) if self.remote.rules().batches => Some((want.id, quality)),
            _ => None,
        }
    }

    fn keys(&self, want: TileRequest) -> Vec<Key> {
        if let Some(key) = self.relayed(want) {
            return vec![key];
        }
        let pieces = self.known().map(|known| known.renderer.pieces(want)).unwrap_or_default();
        pieces.into_iter().map(|piece| (piece.id, Quality::Exact)).collect()
    }

    async fn cut(
        self: &Arc<Self>,
        plan: &mut Plan,
        want: TileRequest,
    ) -> Result<EncodedTile, Failure> {
        // The first image from a template may correct the tile size, and with it the pieces.
        for key in self.keys(want) {
            plan.obtain(self, key).await.ok_or_else(|| self.unavailable())?;
        }
        let lifetime_s = self.edition().await?.lifetime_s;
        let renderer = self.known().ok_or_else(|| self.unavailable())?.renderer.clone();
        let mut images = Vec::new();
        let mut lifetimes_s = Vec::new();
        for id in renderer.sources(want) {
            let held = plan.obtain(self, (id, Quality::Exact)).await;
            let tile = held.ok_or_else(|| self.unavailable())?.tile;
            lifetimes_s.push(tile.freshness.lifetime_s);
            let is_enough = renderer.source().vector && tile.image.is_some();
            images.push((id, tile.image));
            if is_enough {
                break;
            }
        }
        let mut hasher = DefaultHasher::new();
        images.hash(&mut hasher);
        let revision = Revision(hasher.finish());

        let served = match renderer.remembered(want, revision) {
            Some(served) => served,
            None => {
                let read = move |id| {
                    let image = images.iter().find(|(of, _)| *of == id).map(|(_, it)| it.clone());
                    image.ok_or_else(|| Failure::new(FailureKind::Unreachable, "not fetched"))
                };
                self.workers
                    .run(plan.urgency, move || renderer.render(want, revision, &read))
                    .await?
            }
        };
        Ok(served.lasting(lifetimes_s.into_iter().min().unwrap_or(lifetime_s)))
    }
}

impl Origin for Upstream {
    const IS_DEPENDABLE: bool = false;

    type Plan = Plan;

    /// Only the very first waits for the upstream. After that, stale metadata serves meanwhile.
    async fn edition(self: &Arc<Self>) -> Result<Edition, Failure> {
        if self.known().is_none() {
            let _alone = self.describing.lock().await;
            if self.known().is_none() {
                self.clone().fetch(Vec::new(), false).await;
            }
        }
        let known = self.known().ok_or_else(|| self.unavailable())?;
        if self.left_s(&known.freshness) == 0 && self.meter.allows() == Mode::Online {
            self.start_describing();
        }
        let lifetime_s = self.left_s(&known.freshness).max(MIN_LIFETIME_S);
        Ok(Edition::of(&known.renderer, lifetime_s))
    }

    /// Otherwise a change at home would reach the camp only when the metadata's lifetime is over.
    async fn check_version(self: &Arc<Self>, cache_use: CacheUse) -> Result<(), Failure> {
        if !self.remote.rules().batches {
            return Ok(());
        } else if cache_use == CacheUse::Bypass {
            return self.confirm_version().await;
        }
        let is_due = |known: Arc<Known>| {
            self.left_s(&known.freshness) == 0
                || self.clock.now_s() - known.freshness.checked_s >= MIN_LIFETIME_S
        };
        if self.known().is_some_and(is_due) {
            self.start_describing();
            drop(tokio::time::timeout(VERSION_TIMEOUT, self.describing.lock()).await);
        }
        Ok(())
    }

    fn budget_renews_in_s(&self) -> Option<u32> {
        self.meter.renews_in_s()
    }

    async fn pass_on(
        &self,
        route: &'static str,
        query: &str,
        lifetime_s: u32,
    ) -> Result<Option<Bytes>, Failure> {
        self.ask(route, query, lifetime_s).await
    }

    async fn prepare(
        self: &Arc<Self>,
        wants: &[TileRequest],
        urgency: Urgency,
        cache_use: CacheUse,
    ) -> Plan {
        let mut plan = self.plan(urgency, cache_use);
        plan.extend(self, wants.iter().flat_map(|&want| self.keys(want)).collect()).await;
        plan
    }

    fn is_at_hand(&self, plan: &Plan, want: TileRequest) -> bool {
        self.keys(want).iter().all(|key| plan.is_at_hand(key))
    }

    async fn serve(
        self: &Arc<Self>,
        plan: &mut Plan,
        want: TileRequest,
    ) -> Result<EncodedTile, Failure> {
        match self.relayed(want) {
            Some(key) => plan.obtain(self, key).await.ok_or_else(|| self.unavailable()),
            None => self.cut(plan, want).await,
        }
    }
}
