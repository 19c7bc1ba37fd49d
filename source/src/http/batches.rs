//! The dialect of our own server: one request for many tiles, each reported as it arrives.

use pocketmap_tile::batch::{self, BatchError, Reader};
use pocketmap_tile::{Cover, Failure, FailureKind, Order, Progress};
use reqwest::{StatusCode, Url};
use serde::Deserialize;

use super::client::{Client, accept_gzip};
use super::{Report, address, failure};

/// What someone who gave the address of another kind of server needs to know.
const NOT_OURS: &str = "does not answer as a pocketmap-server. For another server give a template \
                        with {z}/{x}/{y}, or a TileJSON address that ends in .json or #tilejson";

/// A thousand long tracks.
const MAX_AREAS_BYTES: usize = 16 << 20;

#[derive(Default, Deserialize)]
struct SavedAreas {
    covers: Vec<Cover>,
}

/// A server that has no such route has no such areas.
pub(super) async fn saved_areas(server: &Url, client: &Client) -> Result<Vec<Cover>, Failure> {
    let mut url = server.clone();
    address::append(&mut url, &["saved.json"]);
    let mut reply = client.get(url, accept_gzip(), &mut |_| {}).await?;
    let body = reply.body(MAX_AREAS_BYTES, &mut |_| {}).await?;
    Ok(serde_json::from_slice::<SavedAreas>(&body).unwrap_or_default().covers)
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
    let mut reply = client.get(url, client.cache_headers(from_origin), report).await?;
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
    let mut reader = Reader::new(order);
    while let Some(piece) = reply.piece(report).await? {
        reader.push(&piece, |answer| report(Progress::Answer(answer))).map_err(failed)?;
    }
    reader.finish().map_err(failed)
}
