//! The routes under `/me/`: a client's history, and what it should keep.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;

use hyper::body::{Body as _, Incoming};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use pocketmap_render::{Form, TileRequest};
use pocketmap_tile::batch::{self, ID_HEADER, MAX_LIST_BYTES};
use pocketmap_tile::{Quality, TileId};

use super::{Refusal, Reply, Site, reply};
use crate::Histories;
use crate::answer::Keep;
use crate::history::today;
use crate::origin::{CacheUse, Origin};
use crate::workers::Urgency;

pub(super) const PATH_PREFIX: &str = "/me/";

/// How many tiles are encoded to learn what the recommended ones cost.
const SAMPLE_TILES: usize = 48;

pub(super) async fn reply<O: Origin>(
    site: &Site<O>,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Refusal> {
    let client = client(request)?;
    let known = || client.ok_or_else(|| bad("send the client's id in a pocketmap-id header"));
    match (&request.method, &request.uri.path()[PATH_PREFIX.len()..]) {
        (&Method::POST, "history") => {
            let (client, tiles) = (known()?, read_list(site, body).await?);
            consult(site, move |histories, day| histories.add(client, &tiles, day)).await?;
        }
        (&Method::DELETE, "history") => {
            let client = known()?;
            consult(site, move |histories, _| histories.forget(client)).await?;
        }
        (&Method::GET | &Method::HEAD, "keep") => return keep(site, request, client).await,
        _ => return Err(bad("use POST or DELETE on /me/history, or GET on /me/keep")),
    }
    let mut reply = Reply::default();
    *reply.status_mut() = StatusCode::NO_CONTENT;
    Ok(reply)
}

fn bad(reason: &str) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, reason)
}

/// The id is a secret, so it goes in a header, where no log has it.
fn client(request: &Parts) -> Result<Option<u128>, Refusal> {
    let Some(id) = request.headers.get(ID_HEADER) else { return Ok(None) };
    let id = id.to_str().ok().filter(|id| id.len() == 32);
    let id = id.and_then(|id| u128::from_str_radix(id, 16).ok());
    id.map(Some).ok_or_else(|| bad("a pocketmap-id is 32 random hexadecimal digits"))
}

async fn read_list<O>(site: &Site<O>, mut body: Incoming) -> Result<Vec<TileId>, Refusal> {
    let read = async {
        let mut bytes = Vec::new();
        while let Some(frame) = poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await {
            let frame = frame.map_err(|_| bad("the list of tiles was cut short"))?;
            bytes.extend_from_slice(&frame.into_data().unwrap_or_default());
            if bytes.len() > MAX_LIST_BYTES {
                let reason = format!("a list of tiles is at most {MAX_LIST_BYTES} bytes");
                return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, reason));
            }
        }
        batch::read_list(&bytes).map_err(|_| bad("this is not a list of tiles that can be read"))
    };
    let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the list took too long to come");
    tokio::time::timeout(site.options.client_timeout, read).await.map_err(too_slow)?
}

/// Works on the histories, one job at a time and off the thread that serves sockets.
async fn consult<O, T: Send + 'static>(
    site: &Site<O>,
    job: impl FnOnce(&Histories, u32) -> Result<T, redb::Error> + Send + 'static,
) -> Result<T, Refusal> {
    let histories = site.options.histories.as_ref().map(Arc::clone).ok_or_else(|| {
        Refusal::new(StatusCode::NOT_FOUND, "this server keeps no histories; see its --history")
    })?;
    let done = site.historian.run(Urgency::Screen, move || {
        let day = today();
        histories.sweep(day).and_then(|()| job(&histories, day)).map_err(|error| {
            let kind = pocketmap_tile::FailureKind::Faulty;
            pocketmap_tile::Failure::new(kind, format!("the file of histories: {error}"))
        })
    });
    done.await.map_err(|failure| {
        site.monitor.log(failure);
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server cannot use its histories now")
    })
}

/// Answers "what should I keep?" with as many of the likeliest tiles as fit in `bytes`.
async fn keep<O: Origin>(
    site: &Site<O>,
    request: &Parts,
    client: Option<u128>,
) -> Result<Reply, Refusal> {
    let pairs = || request.uri.query().unwrap_or_default().split('&');
    let value = |name: &str| pairs().find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    let allowed_bytes = value("bytes").and_then(|bytes| bytes.parse::<u64>().ok());
    let quality = Quality::ALL.iter().find(|it| it.name() == value("quality").unwrap_or("good"));
    let (Some(allowed_bytes), Some(&quality)) = (allowed_bytes, quality) else {
        return Err(bad("ask as /me/keep?bytes=2000000&quality=good"));
    };

    let mut tiles = consult(site, move |histories, day| histories.likely(client, day)).await?;
    let edition = site.origin.edition().await?;
    // A provider that allows looking only is not to be fetched from in bulk.
    tiles.retain(|&id| edition.grid.may_have(id) && !edition.grid.browse_only);
    let tile_bytes = mean_bytes(site, &tiles, quality).await;
    tiles.truncate((allowed_bytes / tile_bytes).try_into().unwrap_or(usize::MAX));
    Ok(reply::whole(batch::CONTENT_TYPE, Keep::Nobody, batch::write_list(&tiles).into()))
}

/// From a sample, since encoding every tile would keep the client waiting for many seconds.
async fn mean_bytes<O: Origin>(site: &Site<O>, tiles: &[TileId], quality: Quality) -> u64 {
    let sample = tiles.iter().step_by(tiles.len().div_ceil(SAMPLE_TILES).max(1));
    let wants: Vec<_> =
        sample.map(|&id| TileRequest { id, form: Form::Compact(quality) }).collect();
    let mut plan = site.origin.prepare(&wants, Urgency::Bulk, CacheUse::Normal).await;
    let (mut bytes, mut count) = (0, 0);
    for want in wants {
        if let Ok(served) = site.origin.serve(&mut plan, want).await {
            bytes += served.tile.image_bytes() as u64;
            count += 1;
        }
    }
    (bytes / count.max(1)).max(1)
}
