//! The dialect of our own server: one request for many tiles, each reported as it arrives.

use pocketmap_tile::batch::{self, BatchError, Reader};
use pocketmap_tile::{Answer, Failure, FailureKind, Order, Progress};
use reqwest::header::{HeaderName, HeaderValue};
use reqwest::{StatusCode, Url};

use super::client::Client;
use super::{Report, failure};

/// What someone who gave the address of another kind of server needs to know.
const NOT_OURS: &str = "does not answer as a pocketmap-server. For another server give a template \
                        with {z}/{x}/{y}, or a TileJSON address that ends in .json or #tilejson. Import \
                        a file such as MBTiles";

pub(super) async fn fetch(
    server: &Url,
    client: &Client,
    order: &Order,
    from_origin: bool,
    report: Report<'_>,
) -> Result<(), Failure> {
    let mut url = server.clone();
    url.set_path(&format!("{}{}", server.path().trim_end_matches('/'), batch::request_path(order)));
    let from_origin = from_origin || order.asks.iter().any(|ask| ask.from_origin);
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
