//! The batch route: makes each chunk only when the client has room for it.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, StreamExt};
use hyper::StatusCode;
use hyper::http::request::Parts;
use pocketmap_tile::batch::{self, BatchError};

use super::{Content, Refusal, Reply, Site, cache_use};
use crate::answer::{self, Chunker, Keep};
use crate::origin::{CacheUse, Origin};
use crate::workers::Urgency;

/// How many tiles ahead an origin works: several screens, yet little to hold for a slow client.
const PLAN_TILES: usize = 128;

pub(super) async fn reply<O: Origin>(
    site: &Arc<Site<O>>,
    request: &Parts,
) -> Result<Reply, Refusal> {
    let mut order = batch::parse_request(request.uri.path()).map_err(|error| match error {
        BatchError::TooManyTiles => Refusal::new(StatusCode::URI_TOO_LONG, error),
        _ => Refusal::new(StatusCode::BAD_REQUEST, error),
    })?;
    if let Some(held) = request.headers.get(batch::HELD_HEADER) {
        batch::read_held(held.as_bytes(), &mut order);
    }
    if order.asks.is_empty() {
        site.origin.check_version(cache_use(request)).await?;
    }
    let edition = site.origin.edition().await?;
    let chunker = Chunker::new(&order, &edition);
    drop(order);

    let mut rest = Chunks {
        site: site.clone(),
        chunker,
        cache_use: cache_use(request),
        plan: None,
        promised_whole: false,
    };
    let first = rest.fill().await;
    let keep = match rest.chunker.lifetime_s {
        Some(lifetime_s) if O::IS_DEPENDABLE => site.keep(lifetime_s),
        _ => Keep::Nobody,
    };
    let content = if rest.chunker.open_count() == 0 {
        Content::Whole(first)
    } else {
        rest.promised_whole = keep != Keep::Nobody;
        let rest = stream::try_unfold(rest, Chunks::next);
        Content::Streamed(stream::iter([Ok(first)]).chain(rest).boxed())
    };
    let mut reply = Reply::new(content);
    *reply.headers_mut() = answer::headers(keep);
    Ok(reply)
}

struct Chunks<O: Origin> {
    site: Arc<Site<O>>,
    chunker: Chunker,
    cache_use: CacheUse,
    /// The origin's plan, and how many of the next tiles it covers.
    plan: Option<(O::Plan, usize)>,
    /// Whether the head has told caches that they may keep the answer.
    promised_whole: bool,
}

impl<O: Origin> Chunks<O> {
    async fn next(mut self) -> io::Result<Option<(Bytes, Self)>> {
        if self.chunker.open_count() > 0 {
            return Ok(Some((self.fill().await, self)));
        }
        if self.promised_whole && self.chunker.lifetime_s.is_none() {
            // Only an answer without its last chunk is sure to be thrown away by a cache. The
            // yield lets hyper send the frames that it holds first.
            tokio::task::yield_now().await;
            return Err(io::Error::other("a tile was unavailable"));
        }
        Ok(None)
    }

    async fn fill(&mut self) -> Bytes {
        let origin = &self.site.origin;
        while let Some(want) = self.chunker.next_want() {
            let (plan, covered) = match &mut self.plan {
                Some(plan @ (_, 1..)) => plan,
                spent => {
                    let wants: Vec<_> = self.chunker.open().take(PLAN_TILES).collect();
                    let is_long = self.chunker.open_count() > PLAN_TILES;
                    let urgency = if is_long { Urgency::Bulk } else { Urgency::Screen };
                    let plan = origin.prepare(&wants, urgency, self.cache_use).await;
                    spent.insert((plan, wants.len()))
                }
            };
            if self.chunker.has_bytes() && !origin.is_at_hand(plan, want) {
                break;
            }
            *covered -= 1;
            self.chunker.add(self.site.serve(plan, want).await.ok().as_ref());
        }
        self.chunker.take_chunk().into()
    }
}
