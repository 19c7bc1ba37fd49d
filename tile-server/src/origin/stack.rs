//! Several sources as one origin, whose tiles are their layers blended.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use futures_util::future::join_all;
use pocketmap_cache::Store;
use pocketmap_render::{
    Blended, Cartography, EncodedTile, Form, Revision, Role, Stack, Supplied, TileRequest, grid,
};
use pocketmap_source::{Archive, Remote};
use pocketmap_tile::{Bytes, Failure, FailureKind, Quality, SourceInfo, TileId};
use tokio::time::Instant;

use super::upstream::{self, Upstream};
use super::{CacheUse, Edition, Origin, local};
use crate::monitor::Monitor;
use crate::workers::{Urgency, Workers};
use crate::{Options, lock};

/// How long a layer over the base may hold up the others.
const LAYER_TIMEOUT: Duration = Duration::from_secs(5);

/// How long the description of a stack that lacks a layer may be used.
const PARTIAL_LIFETIME_S: u32 = 10;

/// A layer of damaged tiles is logged once in this time, and not for each of them.
const DAMAGE_LOG_INTERVAL: Duration = Duration::from_secs(60);

/// Where one layer of a server's stack comes from.
#[doc(hidden)]
pub enum LayerSource {
    Archive(Arc<dyn Archive>),
    Upstream(Box<Remote>, Option<Box<Store>>),
}

#[derive(Clone)]
enum Supply {
    Archive(Arc<dyn Archive>),
    Upstream(Arc<Upstream>),
}

/// The stack as its layers last described themselves.
struct Current {
    sources: Vec<(Role, Option<SourceInfo>)>,
    stack: Stack,
    edition: Edition,
}

pub(crate) struct Stacked {
    layers: Vec<(Role, Supply)>,
    current: Mutex<Option<Arc<Current>>>,
    /// Until when a layer that has not described itself is waited for.
    describing_ends: OnceLock<Instant>,
    damage_logged: Mutex<Option<Instant>>,
    workers: Workers,
    cartography: Cartography,
    renderer_bytes: usize,
    lifetime_s: u32,
    monitor: Arc<Monitor>,
}

/// A plan for each layer, of which only an upstream's is used.
pub(crate) struct Plan {
    layers: Vec<upstream::Plan>,
    urgency: Urgency,
}

/// What a layer has given for one tile. A source tile that is not here could not be had.
#[derive(Clone, Default)]
struct Gathered {
    tiles: HashMap<TileId, Option<Bytes>>,
    revision: u64,
    lifetime_s: Option<u32>,
}

impl Stacked {
    pub(crate) fn new(
        sources: Vec<(Role, LayerSource)>,
        monitor: Arc<Monitor>,
        options: &Options,
    ) -> io::Result<Self> {
        let shares = sources.len() + 1;
        let each = Options { memory_bytes: options.memory_bytes / shares, ..options.clone() };
        let supply = |(role, source): (Role, LayerSource)| match source {
            LayerSource::Archive(archive) => Ok((role, Supply::Archive(archive))),
            LayerSource::Upstream(remote, store) => {
                let upstream = Upstream::new(
                    *remote,
                    store.map(|store| *store),
                    monitor.clone(),
                    &Options {
                        saved: each.saved.clone().filter(|_| role == Role::Base),
                        ..each.clone()
                    },
                )?;
                Ok((role, Supply::Upstream(Arc::new(upstream))))
            }
        };
        Ok(Self {
            layers: sources.into_iter().map(supply).collect::<io::Result<_>>()?,
            current: Mutex::default(),
            describing_ends: OnceLock::new(),
            damage_logged: Mutex::default(),
            workers: Workers::new(options.threads),
            cartography: options.cartography(),
            renderer_bytes: options.memory_bytes / shares * (shares - 1),
            lifetime_s: options.lifetime_s,
            monitor,
        })
    }

    /// The stack, made anew if a layer has said something new of itself.
    fn current(&self) -> Arc<Current> {
        let source = |(role, supply): &(Role, Supply)| match supply {
            Supply::Archive(archive) => (*role, Some(archive.info().clone())),
            Supply::Upstream(upstream) => (*role, upstream.layer_info()),
        };
        let (sources, mut current): (Vec<_>, _) =
            (self.layers.iter().map(source).collect(), lock(&self.current));
        current.take_if(|current| current.sources != sources);
        let make = || {
            for why in sources.iter().filter_map(|(role, info)| role.objection(info.as_ref()?)) {
                self.monitor.log(format_args!("a layer is left out, since {why}"));
            }
            let stack = Stack::new(&sources, &self.cartography, self.renderer_bytes);
            let (source, grid) =
                (Arc::new(stack.source().clone()), Arc::new(grid::info(stack.source())));
            Arc::new(Current {
                sources,
                stack,
                edition: Edition { source, grid, lifetime_s: self.lifetime_s },
            })
        };
        current.get_or_insert_with(make).clone()
    }

    /// Waits for all that a tile needs of a layer, as far as that can be had.
    async fn gather(&self, layer: usize, plan: &mut upstream::Plan, want: TileRequest) -> Gathered {
        let (mut gathered, mut hasher) = (Gathered::default(), DefaultHasher::new());
        let Supply::Upstream(upstream) = &self.layers[layer].1 else { return gathered };
        loop {
            let has_image = |id| gathered.tiles.get(&id).map(Option::is_some);
            let lacking = self.current().stack.lacks(layer, want, &has_image);
            gathered.revision = hasher.finish();
            if lacking.is_empty() {
                return gathered;
            }
            plan.extend(upstream, lacking.iter().map(|&id| (id, Quality::Exact)).collect()).await;
            for id in lacking {
                let Some(EncodedTile { tile, .. }) =
                    plan.obtain(upstream, (id, Quality::Exact)).await
                else {
                    return gathered;
                };
                (id, &tile.image).hash(&mut hasher);
                gathered.lifetime_s =
                    gathered.lifetime_s.into_iter().chain([tile.freshness.lifetime_s]).min();
                gathered.tiles.insert(id, tile.image);
            }
        }
    }

    /// Runs a job with each layer's tiles.
    fn with_tiles<T>(&self, gathered: &[Gathered], job: impl FnOnce(&[Supplied<'_>]) -> T) -> T {
        let readers = self.layers.iter().zip(gathered).map(|((_, supply), gathered)| {
            move |id| match supply {
                Supply::Archive(archive) => local::read(&**archive, id),
                Supply::Upstream(upstream) => {
                    gathered.tiles.get(&id).cloned().ok_or_else(|| upstream.unavailable())
                }
            }
        });
        let readers: Vec<_> = readers.collect();
        let supplied = readers
            .iter()
            .zip(gathered)
            .map(|(read, it)| Supplied { revision: Revision(it.revision), read });
        job(&supplied.collect::<Vec<_>>())
    }

    /// Whether a layer hides an upstream under it in a tile, given what it has `gathered`.
    async fn hides(
        self: &Arc<Self>,
        layer: usize,
        gathered: &Gathered,
        want: TileRequest,
        urgency: Urgency,
    ) -> bool {
        if !self.layers[..layer].iter().any(|(_, supply)| matches!(supply, Supply::Upstream(_))) {
            return false;
        }
        let (this, mut all) = (self.clone(), vec![Gathered::default(); self.layers.len()]);
        all[layer] = gathered.clone();
        let job = move || {
            Ok(this.with_tiles(&all, |tiles| {
                this.current().stack.is_hidden_by(layer, want, tiles[layer])
            }))
        };
        self.workers.run(urgency, job).await.unwrap_or(false)
    }

    fn upstreams(&self) -> impl Iterator<Item = &Arc<Upstream>> {
        self.layers.iter().filter_map(|(_, supply)| match supply {
            Supply::Upstream(upstream) => Some(upstream),
            _ => None,
        })
    }

    fn log_damage(&self, failure: &Failure) {
        let mut logged = lock(&self.damage_logged);
        if logged.is_none_or(|logged| logged.elapsed() >= DAMAGE_LOG_INTERVAL) {
            *logged = Some(Instant::now());
            self.monitor.log(failure);
        }
    }

    /// Whether the first source tiles that a tile needs of a layer can be had without waiting.
    fn has_come(&self, layer: usize, plan: &upstream::Plan, want: TileRequest) -> bool {
        let is_archive = matches!(self.layers[layer].1, Supply::Archive(_));
        is_archive
            || self
                .current()
                .stack
                .lacks(layer, want, &|_| None)
                .iter()
                .all(|&id| plan.is_at_hand(&(id, Quality::Exact)))
    }
}

impl Origin for Stacked {
    const IS_DEPENDABLE: bool = false;

    type Plan = Plan;

    /// A layer that does not describe itself soon is left out until it has.
    async fn edition(self: &Arc<Self>) -> Result<Edition, Failure> {
        let deadline = *self.describing_ends.get_or_init(|| Instant::now() + LAYER_TIMEOUT);
        let lifetimes_s =
            join_all(self.upstreams().map(|upstream| upstream.lifetime_by(deadline))).await;
        if self.current().sources.iter().all(|(_, info)| info.is_none())
            && let Some(base) = self.upstreams().next()
        {
            base.edition().await?;
        }
        let lifetime_s = lifetimes_s
            .into_iter()
            .map(|it| it.unwrap_or(PARTIAL_LIFETIME_S))
            .fold(self.lifetime_s, u32::min);
        Ok(Edition { lifetime_s, ..self.current().edition.clone() })
    }

    /// Starts on each upstream's tiles, but for those under what is known to be opaque.
    async fn prepare(
        self: &Arc<Self>,
        wants: &[TileRequest],
        urgency: Urgency,
        cache_use: CacheUse,
    ) -> Plan {
        let (mut seen, mut layers) = (wants.to_vec(), Vec::new());
        for (layer, (role, supply)) in self.layers.iter().enumerate().rev() {
            let mut plan = upstream::Plan::new(urgency, cache_use);
            if let Supply::Upstream(upstream) = supply {
                plan = upstream.plan(urgency, cache_use);
                if *role != Role::Base {
                    plan.timeout = LAYER_TIMEOUT;
                }
                // Terrain is painted into the layers over it too.
                let (current, wants) =
                    (self.current(), if *role == Role::Terrain { wants } else { &seen });
                let first =
                    wants.iter().flat_map(|&want| current.stack.lacks(layer, want, &|_| None));
                plan.extend(upstream, first.map(|id| (id, Quality::Exact)).collect()).await;
            }
            for want in std::mem::take(&mut seen) {
                let can_tell = matches!(role, Role::Over(_)) && self.has_come(layer, &plan, want);
                if !can_tell
                    || !self
                        .hides(layer, &self.gather(layer, &mut plan, want).await, want, urgency)
                        .await
                {
                    seen.push(want);
                }
            }
            layers.insert(0, plan);
        }
        Plan { layers, urgency }
    }

    fn budget_renews_in_s(&self) -> Option<u32> {
        self.upstreams().find_map(|upstream| upstream.budget_renews_in_s())
    }

    async fn pass_on(
        &self,
        route: &'static str,
        query: &str,
        lifetime_s: u32,
    ) -> Result<Option<bytes::Bytes>, Failure> {
        match &self.layers[0].1 {
            Supply::Upstream(base) => base.pass_on(route, query, lifetime_s).await,
            _ => Ok(None),
        }
    }

    fn is_at_hand(&self, plan: &Plan, _: TileRequest) -> bool {
        plan.layers.iter().all(upstream::Plan::is_all_at_hand)
    }

    async fn serve(
        self: &Arc<Self>,
        plan: &mut Plan,
        want: TileRequest,
    ) -> Result<EncodedTile, Failure> {
        let (mut gathered, mut is_hidden) = (vec![Gathered::default(); self.layers.len()], false);
        for (layer, (role, _)) in self.layers.iter().enumerate().rev() {
            if !is_hidden || *role == Role::Terrain {
                gathered[layer] = self.gather(layer, &mut plan.layers[layer], want).await;
                is_hidden =
                    is_hidden || self.hides(layer, &gathered[layer], want, plan.urgency).await;
            }
        }
        let lifetime_s =
            gathered.iter().filter_map(|it| it.lifetime_s).fold(self.lifetime_s, u32::min);
        let (this, current) = (self.clone(), self.current());
        let lacks_a_layer = current.sources.iter().any(|(_, info)| info.is_none());
        let job = move || this.with_tiles(&gathered, |tiles| current.stack.render(want, tiles));
        let Blended { mut tile, omission } = self.workers.run(plan.urgency, job).await?;
        match omission {
            // To ask again would not mend a damaged tile.
            Some(failure) if failure.kind != FailureKind::Unreachable => self.log_damage(&failure),
            None if !lacks_a_layer => {}
            // A client asks again for a tile of less than its quality, and saves none in a region.
            _ if tile.tile.image.is_some() && want.form != Form::Compact(Quality::Grey) => {
                tile.tile.quality = Quality::Grey;
                return Ok(tile.lasting(0));
            }
            _ => {
                return Err(Failure::new(
                    FailureKind::Unreachable,
                    "a layer's upstream is unavailable",
                ));
            }
        }
        Ok(tile.lasting(lifetime_s))
    }
}
