//! Where a server's tiles come from: an archive, another server, or a stack of those.

pub(crate) mod local;
#[cfg(all(feature = "upstream", feature = "vector"))]
pub(crate) mod stack;
#[cfg(feature = "upstream")]
pub(crate) mod upstream;

use std::sync::Arc;

use bytes::Bytes;
use pocketmap_render::{EncodedTile, Renderer, TileRequest};
use pocketmap_tile::{Failure, SourceInfo};

use crate::workers::Urgency;

/// The map as an origin has it now.
#[derive(Clone)]
pub(crate) struct Edition {
    pub(crate) source: Arc<SourceInfo>,
    /// The metadata that batches carry.
    pub(crate) grid: Arc<SourceInfo>,
    /// For how much longer its metadata is fresh.
    pub(crate) lifetime_s: u32,
}

impl Edition {
    fn of(renderer: &Renderer, lifetime_s: u32) -> Self {
        Self { source: renderer.source().clone(), grid: renderer.grid().clone(), lifetime_s }
    }
}

/// What a request lets a server do with the copies that it keeps of an upstream's tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CacheUse {
    /// Serve a fresh copy, or any copy in an outage.
    Normal,
    /// Ask the upstream first, and serve a copy if that brings no image.
    Reload,
    /// Serve what the upstream says now, or nothing.
    Bypass,
}

/// A supplier of served tiles.
pub(crate) trait Origin: Send + Sync + 'static {
    /// Whether a batch that has begun can be expected to end with every tile, and so be cached.
    const IS_DEPENDABLE: bool;

    /// What [`prepare`](Self::prepare) has set going. Dropping it gives that up.
    type Plan: Send + Sync;

    fn edition(self: &Arc<Self>) -> impl Future<Output = Result<Edition, Failure>> + Send;

    /// A client wants to know whether the map has changed. It fails only for one that will take
    /// nothing but the upstream's word.
    fn check_version(
        self: &Arc<Self>,
        _cache_use: CacheUse,
    ) -> impl Future<Output = Result<(), Failure>> + Send {
        async { Ok(()) }
    }

    /// When its data budget renews, if that is spent.
    fn budget_renews_in_s(&self) -> Option<u32> {
        None
    }

    /// What another pocketmap-server behind it answers on a route of JSON, which may be kept for some time.
    fn pass_on(
        &self,
        _route: &'static str,
        _query: &str,
        _lifetime_s: u32,
    ) -> impl Future<Output = Result<Option<Bytes>, Failure>> + Send {
        async { Ok(None) }
    }

    /// Starts on the tiles that will be asked for next.
    fn prepare(
        self: &Arc<Self>,
        wants: &[TileRequest],
        urgency: Urgency,
        cache_use: CacheUse,
    ) -> impl Future<Output = Self::Plan> + Send;

    /// Whether a prepared tile can be had without waiting for a network.
    fn is_at_hand(&self, plan: &Self::Plan, want: TileRequest) -> bool;

    /// Gives a prepared tile.
    fn serve(
        self: &Arc<Self>,
        plan: &mut Self::Plan,
        want: TileRequest,
    ) -> impl Future<Output = Result<EncodedTile, Failure>> + Send;
}
