//! One request's share of an upstream's tiles: those held, and those that it waits for.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use pocketmap_fetch::Mode;
use pocketmap_render::EncodedTile;
use pocketmap_tile::{Order, Quality, SourceTile, Validator};
use tokio::time::timeout;

use super::cache::is_unconfirmed_absence;
use super::connections::FetchJob;
use super::waiters::Arrival;
use super::{Key, MIN_LIFETIME_S, Upstream};
use crate::origin::CacheUse;
use crate::workers::Urgency;

/// How long a tile may hold up those behind it. Our client bears a silence of 27 s.
const TILE_TIMEOUT: Duration = Duration::from_secs(15);

pub(crate) struct Plan {
    pub(super) urgency: Urgency,
    /// How long a tile is waited for.
    pub(crate) timeout: Duration,
    cache_use: CacheUse,
    slots: HashMap<Key, Slot>,
    /// Once one tile has taken too long, the others are not waited for.
    has_timed_out: bool,
}

struct Slot {
    /// The best that is at hand, with its lifetime from now. Stale is a lifetime of zero.
    held: Option<EncodedTile>,
    arrival: Option<Arrival>,
}

impl Plan {
    pub(crate) fn new(urgency: Urgency, cache_use: CacheUse) -> Self {
        Self {
            urgency,
            timeout: TILE_TIMEOUT,
            cache_use,
            slots: HashMap::new(),
            has_timed_out: false,
        }
    }

    pub(crate) fn is_at_hand(&self, key: &Key) -> bool {
        let has_ended = |arrival: &Arrival| arrival.has_changed().unwrap_or(true);
        self.slots.get(key).is_some_and(|slot| slot.arrival.as_ref().is_none_or(has_ended))
    }

    /// Whether none of its tiles is still waited for.
    #[cfg(feature = "vector")]
    pub(crate) fn is_all_at_hand(&self) -> bool {
        self.has_timed_out || self.slots.keys().all(|key| self.is_at_hand(key))
    }

    /// Looks tiles up, and starts to fetch those that are neither fresh nor on their way.
    pub(crate) async fn extend(&mut self, upstream: &Arc<Upstream>, mut keys: Vec<Key>) {
        let mut seen = HashSet::new();
        keys.retain(|key| !self.slots.contains_key(key) && seen.insert(*key));
        let mut jobs = Vec::new();
        let from_origin = self.cache_use != CacheUse::Normal;
        for (&key, stored) in keys.iter().zip(upstream.cache.look_up(&keys).await) {
            let usable = if self.cache_use == CacheUse::Bypass { None } else { stored.clone() };
            let held = usable.map(|held| upstream.dated(held));
            let is_fresh = held.as_ref().is_some_and(|held| held.tile.freshness.lifetime_s > 0);
            // The end of a budget is kept for tiles of which there is no copy at all.
            let is_spared = held.is_some() && upstream.meter.allows() != Mode::Online;
            let arrival = (from_origin || !is_fresh && !is_spared).then(|| {
                let (arrival, promise) = upstream.waiters.join(key, from_origin);
                // With the lifetime that it came with, which a bare 304 renews.
                let held = stored.map(|stored| stored.tile);
                jobs.extend(promise.map(|promise| FetchJob { promise, held }));
                arrival
            });
            self.slots.insert(key, Slot { held, arrival });
        }
        let max_tiles = if upstream.remote.rules().batches { Order::MAX_ASKS } else { 1 };
        while !jobs.is_empty() {
            let order = jobs.drain(..max_tiles.min(jobs.len())).collect();
            tokio::spawn(upstream.clone().fetch(order, from_origin));
        }
    }

    /// The tile as the upstream has it, or failing that, any copy that the request allows.
    pub(crate) async fn obtain(
        &mut self,
        upstream: &Arc<Upstream>,
        key: Key,
    ) -> Option<EncodedTile> {
        if !self.slots.contains_key(&key) {
            self.extend(upstream, vec![key]).await;
        }
        let slot = self.slots.get_mut(&key)?;
        if let Some(arrival) = &mut slot.arrival {
            if !self.has_timed_out {
                self.has_timed_out = timeout(self.timeout, arrival.changed()).await.is_err();
            }
            let arrived = arrival.borrow().clone();
            if let Some(arrived) = arrived {
                let holds_image = slot.held.as_ref().is_some_and(|held| held.tile.image.is_some());
                if !(holds_image && is_unconfirmed_absence(&arrived.tile)) {
                    slot.held = Some(upstream.dated(arrived));
                }
            }
            slot.arrival = None;
        }
        match &slot.held {
            Some(held) => Some(held.clone()),
            None if self.cache_use == CacheUse::Bypass => None,
            None => upstream.better_copy(key).await,
        }
    }
}

impl Upstream {
    async fn better_copy(&self, (id, min_quality): Key) -> Option<EncodedTile> {
        let better = Quality::ALL.iter().filter(|&&quality| quality > min_quality);
        let keys: Vec<Key> = better.map(|&quality| (id, quality)).collect();
        self.cache.look_up(&keys).await.into_iter().flatten().next().map(|held| self.dated(held))
    }

    /// Gives a tile from the cache the lifetime that it has left.
    fn dated(&self, served: EncodedTile) -> EncodedTile {
        let lifetime_s = self.lifetime_s(&served.tile);
        served.lasting(lifetime_s)
    }

    fn lifetime_s(&self, tile: &SourceTile) -> u32 {
        match (&tile.freshness.validator, self.known()) {
            (Validator::Version(version), Some(known)) if *version == known.info.version => {
                self.left_s(&known.freshness).max(MIN_LIFETIME_S)
            }
            (Validator::Version(_), _) => 0,
            _ => self.left_s(&tile.freshness).min(tile.freshness.lifetime_s),
        }
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_source::{Remote, RemoteSpec};
    use pocketmap_tile::TileId;

    use super::*;
    use crate::Options;
    use crate::monitor::Monitor;

    #[tokio::test(start_paused = true)]
    async fn a_silent_upstream_holds_up_a_batch_once_and_not_for_each_tile() {
        let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let spec = RemoteSpec::new(&format!("http://{}", silent.local_addr().unwrap()));
        let (remote, monitor) = (Remote::new(&spec).unwrap(), Arc::new(Monitor::new(None)));
        let upstream = Arc::new(Upstream::new(remote, None, monitor, &Options::default()).unwrap());
        let keys: Vec<Key> = TileId::WORLD.descendants(1).map(|id| (id, Quality::Good)).collect();

        let virtual_start = tokio::time::Instant::now();
        let mut plan = Plan::new(Urgency::Screen, CacheUse::Normal);
        plan.extend(&upstream, keys.clone()).await;
        for key in keys {
            assert!(plan.obtain(&upstream, key).await.is_none());
        }
        assert_eq!(virtual_start.elapsed().as_secs(), TILE_TIMEOUT.as_secs());
    }
}
