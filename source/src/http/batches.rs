//! The dialect of our own server: one request for many tiles, each reported as it arrives.

use pocketmap_tile::batch::{self, BatchError, Reader};
use pocketmap_tile::{Answer, Cover, Failure, FailureKind, Order, Progress};
use reqwest::header::{HeaderName, HeaderValue};
use reqwest::{StatusCode, Url};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::client::{Client, accept_gzip};
use super::{Report, address, failure};

/// What someone who gave the address of another kind of server needs to know.
const NOT_OURS: &str = "does not answer as a pocketmap-server. For another server give a template \
                        with {z}/{x}/{y}, or a TileJSON address that ends in .json or #tilejson. Import \
                        a file such as MBTiles";

/// The areas of a thousand long tracks.
const MAX_JSON_BYTES: usize = 16 << 20;

#[derive(Default, Deserialize)]
struct SavedAreas {
    covers: Vec<Cover>,
}

/// A server that has no such route has no such areas.
pub(super) async fn saved_areas(server: &Url, client: &Client) -> Result<Vec<Cover>, Failure> {
    let body = json(server, client, "saved.json", &mut |_| {}).await?.unwrap_or_default();
    Ok(serde_json::from_slice::<SavedAreas>(&body).unwrap_or_default().covers)
}

/// What a server answers on one of its routes of JSON. There is none if it lacks that route.
pub(super) async fn json(
    server: &Url,
    client: &Client,
    route: &str,
    report: Report<'_>,
) -> Result<Option<Vec<u8>>, Failure> {
    let ((name, query), mut url) = (route.split_once('?').unwrap_or((route, "")), server.clone());
    address::append(&mut url, &[name]);
    let queries: Vec<_> =
        server.query().into_iter().chain([query]).filter(|it| !it.is_empty()).collect();
    url.set_query(Some(&*queries.join("&")).filter(|it| !it.is_empty()));
    let mut reply = client.get(url, accept_gzip(), report).await?;
    let body = reply.body(MAX_JSON_BYTES, report).await?;
    match reply.status() {
        StatusCode::OK if serde_json::from_slice::<IgnoredAny>(&body).is_ok() => Ok(Some(body)),
        StatusCode::NOT_FOUND => Ok(None),
        status => Err(failure::of_status(server, status, name)),
    }
}

pub(super) async fn fetch(
    server: &Url,
    client: &Client,
    order: &Order,
    report: Report<'_>,
) -> Result<(), Failure> {
    let mut url = server.clone();
    url.set_path(&format!("{}{}", server.path().trim_end_matches('/'), batch::request_path(order)));
    let from_origin = order.asks.iter().any(|ask| ask.from_origin);
    let mut headers = client.cache_headers(from_origin);
    let held = batch::write_held(order).and_then(|held| HeaderValue::try_from(held).ok());
    headers.extend(held.map(|held| (HeaderName::from_static(batch::HELD_HEADER), held)));
    let mut reply = client.get(url, headers, report).await?;
    if reply.status() != StatusCode::OK {
        let what = format!("({}) {NOT_OURS}", reply.status().as_u16());
        return Err(failure::at(server, FailureKind::Garbled, what));
    }
    let is_web_page = reply.is_web_page();
    let failed = |error| match error {
        _ if is_web_page => failure::web_page(server),
        BatchError::NotABatch => failure::at(server, FailureKind::Garbled, NOT_OURS),
        BatchError::Newer => Failure::new(FailureKind::Unsupported, error.to_string()),
        BatchError::Cut => failure::at(server, FailureKind::Unreachable, failure::BROKE_OFF),
        _ => Failure::new(FailureKind::Garbled, error.to_string()),
    };
    let (mut reader, mut lacks_any) = (Reader::new(order), false);
    while let Some(piece) = reply.piece(report).await? {
        let each = |answer| {
            lacks_any |= matches!(answer, Answer::Unavailable(_));
            report(Progress::Answer(answer));
        };
        reader.push(&piece, each).map_err(failed)?;
    }
    reader.finish().map_err(failed)?;
    failure::of_budget(server, reply.headers()).filter(|_| lacks_any).map_or(Ok(()), Err)
}
